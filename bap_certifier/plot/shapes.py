"""Drawing a shape world, in the plane or in three dimensions."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from shapely.geometry.polygon import orient

from bap_certifier.arrays import Floats
from bap_certifier.plot import style
from bap_certifier.world.shapes import Ball, Box, ShapeWorld

# Corner i of a box is at the high end of x, y and z where i has the bits 4, 2 and 1.
_FACES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
_FEW_BALLS = 30


def draw_planar_shapes(axes: Axes, world: ShapeWorld, margins: Mapping[float, str]) -> Floats:
    """Draw the bounds, the obstacles and their margins in these colours; return the bounds."""
    discs = [shapely.Point(ball.center).buffer(ball.radius, quad_segs=32) for ball in world.balls]
    boxes = [shapely.box(*box.low, *box.high) for box in world.boxes]
    obstacles = np.array([*world.polygons, *discs, *boxes], object)  # not merged: a union can lose one
    grown = [(shapely.buffer(obstacles, radius, quad_segs=16), colour) for radius, colour in margins.items()]
    inside = shapely.box(*world.bounds.ravel())
    for regions, colour in (*grown, (obstacles, style.OBSTACLE)):
        draw_regions(axes, shapely.intersection(regions, inside), facecolor=colour, linewidth=0)
    (left, bottom), (width, height) = world.bounds[0], world.bounds[1] - world.bounds[0]
    axes.add_artist(
        Rectangle((left, bottom), width, height, fill=False, color=style.LEFT_OVER, linewidth=0.8)
    )
    return world.bounds


def draw_regions(axes: Axes, regions: Any, **look: Any) -> None:
    """Fill shapely's geometries as one artist. Their parts are wound alike, so overlaps stay filled."""
    if parts := [orient(part) for part in shapely.get_parts(regions) if part.area > 0]:
        rings = [Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(parts)]
        axes.add_artist(PathPatch(Path.make_compound_path(*rings), **look))


def draw_solids(axes: Any, world: ShapeWorld, margins: Mapping[float, str]) -> Floats:
    """Draw a 3D world's obstacles and margins, translucent so that paths show; return the bounds."""
    steps, layers = _steps(world.balls), [(radius, colour, 0.25) for radius, colour in margins.items()]
    for grown, colour, alpha in (*layers, (0.0, style.OBSTACLE, 0.22)):
        faces = [_ball_faces(ball, grown, steps) for ball in world.balls]
        faces += [_box_faces(box, grown) for box in world.boxes]
        if faces:
            clipped = np.clip(np.vstack(faces), *world.bounds)
            solids = Poly3DCollection(clipped, facecolor=colour, alpha=alpha, linewidth=0.3)
            solids.set_edgecolor((1, 1, 1, 0.3) if not grown else "none")
            axes.add_collection3d(solids)
    return world.bounds


def draw_balls(axes: Any, balls: Sequence[Ball], **look: Any) -> None:
    """Draw one ball or more in three dimensions."""
    faces = np.vstack([_ball_faces(ball, 0.0, _steps(balls)) for ball in balls])
    axes.add_collection3d(Poly3DCollection(faces, linewidth=0, **look))


def _steps(balls: Sequence[Ball]) -> int:
    return 24 if len(balls) <= _FEW_BALLS else 10


def _ball_faces(ball: Ball, grown: float, steps: int) -> Floats:
    turn, tilt = np.meshgrid(np.linspace(0, 2 * np.pi, steps + 1), np.linspace(0, np.pi, steps // 2 + 1))
    unit = np.stack([np.cos(turn) * np.sin(tilt), np.sin(turn) * np.sin(tilt), np.cos(tilt)], axis=-1)
    mesh = np.add(ball.center, (ball.radius + grown) * unit)
    return np.stack([mesh[:-1, :-1], mesh[1:, :-1], mesh[1:, 1:], mesh[:-1, 1:]], axis=2).reshape(-1, 4, 3)


def _box_faces(box: Box, grown: float) -> Floats:
    ends = np.array([box.low, box.high]).T + np.array([-grown, grown])
    return np.array(list(product(*ends)))[np.array(_FACES)]
