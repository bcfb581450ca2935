"""Planar obstacles with straight edges, each exactly as it was given.

They are never merged: a floating-point union can lose a polygon that abuts others or is as thin as a hair.
Nothing needs one. A wall in a seam or inside another obstacle only covers points that were unsafe anyway,
and an arc deep inside an obstacle is cut off from free space by that obstacle's own walls.
"""

import math
import threading
from collections.abc import Sequence

import numpy as np
import shapely

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.world.outline import Outline

_TOUCH = 4e-15  # as a share of the largest coordinate: a point this near free space touches it
_ANGLE_ROUNDING = 1e-14  # in radians
_AROUND = np.array([(math.cos(a), math.sin(a)) for a in np.linspace(0, math.tau, 64, endpoint=False)])
# A prepared geometry builds its index on first use, and GEOS does not guard that against threads.
_PREPARED = threading.Lock()


class Polygons:
    """An index of valid polygons that may abut, overlap or repeat each other."""

    def __init__(self, polygons: Sequence[shapely.Polygon]) -> None:
        self._tree = shapely.STRtree(polygons)
        self._areas = self._tree.geometries
        self._edges = shapely.boundary(self._areas)
        self._touch = _TOUCH * np.abs(shapely.bounds(self._areas)).max(initial=0.0)
        shapely.prepare([self._areas, self._edges])

    def __reduce__(self) -> tuple[type, tuple[list[shapely.Polygon]]]:
        return Polygons, (list(self._areas),)  # a copy must be prepared again

    def contain(self, points: Floats) -> Mask:
        """Tell which points have only obstacle round them. One in a seam does; one on an edge does not."""
        inside = np.zeros(len(points), bool)
        if not len(self._areas):
            return inside
        with _PREPARED:
            point, polygon = self._meetings(points)
            on_edge = shapely.dwithin(self._edges[polygon], shapely.points(points[point]), self._touch)
            inside[point[~on_edge]] = True
            for doubtful in np.unique(point[~inside[point]]):
                covered, _ = self._meetings(points[doubtful] + self._touch * _AROUND)
                inside[doubtful] = len(np.unique(covered)) == len(_AROUND)
        return inside

    def outline(self, radius: float) -> Outline:
        """Return every edge of every polygon as a wall."""
        rings, polygon = shapely.get_rings(self._areas, return_index=True)
        is_shell = np.diff(polygon, prepend=-1) > 0
        rings = np.where(shapely.is_ccw(rings) == is_shell, rings, shapely.reverse(rings))
        outline = ring_outline(rings, radius)
        return Outline(outline.walls, _one_arc_per_point(outline))

    def _meetings(self, points: Floats) -> tuple[Indices, Indices]:
        """Return the pairs of a point and a polygon that holds it, edges included."""
        point, polygon = self._tree.query(shapely.points(points))
        held = shapely.intersects_xy(self._areas[polygon], *points[point].T)
        return point[held], polygon[held]


def ring_outline(rings: Sequence[shapely.LinearRing] | np.ndarray, radius: float) -> Outline:
    """Return the walls of rings that have their obstacle on the left."""
    points, ring = shapely.get_coordinates(rings, return_index=True)
    is_wall = (ring[:-1] == ring[1:]) & np.any(points[:-1] != points[1:], axis=1)
    starts, ends, ring = points[:-1][is_wall], points[1:][is_wall], ring[:-1][is_wall]
    before = np.arange(len(ring)) - 1
    before[np.diff(ring, prepend=-1) != 0] = np.flatnonzero(np.diff(ring, append=-1))
    x, y = (ends - starts).T / np.hypot(*(ends - starts).T)
    turn = np.arctan2(x[before] * y - y[before] * x, x[before] * x + y[before] * y)
    # Rounding cannot tell a needle's tip from the end of a crack. A spare arc is harmless; a lost one is not.
    turn[turn < _ANGLE_ROUNDING - math.pi] = math.pi
    first = np.arctan2(-x[before], y[before]) % math.tau
    return Outline(
        np.column_stack([starts, ends, np.full(len(starts), radius)]),
        np.column_stack([first, np.maximum(turn, 0.0)]),
    )


def _one_arc_per_point(outline: Outline) -> Floats:
    """Return the corners, with those at the very same point reduced to one: the angles common to them all.

    No other angle is safe. Without this, every seam in a row of tiles would keep a speck of an arc, with a
    tangent to every other.
    """
    corners = outline.corners.copy()
    convex = np.flatnonzero(corners[:, 1])
    x, y = outline.walls[convex, :2].T
    _, leaders, group, counts = np.unique(
        x + 1j * y, return_index=True, return_inverse=True, return_counts=True
    )
    first, turn = corners[convex].T
    middle = first + turn / 2
    offset = (middle - middle[leaders][group] + math.pi) % math.tau - math.pi
    low, high = np.full(len(leaders), -math.pi), np.full(len(leaders), math.pi)
    np.maximum.at(low, group, offset - turn / 2)
    np.minimum.at(high, group, offset + turn / 2)
    corners[convex[counts[group] > 1], 1] = 0.0
    kept = (counts > 1) & (high - low > _ANGLE_ROUNDING)
    corners[convex[leaders[kept]]] = np.column_stack([(middle[leaders] + low) % math.tau, high - low])[kept]
    return corners
