# The traffic kernels' records. A table of them is a C-contiguous array of doubles, one column per number.


cdef struct Body:  # a robot, as others meet it
    double x, y  # where it starts
    double radius


cdef struct Stop:  # a row of a coarse trajectory, with the leg that ends at it
    double t, x, y
    double fuzz  # how far the true leg strays from the straight one
    double first, last  # the path's waypoints at both ends, if the leg hides others between them; or 0, 0


cdef struct Place:  # where a robot may wait
    double x, y
    double least  # metres that are surely still to go
    double likely  # metres that probably are
    double restful  # 1 if the robot may end here


cdef struct Station:  # a place on the robot's own path, with the leg that ends at it
    double x, y, along, fuzz
    double waypoint  # its index in the path, or -1 if it lies between two


ctypedef Body* BodyRow
ctypedef Stop* StopRow
ctypedef Place* PlaceRow
ctypedef Station* StationRow
