# When two moving discs overlap, in closed form. Inlined into the traffic kernels.

from libc.math cimport INFINITY, sqrt


cdef struct Span:  # an open interval; empty unless low < high
    double low, high


cdef struct Piece:  # a stretch of even motion; one at rest may end at infinity
    double x, y, vx, vy, start, end
    double fuzz  # how far the robot may be from this, in metres, where it stands for a curve
    int robot
    bint fixed  # its robot cannot make way


cdef struct Entry:  # a piece's visit to a bucket
    int piece
    double start, end


cdef struct Area:
    double left, bottom, right, top


cdef inline Span nothing() noexcept nogil:
    return Span(INFINITY, -INFINITY)


cdef inline Span hull(Span span, double low, double high) noexcept nogil:
    return Span(min(span.low, low), max(span.high, high))


cdef inline Span clipped(Span span, double low, double high) noexcept nogil:
    return Span(max(span.low, low), min(span.high, high))


cdef inline Span inside(double x, double y, double vx, double vy, double radius) noexcept nogil:
    # The times at which (x, y) + t (vx, vy) is nearer to the origin than the radius.
    cdef double squared = vx * vx + vy * vy, miss = x * vy - y * vx
    if squared == 0:
        return Span(-INFINITY, INFINITY) if x * x + y * y < radius * radius else nothing()
    cdef double room = radius * radius * squared - miss * miss, nearest = -(x * vx + y * vy)
    if room <= 0:
        return nothing()
    return Span((nearest - sqrt(room)) / squared, (nearest + sqrt(room)) / squared)


cdef inline Span bad_departures(Piece* move, Piece* other, double radius) noexcept nogil:
    # The times at which to start `move`, whose own start is 0, so as to come within the radius of `other`.
    # With s seconds into the one and u into the other, the pairs (s, u) that are too near are an ellipse
    # cut by a rectangle. That is convex, so u - s has its extremes on the four sides or at two tangents.
    cdef double x = move.x - other.x, y = move.y - other.y
    cdef double mine = move.end, theirs = other.end - other.start
    cdef Span found = nothing(), side = inside(x, y, move.vx, move.vy, radius)
    if side.low < mine and side.high > 0:
        side = clipped(side, 0, mine)
        found = Span(-side.high, -side.low)
    if other.vx == 0 and other.vy == 0:
        return Span(other.start + found.low, other.end + found.high) if found.low < INFINITY else found
    side = inside(x, y, -other.vx, -other.vy, radius)
    if side.low < theirs and side.high > 0:
        found = hull(found, max(side.low, 0.0), min(side.high, theirs))
    if mine > 0:
        side = inside(x - other.vx * theirs, y - other.vy * theirs, move.vx, move.vy, radius)
        if side.low < mine and side.high > 0:
            found = hull(found, theirs - min(side.high, mine), theirs - max(side.low, 0.0))
        side = inside(x + move.vx * mine, y + move.vy * mine, -other.vx, -other.vy, radius)
        if side.low < theirs and side.high > 0:
            found = hull(found, max(side.low, 0.0) - mine, min(side.high, theirs) - mine)
        found = _with_tangent(found, move, other, radius)
        found = _with_tangent(found, move, other, -radius)
    return Span(other.start + found.low, other.start + found.high)


cdef inline Span _with_tangent(Span found, Piece* move, Piece* other, double offset) noexcept nogil:
    # Add the lag at which the relative motion passes the origin at this signed distance.
    cdef double x = move.x - other.x, y = move.y - other.y
    cdef double vx = move.vx - other.vx, vy = move.vy - other.vy
    cdef double turn = other.vx * vy - other.vy * vx, squared = vx * vx + vy * vy
    if turn == 0:
        return found
    cdef double lag = (x * vy - y * vx - offset * sqrt(squared)) / turn
    cdef double s = -((x - other.vx * lag) * vx + (y - other.vy * lag) * vy) / squared
    if 0 <= s <= move.end and 0 <= s + lag <= other.end - other.start:
        return hull(found, lag, lag)
    return found


cdef inline Span _between(double value, double rate, double low, double high) noexcept nogil:
    # The times at which value + t rate lies between low and high.
    if rate == 0:
        return Span(-INFINITY, INFINITY) if low < value < high else nothing()
    low, high = (low - value) / rate, (high - value) / rate
    return Span(min(low, high), max(low, high))


cdef inline Span near_remainder(Piece* move, Piece* other, double done, double radius) noexcept nogil:
    # The seconds into the endless line of `move` that are within the radius of any place on `other`,
    # which moves, from `done` seconds into it. That region is two discs and the box between them.
    cdef double x = move.x - other.x, y = move.y - other.y, theirs = other.end - other.start
    cdef double squared = other.vx * other.vx + other.vy * other.vy, width = radius * sqrt(squared)
    cdef Span found = inside(x - other.vx * done, y - other.vy * done, move.vx, move.vy, radius)
    cdef Span part = inside(x - other.vx * theirs, y - other.vy * theirs, move.vx, move.vy, radius)
    found = hull(found, part.low, part.high)
    cdef Span along = _between(
        x * other.vx + y * other.vy, move.vx * other.vx + move.vy * other.vy, done * squared, theirs * squared
    )
    part = _between(x * other.vy - y * other.vx, move.vx * other.vy - move.vy * other.vx, -width, width)
    part = clipped(part, along.low, along.high)
    return hull(found, part.low, part.high) if part.low < part.high else found
