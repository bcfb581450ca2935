"""A world of balls and boxes in any dimension, and of polygons in the plane."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from bap_certifier import limits
from bap_certifier.arrays import Floats, Mask, as_floats
from bap_certifier.errors import InputError
from bap_certifier.world.outline import Outline
from bap_certifier.world.polygons import Polygons, ring_outline

T = TypeVar("T")


@dataclass(frozen=True, init=False)
class Ball:
    """A round obstacle, in metres. Raises `InputError` unless its radius is positive."""

    center: tuple[float, ...]
    radius: float

    def __init__(self, center: ArrayLike, radius: float) -> None:
        size = as_floats(radius, "radius")
        if size.shape != () or not 0 < size <= limits.COORDINATE:
            raise InputError(f"radius: must be positive, up to {limits.COORDINATE:g} m, got {radius!r}")
        object.__setattr__(self, "center", _checked_point(center, "center"))
        object.__setattr__(self, "radius", float(size))


@dataclass(frozen=True, init=False)
class Box:
    """An axis-aligned obstacle, in metres. Raises `InputError` unless `low` is below `high` on every axis."""

    low: tuple[float, ...]
    high: tuple[float, ...]

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        object.__setattr__(self, "low", _checked_point(low, "low"))
        object.__setattr__(self, "high", _checked_point(high, "high"))
        if len(self.low) != len(self.high):
            raise InputError(f"high: has {len(self.high)} coordinates, but low has {len(self.low)}")
        if not np.less(self.low, self.high).all():
            raise InputError(f"high: must be above low on every axis, got {self.low} and {self.high}")


@dataclass(frozen=True, init=False, eq=False)
class ShapeWorld:
    """Obstacles in a box. They may overlap each other and reach past the box.

    Args:
        bounds: The lowest and the highest corner, as two rows, in metres. The edge confines a robot's
            centre and is not an obstacle, so no clearance is kept from it.
        balls, boxes: Obstacles with as many coordinates as `bounds`.
        polygons: In the plane only: shapely polygons, with holes or without, multipolygons, or lists of
            corners.

    Raises:
        InputError: If one of them is malformed, or there are too many.
    """

    bounds: Floats
    balls: tuple[Ball, ...]
    boxes: tuple[Box, ...]
    polygons: tuple[shapely.Polygon, ...]

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        balls: Iterable[Ball] = (),
        boxes: Iterable[Box] = (),
        polygons: Iterable[shapely.Polygon | shapely.MultiPolygon | ArrayLike] = (),
    ) -> None:
        object.__setattr__(self, "bounds", _checked_bounds(bounds))
        object.__setattr__(self, "balls", _checked_shapes(balls, Ball, "balls", self.dimension))
        object.__setattr__(self, "boxes", _checked_shapes(boxes, Box, "boxes", self.dimension))
        object.__setattr__(self, "polygons", _checked_polygons(polygons, self.dimension))
        corners = len(self.balls) + 4 * len(self.boxes) + shapely.count_coordinates(self.polygons)
        limits.require_within(corners, limits.CORNERS, "obstacle corners")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, ShapeWorld)
            and np.array_equal(self.bounds, other.bounds)
            and (self.balls, self.boxes, self.polygons) == (other.balls, other.boxes, other.polygons)
        )

    @property
    def dimension(self) -> int:
        """The number of coordinates of a point."""
        return self.bounds.shape[1]

    @property
    def box(self) -> Floats:
        """The same as `bounds`."""
        return self.bounds

    def to_local(self, points: Floats) -> Floats:
        """Return `points`: a shape world has only one frame."""
        return points

    def to_world(self, points: Floats) -> Floats:
        """Return `points`: a shape world has only one frame."""
        return points

    def on_map(self, points: Floats) -> Mask:
        """Tell which points lie in the bounds, edges included."""
        return np.all((self.bounds[0] <= points) & (points <= self.bounds[1]), axis=1)

    def is_free(self, points: Floats) -> Mask:
        """Tell which points are in the bounds and not inside an obstacle. Touching one is free."""
        free = self.on_map(points)
        if self.dimension == 2:
            free[free] = ~self._polygons.contain(points[free])
        candidates = np.flatnonzero(free)
        tree = cKDTree(points[candidates], balanced_tree=False)
        for ball in self.balls:
            near = candidates[tree.query_ball_point(ball.center, ball.radius)]
            free[near] &= np.linalg.norm(points[near] - ball.center, axis=1) >= ball.radius
        for box in self.boxes if self.dimension != 2 else ():
            free &= ~np.all((box.low < points) & (points < box.high), axis=1)
        return free

    def outline(self, radius: float) -> Outline:
        """Return the obstacles' boundaries grown by `radius`, and a fence round the bounds. Planes only."""
        if self.dimension != 2:
            raise InputError(f"only a planar world has an outline, and this has {self.dimension} dimensions")
        # Grown by `radius`, the fence ends exactly on the bounds. It runs clockwise, as round a hole.
        (x0, y0), (x1, y1) = self.bounds[0] - radius, self.bounds[1] + radius
        fence = ring_outline([shapely.LinearRing([(x0, y0), (x0, y1), (x1, y1), (x1, y0)])], radius)
        balls = Outline(
            np.reshape([(*ball.center, *ball.center, ball.radius + radius) for ball in self.balls], (-1, 5)),
            np.tile([0.0, 2 * np.pi], (len(self.balls), 1)),
        )
        return Outline.joined([fence, self._polygons.outline(radius), balls])

    @cached_property
    def _polygons(self) -> Polygons:
        """The index of a planar world's polygons and boxes."""
        return Polygons([*self.polygons, *(shapely.box(*box.low, *box.high) for box in self.boxes)])


