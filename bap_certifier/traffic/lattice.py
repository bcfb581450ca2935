"""A lattice over the whole floor, and the roads on it, whose places know their distance to a robot's goal."""

import math

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats, Mask
from bap_certifier.budget import Budget
from bap_certifier.traffic.roads_kernel import Roads
from bap_certifier.traffic.track import Track
from bap_certifier.world.walls_kernel import Walls

_PITCH = 1.43  # in radii, so that two robots fit on the ends of a diagonal
_MOST_POINTS = 60_000  # which makes the pitch coarser on a large floor
_REACH = 1.6  # the longest leg, in pitches
_GAP_SAMPLES = 8  # along a diagonal, in search of a door that the lattice misses
_BISECTIONS = 5  # that find the wall between two points


class FloorLattice:
    """Places all over the floor and along its walls, and the legs between them, for robots of one radius.

    Args:
        walls: The walls, grown by the true radius.
        radius: The padded one.
        box: The lowest and highest corner of the floor.
    """

    def __init__(self, walls: Walls, radius: float, box: Floats, budget: Budget) -> None:
        size = box[1] - box[0]
        pitch = max(_PITCH * radius, math.sqrt(size.prod() / _MOST_POINTS), size.max() / _MOST_POINTS)
        self._walls, self._reach = walls, _REACH * pitch
        self._points = _places(walls, box, pitch)
        budget.check()
        self._tree = cKDTree(self._points, balanced_tree=False)
        legs = self._tree.query_pairs(self._reach, output_type="ndarray")
        budget.check()
        legs = legs[walls.clear_segments(*self._points[legs.T])]
        budget.check()
        origins, targets = np.vstack([legs, legs[:, ::-1]]).T
        metres = np.hypot(*(self._points[origins] - self._points[targets]).T)
        self._legs = csr_matrix((metres, (origins, targets)), shape=(len(self._points),) * 2)

    def __len__(self) -> int:
        return len(self._points)

    def roads(self, track: Track, most_metres: float, weight: float) -> Roads:
        """Return the roads to the end of a track: the track, and the places that a short way may pass.

        Args:
            most_metres: The longest way that is of use.
            weight: Of the way still to go (weighted A*). Above 1, a search is quicker and its result later.
        """
        left = track.along[-1] - track.along
        metres = self._metres_to_end(track, most_metres)
        near = metres + np.hypot(*(self._points - track.points[0]).T) <= most_metres
        least = np.concatenate([left, metres[near]])
        points = np.vstack([track.points, self._points[near]])
        places = np.column_stack([points, least, weight * least, np.zeros(len(least))])
        places[len(left) - 1, 4] = 1
        return Roads(places, track.stations, self._walls, track.snap_stations, len(left) - 1, self._reach)

    def _metres_to_end(self, track: Track, most_metres: float) -> Floats:
        """Return each place's distance to the end of a track, by way of the lattice and then the track."""
        stations, count = track.points[track.snap_stations :], len(self._points)
        left = track.along[-1] - track.along[track.snap_stations :]
        links = cKDTree(stations).sparse_distance_matrix(self._tree, self._reach, output_type="ndarray")
        links = links[self._walls.clear_segments(stations[links["i"]], self._points[links["j"]])]
        direct = np.full(count, math.inf)
        np.minimum.at(direct, links["j"], left[links["i"]] + links["v"])
        linked, legs = np.flatnonzero(direct < math.inf), self._legs
        with_end = csr_matrix(  # one more row holds the legs from the end
            (
                np.append(legs.data, direct[linked]),
                np.append(legs.indices, linked).astype(np.intc),
                np.append(legs.indptr, legs.nnz + len(linked)).astype(np.intc),
            ),
            shape=(count + 1, count + 1),
        )
        return dijkstra(with_end, indices=count, limit=most_metres)[:count]


def _places(walls: Walls, box: Floats, pitch: float) -> Floats:
    """Return points in narrow doors, points beside the walls where robots pass, and a square lattice."""
    shape = ((box[1] - box[0]) / pitch + 2).astype(np.intp)
    grid = box[0] + pitch * np.moveaxis(np.indices(shape), 0, -1)
    points = grid.reshape(-1, 2)
    free = walls.clear_segments(points, points).reshape(shape)
    points = np.vstack([_in_gaps(walls, grid, free, pitch), _beside_walls(walls, grid, free), grid[free]])
    crowded = cKDTree(points, balanced_tree=False).query_pairs(pitch / 3, output_type="ndarray")
    return np.delete(points, crowded[:, 1], axis=0)


def _in_gaps(walls: Walls, grid: Floats, free: Mask, pitch: float) -> Floats:
    """Return a safe point in each square that has one on a diagonal, though none at a corner."""
    shut = ~(free[1:, 1:] | free[1:, :-1] | free[:-1, 1:] | free[:-1, :-1])
    shares = np.arange(1, _GAP_SAMPLES) / _GAP_SAMPLES
    diagonals = np.column_stack([np.tile(shares, 2), np.append(shares, 1 - shares)])
    samples = grid[:-1, :-1][shut][:, None] + pitch * diagonals
    safe = walls.clear_segments(*[samples.reshape(-1, 2)] * 2).reshape(samples.shape[:2])
    samples, safe = samples[safe.any(axis=1)], safe[safe.any(axis=1)]
    middles = (samples * safe[..., None]).sum(axis=1) / safe.sum(axis=1, keepdims=True)
    off_middle = np.where(safe, np.linalg.norm(samples - middles[:, None], axis=2), math.inf)
    return samples[np.arange(len(samples)), off_middle.argmin(axis=1)]


def _beside_walls(walls: Walls, grid: Floats, free: Mask) -> Floats:
    """Return the last safe point on the way from each safe point of a grid to an unsafe neighbour."""
    inner, outer = [], []
    for one, other in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        for here, there in ((one, other), (other, one)):
            crossing = free[here] & ~free[there]
            inner.append(grid[here][crossing])
            outer.append(grid[there][crossing])
    safe, unsafe = np.vstack(inner), np.vstack(outer)
    for _ in range(_BISECTIONS):
        middle = (safe + unsafe) / 2
        clear = walls.clear_segments(middle, middle)[:, None]
        safe, unsafe = np.where(clear, middle, safe), np.where(clear, unsafe, middle)
    return safe
