cimport cython
from libcpp.vector cimport vector

from bap_certifier.traffic.contact cimport Area, Entry, Piece, Span


@cython.final
cdef class Reservations:
    cdef double[:, ::1] bodies
    cdef readonly double rounding
    cdef double side
    cdef double low[2]
    cdef int shape[2]
    cdef vector[Piece] pieces
    cdef vector[vector[Entry]] buckets
    cdef vector[vector[int]] owned
    cdef vector[long long] seen
    cdef long long asked
    cdef vector[int] found

    cdef int bucket(self, double value, int axis) noexcept nogil
    cdef void enter(self, Piece piece) noexcept nogil
    cdef void gather(self, Area area, Span when) noexcept nogil
    cdef void gather_near(self, Piece* move, double margin, Span when) noexcept nogil
    cdef double separation(self, int one, int other, double margin) noexcept nogil
    cdef Span conflict(self, Piece* move, Piece* other, double margin) noexcept nogil


cdef Piece leg(int robot, double* origin, double* target, double fuzz) noexcept nogil
cdef Piece rest(int robot, double x, double y, double start, double end) noexcept nogil
