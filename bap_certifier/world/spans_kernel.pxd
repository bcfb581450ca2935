cimport cython
from libcpp.vector cimport vector


@cython.final
cdef class Spans:
    cdef vector[double] ends

    cdef void reset(self, double low, double high) noexcept nogil
    cdef bint meets(self, double low, double high) noexcept nogil
    cdef void remove(self, double low, double high) noexcept nogil
