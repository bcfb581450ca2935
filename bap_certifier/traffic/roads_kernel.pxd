cimport cython
from libcpp.vector cimport vector

from bap_certifier.traffic.traffic_rows cimport PlaceRow, StationRow
from bap_certifier.world.walls_kernel cimport Walls


@cython.final
cdef class Roads:
    cdef double[:, ::1] places, stations
    cdef Walls walls
    cdef int railed, goal
    cdef double reach, side
    cdef double low[2]
    cdef int shape[2]
    cdef int[::1] first, members
    cdef vector[int] neighbours

    cdef PlaceRow place(self, int index) noexcept nogil
    cdef StationRow station(self, int index) noexcept nogil
    cdef bint is_own(self, int origin, int target) noexcept nogil
    cdef bint is_open(self, int origin, int target) noexcept nogil
    cdef double metres(self, int origin, int target) noexcept nogil
    cdef double fuzz(self, int origin, int target) noexcept nogil
    cdef void find_neighbours(self, int origin) noexcept nogil
