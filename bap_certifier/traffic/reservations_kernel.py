# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, name-defined"
"""The reservation table: the space and time that robots have taken, indexed by place."""

import cython
import numpy as np
from cython.cimports.bap_certifier.traffic.contact import Area, Entry, Piece, Span, bad_departures, nothing
from cython.cimports.bap_certifier.traffic.traffic_rows import BodyRow, StopRow
from cython.cimports.libc.math import INFINITY, ceil, sqrt

_MOST_BUCKETS_A_SIDE = 256


@cython.final
@cython.cclass
class Reservations:
    """A reservation table of trajectories' pieces, in square buckets. Not for several threads at once.

    Args:
        bodies: A row of `x, y, radius` for each robot, at its start.
        box: The lowest and highest corner of where robots move. They may stand outside it.
        rounding: The metres of separation that two robots may lose, so that touching counts as apart.
    """

    def __init__(self, bodies: np.ndarray, box: np.ndarray, rounding: float) -> None:
        self.bodies, self.rounding = np.ascontiguousarray(bodies, np.float64), rounding
        size = box[1] - box[0]
        self.side = max(4 * bodies[:, 2].max(initial=1e-9), size.max() / _MOST_BUCKETS_A_SIDE)
        for axis in range(2):
            self.low[axis] = box[0, axis]
            self.shape[axis] = int(size[axis] / self.side) + 1
        self.buckets.resize(self.shape[0] * self.shape[1])
        self.owned.resize(len(bodies))

    def fix(self, robot: cython.int, until: cython.double) -> None:
        """Reserve a robot's start up to a time. `release` does not undo this."""
        body: BodyRow = cython.cast(BodyRow, cython.address(self.bodies[robot, 0]))
        piece: Piece = rest(robot, body.x, body.y, 0, until)
        piece.fixed = True
        self.enter(piece)

    def reserve(self, robot: cython.int, stops: cython.double[:, ::1]) -> None:
        """Reserve a trajectory, given as rows of `Stop`, and its last place for ever."""
        row: cython.Py_ssize_t
        for row in range(stops.shape[0]):
            self.owned[robot].push_back(self.pieces.size())
            self.enter(_piece_from(robot, stops, row))

    def release(self, robot: cython.int) -> None:
        """Remove the trajectory that `reserve` added for a robot."""
        piece: cython.int
        for piece in self.owned[robot]:
            self.pieces[piece].robot = -1
        self.owned[robot].clear()

    def blockers(self, robot: cython.int, stops: cython.double[:, ::1]) -> dict[int, bool]:
        """Return the robots that a trajectory would touch, and for each whether that robot is fixed."""
        touched: dict[int, bool] = {}
        row: cython.Py_ssize_t
        index: cython.int
        for row in range(stops.shape[0]):
            move: Piece = _piece_from(robot, stops, row)
            when: Span = Span(move.start, move.end)
            self.gather_near(cython.address(move), 0, when)
            moving: cython.bint = move.vx != 0 or move.vy != 0
            move.end = when.high - when.low if moving else 0
            for index in self.found:
                other: cython.pointer(Piece) = cython.address(self.pieces[index])
                bad: Span = self.conflict(cython.address(move), other, 0)
                if bad.high > when.low and bad.low < (when.low if moving else when.high):
                    touched[other.robot] = other.fixed or touched.get(other.robot, False)
        return touched

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def bucket(self, value: cython.double, axis: cython.int) -> cython.int:
        """Return the column (axis 0) or row (axis 1) of a coordinate. The outermost extend for ever."""
        index: cython.double = (value - self.low[axis]) / self.side
        return cython.cast(cython.int, min(index, self.shape[axis] - 1.0)) if index > 0 else 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enter(self, piece: Piece) -> cython.void:
        """List a piece, a bucket's length at a time, wherever its robot's disc reaches."""
        body: BodyRow = cython.cast(BodyRow, cython.address(self.bodies[piece.robot, 0]))
        reach: cython.double = body.radius + piece.fuzz
        speed: cython.double = sqrt(piece.vx * piece.vx + piece.vy * piece.vy)
        seconds: cython.double = piece.end - piece.start if speed > 0 else 0
        parts: cython.int = max(cython.cast(cython.int, ceil(speed * seconds / self.side)), 1)
        entry = cython.declare(Entry)
        entry.piece = self.pieces.size()
        part: cython.int
        row: cython.int
        column: cython.int
        for part in range(parts):
            early: cython.double = seconds * part / parts
            late: cython.double = seconds * (part + 1) / parts
            entry.start = piece.start + early
            entry.end = piece.end if part == parts - 1 else piece.start + late
            area: Area = _swept(cython.address(piece), early, late, reach)
            for row in range(self.bucket(area.bottom, 1), self.bucket(area.top, 1) + 1):
                for column in range(self.bucket(area.left, 0), self.bucket(area.right, 0) + 1):
                    self.buckets[row * self.shape[0] + column].push_back(entry)
        self.pieces.push_back(piece)
        self.seen.push_back(0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def gather(self, area: Area, when: Span) -> cython.void:
        """Set `found` to the pieces whose discs enter an area in a time, and maybe some more."""
        self.found.clear()
        self.asked += 1
        row: cython.int
        at: cython.int
        for row in range(self.bucket(area.bottom, 1), self.bucket(area.top, 1) + 1):
            first: cython.int = row * self.shape[0]
            for at in range(first + self.bucket(area.left, 0), first + self.bucket(area.right, 0) + 1):
                index: cython.Py_ssize_t = self.buckets[at].size()
                while index > 0:
                    index -= 1
                    entry: Entry = self.buckets[at][index]
                    if entry.end < when.low or entry.start > when.high:
                        continue
                    if self.pieces[entry.piece].robot < 0:  # released
                        self.buckets[at][index] = self.buckets[at].back()
                        self.buckets[at].pop_back()
                    elif self.seen[entry.piece] != self.asked:
                        self.seen[entry.piece] = self.asked
                        self.found.push_back(entry.piece)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def gather_near(self, move: cython.pointer(Piece), margin: cython.double, when: Span) -> cython.void:
        """Set `found` to the pieces that may come within a margin of a move's places in a time."""
        body: BodyRow = cython.cast(BodyRow, cython.address(self.bodies[move.robot, 0]))
        seconds: cython.double = move.end - move.start if move.vx != 0 or move.vy != 0 else 0
        self.gather(_swept(move, 0, seconds, body.radius + move.fuzz + margin), when)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def separation(self, one: cython.int, other: cython.int, margin: cython.double) -> cython.double:
        """Return the distance that two robots keep: their radii and a margin, at most that at the start."""
        a: BodyRow = cython.cast(BodyRow, cython.address(self.bodies[one, 0]))
        b: BodyRow = cython.cast(BodyRow, cython.address(self.bodies[other, 0]))
        at_start: cython.double = sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y))
        return min(a.radius + b.radius + margin, at_start) - self.rounding

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def conflict(
        self, move: cython.pointer(Piece), other: cython.pointer(Piece), margin: cython.double
    ) -> Span:
        """Return the times at which a robot must not start a move that takes `move.end` seconds."""
        apart: cython.double = self.separation(move.robot, other.robot, margin)
        if other.robot == move.robot or apart <= 0:
            return nothing()
        return bad_departures(move, other, apart + move.fuzz + other.fuzz)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def leg(robot: cython.int, origin: cython.p_double, target: cython.p_double, fuzz: cython.double) -> Piece:
    """Return the even motion between two rows that begin with t, x, y."""
    a: StopRow = cython.cast(StopRow, origin)
    b: StopRow = cython.cast(StopRow, target)
    piece: Piece = rest(robot, a.x, a.y, a.t, b.t)
    if b.t > a.t:
        piece.vx, piece.vy, piece.fuzz = (b.x - a.x) / (b.t - a.t), (b.y - a.y) / (b.t - a.t), fuzz
    return piece


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def rest(
    robot: cython.int, x: cython.double, y: cython.double, start: cython.double, end: cython.double
) -> Piece:
    return Piece(x=x, y=y, vx=0, vy=0, start=start, end=end, fuzz=0, robot=robot, fixed=False)


@cython.cfunc
def _piece_from(robot: cython.int, stops: cython.double[:, ::1], row: cython.Py_ssize_t) -> Piece:
    here: StopRow = cython.cast(StopRow, cython.address(stops[row, 0]))
    if row == stops.shape[0] - 1:
        return rest(robot, here.x, here.y, here.t, INFINITY)
    return leg(robot, cython.address(stops[row, 0]), cython.address(stops[row + 1, 0]), here[1].fuzz)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _swept(
    piece: cython.pointer(Piece), early: cython.double, late: cython.double, reach: cython.double
) -> Area:
    """Return the box round a piece between two of its seconds."""
    return Area(
        left=piece.x + min(piece.vx * early, piece.vx * late) - reach,
        bottom=piece.y + min(piece.vy * early, piece.vy * late) - reach,
        right=piece.x + max(piece.vx * early, piece.vx * late) + reach,
        top=piece.y + max(piece.vy * early, piece.vy * late) + reach,
    )
