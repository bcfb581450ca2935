# Inlined into the planar kernels.


cdef inline double squared_distance(double ax, double ay, double bx, double by) noexcept nogil:
    # From the origin to the segment ab.
    cdef double dx = bx - ax, dy = by - ay
    cdef double along = -(ax * dx + ay * dy), span = dx * dx + dy * dy
    if along <= 0:
        return ax * ax + ay * ay
    if along >= span:
        return bx * bx + by * by
    return (ax * dy - ay * dx) * (ax * dy - ay * dx) / span
