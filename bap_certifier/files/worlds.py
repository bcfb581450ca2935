"""The `world` of a scenario: balls, boxes and polygons in a box."""

import shapely

from bap_certifier.files.disk import errors_at
from bap_certifier.files.fields import Field
from bap_certifier.world.shapes import Ball, Box, ShapeWorld


def read_world(field: Field) -> ShapeWorld:
    """Return the shape world that `field` describes, or raise `InputError`."""
    field.allow_only(("bounds", "balls", "boxes", "polygons"))
    corners = list(field["bounds"])
    dimension = len(corners[0].numbers()) if len(corners) == 2 else 0
    if dimension == 0:
        raise field["bounds"].error("expected the lowest corner and the highest, as in [[0, 0], [4, 3]]")
    bounds = [_point(corner, dimension) for corner in corners]
    balls = [_ball(each, dimension) for each in _listed(field, "balls")]
    boxes = [_box(each, dimension) for each in _listed(field, "boxes")]
    polygons = [_polygon(each) for each in _listed(field, "polygons")]
    with errors_at(field):
        return ShapeWorld(bounds, balls=balls, boxes=boxes, polygons=polygons)


def _listed(field: Field, key: str) -> list[Field]:
    return list(field[key]) if key in field else []


def _point(field: Field, dimension: int) -> tuple[float, ...]:
    return field.point((dimension,), f"{dimension} coordinates")


def _ball(field: Field, dimension: int) -> Ball:
    field.allow_only(("center", "radius"))
    center, radius = _point(field["center"], dimension), field["radius"].number()
    with errors_at(field):
        return Ball(center, radius)


def _box(field: Field, dimension: int) -> Box:
    field.allow_only(("low", "high"))
    low, high = _point(field["low"], dimension), _point(field["high"], dimension)
    with errors_at(field):
        return Box(low, high)


def _polygon(field: Field) -> shapely.Polygon:
    if field.is_list:
        return shapely.Polygon(_ring(field))
    field.allow_only(("shell", "holes"))
    return shapely.Polygon(_ring(field["shell"]), [_ring(hole) for hole in _listed(field, "holes")])


def _ring(field: Field) -> list[tuple[float, ...]]:
    corners = [_point(corner, 2) for corner in field]
    if len(set(corners)) < 3:
        raise field.error(f"expected three different corners or more, got {len(set(corners))}")
    return corners
