"""Safe points among balls and boxes, for worlds that are not planar and so have no outline."""

from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Mask
from bap_certifier.world.protocol import slack
from bap_certifier.world.shapes import ShapeWorld
from bap_certifier.world.solids_kernel import Solids

_SCATTERED_STARTS = 32
_RAY_STEPS = 64
_BISECTIONS = 40


def index_solids(world: ShapeWorld, clearance: float) -> Solids:
    """Return an exact index of the world's balls and boxes, grown by `clearance`."""
    return _RoundedBoxes.of(world).index(clearance)


def is_free(world: ShapeWorld, points: Floats, radius: float) -> Mask:
    """Tell which points have free space beside them, which one in the seam of two boxes has not."""
    beside = points[:, None] + slack(radius) / 2 * _directions(world.dimension)[-_SCATTERED_STARTS:]
    room = world.is_free(beside.reshape(-1, world.dimension)).reshape(beside.shape[:2])
    return world.is_free(points) & room.any(axis=1)


def is_safe(world: ShapeWorld, points: Floats, radius: float) -> Mask:
    """Tell which points are in the bounds and keep `radius` from every obstacle."""
    points = np.ascontiguousarray(points)
    solids = index_solids(world, radius - slack(radius) / 4)
    return world.on_map(points) & solids.clear_segments(points, points)


def nearest_safe(world: ShapeWorld, point: Floats, radius: float, reach: float) -> Floats | None:
    """Return the nearest safe point within `reach` that a straight line reaches through free space.

    The answer is exact where stepping straight away from the nearest obstacle is enough. Between several
    obstacles it is the best of many local searches: always safe, but not proven to be the nearest.
    """
    if not world.is_free(point[None])[0]:
        return None
    if is_safe(world, point[None], radius)[0]:
        return point
    shapes = _RoundedBoxes.of(world)
    shapes = shapes[shapes.distances(point)[0] <= radius + reach]
    directions = _directions(world.dimension)
    # A leg may touch an obstacle only if it could set off a little to one side and miss them all. That
    # leaves it no way through a seam, or between a box and the bounds.
    in_the_way = shapes.index(slack(radius) / 1000)
    beside = np.clip(np.vstack([point, point + slack(radius) / 2 * directions]), *world.bounds)

    def in_sight(target: Floats) -> bool:
        return bool(in_the_way.clear_segments(beside, np.broadcast_to(target, beside.shape)).any())

    def nearest_of(candidates: Floats) -> Floats | None:
        candidates = np.clip(candidates[np.isfinite(candidates).all(axis=1)], *world.bounds)
        moves = np.linalg.norm(candidates - point, axis=1)
        usable = (moves <= reach + slack(radius)) & is_safe(world, candidates, radius)
        usable &= np.array([in_sight(candidate) for candidate in candidates], bool)
        return candidates[usable][moves[usable].argmin()] if usable.any() else None

    distances, normals = shapes.distances(point)
    least_move = radius - distances.min()
    if least_move > reach + slack(radius):
        return None
    away = point + least_move * normals[distances.argmin()]
    if nearest_of(away[None]) is not None:
        return np.clip(away, *world.bounds)
    starts = [away, *(point + min(reach, 2 * radius) * directions)]
    return nearest_of(np.array([_descend(shapes, world.bounds, point, radius, start) for start in starts]))


def safe_points_around(world: ShapeWorld, point: Floats, radius: float, reach: float) -> Floats:
    """Return safe points within `reach` of a blocked one, nearest first, whatever lies between.

    They come from local searches in many directions: always safe, but not proven to be the nearest.
    """
    shapes = _RoundedBoxes.of(world)
    shapes = shapes[shapes.distances(point)[0] <= radius + reach]
    steps = np.linspace(0, min(reach, float(np.linalg.norm(np.ptp(world.bounds, axis=0)))), _RAY_STEPS + 1)
    rays = np.clip(point + _directions(world.dimension)[:, None] * steps[1:, None], *world.bounds)
    safe = is_safe(world, rays.reshape(-1, world.dimension), radius).reshape(rays.shape[:2])
    starts = rays[np.arange(len(rays)), np.where(safe.any(axis=1), safe.argmax(axis=1), -1)]
    found = np.vstack([starts, *(_descend(shapes, world.bounds, point, radius, start) for start in starts)])
    found = np.clip(found[np.isfinite(found).all(axis=1)], *world.bounds)
    found = found[is_safe(world, found, radius)]
    moves = np.linalg.norm(found - point, axis=1)
    return found[np.argsort(moves, kind="stable")[: np.count_nonzero(moves <= reach + slack(radius))]]


