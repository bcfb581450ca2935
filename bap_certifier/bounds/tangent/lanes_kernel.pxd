cimport cython
from libcpp.memory cimport shared_ptr
from libcpp.vector cimport vector

from bap_certifier.bounds.tangent.tangent_rows cimport Tangent

ctypedef vector[Tangent] Tangents
ctypedef shared_ptr[Tangents] Shared


@cython.final
cdef class Lanes:
    cdef vector[Shared] leaving
    cdef double[::1] known_from, leeway
    cdef double[:, ::1] seen
    cdef readonly Py_ssize_t count

    cdef int size(self, int lane) noexcept nogil
