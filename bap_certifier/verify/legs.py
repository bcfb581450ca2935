"""Checks of a robot's leg against real walls and other robots, with none of the planner's code."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from bap_certifier.arrays import Floats
from bap_certifier.files import Scenario
from bap_certifier.options import Options
from bap_certifier.result import Snap
from bap_certifier.verify.by_radius import Bodies, bodies_of
from bap_certifier.verify.obstacles import ROUNDING, ObstacleSet, blocked_cells
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.protocol import slack

_DEPTH_SAMPLES = 257  # along the part of a leg that lies in a wall
_BALL_CUT = 3e-5  # of a ball's radius, by which a polygon that stands for it may be smaller


def leg_faults(
    scenario: Scenario, snapped: Iterable[Snap], obstacles: ObstacleSet, options: Options
) -> Iterator[str]:
    """Yield a fault for each leg that passes a robot or a real wall. The snaps must have passed."""
    bodies, world, floor = bodies_of(scenario, options, obstacles.dimension), scenario.world, None
    for snap in snapped:
        if snap.kind != "robot":
            continue
        pose, radius = bodies[snap.name]
        leg = np.array([pose, snap.moved_to], float)
        if (other := robot_in_the_way(snap.name, leg, bodies, ROUNDING)) is not None:
            yield f"robot {snap.name} was moved too near to robot {other}"
        elif options.snap_blocked and obstacles.for_radius(radius).entered_by(*leg):
            walls = obstacles
            if isinstance(world, OccupancyGrid) and _touches_zone(
                obstacles.to_local(leg)[0], radius, world, options
            ):
                walls = floor = floor or ObstacleSet(world.floor, options)
            check = _planar_fault if walls.dimension == 2 else _spatial_fault
            if fault := check(walls.to_local(leg), walls, radius):
                yield f"robot {snap.name} was moved {fault}"


def robot_in_the_way(name: str, leg: Floats, bodies: Bodies, allowance: float) -> str | None:
    """Return a robot to which a leg comes nearer than both its start and the two radii, by `allowance`."""
    centres = np.array([pose for pose, _ in bodies.values()]) - leg[0]
    room, step = np.array([radius for _, radius in bodies.values()]) + bodies[name][1], leg[1] - leg[0]
    along = np.clip(centres @ step / (step @ step or 1.0), 0, 1)
    least = np.linalg.norm(centres - along[:, None] * step, axis=1)
    too_near = least < np.minimum(np.linalg.norm(centres, axis=1), room) - allowance
    return next((other for other, near in zip(bodies, too_near, strict=True) if near and other != name), None)


def _touches_zone(pose: Floats, radius: float, grid: OccupancyGrid, options: Options) -> bool:
    """Tell whether a robot stands partly on real floor that a zone blocks. The pose is in the map's frame."""
    first, last = np.maximum((pose + np.array([[-radius], [radius]])) // grid.resolution, 0).astype(int)
    window = np.s_[first[1] : last[1] + 1, first[0] : last[0] + 1]
    zones = blocked_cells(grid.data[window], options) & ~blocked_cells(grid.floor.data[window], options)
    lows = (np.argwhere(zones)[:, ::-1] + first) * grid.resolution
    return bool((np.hypot(*(pose - np.clip(pose, lows, lows + grid.resolution)).T) < radius + ROUNDING).any())


def _planar_fault(leg: Floats, floor: ObstacleSet, radius: float) -> str | None:
    """Return what is wrong with the leg from a blocked pose, given the real obstacles."""
    start, line, hair = shapely.Point(leg[0]), shapely.LineString(leg), slack(radius) / 10
    reach = 2 * (line.length + radius)
    balls = [ball for ball in floor.balls if math.dist(ball[:2], leg[0]) <= ball[2] + reach]
    shapes = [*floor.polygons[shapely.dwithin(floor.polygons, start, reach)]]
    shapes += [shapely.Point(x, y).buffer(size, quad_segs=256) for x, y, size in balls]
    allowance = 2 * ROUNDING + _BALL_CUT * max((size for _, _, size in balls), default=0.0)
    pieces = shapely.get_parts(shapely.union_all([each.buffer(hair, join_style="mitre") for each in shapes]))
    if any(piece.distance(start) <= hair for piece in pieces):
        corners = (shapely.get_coordinates(piece) - leg[0] for piece in pieces)
        pieces = pieces[[np.hypot(*each.T).max() > radius + allowance for each in corners]]
    if not len(pieces):
        return None
    walls = shapely.multipolygons(pieces)
    before, least = walls.distance(start), walls.distance(line)
    if before > allowance:
        if least == 0:
            return "through a wall"
        return f"within {least:.6f} m of a wall" if least < min(before, radius) - allowance else None
    inside = line.intersection(walls)
    far = max((math.dist(leg[0], point) for point in shapely.get_coordinates(inside)), default=0.0)
    samples = shapely.line_interpolate_point(line, np.linspace(0, far, _DEPTH_SAMPLES))
    depths = shapely.distance(samples, walls.boundary)
    goes_deeper, enters_again = depths.max() > depths[0] + allowance, far > inside.length + allowance
    return "through a wall" if goes_deeper or enters_again else None


def _spatial_fault(leg: Floats, floor: ObstacleSet, radius: float) -> str | None:
    """Return a fault if a leg gets deeper into a ball or a box than it starts, unless that is a speck."""
    points = np.linspace(leg[0], leg[1], _DEPTH_SAMPLES)[:, None]
    centres, sizes, lows, highs = (
        floor.balls[:, :-1],
        floor.balls[:, -1],
        floor.boxes[:, 0],
        floor.boxes[:, 1],
    )
    depths = np.hstack(
        [
            sizes - np.linalg.norm(points - centres, axis=2),
            np.minimum(points - lows, highs - points).min(axis=2),
        ]
    )
    extents = np.append(
        np.linalg.norm(centres - leg[0], axis=1) + sizes,
        np.linalg.norm(np.maximum(leg[0] - lows, highs - leg[0]), axis=1),
    )
    deeper = depths.max(axis=0) > np.maximum(depths[0], 0) + ROUNDING
    with np.errstate(divide="ignore", invalid="ignore"):  # a thin box may lie between two samples
        shares = np.sort((floor.boxes - leg[0]) / (leg[1] - leg[0]), axis=1)
    enters, leaves = shares[:, 0].max(axis=1), shares[:, 1].min(axis=1)
    deeper[len(sizes) :] |= (enters > ROUNDING) & (enters < np.minimum(leaves, 1))
    return "through a wall" if (deeper & (extents > radius + ROUNDING)).any() else None
