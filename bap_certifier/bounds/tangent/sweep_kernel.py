# distutils: language = c++
# mypy: disable-error-code="valid-type"
"""The sweep that finds the tangents from a lane or a point, among the arcs that are in sight.

The rays that leave a circle in one sense form a family with one parameter, their slope. A sweep follows
that family through the wall index, one column of buckets at a time, and drops the slopes that walls have
stopped. Shadows only save work: the exact test has the last word on every tangent, here for those between
arcs, and in `Subgraph` for those from points.
"""

import cython
import numpy as np
from cython.cimports.bap_certifier.bounds.tangent.tangent_rows import (
    Arc,
    ArcRow,
    Area,
    AreaRow,
    CapsuleRow,
    StretchRow,
    Tangent,
    TargetRow,
)
from cython.cimports.bap_certifier.world.distance import squared_distance
from cython.cimports.bap_certifier.world.spans_kernel import Spans
from cython.cimports.bap_certifier.world.walls_kernel import Walls
from cython.cimports.libc.math import INFINITY, M_PI, atan2, copysign, fabs, floor, sqrt, tan
from cython.cimports.libc.string import memcpy
from cython.cimports.libcpp.vector import vector

# Sectors meet at this slope, not at 1, where a grid has many tangents that both would then find.
_SECTOR_EDGE = cython.declare(cython.double, 1.0012345)
_PAD = cython.declare(cython.double, 1e-9)


