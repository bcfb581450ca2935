# The kernels' records. A table of them is a C-contiguous array of doubles, one column per number.


cdef struct Wall:  # as in Outline.walls
    double x0, y0, x1, y1, radius


cdef struct Segment:
    double x0, y0, x1, y1


cdef struct Corner:  # the arc round a corner, before anything is cut from it
    double x, y, radius, first_angle, turn


cdef struct Disc:
    double x, y, radius


cdef struct Buckets:  # a range of the walls' index
    int start, stop


ctypedef Wall* WallRow
ctypedef Segment* SegmentRow
ctypedef Corner* CornerRow
ctypedef Disc* DiscRow
