# mypy: disable-error-code="valid-type, attr-defined"
"""A spatial index of an outline's walls, and the exact test of a segment against them."""

import cython
import numpy as np
from cython.cimports.bap_certifier.world.distance import squared_distance
from cython.cimports.bap_certifier.world.rows import Buckets, WallRow
from cython.cimports.libc.math import fabs, sqrt


@cython.final
@cython.cclass
class Walls:
    """Capsules in square buckets. Each is listed in every bucket that it, or its rim, may touch.

    Args:
        walls: Rows of `x0, y0, x1, y1, radius`, as in `Outline`.
        slack: How far a clear segment may enter a capsule.
    """

    def __init__(self, walls: np.ndarray, slack: float) -> None:
        self.walls = np.ascontiguousarray(walls, np.float64)
        self.slack = slack
        low, size, self.side = np.zeros(2), np.zeros(2), 1.0
        if len(walls):
            starts, ends, (radii,) = np.vsplit(np.ascontiguousarray(walls.T), [2, 4])
            low = (np.minimum(starts, ends) - radii).min(axis=1)
            size = (np.maximum(starts, ends) + radii).max(axis=1) - low
            # About one bucket per wall, but none so small that a typical capsule covers many.
            typical = np.sqrt(np.mean(radii**2))
            self.side = max(np.sqrt(size.prod() / len(walls)), size.max() / len(walls), typical, 1e-9)
        self.per_metre = 1 / self.side
        self.blur = 1e-9 * self.side + 1e-14 * (np.abs(low).max() + size.max())
        for axis in range(2):
            self.low[axis] = low[axis]
            self.shape[axis] = int(size[axis] / self.side) + 1
        counts = np.zeros(self.shape[0] * self.shape[1] + 1, np.intc)
        self.register(np.arange(len(walls), dtype=np.intc), counts, False)
        stops = np.cumsum(counts, dtype=np.intc)
        self.members = np.empty(stops[len(stops) - 1], np.intc)
        # In random order, one of the first few walls in even a crowded bucket rules out a covered point.
        self.register(np.random.default_rng(0).permutation(len(walls)).astype(np.intc), stops, True)
        self.first = stops  # counted down to each bucket's start

    def clear_segments(self, starts: np.ndarray, ends: np.ndarray, slack: object = None) -> np.ndarray:
        """Tell which segments enter no capsule by more than the slack. A point is a segment too."""
        allowed: cython.double = self.slack if slack is None else slack
        a: cython.double[:, ::1] = np.array(starts, np.float64, order="C")
        b: cython.double[:, ::1] = np.array(ends, np.float64, order="C")
        result = np.empty(a.shape[0], np.uint8)
        out: cython.uchar[::1] = result
        i: cython.Py_ssize_t
        with cython.nogil:
            for i in range(a.shape[0]):
                out[i] = self.clear_by(a[i, 0], a[i, 1], b[i, 0], b[i, 1], allowed)
        return result.view(bool)

    def near(self, x: cython.double, y: cython.double, reach: cython.double) -> np.ndarray:
        """Return the indices of the capsules within `reach` of a point, and maybe of some more."""
        left, right = self.bucket(x - reach, 0), self.bucket(x + reach, 0) + 1
        rows = np.arange(self.bucket(y - reach, 1), self.bucket(y + reach, 1) + 1) * self.shape[0]
        first, members = np.asarray(self.first), np.asarray(self.members)
        return np.unique(np.concatenate([members[first[row + left] : first[row + right]] for row in rows]))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def bucket(self, value: cython.double, axis: cython.int) -> cython.int:
        """The column (axis 0) or row (axis 1) of a coordinate; the outermost ones extend for ever."""
        index: cython.double = (value - self.low[axis]) * self.per_metre
        return cython.cast(cython.int, min(index, self.shape[axis] - 1.0)) if index > 0 else 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def columns(
        self,
        row: cython.int,
        ax: cython.double,
        ay: cython.double,
        bx: cython.double,
        by: cython.double,
        reach: cython.double,
    ) -> Buckets:
        """Return the row's buckets within `reach` of the segment."""
        found = cython.declare(Buckets)
        start: cython.double = 0
        end: cython.double = 1
        reach += self.blur  # or rounding could hide most of a segment that runs along the row's edge
        if ay != by:
            below: cython.double = self.low[1] + row * self.side - reach - ay
            start = min(max(below / (by - ay), 0.0), 1.0)
            end = min(max((below + self.side + 2 * reach) / (by - ay), 0.0), 1.0)
        start, end = ax + start * (bx - ax), ax + end * (bx - ax)
        found.start = row * self.shape[0] + self.bucket(min(start, end) - reach, 0)
        found.stop = row * self.shape[0] + self.bucket(max(start, end) + reach, 0) + 1
        return found

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def register(self, order: cython.int[::1], counts: cython.int[::1], store: cython.bint) -> cython.void:
        """Count each bucket's walls or, with `store`, list them while counting down from its end."""
        i: cython.int
        row: cython.int
        at: cython.int
        for i in range(order.shape[0]):
            wall: WallRow = cython.cast(WallRow, cython.address(self.walls[order[i], 0]))
            reach: cython.double = wall.radius + 4 * self.slack + self.blur
            bottom: cython.int = self.bucket(min(wall.y0, wall.y1) - reach, 1)
            for row in range(bottom, self.bucket(max(wall.y0, wall.y1) + reach, 1) + 1):
                found: Buckets = self.columns(row, wall.x0, wall.y0, wall.x1, wall.y1, reach)
                for at in range(found.start, found.stop):
                    counts[at] += -1 if store else 1
                    if store:
                        self.members[counts[at]] = order[i]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def clear(
        self, ax: cython.double, ay: cython.double, bx: cython.double, by: cython.double
    ) -> cython.bint:
        """Whether the segment enters no capsule by more than the index's own slack."""
        return self.clear_by(ax, ay, bx, by, self.slack)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def clear_by(
        self, ax: cython.double, ay: cython.double, bx: cython.double, by: cython.double, slack: cython.double
    ) -> cython.bint:
        length: cython.double = sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay))
        ux: cython.double = (bx - ax) / length if length > 0 else 1.0
        uy: cython.double = (by - ay) / length if length > 0 else 0.0
        row: cython.int
        at: cython.int
        for row in range(self.bucket(min(ay, by), 1), self.bucket(max(ay, by), 1) + 1):
            found: Buckets = self.columns(row, ax, ay, bx, by, 0)
            for at in range(self.first[found.start], self.first[found.stop]):
                wall: WallRow = cython.cast(WallRow, cython.address(self.walls[self.members[at], 0]))
                radius: cython.double = wall.radius - slack
                # In a frame where the segment runs from the origin along +x, the wall runs from p to q.
                py: cython.double = (wall.y0 - ay) * ux - (wall.x0 - ax) * uy
                qy: cython.double = (wall.y1 - ay) * ux - (wall.x1 - ax) * uy
                if fabs(py + qy) - fabs(py - qy) >= 2 * radius:
                    continue  # wholly to one side
                px: cython.double = (wall.x0 - ax) * ux + (wall.y0 - ay) * uy
                qx: cython.double = (wall.x1 - ax) * ux + (wall.y1 - ay) * uy
                if _nearer(px, py, qx, qy, length, radius):
                    return False
        return True


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _nearer(
    px: cython.double,
    py: cython.double,
    qx: cython.double,
    qy: cython.double,
    length: cython.double,
    radius: cython.double,
) -> cython.bint:
    """Whether the segment pq comes nearer than `radius` to the x axis between 0 and `length`."""
    return (
        (py * qy < 0 and 0 <= px + (qx - px) * py / (py - qy) <= length)
        or (0 <= px <= length and fabs(py) < radius)
        or (0 <= qx <= length and fabs(qy) < radius)
        or squared_distance(px, py, qx, qy) < radius * radius
        or squared_distance(px - length, py, qx - length, qy) < radius * radius
    )
