# distutils: language = c++
# mypy: disable-error-code="valid-type"
"""Cut from arcs and segments the parts that lie inside walls' capsules."""

import cython
import numpy as np
from cython.cimports.bap_certifier.world.distance import squared_distance
from cython.cimports.bap_certifier.world.spans_kernel import Spans
from cython.cimports.bap_certifier.world.walls_kernel import Walls
from cython.cimports.libc.math import INFINITY, M_PI, acos, asin, atan2, cos, fabs, floor, sin, sqrt
from cython.cimports.libcpp.vector import vector

# Cuts overlap by this much, so that rounding leaves no sliver between two that meet.
_OVERLAP = cython.declare(cython.double, 1e-12)


@cython.final
@cython.cclass
class Cutter:
    """Keeps what enters no capsule by more than `slack`. An instance serves one call, on one thread.

    The walls of `outside` are tried before those of the index, wherever they lie.
    """

    index: Walls
    outside: cython.double[:, ::1]
    slack: cython.double
    left: Spans
    pieces: vector[cython.double]

    def __init__(self, index: Walls, outside: np.ndarray, slack: float) -> None:
        self.index, self.outside, self.slack, self.left = index, outside, slack, Spans()

    def arcs(self, arcs: cython.double[:, ::1]) -> np.ndarray:
        """From rows of `x, y, radius, first angle, turn`, return rows of `row, start, end` of the turn."""
        row: cython.int
        with cython.nogil:
            for row in range(arcs.shape[0]):
                self.cut_arc(cython.address(arcs[row, 0]))
                self.keep(row)
        return self._kept()

    def segments(self, segments: cython.double[:, ::1]) -> np.ndarray:
        """From rows of `x0, y0, x1, y1`, return rows of `row, start, end` as fractions of the length."""
        row: cython.int
        with cython.nogil:
            for row in range(segments.shape[0]):
                self.cut_segment(cython.address(segments[row, 0]))
                self.keep(row)
        return self._kept()

    def _kept(self) -> np.ndarray:
        return np.array(self.pieces, np.float64).reshape(-1, 3)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def keep(self, row: cython.int) -> cython.void:
        i: cython.size_t
        for i in range(0, self.left.ends.size(), 2):
            self.pieces.push_back(row)
            self.pieces.push_back(self.left.ends[i])
            self.pieces.push_back(self.left.ends[i + 1])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cut_arc(self, arc: cython.p_double) -> cython.void:
        around = cython.declare(cython.double[3])  # a disc that holds what is left, to rule out far capsules
        found = cython.declare(cython.int[2])
        row: cython.int
        at: cython.int
        self.left.reset(0, arc[4])
        self.enclose(arc, around)
        for at in range(self.outside.shape[0]):
            self.cut_by_wall(arc, cython.address(self.outside[at, 0]), around)
            if self.left.ends.empty():
                return
        x: cython.double = around[0]
        y: cython.double = around[1]
        size: cython.double = around[2]
        for row in range(self.index.bucket(y - size, 1), self.index.bucket(y + size, 1) + 1):
            self.index.columns(row, x, y, x, y, size, found)
            for at in range(self.index.first[found[0]], self.index.first[found[1]]):
                self.cut_by_wall(arc, cython.address(self.index.walls[self.index.members[at], 0]), around)
                if self.left.ends.empty():
                    return

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enclose(self, arc: cython.p_double, around: cython.p_double) -> cython.void:
        middle: cython.double = arc[3] + (self.left.ends.front() + self.left.ends.back()) / 2
        around[0], around[1] = arc[0] + arc[2] * cos(middle), arc[1] + arc[2] * sin(middle)
        around[2] = arc[2] * (self.left.ends.back() - self.left.ends.front()) / 2 + self.slack

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def cut_by_wall(self, arc: cython.p_double, w: cython.p_double, around: cython.p_double) -> cython.void:
        """The disc at the wall's end is left to the next wall, which starts there."""
        radius: cython.double = w[4] - self.slack
        px: cython.double = w[0] - around[0]
        py: cython.double = w[1] - around[1]
        away: cython.double = squared_distance(px, py, w[2] - around[0], w[3] - around[1])
        if away >= (radius + around[2]) * (radius + around[2]):
            return
        if sqrt(away) + around[2] < radius:
            self.left.ends.clear()
            return
        extent: cython.double = self.left.ends.back() - self.left.ends.front()
        self.cut_by_disc(arc, w[0] - arc[0], w[1] - arc[1], radius)
        dx: cython.double = w[2] - w[0]
        dy: cython.double = w[3] - w[1]
        length: cython.double = sqrt(dx * dx + dy * dy)
        if length > 0 and fabs((px * dx + py * dy) / length + length / 2) < length / 2 + around[2]:
            self.cut_by_rectangle(arc, w, radius, length)
        if not self.left.ends.empty() and self.left.ends.back() - self.left.ends.front() < extent:
            self.enclose(arc, around)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cut_by_disc(
        self, arc: cython.p_double, x: cython.double, y: cython.double, radius: cython.double
    ) -> cython.void:
        apart: cython.double = sqrt(x * x + y * y)
        if apart + arc[2] < radius:
            self.left.ends.clear()
        elif fabs(apart - arc[2]) < radius:
            # The half-angle form of the law of cosines, which stays accurate for a shallow cut.
            depth: cython.double = (radius - apart + arc[2]) * (radius + apart - arc[2])
            half: cython.double = 2 * asin(_unit(sqrt(depth / (4 * apart * arc[2]))))
            self.cut_angles(atan2(y, x) - arc[3], -half, half)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cut_by_rectangle(
        self, arc: cython.p_double, w: cython.p_double, radius: cython.double, length: cython.double
    ) -> cython.void:
        dx: cython.double = w[2] - w[0]
        dy: cython.double = w[3] - w[1]
        along: cython.double = ((arc[0] - w[0]) * dx + (arc[1] - w[1]) * dy) / length
        across: cython.double = ((arc[1] - w[1]) * dx - (arc[0] - w[0]) * dy) / length
        # From the wall's direction, the circle is within `radius` of its line at the angles a to b and their
        # mirror images, and abreast of the wall at the angles c to d and theirs.
        a: cython.double = asin(_unit((-radius - across) / arc[2]))
        b: cython.double = asin(_unit((radius - across) / arc[2]))
        c: cython.double = acos(_unit((length - along) / arc[2]))
        d: cython.double = acos(_unit(-along / arc[2]))
        base: cython.double = atan2(dy, dx) - arc[3]
        self.cut_angles(base, max(a, c), min(b, d))
        self.cut_angles(base, max(a, -d), min(b, -c))
        self.cut_angles(base, max(M_PI - b, c), min(M_PI - a, d))
        self.cut_angles(base, max(M_PI - b, 2 * M_PI - d), min(M_PI - a, 2 * M_PI - c))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cut_angles(self, base: cython.double, low: cython.double, high: cython.double) -> cython.void:
        if low < high:
            base -= 2 * M_PI * floor((base + low - _OVERLAP) / (2 * M_PI))
            self.left.remove(base + low - _OVERLAP, base + high + _OVERLAP)
            self.left.remove(base + low - _OVERLAP - 2 * M_PI, base + high + _OVERLAP - 2 * M_PI)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cut_segment(self, s: cython.p_double) -> cython.void:
        row: cython.int
        at: cython.int
        found = cython.declare(cython.int[2])
        self.left.reset(0, 1)
        for at in range(self.outside.shape[0]):
            self.cut_segment_by(s, cython.address(self.outside[at, 0]))
        for row in range(self.index.bucket(min(s[1], s[3]), 1), self.index.bucket(max(s[1], s[3]), 1) + 1):
            self.index.columns(row, s[0], s[1], s[2], s[3], 0, found)
            for at in range(self.index.first[found[0]], self.index.first[found[1]]):
                if self.left.ends.empty():
                    return
                self.cut_segment_by(s, cython.address(self.index.walls[self.index.members[at], 0]))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def cut_segment_by(self, s: cython.p_double, w: cython.p_double) -> cython.void:
        dx: cython.double = s[2] - s[0]
        dy: cython.double = s[3] - s[1]
        length: cython.double = sqrt(dx * dx + dy * dy)
        # In a frame where the segment runs from the origin along +x, the wall runs from p to q.
        px: cython.double = ((w[0] - s[0]) * dx + (w[1] - s[1]) * dy) / length
        py: cython.double = ((w[1] - s[1]) * dx - (w[0] - s[0]) * dy) / length
        qx: cython.double = ((w[2] - s[0]) * dx + (w[3] - s[1]) * dy) / length
        qy: cython.double = ((w[3] - s[1]) * dx - (w[2] - s[0]) * dy) / length
        self.left.remove(
            -_exit(-px, py, -qx, qy, w[4] - self.slack) / length - _OVERLAP,
            _exit(px, py, qx, qy, w[4] - self.slack) / length + _OVERLAP,
        )


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _exit(
    px: cython.double, py: cython.double, qx: cython.double, qy: cython.double, radius: cython.double
) -> cython.double:
    """Where the x axis leaves the capsule round pq; minus infinity if it never enters."""
    last: cython.double = -INFINITY
    if fabs(py) < radius:
        last = px + sqrt(radius * radius - py * py)
    if fabs(qy) < radius:
        last = max(last, qx + sqrt(radius * radius - qy * qy))
    if py != qy:
        # The capsule's straight side that faces +x is pq moved by (nx, ny).
        scale: cython.double = radius / sqrt((qx - px) * (qx - px) + (qy - py) * (qy - py))
        nx: cython.double = fabs(qy - py) * scale
        ny: cython.double = (px - qx if qy > py else qx - px) * scale
        share: cython.double = (py + ny) / (py - qy)
        if 0 < share < 1:
            last = max(last, px + nx + share * (qx - px))
    return last


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _unit(value: cython.double) -> cython.double:
    return min(max(value, -1.0), 1.0)
