"""Places near a stop at which a robot can wait and still be passed."""

import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from bap_certifier.arrays import Floats, Mask
from bap_certifier.world.grid_world import GridWorld

# All lengths are in robot radii, and hold for a separation of 0.
_STEP = 1 / 3  # between the points that are looked at
_REACH, _LONGEST_REACH = 24, 72  # from the stop; the second bounds the time that a wide separation takes
_NEAREST = 5  # to the stop, so that a robot can leave it between those who wait
_APART = 5  # from each other, likewise
_MARGIN = 0.4
_IN_THE_WAY = 100  # what a place costs, as a longer way, if it cannot be passed
_MOST_PLACES = 24


def waiting_places(
    world: GridWorld, stop: tuple[float, ...], radius: float, separation: float = 0.0
) -> tuple[Floats, Floats]:
    """Return rows of x, y, the best first, and for each its cost: about the metres from there to the stop."""
    gap = separation / radius
    reach = min(_REACH + math.ceil(4 * gap), _LONGEST_REACH)
    offsets = np.arange(-reach, reach + _STEP / 2, _STEP) * radius
    points = world.to_local(np.array([stop[:2]])) + np.stack(np.meshgrid(offsets, offsets), axis=-1)
    free = _free_points(world, points)
    clearance = (ndimage.distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1] - 0.5) * _STEP
    way = _ways_from_centre(clearance >= 1 - _STEP)
    # The floor's half width is the most clearance nearby. Two radii and the gap must be left beside a robot.
    half_width = ndimage.maximum_filter(clearance, size=2 * round(min(1.5 + gap / 2, reach) / _STEP) + 1)
    passable = np.maximum(2 * half_width - clearance, clearance) >= 3 + gap + _MARGIN
    usable = (clearance >= 1 + _MARGIN) & (way >= _NEAREST + 2 * gap)
    costs = np.where(usable, way + _IN_THE_WAY * ~passable, math.inf)
    places, chosen = points.reshape(-1, 2), list[int]()
    costs = costs.ravel()
    left = costs.copy()
    while len(chosen) < _MOST_PLACES and np.isfinite(left[best := int(left.argmin())]):
        chosen.append(best)
        left[np.hypot(*(places - places[best]).T) < (_APART + 2 * gap) * radius] = math.inf
    return world.to_world(places[chosen]), costs[chosen] * radius


def _free_points(world: GridWorld, points: Floats) -> Mask:
    """Tell which points of a lattice are free. A thin wall or blockage between them takes a point too."""
    free, data = world.is_free(points.reshape(-1, 2)).reshape(points.shape[:2]), world.grid.data
    cells = points.diagonal().T // world.grid.resolution
    x, y = cells.clip(0, np.subtract(data.shape[::-1], 1)).astype(int).T  # of the lattice's columns and rows
    walls = ~world.is_free_value(data[y[0] : y[-1] + 1, x[0] : x[-1] + 1])
    between = np.logical_or.reduceat(np.logical_or.reduceat(walls, y - y[0]), x - x[0], axis=1)[:-1, :-1]
    free[:-1, :-1] &= ~(between & free[1:, 1:] & free[1:, :-1] & free[:-1, 1:])
    return free


def _ways_from_centre(safe: Mask) -> Floats:
    """Return the length of the way over safe points from the one nearest the centre, or infinity."""
    if not safe.any():
        return np.full(safe.shape, math.inf)
    numbers, side = np.arange(safe.size).reshape(safe.shape), len(safe)
    starts, ends, lengths = [], [], []
    for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        here = np.s_[: side - down, max(-right, 0) : side - max(right, 0)]
        there = np.s_[down:, max(right, 0) : side + min(right, 0)]
        both = safe[here] & safe[there]
        starts.append(numbers[here][both])
        ends.append(numbers[there][both])
        lengths.append(np.full(both.sum(), _STEP * math.hypot(down, right)))
    edges = np.concatenate(lengths), (np.concatenate(starts), np.concatenate(ends))
    cells = np.argwhere(safe)
    centre = numbers[tuple(cells[np.hypot(*(cells - side // 2).T).argmin()])]
    graph = sparse.csr_matrix(edges, shape=(safe.size, safe.size))
    return dijkstra(graph, directed=False, indices=centre).reshape(safe.shape)
