"""Exact lengths in the plane by brute force, with none of the planner's code.

A disc's shortest path is made of common tangents of circles, and of arcs between them. This tries every
tangent of every two circles. A piece is dropped only if it is measured to be unsafe, so no path is lost.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.verify.circles import Circles, as_complex, as_rows, sides_of
from bap_certifier.verify.obstacles import ObstacleSet, segments_between
from bap_certifier.world.protocol import slack

MOST_CIRCLES = 4_000  # corners, balls, robots and goals together
MOST_TANGENTS = 300_000  # that have to be tested against the obstacles
_MOST_POLYGONS = 20_000
_MOST_NEIGHBOURS = 500_000  # pairs of a circle and a side or a ball that may cut it


class TooLarge(Exception):
    """Raised where brute force would take too long in a world."""


@dataclass(frozen=True, eq=False)
class _CirclePoints:
    """Points on circles: which circle, and the unit vector from its centre."""

    circles: Indices
    normals: np.ndarray


def shortest_lengths(
    obstacles: ObstacleSet, radius: float, starts: Floats, ends: Floats, horizon: float
) -> Floats:
    """Return the lengths in metres between safe points, starts by ends, or `horizon` where that is less.

    Raises:
        TooLarge: If the world is past one of this module's limits.
    """
    _require(len(obstacles.polygons) <= _MOST_POLYGONS)
    poses = obstacles.to_local(np.vstack([starts, ends]))
    sides, following = sides_of(obstacles.polygons)
    corners = Circles.of_corners(sides, following, radius)
    circles = Circles.joined(
        Circles.whole(poses, np.zeros(len(poses))),
        Circles.whole(obstacles.balls[:, :2], obstacles.balls[:, 2] + radius),
        corners[obstacles.may_be_convex(as_rows(corners.centres))],
    )
    _require(len(circles) <= MOST_CIRCLES)
    walls = _ObstacleSides(obstacles, sides, radius)
    tangents = _tangents(circles, horizon, slack(radius))
    cuts = walls.cuts(circles)
    clear = walls.clear(*circles.at(tangents.circles, tangents.normals))
    graph = _graph(
        circles, len(poses), _CirclePoints(tangents.circles[:, clear], tangents.normals[:, clear]), cuts
    )
    columns = slice(len(starts), len(poses))
    rows = [dijkstra(graph, indices=start, limit=horizon)[columns].copy() for start in range(len(starts))]
    return np.minimum(rows, horizon)


def _require(affordable: bool) -> None:
    if not affordable:
        raise TooLarge


def _tangents(circles: Circles, horizon: float, overlap: float) -> _CirclePoints:
    """Return both ends, as two rows, of the common tangents. Circles may overlap a little and have one."""
    found, count = [], 0
    for first in range(len(circles) - 1):
        offsets = circles.centres[first + 1 :] - circles.centres[first]
        distances = np.maximum(np.abs(offsets), 1e-300)
        ahead = np.exp(1j * np.angle(offsets))
        for side in (1, -1) if circles.radii[first] else (1,):  # outer tangents, then crossing ones
            reach = circles.radii[first] - side * circles.radii[first + 1 :]
            near = np.flatnonzero((abs(reach) <= distances + overlap) & (distances <= horizon + abs(reach)))
            cosine = np.clip(reach[near], -distances[near], distances[near]) / distances[near]
            turn = cosine + 1j * np.sqrt(1 - cosine**2)
            normals = np.concatenate([ahead[near] * turn, ahead[near] * turn.conj()])
            pairs = np.array([np.full(len(normals), first), np.tile(near + first + 1, 2)])
            kept = circles.exposed(pairs[0], normals) & circles.exposed(pairs[1], side * normals)
            found.append((pairs[:, kept], np.array([normals[kept], side * normals[kept]])))
            count += int(kept.sum())
        _require(count <= MOST_TANGENTS)
    return _CirclePoints(*map(np.hstack, zip(*found, strict=True)))


class _ObstacleSides:
    """The obstacles' sides and balls, one of which every path into an obstacle has to pass."""

    def __init__(self, obstacles: ObstacleSet, sides: np.ndarray, radius: float) -> None:
        self._sides, self._balls, self._radius = sides, obstacles.balls, radius
        self._lines = shapely.linestrings(as_rows(sides))
        self._all = shapely.MultiLineString(list(self._lines))  # side by side, and not merged
        shapely.prepare(self._all)
        self._least = radius - slack(radius) / 2
        self._bounds = obstacles.bounds + np.array([[-0.5], [0.5]]) * slack(radius)

    def clear(self, starts: np.ndarray, ends: np.ndarray) -> Mask:
        """Tell which segments stay in the bounds and keep the radius."""
        rows = as_rows(np.array([starts, ends]))
        left = np.flatnonzero(((self._bounds[0] <= rows) & (rows <= self._bounds[1])).all(axis=(0, 2)))
        for x, y, size in self._balls:
            centre, step = complex(x, y) - starts[left], ends[left] - starts[left]
            along = np.clip((centre * step.conj()).real / np.maximum(abs(step) ** 2, 1e-300), 0, 1)
            left = left[abs(along * step - centre) - size >= self._least]
        if len(self._sides):
            lines = segments_between(*rows[:, left])
            apart = shapely.get_dimensions(lines) == 0  # the next test is quick only for lines
            apart[~apart] = ~shapely.intersects(self._all, lines[~apart])
            left = left[apart][~shapely.dwithin(self._all, lines[apart], self._least)]
        return np.isin(np.arange(len(starts)), left)

    def cuts(self, circles: Circles) -> _CirclePoints:
        """Return an unsafe point in every unsafe stretch of every circle.

        Such a stretch holds the point that faces a ball's centre, an edge of the bounds, a side's end or its
        nearest point, or else a point where a side crosses the circle.
        """
        real = np.flatnonzero(circles.radii)
        centres, reach = shapely.points(as_rows(circles.centres[real])), circles.radii[real] + self._radius
        near, side = shapely.STRtree(self._lines).query(centres, "dwithin", reach)
        balls = as_complex(self._balls[:, :2])
        close, ball = np.nonzero(
            abs(circles.centres[real, None] - balls) <= reach[:, None] + self._balls[:, 2]
        )
        _require(len(near) + len(close) <= _MOST_NEIGHBOURS)
        near, close = real[near], real[close]
        start, end = (self._sides[side] - circles.centres[near, None]).T
        ahead = (end - start) / abs(end - start)
        foot = start - (start * ahead.conj()).real * ahead
        half_chord = np.sqrt(np.maximum(circles.radii[near] ** 2 - abs(foot) ** 2, 0)) * ahead
        which = np.concatenate([np.tile(near, 5), close, np.repeat(real, 4)])
        towards = [start, end, foot, foot + half_chord, foot - half_chord]
        towards += [balls[ball] - circles.centres[close], np.tile([1, 1j, -1, -1j], len(real))]
        normals = np.exp(1j * np.angle(np.concatenate(towards)))
        unsafe = ~circles.exposed(which, normals)
        points = circles.at(which[~unsafe], normals[~unsafe])
        unsafe[~unsafe] = ~self.clear(points, points)
        return _CirclePoints(which[unsafe], normals[unsafe])


