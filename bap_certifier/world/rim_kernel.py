# distutils: language = c++
# mypy: disable-error-code="valid-type"
"""Cut from arcs and segments the parts that lie inside walls' capsules."""

import cython
import numpy as np
from cython.cimports.bap_certifier.world.distance import squared_distance
from cython.cimports.bap_certifier.world.rows import Buckets, CornerRow, Disc, DiscRow, SegmentRow, WallRow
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
                self.cut_arc(cython.cast(CornerRow, cython.address(arcs[row, 0])))
                self.keep(row)
        return self._kept()

    def segments(self, segments: cython.double[:, ::1]) -> np.ndarray:
        """From rows of `x0, y0, x1, y1`, return rows of `row, start, end` as fractions of the length."""
        row: cython.int
        with cython.nogil:
            for row in range(segments.shape[0]):
                self.cut_segment(cython.cast(SegmentRow, cython.address(segments[row, 0])))
                self.keep(row)
        return self._kept()

    def _kept(self) -> np.ndarray:
        return np.array(self.pieces, np.float64).reshape(-1, 3)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def outside_wall(self, at: cython.int) -> WallRow:
        return cython.cast(WallRow, cython.address(self.outside[at, 0]))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def listed_wall(self, at: cython.int) -> WallRow:
        return cython.cast(WallRow, cython.address(self.index.walls[self.index.members[at], 0]))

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
    def cut_arc(self, arc: CornerRow) -> cython.void:
        disc = cython.declare(Disc)  # holds what is left, to rule out far capsules
        around: DiscRow = cython.address(disc)
        row: cython.int
        at: cython.int
        self.left.reset(0, arc.turn)
        self.enclose(arc, around)
        for at in range(self.outside.shape[0]):
            self.cut_by_wall(arc, self.outside_wall(at), around)
            if self.left.ends.empty():
                return
        x: cython.double = around.x
        y: cython.double = around.y
        size: cython.double = around.radius
        for row in range(self.index.bucket(y - size, 1), self.index.bucket(y + size, 1) + 1):
            found: Buckets = self.index.columns(row, x, y, x, y, size)
            for at in range(self.index.first[found.start], self.index.first[found.stop]):
                self.cut_by_wall(arc, self.listed_wall(at), around)
                if self.left.ends.empty():
                    return

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def enclose(self, arc: CornerRow, around: DiscRow) -> cython.void:
        middle: cython.double = arc.first_angle + (self.left.ends.front() + self.left.ends.back()) / 2
        around.x, around.y = arc.x + arc.radius * cos(middle), arc.y + arc.radius * sin(middle)
        around.radius = arc.radius * (self.left.ends.back() - self.left.ends.front()) / 2 + self.slack

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def cut_by_wall(self, arc: CornerRow, wall: WallRow, around: DiscRow) -> cython.void:
        """The disc at the wall's end is left to the next wall, which starts there."""
        radius: cython.double = wall.radius - self.slack
        px: cython.double = wall.x0 - around.x
        py: cython.double = wall.y0 - around.y
        away: cython.double = squared_distance(px, py, wall.x1 - around.x, wall.y1 - around.y)
        if away >= (radius + around.radius) * (radius + around.radius):
            return
        if sqrt(away) + around.radius < radius:
            self.left.ends.clear()
            return
        extent: cython.double = self.left.ends.back() - self.left.ends.front()
        self.cut_by_disc(arc, wall.x0 - arc.x, wall.y0 - arc.y, radius)
        dx: cython.double = wall.x1 - wall.x0
        dy: cython.double = wall.y1 - wall.y0
        length: cython.double = sqrt(dx * dx + dy * dy)
        if length > 0 and fabs((px * dx + py * dy) / length + length / 2) < length / 2 + around.radius:
            self.cut_by_rectangle(arc, wall, radius, length)
        if not self.left.ends.empty() and self.left.ends.back() - self.left.ends.front() < extent:
            self.enclose(arc, around)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cut_by_disc(
        self, arc: CornerRow, x: cython.double, y: cython.double, radius: cython.double
    ) -> cython.void:
        apart: cython.double = sqrt(x * x + y * y)
        if apart + arc.radius < radius:
            self.left.ends.clear()
        elif fabs(apart - arc.radius) < radius:
            # The half-angle form of the law of cosines, which stays accurate for a shallow cut.
            depth: cython.double = (radius - apart + arc.radius) * (radius + apart - arc.radius)
            half: cython.double = 2 * asin(_unit(sqrt(depth / (4 * apart * arc.radius))))
            self.cut_angles(atan2(y, x) - arc.first_angle, -half, half)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cut_by_rectangle(
        self, arc: CornerRow, wall: WallRow, radius: cython.double, length: cython.double
    ) -> cython.void:
        dx: cython.double = wall.x1 - wall.x0
        dy: cython.double = wall.y1 - wall.y0
        along: cython.double = ((arc.x - wall.x0) * dx + (arc.y - wall.y0) * dy) / length
        across: cython.double = ((arc.y - wall.y0) * dx - (arc.x - wall.x0) * dy) / length
        # From the wall's direction, the circle is within `radius` of its line at the angles a to b and their
        # mirror images, and abreast of the wall at the angles c to d and theirs.
        a: cython.double = asin(_unit((-radius - across) / arc.radius))
        b: cython.double = asin(_unit((radius - across) / arc.radius))
        c: cython.double = acos(_unit((length - along) / arc.radius))
        d: cython.double = acos(_unit(-along / arc.radius))
        base: cython.double = atan2(dy, dx) - arc.first_angle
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
    def cut_segment(self, segment: SegmentRow) -> cython.void:
        row: cython.int
        at: cython.int
        self.left.reset(0, 1)
        for at in range(self.outside.shape[0]):
            self.cut_segment_by(segment, self.outside_wall(at))
        for row in range(
            self.index.bucket(min(segment.y0, segment.y1), 1),
            self.index.bucket(max(segment.y0, segment.y1), 1) + 1,
        ):
            found: Buckets = self.index.columns(row, segment.x0, segment.y0, segment.x1, segment.y1, 0)
            for at in range(self.index.first[found.start], self.index.first[found.stop]):
                if self.left.ends.empty():
                    return
                self.cut_segment_by(segment, self.listed_wall(at))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def cut_segment_by(self, segment: SegmentRow, wall: WallRow) -> cython.void:
        dx: cython.double = segment.x1 - segment.x0
        dy: cython.double = segment.y1 - segment.y0
        length: cython.double = sqrt(dx * dx + dy * dy)
        # In a frame where the segment runs from the origin along +x, the wall runs from p to q.
        px: cython.double = ((wall.x0 - segment.x0) * dx + (wall.y0 - segment.y0) * dy) / length
        py: cython.double = ((wall.y0 - segment.y0) * dx - (wall.x0 - segment.x0) * dy) / length
        qx: cython.double = ((wall.x1 - segment.x0) * dx + (wall.y1 - segment.y0) * dy) / length
        qy: cython.double = ((wall.y1 - segment.y0) * dx - (wall.x1 - segment.x0) * dy) / length
        self.left.remove(
            -_exit(-px, py, -qx, qy, wall.radius - self.slack) / length - _OVERLAP,
            _exit(px, py, qx, qy, wall.radius - self.slack) / length + _OVERLAP,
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
