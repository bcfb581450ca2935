# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined"
"""Turn the arcs that paths follow into waypoints."""

import cython
import numpy as np
from cython.cimports.bap_certifier.bounds.tangent.tangent_rows import ArcRow, Point, PointRow
from cython.cimports.libc.math import ceil, cos, fabs, sin, sqrt
from cython.cimports.libc.string import memcpy
from cython.cimports.libcpp.vector import vector

_SAGITTA = 9e-5  # metres by which a chord may cut inside its arc; with the slack, under 0.1 mm


@cython.final
@cython.cclass
class Waypoints:
    """A table that collects the waypoints of several paths, for robots of one radius."""

    arcs: cython.double[:, ::1]
    starts: cython.double[:, ::1]
    ends: cython.double[:, ::1]
    sagitta: cython.double
    same: cython.double  # points nearer than this give no direction
    points: vector[Point]

    def __init__(
        self, arcs: np.ndarray, starts: np.ndarray, ends: np.ndarray, radius: float, slack: float
    ) -> None:
        self.arcs, self.starts, self.ends = arcs, starts, ends
        self.sagitta, self.same = min(_SAGITTA, radius / 100), 2 * slack

    def add(self, start: cython.int, end: cython.int, turns: list) -> int:
        """Add a path, as `TangentSearch.trace` gives it. Return the number of points so far."""
        last: Point = cython.cast(PointRow, cython.address(self.starts[start, 0]))[0]
        goal: Point = cython.cast(PointRow, cython.address(self.ends[end, 0]))[0]
        self.points.push_back(last)
        number: cython.int
        joins: cython.double
        leaves: cython.double
        step: cython.int
        for number, joins, leaves in turns:
            arc: ArcRow = cython.cast(ArcRow, cython.address(self.arcs[number, 0]))
            chords: cython.double = ceil(fabs(leaves - joins) / sqrt(8 * arc.radius * self.sagitta))
            for step in range(cython.cast(cython.int, chords) + 1):
                angle: cython.double = (
                    arc.middle + (joins + step / max(chords, 1) * (leaves - joins)) / arc.radius
                )
                point: Point = Point(
                    arc.centre[0] + arc.radius * cos(angle), arc.centre[1] + arc.radius * sin(angle)
                )
                if min(_apart(point, last), _apart(point, goal)) > self.same:
                    self.points.push_back(point)
                last = point
        self.points.push_back(goal)
        return self.points.size()

    def table(self) -> np.ndarray:
        """Return all points, as rows of x, y."""
        rows = np.empty((self.points.size(), 2))
        out: cython.double[:, ::1] = rows
        if not self.points.empty():
            memcpy(cython.address(out[0, 0]), self.points.data(), rows.nbytes)
        return rows


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _apart(one: Point, other: Point) -> cython.double:
    return max(fabs(one.x - other.x), fabs(one.y - other.y))
