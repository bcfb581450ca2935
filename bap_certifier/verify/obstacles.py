"""Distances to obstacles: by shapely in the plane, and by closed forms for balls and for boxes elsewhere."""

import math
from itertools import pairwise

import numpy as np
import shapely

from bap_certifier import limits
from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.options import Options
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.shapes import ShapeWorld

ROUNDING = 1e-6  # metres by which two points or lengths may differ and still be the same

_STRIP_CELLS = 2**22


class Obstacles:
    """What a robot must keep clear of. All points are in the user's frame, and in metres."""

    def __init__(self, world: OccupancyGrid | ShapeWorld, options: Options) -> None:
        if isinstance(world, OccupancyGrid):
            self._pose = world.origin
            self._bounds = np.array([(0, 0), world.data.shape[::-1]]) * world.resolution
            polygons = list(shapely.box(*(_blocked_rectangles(world, options) * world.resolution).T))
            balls, boxes = [], []
        else:
            self._pose = (0.0, 0.0, 0.0)
            self._bounds = world.bounds
            polygons = list(world.polygons)
            balls = [(*ball.center, ball.radius) for ball in world.balls]
            boxes = [(box.low, box.high) for box in world.boxes]
        self.dimension = self._bounds.shape[1]
        if self.dimension == 2:
            polygons, boxes = [*polygons, *(shapely.box(*low, *high) for low, high in boxes)], []
        self._polygons = shapely.STRtree(polygons)
        self._balls = np.reshape(balls, (-1, self.dimension + 1))
        self._boxes = np.reshape(boxes, (-1, 2, self.dimension))

    def within_bounds(self, points: Floats) -> bool:
        """Tell whether all points lie on the map, or in the world's bounds."""
        local = self._local(points)
        return bool(np.all((self._bounds[0] - ROUNDING <= local) & (local <= self._bounds[1] + ROUNDING)))

    def clearance(self, points: Floats) -> tuple[float, int]:
        """Return the least distance from a polyline (or one point) to an obstacle, and on which segment."""
        local = self._local(points)
        starts, ends = (local[:-1], local[1:]) if len(local) > 1 else (local, local)
        distances = np.full(len(starts), math.inf)
        if len(self._polygons):
            found, nearest = self._polygons.query_nearest(
                _segments(starts, ends), return_distance=True, all_matches=False
            )
            distances[found[0]] = nearest
        if len(self._balls) or len(self._boxes):
            for index, (start, end) in enumerate(zip(starts, ends, strict=True)):
                to_solids = _to_balls(start, end, self._balls), _to_boxes(start, end, self._boxes)
                distances[index] = min(distances[index], *to_solids)
        return max(float(distances.min()), 0.0), int(distances.argmin())

    def entered_by(self, start: Floats, end: Floats) -> bool:
        """Tell whether a segment passes through the inside of an obstacle. It may touch one."""
        start, end = self._local(np.array([start, end]))
        cores = self._boxes + np.array([[ROUNDING], [-ROUNDING]])
        if _to_balls(start, end, self._balls) < -ROUNDING or _to_boxes(start, end, cores) < ROUNDING / 2:
            return True
        if not len(self._polygons):
            return False
        segment = _segments(start[None], end[None])[0]
        near = self._polygons.geometries[self._polygons.query(segment.buffer(2 * ROUNDING))]
        return bool(shapely.union_all(near).buffer(-ROUNDING).intersects(segment))  # merged, so seams count

    def _local(self, points: Floats) -> Floats:
        if self.dimension != 2:
            return points
        x, y, yaw = self._pose
        turned = (points[:, 0] - x + 1j * (points[:, 1] - y)) * complex(math.cos(yaw), -math.sin(yaw))
        return np.column_stack([turned.real, turned.imag])


def _blocked_rectangles(grid: OccupancyGrid, options: Options) -> Floats:
    """Return `left, bottom, right, top` in cells of rectangles that cover what is blocked, and a border."""
    height, width = grid.data.shape
    border = [(-1, -1, 0, height + 1), (width, -1, width + 1, height + 1)]
    border += [(0, -1, width, 0), (0, height, width, height + 1)]
    found, count = [np.array(border)], 0
    rows = max(1, _STRIP_CELLS // width)
    for bottom in range(0, height, rows):
        cells = grid.data[bottom : bottom + rows]
        blocked = cells >= options.occupied_threshold
        if not options.unknown_is_free:
            blocked |= cells < 0
        found.append(_rectangles(blocked) + np.array([0, bottom, 0, bottom]))
        count += len(found[-1])
        limits.require_within(count, limits.CORNERS, "or more obstacles in the map", "remove its speckle")
    return np.vstack(found).astype(float)


def _rectangles(blocked: Mask) -> Indices:
    """Find each row's runs of blocked cells, and join equal runs in neighbouring rows."""
    row, column = np.nonzero(np.diff(blocked, axis=1, prepend=False, append=False))
    runs = np.column_stack([column[0::2], column[1::2], row[0::2]])
    runs = runs[np.lexsort(runs.T[::-1])]
    first = np.ones(len(runs), bool)
    first[1:] = np.any(np.diff(runs, axis=0) != (0, 0, 1), axis=1)
    (left, right, bottom), top = runs[first].T, runs[np.roll(first, -1), 2] + 1
    return np.column_stack([left, bottom, right, top])


def _segments(starts: Floats, ends: Floats) -> np.ndarray:
    lines = shapely.linestrings(np.stack([starts, ends], axis=1))
    return np.where(np.linalg.norm(ends - starts, axis=1) < 1e-12, shapely.points(starts), lines)


def _to_balls(start: Floats, end: Floats, balls: Floats) -> float:
    """Return the distance from a segment to the nearest ball; it is negative inside one."""
    centers, radii, step = balls[:, :-1] - start, balls[:, -1], end - start
    along = np.clip(centers @ step / (step @ step or 1.0), 0, 1)
    return float(np.min(np.linalg.norm(along[:, None] * step - centers, axis=1) - radii, initial=math.inf))


def _to_boxes(start: Floats, end: Floats, boxes: Floats) -> float:
    """Return the distance from a segment to the nearest box.

    Between the places where the segment crosses the planes of a box's faces, the squared distance is one
    parabola, so the least distance is at the lowest point of one of those pieces.
    """
    if not len(boxes):
        return math.inf
    low, high, step = boxes[:, 0] - start, boxes[:, 1] - start, end - start

    def offset(along: Floats) -> Floats:
        point = along[:, None] * step
        return point - np.clip(point, low, high)

    moves = np.abs(step) > 1e-12
    crossings = np.hstack([low[:, moves] / step[moves], high[:, moves] / step[moves]])
    breaks = np.sort(np.hstack([np.clip(crossings, 0, 1), np.tile([0.0, 1.0], (len(boxes), 1))]), axis=1)
    least = math.inf
    for before, after in pairwise(breaks.T):
        middle = (before + after) / 2
        outside = offset(middle)
        curvature = (outside != 0) @ step**2
        lowest = np.clip(middle - outside @ step / np.where(curvature > 0, curvature, 1), before, after)
        least = min(least, float(np.linalg.norm(offset(lowest), axis=1).min()))
    return least
