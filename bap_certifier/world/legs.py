"""The rules for a robot's leg, the straight line from its pose to its safe point.

A leg comes no nearer to another robot than the sum of their radii, or than it starts if that is less. Robots
that are left out or stuck count too, each where it stands now. The other rules depend on where the robot is:

- On free floor, too near an obstacle: the leg enters no obstacle and no zone.
- In a keep-out zone: it goes over floor that is free without the mask. It keeps the robot's radius from real
  walls and unknown space, or the clearance that it starts with if that is less.
- On a speck, which is an obstacle that lies wholly under the robot: it may cross such specks, and keeps from
  other walls as a leg out of a zone does. It crosses no zone unless the robot already touches one.
- In a larger obstacle, or in unknown space: it leaves by the nearest side, gets no deeper on the way, and
  enters no other.

Outside the plane, only the points of the local searches are tried, each ball and box is judged by itself, and
the leg keeps no clearance from them. All points are in the world's own frame.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from bap_certifier.arrays import Floats, Mask
from bap_certifier.world.footprint import swept_cells
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.protocol import World, slack
from bap_certifier.world.shapes import ShapeWorld

_QUARTER_CHORDS = 128  # that stand for a quarter of a ball's circle


@dataclass(frozen=True, eq=False)
class OtherRobots:
    """The robots that a leg has to pass. Each is anywhere on a segment, which mostly has no length."""

    starts: Floats
    ends: Floats
    radii: Floats

    def gap(self, pose: Floats, radius: float) -> float:
        """Return the metres between a robot and the nearest of these; negative if they overlap."""
        return float((_to_segments(pose, self.starts, self.ends) - self.radii).min(initial=np.inf)) - radius

    def passed_by(self, pose: Floats, targets: Floats, radius: float) -> Mask:
        """Tell which legs keep the two radii from every robot, or else the distance that they start with."""
        before = _to_segments(pose, self.starts, self.ends)
        keep = np.minimum(before, self.radii + radius) - slack(radius) / 2
        near = before - np.linalg.norm(targets - pose, axis=1).max(initial=0.0) < keep
        passes = np.ones(len(targets), bool)
        for start, end, least in zip(self.starts[near], self.ends[near], keep[near], strict=True):
            if np.array_equal(start, end):
                passes &= _to_segments(start, pose, targets) >= least
            else:
                passes &= shapely.distance(_lines(pose, targets), shapely.LineString([start, end])) >= least
        return passes


class NearbyWalls:
    """The obstacles within `reach` of a blocked pose in the plane.

    Zones and stuck robots count only for a robot that touches none. If the pose is in an obstacle, specks do
    not count: those that lie wholly under the robot.
    """

    def __init__(self, world: World, pose: Floats, radius: float, reach: float) -> None:
        self._pose, self._radius, self._hair = pose, radius, slack(radius) / 10
        window = pose + (reach + 2 * radius) * np.array([[-1], [1]])
        if isinstance(world, GridWorld):
            x, y = swept_cells(world, world.to_world(pose[None]), radius).T
            grid, floor = world.grid, world.grid.floor
            in_zone = (world.is_free_value(floor.data[y, x]) & ~world.is_free_value(grid.data[y, x])).any()
            shapes = _cells_in(world, floor if in_zone else grid, window)
        else:
            shapes = _shapes_in(world, window)
        # Grown by a hair, obstacles that only touch are one, and no leg slips between them.
        parts = shapely.get_parts(shapely.union_all(shapely.buffer(shapes, self._hair, join_style="mitre")))
        spot = shapely.Point(pose)
        if shapely.intersects(parts, spot).any():
            parts = parts[shapely.hausdorff_distance(parts, spot) > radius]
        self._solid = shapely.MultiPolygon(list(parts))

    def passed_by(self, targets: Floats) -> Mask:
        """Tell which legs keep the radius from the walls, or else the clearance that they start with.

        A leg that starts in a wall has to leave it by the nearest side, and enter no other.
        """
        solid, spot, legs = self._solid, shapely.Point(self._pose), _lines(self._pose, targets)
        if solid.is_empty:
            return np.ones(len(targets), bool)
        shapely.prepare(solid)
        if (clearance := solid.distance(spot)) > self._hair:
            least = max(min(clearance, self._radius) - 5 * self._hair, self._hair / 2)
            return ~shapely.dwithin(solid, legs, least)
        surface = solid.buffer(self._hair, join_style="mitre").boundary
        outside = shapely.get_coordinates(shapely.shortest_line(surface, spot))[0]
        passes = ~shapely.intersects(solid, _lines(outside, targets))
        inside = shapely.intersection(legs[passes], solid)
        # What lies in a wall is one piece from the pose on if it is as long as its far end is away.
        passes[passes] = ~(shapely.hausdorff_distance(inside, spot) > shapely.length(inside) + 5 * self._hair)
        return passes


def _cells_in(world: GridWorld, grid: OccupancyGrid, window: Floats) -> np.ndarray:
    """Return boxes that cover a grid's blocked cells in a window, and the cells just off the map."""
    size = grid.data.shape[::-1]
    (left, bottom), (right, top) = np.clip(window // grid.resolution + [[0], [1]], 0, size).astype(int)
    on_edge = (int(bottom == 0), int(top == size[1])), (int(left == 0), int(right == size[0]))
    blocked = np.pad(~world.is_free_value(grid.data[bottom:top, left:right]), on_edge, constant_values=True)
    rows, columns = np.nonzero(np.diff(blocked, axis=1, prepend=False, append=False))
    x, y = columns + left - on_edge[1][0], rows[::2] + bottom - on_edge[0][0]
    return shapely.box(*np.array([x[::2], y, x[1::2], y + 1]) * grid.resolution)


def _shapes_in(world: World, window: Floats) -> np.ndarray:
    """Return the shapes that reach into a window, as polygons."""
    assert isinstance(world, ShapeWorld)
    frame = shapely.box(*window.ravel())
    balls = [(shapely.Point(ball.center), ball.radius) for ball in world.balls]
    discs = [at.buffer(size, quad_segs=_QUARTER_CHORDS) for at, size in balls if frame.distance(at) <= size]
    boxes = [shapely.box(*box.low, *box.high) for box in world.boxes]
    shapes = np.array([*world.polygons, *boxes, *discs], object)
    return shapes[shapely.intersects(shapes, frame)]


def _lines(start: Floats, ends: Floats) -> np.ndarray:
    return shapely.linestrings(np.stack([np.broadcast_to(start, ends.shape), ends], axis=1))


def _to_segments(point: Floats, starts: Floats, ends: Floats) -> Floats:
    """Return the distance from a point to each segment."""
    spans, offsets = ends - starts, point - starts
    shares = (offsets * spans).sum(axis=1) / np.maximum((spans * spans).sum(axis=1), 1e-300)
    return np.linalg.norm(offsets - shares.clip(0, 1)[:, None] * spans, axis=1)
