"""Distances to obstacles: by shapely in the plane, and by closed forms for balls and for boxes elsewhere."""

import copy
import math
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import shapely

from bap_certifier import limits
from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.options import Options
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.protocol import slack
from bap_certifier.world.shapes import ShapeWorld

ROUNDING = 1e-6  # metres by which two points or lengths may differ and still be the same

_STRIP_CELLS = 2**22


class ObstacleSet:
    """A world's obstacles, each as it was given. Points are in the user's frame, in metres.

    Attributes:
        bounds, polygons, balls: In the frame of `to_local`. A ball is a row of its centre and its radius.
        boxes: The lowest and the highest corner of each. In the plane they are among the polygons instead.
    """

    def __init__(self, world: OccupancyGrid | ShapeWorld, options: Options) -> None:
        self._options = options
        self._grid = world if isinstance(world, OccupancyGrid) else None
        if isinstance(world, OccupancyGrid):
            self._pose = world.origin
            self.bounds = np.array([(0, 0), world.data.shape[::-1]]) * world.resolution
            polygons = list(shapely.box(*(_blocked_rectangles(world, options) * world.resolution).T))
            balls, boxes = [], []
        else:
            self._pose = (0.0, 0.0, 0.0)
            self.bounds = world.bounds
            polygons = list(world.polygons)
            balls = [(*ball.center, ball.radius) for ball in world.balls]
            boxes = [(box.low, box.high) for box in world.boxes]
        self.dimension = self.bounds.shape[1]
        if self.dimension == 2:
            polygons, boxes = [*polygons, *(shapely.box(*low, *high) for low, high in boxes)], []
        self._tree = shapely.STRtree(polygons)
        self.polygons = self._tree.geometries
        self.balls = np.reshape(balls, (-1, self.dimension + 1))
        self.boxes = np.reshape(boxes, (-1, 2, self.dimension))

    def for_radius(self, radius: float) -> "ObstacleSet":
        """Return the same obstacles, with the allowance for rounding that robots of this radius have."""
        other = copy.copy(self)
        other._options = replace(self._options, safety_distance=radius)
        return other

    def within_bounds(self, points: Floats, margin: float = ROUNDING) -> bool:
        """Tell whether all points lie on the map, or in the world's bounds."""
        local = self.to_local(points)
        return bool(np.all((self.bounds[0] - margin <= local) & (local <= self.bounds[1] + margin)))

    def clearance(self, points: Floats) -> tuple[float, int]:
        """Return the least distance from a polyline (or one point) to an obstacle, and on which segment."""
        distances = self.clearances(*((points[:-1], points[1:]) if len(points) > 1 else (points, points)))
        return float(distances.min()), int(distances.argmin())

    def clearances(self, starts: Floats, ends: Floats) -> Floats:
        """Return the distance from each segment to the nearest obstacle."""
        return np.maximum(self._distances(self.to_local(starts), self.to_local(ends)), 0.0)

    def direction_away(self, point: Floats) -> Floats:
        """Return the unit vector away from the nearest obstacle, at a point that is outside all of them."""
        local = self.to_local(point[None])[0]
        offsets = local - self.balls[:, :-1]
        shares = 1 - self.balls[:, -1] / np.linalg.norm(offsets, axis=1)
        ways = [*(shares[:, None] * offsets), *(local - np.clip(local, self.boxes[:, 0], self.boxes[:, 1]))]
        if len(self.polygons):
            spot = shapely.Point(local)
            line = shapely.shortest_line(self.polygons[self._tree.nearest(spot)], spot)
            ways.append(local - shapely.get_coordinates(line)[0])
        way = min(ways, key=lambda each: each @ each)
        if self.dimension == 2:
            turned = complex(*way) * complex(math.cos(self._pose[2]), math.sin(self._pose[2]))
            way = np.array([turned.real, turned.imag])
        return way / np.linalg.norm(way)

    def entered_by(self, start: Floats, end: Floats) -> bool:
        """Tell whether a segment passes through an obstacle, however thin, or through a seam between two.

        Touching is allowed, so a segment is clear if, with its ends moved by a hair, it misses them all.
        """
        start, end = self.to_local(np.array([start, end]))
        hair = slack(self._options.safety_distance)
        ahead = (end - start) * hair / max(math.dist(start, end), hair)
        asides = _sidesteps(ahead / hair)
        for step, size, at_end in product((ahead, 0), (hair / 100, hair / 2), (0, 1, -1)):
            ends = np.clip([start + step + size * asides, end + at_end * size * asides], *self.bounds)
            if (self._distances(*ends) > hair / 2000).any():
                return False
        return True

    def contains_deeply(self, point: Floats) -> bool:
        """Tell whether a point is deeper inside one obstacle than rounding could put it."""
        local = self.to_local(point[None])[0]
        depths = np.minimum(local - self.boxes[:, 0], self.boxes[:, 1] - local).min(axis=1)
        if (depths > ROUNDING).any() or _to_balls(local, local, self.balls) < -ROUNDING:
            return True
        if not len(self.polygons):
            return False
        spot = shapely.Point(local)
        holders = self.polygons[self._tree.query(spot, "within")]
        return bool((shapely.distance(shapely.boundary(holders), spot) > ROUNDING).any())

    def may_be_convex(self, corners: Floats) -> Mask:
        """Tell which corners a path may bend round: on a grid, those beside just one blocked cell."""
        if self._grid is None:
            return np.ones(len(corners), bool)
        size = np.array(self._grid.data.shape[::-1])
        cells = np.rint(corners / self._grid.resolution).astype(int)[:, None] - list(
            product((0, 1), repeat=2)
        )
        inner = np.clip(cells, 0, size - 1)
        blocked = blocked_cells(self._grid.data[inner[..., 1], inner[..., 0]], self._options)
        return (blocked.sum(axis=1) == 1) & (cells == inner).all(axis=(1, 2))

    def to_local(self, points: Floats) -> Floats:
        """Move rows of the user's coordinates rigidly into the frame of the map."""
        if self.dimension != 2:
            return points
        x, y, yaw = self._pose
        turned = (points[:, 0] - x + 1j * (points[:, 1] - y)) * complex(math.cos(yaw), -math.sin(yaw))
        return np.column_stack([turned.real, turned.imag])

    def _distances(self, starts: Floats, ends: Floats) -> Floats:
        distances = np.full(len(starts), math.inf)
        if len(self.polygons):
            found, nearest = self._tree.query_nearest(
                segments_between(starts, ends), return_distance=True, all_matches=False
            )
            distances[found[0]] = nearest
        if len(self.balls) or len(self.boxes):
            for index, (start, end) in enumerate(zip(starts, ends, strict=True)):
                to_solids = _to_balls(start, end, self.balls), _to_boxes(start, end, self.boxes)
                distances[index] = min(distances[index], *to_solids)
        return distances


