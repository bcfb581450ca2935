cimport cython
from libcpp.vector cimport vector

from bap_certifier.bounds.tangent.lanes_kernel cimport Lanes
from bap_certifier.bounds.tangent.tangent_rows cimport Tangent
from bap_certifier.world.rows cimport Disc


cdef struct Front:  # how far back on a lane paths have come
    double earliest  # the first place at which one could leave it
    int taken  # how many of its tangents they have followed
    bint waiting  # whether it has to be explored further first


@cython.final
cdef class TautPaths:
    cdef Lanes lanes
    cdef double[:, ::1] arcs
    cdef Disc around_starts, around_ends
    cdef double reach
    cdef vector[Front] fronts
    cdef vector[Tangent] taken
    cdef size_t followed
    cdef vector[int] waiting

    cdef bint is_within_reach(self, int lane) noexcept nogil
    cdef void arrive(self, Tangent* tangent) noexcept nogil
    cdef void leave(self, int lane) noexcept nogil
