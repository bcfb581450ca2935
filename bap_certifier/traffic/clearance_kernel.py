# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined"
"""The computation of clearances from all robots' progress. It keeps the GIL, so callers take turns."""

import cython
import numpy as np
from cython.cimports.bap_certifier.traffic.contact import Area, Piece, Span, inside, near_remainder
from cython.cimports.bap_certifier.traffic.reservations_kernel import Reservations, leg
from cython.cimports.bap_certifier.traffic.traffic_rows import BodyRow, StopRow
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libcpp.vector import vector


@cython.final
@cython.cclass
class Precedence:
    """The order in which a schedule's robots pass each place, and the clearances that keep to that order.

    A robot may go on while it stays clear of all that others were to do before it and have not done.

    Args:
        taken: The reservations of every trajectory.
        stops: All trajectories, one after another, as rows of `Stop`.
        first: The row at which each trajectory begins, and the end of the last.
        along: The metres from its robot's start to each row.
        partings: For each robot, by robot that it starts overlapping, the time from which the two are
            apart. The robot's trajectory has a row at that time, unless it has ended.
    """

    taken: Reservations
    stops: cython.double[:, ::1]
    first: cython.Py_ssize_t[::1]
    along: cython.double[::1]
    partings: list
    present: vector[Piece]  # each robot's place, with its time in the schedule as `start`
    pending: vector[cython.int]  # the pieces, and
    standing: vector[cython.int]  # the robots, that are near the legs being examined
    blocker: cython.int

    def __init__(
        self, taken: Reservations, stops: np.ndarray, first: np.ndarray, along: np.ndarray, partings: list
    ) -> None:
        self.taken, self.stops, self.first, self.along = taken, stops, first, along
        self.partings = partings
        self.present.resize(len(first) - 1)

    def limits(self, progress: cython.double[::1]) -> tuple[list[float], list[int]]:
        """Return each robot's clearance in metres, and the robot that it waits for or -1."""
        robot: cython.int
        rows = [self.locate(robot, progress[robot]) for robot in range(progress.shape[0])]
        metres, blockers = [], []
        for robot in range(progress.shape[0]):
            self.blocker = -1
            metres.append(max(self.limit(robot, rows[robot]), progress[robot]))
            blockers.append(self.blocker)
        return metres, blockers

    @cython.cfunc
    def stop(self, row: cython.Py_ssize_t) -> StopRow:
        return cython.cast(StopRow, cython.address(self.stops[row, 0]))

    @cython.cfunc
    def radius(self, robot: cython.int) -> cython.double:
        return cython.cast(BodyRow, cython.address(self.taken.bodies[robot, 0])).radius

    @cython.cfunc
    def locate(self, robot: cython.int, metres: cython.double) -> cython.Py_ssize_t:
        """Note the latest moment at which a robot was to have come this far, and return the row before."""
        row: cython.Py_ssize_t = self.first[robot]
        last: cython.Py_ssize_t = self.first[robot + 1] - 1
        while row < last and self.along[row + 1] <= metres:
            row += 1
        a: StopRow = self.stop(row)
        now: cython.pointer(Piece) = cython.address(self.present[robot])
        now.start, now.x, now.y = INFINITY, a.x, a.y
        if row < last:
            b: StopRow = self.stop(row + 1)
            share: cython.double = (metres - self.along[row]) / (self.along[row + 1] - self.along[row])
            now.start = a.t + share * (b.t - a.t)
            now.x, now.y = a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)
        return row

    @cython.cfunc
    def limit(self, robot: cython.int, row: cython.Py_ssize_t) -> cython.double:
        last: cython.Py_ssize_t = self.first[robot + 1] - 1
        gathered: cython.Py_ssize_t = row
        while row < last:
            if row == gathered:
                gathered = self.look_ahead(robot, row, last)
            if self.along[row + 1] > self.along[row]:
                move: Piece = leg(
                    robot, cython.address(self.stops[row, 0]), cython.address(self.stops[row + 1, 0]), 0
                )
                seconds: cython.double = self.free_seconds(cython.address(move))
                if self.blocker >= 0:
                    share: cython.double = seconds / (move.end - move.start) if seconds > 0 else 0
                    return self.along[row] + share * (self.along[row + 1] - self.along[row])
            row += 1
        return self.along[last]

    @cython.cfunc
    def look_ahead(
        self, robot: cython.int, row: cython.Py_ssize_t, last: cython.Py_ssize_t
    ) -> cython.Py_ssize_t:
        """Collect what is near the next few short legs, or one long one, and return the row they end at."""
        radius: cython.double = self.radius(robot)
        end: cython.Py_ssize_t = row + 1
        while end < last and self.along[end + 1] - self.along[row] < 2 * radius:
            end += 1
        area: Area = Area(left=INFINITY, bottom=INFINITY, right=-INFINITY, top=-INFINITY)
        at: cython.Py_ssize_t
        for at in range(row, end + 1):
            stop: StopRow = self.stop(at)
            area.left, area.right = min(area.left, stop.x - radius), max(area.right, stop.x + radius)
            area.bottom, area.top = min(area.bottom, stop.y - radius), max(area.top, stop.y + radius)
        self.taken.gather(area, Span(0, self.stop(end).t))
        self.pending.clear()
        index: cython.int
        for index in self.taken.found:
            piece: cython.pointer(Piece) = cython.address(self.taken.pieces[index])
            moves: cython.bint = piece.vx != 0 or piece.vy != 0
            if moves and piece.robot != robot and piece.end > self.present[piece.robot].start:
                self.pending.push_back(index)
        self.standing.clear()
        for index in range(self.taken.bodies.shape[0]):
            radius = self.radius(index)
            if (
                index != robot
                and fabs(2 * self.present[index].x - area.left - area.right)
                < area.right - area.left + 2 * radius
                and fabs(2 * self.present[index].y - area.bottom - area.top)
                < area.top - area.bottom + 2 * radius
            ):
                self.standing.push_back(index)
        return end

    @cython.cfunc
    def separation(self, move: cython.pointer(Piece), other: cython.int) -> cython.double:
        """Return the metres that a leg keeps from a robot: the sum of the radii, once the two have parted."""
        partings: dict = self.partings[move.robot]
        if partings and move.start >= partings.get(other, INFINITY):
            return self.radius(move.robot) + self.radius(other) - self.taken.rounding
        return self.taken.separation(move.robot, other, 0)

    @cython.cfunc
    def free_seconds(self, move: cython.pointer(Piece)) -> cython.double:
        """Return how many seconds of a leg may be driven; if not all, `blocker` says whom to wait for."""
        done: cython.double = max(self.present[move.robot].start - move.start, 0.0)
        whole: cython.double = move.end - move.start
        free: cython.double = whole
        index: cython.int
        for index in self.pending:
            other: cython.pointer(Piece) = cython.address(self.taken.pieces[index])
            passed: cython.double = max(self.present[other.robot].start - other.start, 0.0)
            apart: cython.double = self.separation(move, other.robot)
            if apart <= 0 or other.start > move.end:
                continue
            near: Span = near_remainder(move, other, passed, apart)
            if near.low < free and near.high > done:
                midway: cython.double = (max(near.low, done) + min(near.high, whole)) / 2
                if _passes_first(other, passed, move, midway):
                    free, self.blocker = max(near.low, done), other.robot
        # This binds only after a robot has overrun its clearance: nobody is then sent towards it.
        for index in self.standing:
            apart = self.separation(move, index) - self.taken.rounding
            x: cython.double = move.x - self.present[index].x
            near = inside(x, move.y - self.present[index].y, move.vx, move.vy, max(apart, 0.0))
            if near.low < free and near.low + near.high > 2 * done:
                free, self.blocker = max(near.low, done), index
        return free


@cython.cfunc
def _passes_first(
    other: cython.pointer(Piece), passed: cython.double, move: cython.pointer(Piece), seconds: cython.double
) -> cython.bint:
    """Whether `other` is due nearest to a point of `move` before `move` is due there.

    The moments at which two legs are too near form a convex set, and the schedule has none at which
    both robots are there at once. So one such point decides the order for all.
    """
    x: cython.double = move.x + move.vx * seconds - other.x
    y: cython.double = move.y + move.vy * seconds - other.y
    nearest: cython.double = (x * other.vx + y * other.vy) / (other.vx * other.vx + other.vy * other.vy)
    return other.start + min(max(nearest, passed), other.end - other.start) <= move.start + seconds
