cimport cython


@cython.final
cdef class Solids:
    cdef Py_ssize_t dimension
    cdef const double[:, ::1] lows, highs, hull_lows, hull_highs
    cdef const double[::1] radii
    cdef const Py_ssize_t[::1] leaves

    cdef bint clear(self, double* a, double* b) noexcept nogil
    cdef double squared_distance(self, Py_ssize_t solid, double* a, double* b) noexcept nogil
