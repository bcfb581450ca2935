cimport cython

from bap_certifier.world.rows cimport Buckets


@cython.final
cdef class Walls:
    cdef double[:, ::1] walls
    cdef readonly double slack, side
    cdef double low[2]
    cdef int shape[2]
    cdef int[::1] first, members
    cdef double per_metre, blur

    cdef int bucket(self, double value, int axis) noexcept nogil
    cdef Buckets columns(
        self, int row, double ax, double ay, double bx, double by, double reach
    ) noexcept nogil
    cdef void register(self, int[::1] order, int[::1] counts, bint store) noexcept nogil
    cdef bint clear(self, double ax, double ay, double bx, double by) noexcept nogil
    cdef bint clear_by(self, double ax, double ay, double bx, double by, double slack) noexcept nogil
