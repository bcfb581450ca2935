cimport cython


cdef struct Vertex:  # a point of the lattice, at the lower left of the cell of the same numbers
    int x, y


@cython.final
cdef class Cells:
    cdef const signed char[:, ::1] values
    cdef int width, height, least, threshold

    cdef bint is_free(self, int x, int y) noexcept nogil
    cdef bint rows_agree(self, int x, int y) noexcept nogil