def _graph(circles: Circles, poses: int, tangents: _CirclePoints, cuts: _CirclePoints) -> csr_matrix:
    """Return the graph of tangents and safe arcs. Its nodes are poses, tangents' ends, and then cuts."""
    circle = np.concatenate([np.arange(poses), *tangents.circles, cuts.circles])
    angle = np.angle(np.concatenate([np.ones(poses), *tangents.normals, cuts.normals]))
    order = np.lexsort([angle, circle])
    following = np.roll(order, -1)
    following[np.diff(circle[order], append=-1) != 0] = order[np.diff(circle[order], prepend=-1) != 0]
    uncut = np.maximum(order, following) < len(circle) - len(cuts.circles)
    order, following = order[uncut], following[uncut]
    arcs = circles.radii[circle[order]] * ((angle[following] - angle[order]) % math.tau)
    starts, ends = circles.at(tangents.circles, tangents.normals)
    first = poses + np.arange(len(starts))
    tails, heads = np.concatenate([order, first]), np.concatenate([following, first + len(starts)])
    weights = np.concatenate([arcs, abs(ends - starts)])
    tails, heads, weights = np.append(tails, heads), np.append(heads, tails), np.tile(weights, 2)
    by_tail = np.argsort(tails)  # by hand, because SciPy would add up two arcs between the same two nodes
    offsets = np.searchsorted(tails[by_tail], np.arange(len(circle) + 1))
    return csr_matrix((weights[by_tail], heads[by_tail], offsets), shape=(len(circle), len(circle)))