def _require_finite(values: Floats, what: str) -> None:
    wild = values[~(np.abs(values) <= limits.COORDINATE)]
    if wild.size:
        raise InputError(f"{what}: must be finite and within {limits.COORDINATE:g} m, got {wild[0]}")


def _checked_point(point: ArrayLike, what: str) -> tuple[float, ...]:
    values = as_floats(point, what)
    if values.ndim != 1 or values.size == 0:
        raise InputError(f"{what}: expected a list of coordinates, got the shape {values.shape}")
    _require_finite(values, what)
    return tuple(values.tolist())


def _checked_bounds(bounds: ArrayLike) -> Floats:
    corners = as_floats(bounds, "bounds").copy()
    if corners.ndim != 2 or len(corners) != 2 or corners.size == 0:
        raise InputError(f"bounds: expected the lowest corner and the highest, got the shape {corners.shape}")
    _require_finite(corners, "bounds")
    if not (corners[0] < corners[1]).all():
        raise InputError(
            f"bounds: the second corner must be above the first on every axis, got {corners.tolist()}"
        )
    corners.flags.writeable = False
    return corners


def _listed(shapes: Iterable[T], what: str) -> tuple[T, ...]:
    if not isinstance(shapes, Iterable) or isinstance(shapes, str):
        raise InputError(f"{what}: expected a list, got {type(shapes).__name__}")
    return tuple(shapes)


def _checked_shapes(shapes: Iterable[T], kind: type, what: str, dimension: int) -> tuple[T, ...]:
    shapes = _listed(shapes, what)
    for index, shape in enumerate(shapes):
        if not (isinstance(shape, Ball | Box) and isinstance(shape, kind)):
            raise InputError(f"{what}[{index}]: expected a {kind.__name__}, got {type(shape).__name__}")
        count = len(shape.center if isinstance(shape, Ball) else shape.low)
        if count != dimension:
            raise InputError(f"{what}[{index}]: has {count} coordinates, but the bounds have {dimension}")
    return shapes


def _checked_polygons(polygons: Iterable[object], dimension: int) -> tuple[shapely.Polygon, ...]:
    parts: list[shapely.Polygon] = []
    for index, given in enumerate(_listed(polygons, "polygons")):
        what = f"polygons[{index}]"
        if dimension != 2:
            raise InputError(f"{what}: polygons need a planar world, and this has {dimension} dimensions")
        polygon = given if isinstance(given, shapely.Geometry) else _from_corners(given, what)
        if not isinstance(polygon, shapely.Polygon | shapely.MultiPolygon):
            raise InputError(f"{what}: expected a polygon, got a {polygon.geom_type}")
        if polygon.is_empty or polygon.has_z:
            raise InputError(f"{what}: expected three corners or more, each with x and y only")
        _require_finite(shapely.get_coordinates(polygon), what)
        if not polygon.is_valid:
            raise InputError(f"{what}: is not a valid polygon: {shapely.is_valid_reason(polygon)}")
        parts.extend(part for part in shapely.get_parts(polygon) if not part.is_empty)
    return tuple(parts)


def _from_corners(given: object, what: str) -> shapely.Polygon:
    corners = as_floats(given, what)
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3:
        raise InputError(f"{what}: expected three corners or more, each with x and y only")
    _require_finite(corners, what)
    return shapely.Polygon(corners)