def _sidesteps(ahead: Floats) -> Floats:
    """Return no step, and unit steps across `ahead`: from each axis, and from between each two."""
    axes = np.vstack([np.eye(len(ahead)), -np.eye(len(ahead))])
    steps = np.unique((axes[:, None] + axes).reshape(-1, len(ahead)), axis=0)
    steps -= np.outer(steps @ ahead, ahead)
    return steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-3)


def blocked_cells(cells: np.ndarray, options: Options) -> Mask:
    """Tell which values of cells are blocked."""
    blocked = cells >= options.occupied_threshold
    return blocked if options.unknown_is_free else blocked | (cells < 0)


def _blocked_rectangles(grid: OccupancyGrid, options: Options) -> Floats:
    """Return `left, bottom, right, top` in cells of rectangles that cover what is blocked, and a border."""
    height, width = grid.data.shape
    border = [(-1, -1, 0, height + 1), (width, -1, width + 1, height + 1)]
    border += [(0, -1, width, 0), (0, height, width, height + 1)]
    found, count = [np.array(border)], 0
    rows = max(1, _STRIP_CELLS // width)
    for bottom in range(0, height, rows):
        blocked = blocked_cells(grid.data[bottom : bottom + rows], options)
        found.append(rectangles(blocked) + np.array([0, bottom, 0, bottom]))
        count += len(found[-1])
        limits.require_within(count, limits.CORNERS, "or more obstacles in the map", "remove its speckle")
    return np.vstack(found).astype(float)


def rectangles(blocked: Mask) -> Indices:
    """Return `left, bottom, right, top` in cells of rectangles that cover the blocked cells.

    Each row's runs of blocked cells are found, and equal runs in neighbouring rows are joined.
    """
    row, column = np.nonzero(np.diff(blocked, axis=1, prepend=False, append=False))
    runs = np.column_stack([column[0::2], column[1::2], row[0::2]])
    runs = runs[np.lexsort(runs.T[::-1])]
    first = np.ones(len(runs), bool)
    first[1:] = np.any(np.diff(runs, axis=0) != (0, 0, 1), axis=1)
    (left, right, bottom), top = runs[first].T, runs[np.roll(first, -1), 2] + 1
    return np.column_stack([left, bottom, right, top])


def segments_between(starts: Floats, ends: Floats) -> np.ndarray:
    """Return shapely's lines in the plane, and points for those of no length."""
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
