# Inlined into the kernels that rule out what lies too far from some points.
from libc.math cimport INFINITY, sqrt

from bap_certifier.world.rows cimport Disc


cdef inline double beyond(Disc disc, double x, double y) noexcept nogil:
    # How far a point lies outside a disc; negative within it.
    return sqrt((x - disc.x) * (x - disc.x) + (y - disc.y) * (y - disc.y)) - disc.radius


cdef inline Disc disc_round(double[:, ::1] points) noexcept nogil:
    cdef double left = INFINITY, right = -INFINITY, bottom = INFINITY, top = -INFINITY
    cdef Disc disc
    cdef int at
    for at in range(points.shape[0]):
        left, right = min(left, points[at, 0]), max(right, points[at, 0])
        bottom, top = min(bottom, points[at, 1]), max(top, points[at, 1])
    disc.x, disc.y, disc.radius = (left + right) / 2, (bottom + top) / 2, 0
    for at in range(points.shape[0]):
        disc.radius += max(beyond(disc, points[at, 0], points[at, 1]), 0.0)
    return disc
