"""Random planar scenes, and measures of them that share no code with the planners."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from hypothesis import strategies as st
from shapely import affinity

from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.shapes import Ball, Box, ShapeWorld

seeds = st.integers(0, 2**32 - 1)


@dataclass
class Scene:
    """A world, with shapely's view of it in the user's frame: `area` confines the robot's centre."""

    world: ShapeWorld | OccupancyGrid
    area: shapely.Polygon
    solid: shapely.Geometry
    balls: tuple[Ball, ...] = ()

    def clearance(self, geometry):
        distances = [shapely.distance(geometry, shapely.Point(b.center)) - b.radius for b in self.balls]
        if not self.solid.is_empty:
            distances.append(shapely.distance(geometry, self.solid))
        return np.min(distances, axis=0)

    def safe_points(self, rng, count, radius):
        """Return up to `count` safe points; the first is the one nearest the margin among thousands."""
        points = rng.uniform(*np.reshape(self.area.bounds, (2, 2)), (2000, 2))
        room = np.where(shapely.contains_xy(self.area, points), self.clearance(shapely.points(points)), 0)
        points, room = points[room >= radius], room[room >= radius]
        if len(points):
            points[[0, room.argmin()]] = points[[room.argmin(), 0]]
        return points[:count]

    def assert_safe(self, path, radius, sag=0.0):
        line = shapely.LineString(path) if length_of(path) else shapely.Point(path[0])
        assert self.clearance(line) >= radius - 1e-6 - sag
        assert self.area.buffer(2e-6).covers(line)


def shape_scene(rng):
    """Balls, boxes and a turned frame with a hole, which may overlap each other and the bounds."""
    size = rng.uniform(2, 3, 2)
    balls = [Ball(rng.random(2) * size, rng.uniform(0.02, 0.4)) for _ in range(rng.integers(1, 4))]
    lows = rng.uniform(-0.1, 1, (rng.integers(3), 2)) * size
    boxes = [Box(low, low + rng.uniform(0.001, 1, 2) ** 2) for low in lows]
    frame = shapely.box(-0.6, -0.6, 0.6, 0.6) - shapely.box(-0.55, -0.55, 0.55, 0.55)
    frame = affinity.translate(affinity.rotate(frame, rng.uniform(0, 90)), *rng.random(2) * size)
    triangle = shapely.Polygon(rng.random(2) * size + rng.uniform(-0.7, 0.7, (3, 2)))
    polygons = [polygon for polygon in (frame, triangle) if rng.random() < 0.4]
    world = ShapeWorld([[0, 0], size], balls=balls, boxes=boxes, polygons=polygons)
    solid = shapely.GeometryCollection([*polygons, *(shapely.box(*b.low, *b.high) for b in boxes)])
    return Scene(world, shapely.box(0, 0, *size), solid, tuple(balls))


def grid_scene(rng):
    """Scattered cells and sometimes a wall with a door of any width, at a turned origin."""
    blocked = rng.random(rng.integers(14, 22, 2)) < rng.uniform(0, 0.03)
    if rng.random() < 0.5:
        blocked[7] = True
        blocked[7, 4 : 4 + rng.integers(8)] = False
    resolution, (x, y, yaw) = 0.15, rng.uniform(-3, 3, 3)

    def placed(geometry):
        cos, sin = resolution * math.cos(yaw), resolution * math.sin(yaw)
        return affinity.affine_transform(geometry, [cos, -sin, sin, cos, x, y])

    area = shapely.box(0, 0, *blocked.shape[::-1])
    cells = [shapely.box(column, row, column + 1, row + 1) for row, column in np.argwhere(blocked)]
    solid = shapely.GeometryCollection([area.exterior, *cells])
    return Scene(OccupancyGrid(blocked, resolution, (x, y, yaw)), placed(area), placed(solid))


def round_one_ball(a, b, radius):
    """The shortest way from `a` to `b` that stays out of the ball round zero, in any dimension."""
    far_a, far_b = np.linalg.norm(a), np.linalg.norm(b)
    angle = math.acos(np.clip(np.dot(a, b) / far_a / far_b, -1, 1))
    arc = angle - math.acos(min(radius / far_a, 1)) - math.acos(min(radius / far_b, 1))
    if arc <= 0:
        return math.dist(a, b)
    return sum(math.sqrt(max(far**2 - radius**2, 0)) for far in (far_a, far_b)) + radius * arc


def length_of(path):
    return np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