def crosses_no_wall(world: ShapeWorld, point: Floats, targets: Floats, radius: float) -> Mask:
    """Tell which legs from a point enter no shape, and get no deeper into those that they start in.

    A shape that lies wholly under the robot is a speck, and does not count.
    """
    shapes = _RoundedBoxes.of(world)
    extents = np.linalg.norm(np.maximum(point - shapes.lows, shapes.highs - point), axis=1) + shapes.radii
    if not is_free(world, point[None], radius)[0]:
        shapes = shapes[extents > radius]
    distances, normals = shapes.distances(point)
    holding = distances <= slack(radius) / 1000
    outward = ((targets - point) @ normals[holding].T >= -slack(radius) / 2).all(axis=1)
    others = shapes[~holding].index(slack(radius) / 1000)
    return outward & others.clear_segments(np.tile(point, (len(targets), 1)), targets)


def back_to_margin(world: ShapeWorld, point: Floats, target: Floats, radius: float) -> Floats:
    """Return a point that is only just safe, on the line from an unsafe `point` to a safe `target`."""
    solids = index_solids(world, radius - slack(radius) / 8)
    for _ in range(_BISECTIONS):
        middle = (point + target)[None] / 2
        point, target = (
            (point, middle[0]) if solids.clear_segments(middle, middle)[0] else (middle[0], target)
        )
    return target


def _directions(dimension: int) -> Floats:
    """Return unit vectors: both ways along each axis, and some scattered ones that are always the same."""
    axes = np.eye(dimension)
    scattered = np.random.default_rng(0).normal(size=(_SCATTERED_STARTS, dimension))
    return np.vstack([axes, -axes, scattered / np.linalg.norm(scattered, axis=1, keepdims=True)])


@dataclass(frozen=True)
class _RoundedBoxes:
    """Balls and boxes in one form: the points within `radii` of a box, which for a ball has no size."""

    lows: Floats
    highs: Floats
    radii: Floats

    @classmethod
    def of(cls, world: ShapeWorld) -> "_RoundedBoxes":
        centers = [ball.center for ball in world.balls]
        return cls(
            np.reshape(centers + [box.low for box in world.boxes], (-1, world.dimension)),
            np.reshape(centers + [box.high for box in world.boxes], (-1, world.dimension)),
            np.array([ball.radius for ball in world.balls] + [0.0] * len(world.boxes)),
        )

    def __getitem__(self, which: Mask) -> "_RoundedBoxes":
        return _RoundedBoxes(self.lows[which], self.highs[which], self.radii[which])

    def index(self, clearance: float) -> Solids:
        """Return an index of the shapes grown by `clearance`, which is positive."""
        return Solids(self.lows, self.highs, self.radii + clearance)

    def distances(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the distance from each shape, negative inside it, and the direction in which it grows."""
        offsets = point - np.clip(point, self.lows, self.highs)
        lengths = np.linalg.norm(offsets, axis=1)
        outside = lengths > 0
        depths = np.hstack([point - self.lows, self.highs - point])
        axes = np.eye(len(point))
        normals = np.vstack([-axes, axes])[depths.argmin(axis=1)]
        normals[outside] = offsets[outside] / lengths[outside, None]
        return np.where(outside, lengths, -depths.min(axis=1)) - self.radii, normals


def _descend(shapes: _RoundedBoxes, bounds: Floats, point: Floats, radius: float, start: Floats) -> Floats:
    """Return a point that a local search from `start` finds nearest to `point`. It may not be safe."""
    from scipy.optimize import minimize  # slow to import, and seldom needed

    limits = (bounds - point) / radius  # the unknown is the move, in radii
    result = minimize(
        lambda move: (move @ move / 2, move),
        np.clip((start - point) / radius, *limits),
        jac=True,
        method="SLSQP",
        constraints=[
            {
                "type": "ineq",
                "fun": lambda move: shapes.distances(point + radius * move)[0] / radius - 1,
                "jac": lambda move: shapes.distances(point + radius * move)[1],
            },
            {
                "type": "ineq",
                "fun": lambda move: np.concatenate([move - limits[0], limits[1] - move]),
                "jac": lambda move: np.vstack([np.eye(len(move)), -np.eye(len(move))]),
            },
        ],
        options={"ftol": 1e-13, "maxiter": 50},
    )
    return point + radius * result.x
