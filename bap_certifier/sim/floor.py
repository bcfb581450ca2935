"""The floor of a simulated shift: a grid in place of shapes, and room for more robots."""

import math

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats
from bap_certifier.errors import InputError
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.shapes import ShapeWorld

_CELLS_PER_RADIUS = 6
_MOST_CELLS = 4_000_000
_HALF_DIAGONAL = 0.72  # of a cell's side, rounded up for the chords of shapely's arcs
_ROOMY = 3  # radii from the nearest wall, at which another robot can still get by


def rasterised(world: ShapeWorld, radius: float) -> OccupancyGrid:
    """Return a grid that blocks every cell that a shape touches, or raise `InputError` outside the plane.

    A grid's edge is a wall and a shape world's is not, so the grid reaches `radius` past the bounds.
    """
    if world.dimension != 2:
        raise InputError(f"a shift needs a map or a plane, and this world has {world.dimension} dimensions")
    low, size = world.bounds[0] - radius, np.ptp(world.bounds, axis=0) + 2 * radius
    side = max(radius / _CELLS_PER_RADIUS, math.sqrt(size.prod() / _MOST_CELLS))
    reach = _HALF_DIAGONAL * side
    grown = [
        *(shapely.Point(ball.center).buffer((ball.radius + reach) * 1.0001, 64) for ball in world.balls),
        *(shapely.box(*box.low, *box.high).buffer(reach) for box in world.boxes),
        *(polygon.buffer(reach) for polygon in world.polygons),
    ]
    obstacles = shapely.union_all(grown)
    shapely.prepare(obstacles)
    x, y = (low[axis] + side * (0.5 + np.arange(math.ceil(size[axis] / side))) for axis in range(2))
    return OccupancyGrid(shapely.intersects_xy(obstacles, x[None], y[:, None]), side, low)


def free_places(
    world: GridWorld, count: int, radius: float, robots: Floats, stops: Floats, gap: float
) -> Floats:
    """Return places for more robots, on the floor that those at `robots` can reach.

    The places are random but always the same, and a larger `count` only adds to them. They lie on open floor
    while there is any, and `gap` metres from each other, the robots and the stops.

    Raises:
        InputError: If there is no room for so many.
    """
    side = world.grid.resolution
    free = np.pad(world.is_free_value(world.grid.data), 1)
    room = (ndimage.distance_transform_edt(free)[1:-1, 1:-1] - 1) * side  # to the nearest wall, or less
    regions, _ = ndimage.label(room >= radius)
    cells = np.argwhere(regions)
    points = world.to_world((cells[:, ::-1] + 0.5) * side)
    regions, room = regions[tuple(cells.T)], room[tuple(cells.T)]
    reached = [regions[np.hypot(*(points - robot).T).argmin()] for robot in robots if len(points)]
    order = np.random.default_rng(0).permutation(np.flatnonzero(np.isin(regions, reached)))
    points = points[order[np.argsort(room[order] < _ROOMY * radius, kind="stable")]]
    points = points[cKDTree(np.vstack([robots, stops])).query(points, distance_upper_bound=gap)[0] >= gap]
    places: list[Floats] = []
    while len(places) < count:
        if not len(points):
            raise InputError(f"the floor has room for only {len(robots) + len(places)} robots")
        places.append(points[0])
        points = points[np.hypot(*(points - points[0]).T) >= gap]
    return np.reshape(places, (-1, 2))
