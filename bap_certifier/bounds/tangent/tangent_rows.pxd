# The rows of this folder's tables. Each table is a C-contiguous array of doubles, one column per number.


cdef struct Tangent:  # as in tangents.py
    double source, departure, target, arrival, length


cdef struct Arc:  # as in rim.Arcs.rows
    double centre[2]
    double radius, middle, half_turn


cdef struct Target:  # an arc to which a sweep looks for tangents; sweeper.py fills these
    Arc arc
    double outward[2]  # the unit vector from the centre toward the arc's middle
    double least_cosine  # a direction whose cosine with `outward` is less misses the arc


cdef struct Capsule:  # as in Outline.walls
    double start[2]
    double end[2]
    double radius


cdef struct Area:  # a box along the world's axes
    double low[2]
    double high[2]


cdef struct Stretch:  # of a lane: the places from `start` on, and before `end`
    double lane, start, end


cdef struct Point:
    double x, y


ctypedef Area* AreaRow
ctypedef Stretch* StretchRow
ctypedef Point* PointRow
ctypedef Tangent* TangentRow
ctypedef Arc* ArcRow
ctypedef Target* TargetRow
ctypedef Capsule* CapsuleRow
