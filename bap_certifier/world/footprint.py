"""The cells of a grid that a round robot sweeps along a path. None of this needs a prepared map.

A path is one or more waypoints in world coordinates, and a cell is its `x, y` on the grid's lattice. A robot
touches a cell whose square is nearer to the path than its radius or, with no radius, meets the path. The work
follows the rows of the map that a path crosses, so a waypoint may lie any distance off the map.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bap_certifier.arrays import Floats, Indices
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.walls_kernel import Walls

CHORD_CUT = 1e-4  # metres by which the straight line between two waypoints may cut inside a path's curve
_GRAZE = 1e-3  # metres by which a new wall may reach into a footprint, since paths run right along walls
_LEAST_RADIUS = 1e-9  # cells


def swept_cells(world: GridWorld, path: Floats, radius: float) -> Indices:
    """Return the cells of the map that a robot touches along a path, each once, as rows of `x, y`."""
    height, width = world.grid.data.shape
    points = world.to_local(path) / world.grid.resolution
    starts, ends = (points[:-1], points[1:]) if len(points) > 1 else (points, points)
    radii = np.full(len(starts), radius / world.grid.resolution)
    _, numbers = _ranges(*_spans(starts, ends, radii, width, height))
    return np.column_stack(np.divmod(np.unique(numbers), width)[::-1])


def touches(world: GridWorld, cells: Indices, paths: Sequence[Floats], radii: ArrayLike) -> bool:
    """Tell whether a robot on any path, each with its own radius, touches any cell, on the map or off it."""
    if not (len(cells) and len(paths)):
        return False
    counts, corner = np.array([len(path) for path in paths]), cells.min(axis=0)
    cells, points = cells - corner, world.to_local(np.concatenate(paths)) / world.grid.resolution - corner
    width, height = (cells.max(axis=0) + 1).tolist()
    reaches = np.divide(radii, world.grid.resolution)
    following = np.arange(1, len(points) + 1)
    following[counts.cumsum() - 1] -= 1  # a path's last waypoint is a segment of no length
    # Most segments are far from every cell. A box round all cells tells that, or else a disc round each.
    (x, y), reach = points.T, reaches.max() + 1
    beyond = np.array([x < -reach, x > width + reach, y < -reach, y > height + reach])
    near = np.flatnonzero(~(beyond & beyond.take(following, axis=1)).any(axis=0))
    if len(near):
        discs = Walls(np.column_stack([cells + 0.5, cells + 0.5, np.full(len(cells), reach)]), 0.0)
        near = near[~discs.clear_segments(points[near], points[following[near]])]
    if not len(near):
        return False
    first, stop = _spans(points[near], points[following[near]], reaches.repeat(counts)[near], width, height)
    numbers = np.sort(cells[:, 1] * width + cells[:, 0])
    return bool((numbers.searchsorted(first) < numbers.searchsorted(stop)).any())


def is_clear(world: GridWorld, path: Floats, radius: float) -> bool:
    """Tell whether a robot stays wholly on the map along a path, and touches no blocked cell."""
    points, extent = world.to_local(path), np.multiply(world.grid.data.shape[::-1], world.grid.resolution)
    if (points < radius).any() or (points > extent - radius).any():
        return False
    x, y = swept_cells(world, path, radius).T
    return bool(world.is_free_value(world.grid.data[y, x]).all())


def newly_blocked(before: GridWorld, now: GridWorld, path: Floats, radius: float) -> bool:
    """Tell whether a robot on a path reaches over 1 mm into a cell that was free, and is blocked now.

    The maps may differ in size, origin and resolution. A cell that the map has lost counts as blocked.
    """

    def centres(world: GridWorld) -> Floats:
        return world.to_world((swept_cells(world, path, radius - _GRAZE) + 0.5) * world.grid.resolution)

    earlier = centres(before)
    points = np.vstack([centres(now), earlier[~now.on_map(now.to_local(earlier))]])
    return bool((before.is_free(before.to_local(points)) & ~now.is_free(now.to_local(points))).any())


def _spans(starts: Floats, ends: Floats, radii: Floats, width: int, height: int) -> tuple[Indices, Indices]:
    """Return the run of cells that each segment sweeps in each row of a grid. All lengths are in cells.

    A run is the number of its first cell and of the one after its last, counting row by row.
    """
    leftward = (ends[:, 0] < starts[:, 0])[:, None]
    (x, y), (run, rise) = (
        np.where(leftward, ends, starts).T,
        np.where(leftward, starts - ends, ends - starts).T,
    )
    radii = np.maximum(radii, _LEAST_RADIUS)
    bottom, top = _entered(y + np.minimum(rise, 0) - radii, y + np.maximum(rise, 0) + radii, height)
    segment, row = _ranges(bottom, top)
    x, y, run, rise, radii = x[segment], y[segment], run[segment], rise[segment], radii[segment]
    # The disc reaches furthest along a row where its side leaves the row, or else at the segment's end.
    to_middle, to_exit = row + 0.5 - y, 0.5 + radii * np.cos(np.arctan2(rise, run))
    climb = np.maximum(np.abs(rise), 1e-100)

    def furthest(side: int) -> Floats:
        share = ((to_middle * np.copysign(1, rise) + side * to_exit) / climb).clip(0, 1)
        off_row = np.maximum(np.abs(share * rise - to_middle) - 0.5, 0)
        return x + share * run + side * np.sqrt(np.maximum(radii**2 - off_row**2, 0))

    left, right = _entered(furthest(-1), furthest(1), width)
    return row * width + left, row * width + right


def _entered(low: Floats, high: Floats, count: int) -> tuple[Indices, Indices]:
    """Return the first of `count` cells in a line that each interval enters, and the one after the last."""
    return np.floor(low).clip(0, count).astype(np.intp), np.ceil(high).clip(0, count).astype(np.intp)


def _ranges(first: Indices, stop: Indices) -> tuple[Indices, Indices]:
    """Return every number of every `range(first, stop)` in turn, after the index of the range that has it."""
    counts = np.maximum(stop - first, 0)
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (first + counts - counts.cumsum())[which]
