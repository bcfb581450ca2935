# The first three columns of a table of points.


cdef enum:
    X, Y, Z