@cython.final
@cython.cclass
class Sweep:
    """One thread's sweep for tangents, in the rows of `tangents.py`. A point is an arc of no radius.

    Args:
        walls: All walls, for the exact test.
        index: The walls that own arcs, and any others whose shadows are worth casting.
        targets: Every arc, as a `Target` of `tangent_rows.pxd`.
        owned, first_arc: Wall `w` of the index owns the arcs `owned[first_arc[w] : first_arc[w + 1]]`.
    """

    walls: Walls
    index: Walls
    targets: cython.double[:, ::1]
    owned: cython.int[::1]
    first_arc: cython.int[::1]
    marks: cython.longlong[::1]  # per wall, the last tick that met it, or `last_tick` if done with it
    tick: cython.longlong  # counts columns
    first_tick: cython.longlong  # of the present sweep
    last_tick: cython.longlong  # beyond all of its columns
    lit: Spans  # the slopes that no wall has stopped yet
    met: vector[cython.int]  # the walls of the present column
    found: vector[Tangent]
    # The present sweep's frame has the source's centre as its origin, and x along `step` times `axis`.
    lane: cython.int
    source: Arc
    start: cython.double  # the places on the lane that tangents may leave from
    end: cython.double
    reach: cython.double  # how far the rays are followed, at least
    seen: Area  # holds every ray up to where it was stopped
    axis: cython.int
    step: cython.int
    offset: cython.double  # how far the source's centre lies to the left of each ray

    def __init__(
        self, walls: Walls, index: Walls, targets: np.ndarray, owned: np.ndarray, first_arc: np.ndarray
    ) -> None:
        self.walls, self.index, self.targets = walls, index, targets
        self.owned, self.first_arc = owned, first_arc
        self.marks, self.lit = np.zeros(len(first_arc), np.longlong), Spans()

    def from_points(
        self, points: cython.double[:, ::1], reaches: cython.double[::1], first: cython.int, stop: cython.int
    ) -> np.ndarray:
        """Return the links from a range of points. Those longer than a point's reach may be missing."""
        number: cython.int
        with cython.nogil:
            self.source.radius, self.start, self.end = 0, -INFINITY, INFINITY
            for number in range(first, stop):
                self.source.centre[0], self.source.centre[1] = points[number, 0], points[number, 1]
                self.lane, self.reach = 2 * number, reaches[number]
                self.sweep_all_round()
        return self._harvest()

    def from_lanes(self, stretches: cython.double[:, ::1]) -> tuple[np.ndarray, np.ndarray]:
        """Return the tangents that leave each row of `Stretch` in turn, and the `Area` seen from it."""
        result = np.empty((stretches.shape[0], 4))
        areas: cython.double[:, ::1] = result
        at: cython.int
        with cython.nogil:
            self.reach = INFINITY
            for at in range(stretches.shape[0]):
                stretch: StretchRow = cython.cast(StretchRow, cython.address(stretches[at, 0]))
                self.lane, self.start, self.end = (
                    cython.cast(cython.int, stretch.lane),
                    stretch.start,
                    stretch.end,
                )
                self.source = cython.cast(TargetRow, cython.address(self.targets[self.lane // 2, 0])).arc
                self.sweep_all_round()
                cython.cast(AreaRow, cython.address(areas[at, 0]))[0] = self.seen
        return self._harvest(), result

    def _harvest(self) -> np.ndarray:
        rows = np.empty((self.found.size(), cython.sizeof(Tangent) // cython.sizeof(cython.double)))
        out: cython.double[:, ::1] = rows
        if not self.found.empty():
            memcpy(cython.address(out[0, 0]), self.found.data(), rows.nbytes)
        self.found.clear()
        return rows

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sweep_all_round(self) -> cython.void:
        self.seen.low[0] = self.seen.high[0] = self.source.centre[0]
        self.seen.low[1] = self.seen.high[1] = self.source.centre[1]
        sector: cython.int
        for sector in range(4):
            self.axis, self.step = sector % 2, 1 if sector < 2 else -1
            fits: cython.bint = self.is_clockwise(self.source.radius) == self.lane % 2
            self.sweep(self.source.radius if fits else -self.source.radius)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def sweep(self, offset: cython.double) -> cython.void:
        self.offset, self.tick = offset, self.last_tick
        self.first_tick, self.last_tick = self.tick + 1, self.tick + self.index.shape[self.axis] + 1
        if not self.light():
            return
        centre: cython.double = self.source.centre[self.axis]
        column: cython.int = self.index.bucket(
            centre - self.step * (fabs(offset) + self.index.slack), self.axis
        )
        while 0 <= column < self.index.shape[self.axis] and not self.lit.ends.empty():
            middle: cython.double = self.index.low[self.axis] + (column + 0.5) * self.index.side
            near: cython.double = self.step * (middle - centre) - self.index.side / 2
            if near > self.reach + self.index.slack:
                return
            self.tick += 1
            self.met.clear()
            i: cython.size_t
            for i in range(0, self.lit.ends.size(), 2):
                self.visit(column, near, self.lit.ends[i], self.lit.ends[i + 1])
            for i in range(self.met.size()):
                self.cast_shadow(self.met[i], near + self.index.side)
            column += self.step

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def light(self) -> cython.bint:
        """Start with the sector's slopes at which a ray leaves the stretch. False if there are none."""
        edge: cython.double = (_SECTOR_EDGE if self.axis == 0 else 1 / _SECTOR_EDGE) + _PAD
        self.lit.reset(-edge, edge)
        if self.offset == 0:
            return True
        low: cython.double = max(self.start / self.source.radius, -self.source.half_turn)
        high: cython.double = min(self.end / self.source.radius, self.source.half_turn)
        half: cython.double = (high - low) / 2 + _PAD
        normal: cython.double = self.source.middle + (-1 if self.lane % 2 else 1) * (low + high) / 2
        normal = normal if self.axis == 0 else M_PI / 2 - normal
        normal = normal if self.step > 0 else M_PI - normal
        middle: cython.double = _wrapped(normal + copysign(M_PI / 2, self.offset))
        if half < 0 or fabs(middle) - half > 0.8:  # radians, just beyond the sector's edge
            return False
        self.lit.remove(_slope_at(middle + half), _slope_at(middle - half + 2 * M_PI))
        self.lit.remove(_slope_at(middle + half - 2 * M_PI), _slope_at(middle - half))
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(
        self, column: cython.int, near: cython.double, low: cython.double, high: cython.double
    ) -> cython.void:
        """Meet the walls in the column's buckets that rays with slopes from `low` to `high` pass."""
        # The ray of slope m is y = m x - offset sqrt(1 + m m).
        far: cython.double = near + self.index.side
        flattest: cython.double = max(0.0, low, -high)
        steepest: cython.double = max(-low, high)
        a: cython.double = -self.offset * sqrt(1 + flattest * flattest)
        b: cython.double = -self.offset * sqrt(1 + steepest * steepest)
        bottom: cython.double = min(low * near, low * far, high * near, high * far) + min(a, b)
        top: cython.double = max(low * near, low * far, high * near, high * far) + max(a, b)
        across: cython.int = 1 - self.axis
        self.include(self.axis, self.step * near, self.step * far)
        self.include(across, bottom, top)
        bottom += self.source.centre[across] - self.index.slack
        top += self.source.centre[across] + self.index.slack
        width: cython.int = self.index.shape[0]
        capsules: CapsuleRow = cython.cast(CapsuleRow, cython.address(self.index.walls[0, 0]))
        members: cython.p_int = cython.address(self.index.members[0])
        marks: cython.p_longlong = cython.address(self.marks[0])
        row: cython.int
        at: cython.int
        for row in range(self.index.bucket(bottom, across), self.index.bucket(top, across) + 1):
            bucket: cython.int = row * width + column if self.axis == 0 else column * width + row
            for at in range(self.index.first[bucket], self.index.first[bucket + 1]):
                wall: cython.int = members[at]
                one: cython.double = capsules[wall].start[across]
                other: cython.double = capsules[wall].end[across]
                beside: cython.double = max(min(one, other) - top, bottom - max(one, other))
                if (marks[wall] >= self.tick) | (beside > capsules[wall].radius):
                    continue
                if marks[wall] < self.first_tick:
                    self.try_tangents(wall)
                marks[wall] = self.tick
                self.met.push_back(wall)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def try_tangents(self, wall: cython.int) -> cython.void:
        """Try both sides of each of the wall's arcs.

        Most tangents touch the circle far from its safe part, which a cosine shows without any angle.
        """
        entry: cython.int
        for entry in range(self.first_arc[wall], self.first_arc[wall + 1]):
            arc: cython.int = self.owned[entry]
            target: TargetRow = cython.cast(TargetRow, cython.address(self.targets[arc, 0]))
            x: cython.double = self.step * (target.arc.centre[self.axis] - self.source.centre[self.axis])
            y: cython.double = target.arc.centre[1 - self.axis] - self.source.centre[1 - self.axis]
            nx: cython.double = self.step * target.outward[self.axis]
            ny: cython.double = target.outward[1 - self.axis]
            square: cython.double = x * x + y * y
            side: cython.int
            for side in range(-1, 2, 2):
                aside: cython.double = side * target.arc.radius - self.offset
                ahead: cython.double = sqrt(max(square - aside * aside, 0.0))
                facing: cython.double = side * (ahead * (nx * y - ny * x) - aside * (nx * x + ny * y))
                if facing >= target.least_cosine * square or ahead == 0:
                    self.try_tangent(arc, target, side * target.arc.radius)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def include(self, axis: cython.int, one: cython.double, other: cython.double) -> cython.void:
        """Widen what was seen to two coordinates, which are measured from the source's centre."""
        self.seen.low[axis] = min(self.seen.low[axis], self.source.centre[axis] + min(one, other))
        self.seen.high[axis] = max(self.seen.high[axis], self.source.centre[axis] + max(one, other))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def try_tangent(self, arc: cython.int, target: TargetRow, offset: cython.double) -> cython.void:
        """Keep the tangent that has the arc's centre `offset` to its left, unless it is ruled out."""
        x: cython.double = self.step * (target.arc.centre[self.axis] - self.source.centre[self.axis])
        y: cython.double = target.arc.centre[1 - self.axis] - self.source.centre[1 - self.axis]
        aside: cython.double = offset - self.offset
        square: cython.double = x * x + y * y
        if square == 0 or (aside * aside > square and fabs(aside) > sqrt(square) + self.index.slack):
            return
        slope: cython.double = _slope_past(x, y, aside)
        if not self.lit.meets(slope, slope):
            return
        left = cython.declare(cython.double[2])  # the ray's left-hand normal, along the world's axes
        left[1 - self.axis] = 1 / sqrt(1 + slope * slope)
        left[self.axis] = -self.step * slope * left[1 - self.axis]
        arrival: cython.double = _place(cython.address(target.arc), -offset * left[0], -offset * left[1])
        if arrival == INFINITY:
            return
        departure: cython.double = _place(
            cython.address(self.source), -self.offset * left[0], -self.offset * left[1]
        )
        departure = -departure if self.lane % 2 else departure
        ax: cython.double = self.source.centre[0] - self.offset * left[0]
        ay: cython.double = self.source.centre[1] - self.offset * left[1]
        bx: cython.double = target.arc.centre[0] - offset * left[0]
        by: cython.double = target.arc.centre[1] - offset * left[1]
        if self.start <= departure < self.end and (self.offset == 0 or self.walls.clear(ax, ay, bx, by)):
            arrives_clockwise: cython.bint = self.is_clockwise(offset)
            tangent = cython.declare(Tangent)
            tangent.source, tangent.departure = self.lane, departure
            tangent.target = 2 * arc + arrives_clockwise
            tangent.arrival = -arrival if arrives_clockwise else arrival
            tangent.length = sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay))
            self.found.push_back(tangent)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_clockwise(self, offset: cython.double) -> cython.bint:
        """Tell whether a ray runs clockwise, in the world's frame, round a centre `offset` to its left."""
        mirrored: cython.bint = (self.axis == 1) == (self.step > 0)
        return offset > 0 if mirrored else offset < 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def cast_shadow(self, wall: cython.int, far: cython.double) -> cython.void:
        """Drop the slopes whose rays run into the wall before they reach x = `far`."""
        capsule: CapsuleRow = cython.cast(CapsuleRow, cython.address(self.index.walls[wall, 0]))
        radius: cython.double = capsule.radius - 2 * self.index.slack  # thinner than the exact test has it
        px: cython.double = self.step * (capsule.start[self.axis] - self.source.centre[self.axis])
        qx: cython.double = self.step * (capsule.end[self.axis] - self.source.centre[self.axis])
        py: cython.double = capsule.start[1 - self.axis] - self.source.centre[1 - self.axis]
        qy: cython.double = capsule.end[1 - self.axis] - self.source.centre[1 - self.axis]
        if px > qx:
            px, py, qx, qy = qx, qy, px, py
        far -= radius
        if qx <= far:
            self.marks[wall] = self.last_tick
        if max(px, 0.0) > min(qx, far):
            return
        if px < 0:
            px, py = 0, py - px * (qy - py) / (qx - px)
        if qx > far:
            qx, qy = far, py + (far - px) * (qy - py) / (qx - px)
        # Each point of the wall stops a range of slopes. The ranges join up, unless one lies so deep in the
        # source's circle that it stops none.
        deep: cython.double = max(fabs(self.offset) - radius, 0.0) + self.index.slack
        if px > deep or squared_distance(px, py, qx, qy) > deep * deep:
            self.lit.remove(
                min(_slope_past(px, py, radius - self.offset), _slope_past(qx, qy, radius - self.offset)),
                max(_slope_past(px, py, -radius - self.offset), _slope_past(qx, qy, -radius - self.offset)),
            )


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _slope_past(x: cython.double, y: cython.double, aside: cython.double) -> cython.double:
    """Return the slope of the ray from the origin with the point `aside` to its left, or the nearest.

    The slope is infinite if that ray does not head toward +x.
    """
    ahead: cython.double = sqrt(max(x * x + y * y - aside * aside, 0.0))
    ux: cython.double = ahead * x + aside * y
    uy: cython.double = ahead * y - aside * x
    return uy / ux if ux > 0 else copysign(INFINITY, uy + y)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _slope_at(angle: cython.double) -> cython.double:
    """Return the slope at an angle, held just outside the sector."""
    return tan(angle) if fabs(angle) < 1 else copysign(2.0, angle)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _place(arc: ArcRow, x: cython.double, y: cython.double) -> cython.double:
    """Return the metres anticlockwise from an arc's middle to a direction; infinity if off the arc."""
    if arc.radius == 0:
        return 0
    angle: cython.double = _wrapped(atan2(y, x) - arc.middle)
    return angle * arc.radius if fabs(angle) <= arc.half_turn + 1e-12 else INFINITY


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _wrapped(angle: cython.double) -> cython.double:
    return angle - 2 * M_PI * floor(angle / (2 * M_PI) + 0.5)
