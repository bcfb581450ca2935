cimport cython
from libcpp.vector cimport vector

from bap_certifier.bounds.tangent.tangent_rows cimport Arc
from bap_certifier.world.walls_kernel cimport Walls


cdef struct Leg:  # a tangent without lanes: between arcs and points, with places measured anticlockwise
    double departure, arrival, length
    int source, target


ctypedef Leg* LegRow


@cython.final
cdef class Legs:
    cdef vector[Leg] legs
    cdef vector[int] first

    cdef void group(self, int sources) noexcept nogil


@cython.final
cdef class Subgraph:
    cdef Walls walls
    cdef double[:, ::1] whole, starts, ends
    cdef vector[Arc] arcs
    cdef vector[int] numbers, renumbered, parents
    cdef Legs entries, edges, exits

    cdef int use(self, int lane) noexcept nogil
    cdef bint is_clear(self, double* point, int lane, double place) noexcept nogil
    cdef int root(self, int node) noexcept nogil
