"""A proven bound on the dispersion of any set of points in a box."""

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget

_PRECISION = 1e-3  # relative
_CHUNK = 2**12
_SPARE_CELLS = 2**14
_POINTS_PER_TREE = 2**18  # building a tree cannot be interrupted
_OVERLAP = 1 / 16  # of the side that is halved


def measure_dispersion(points: Floats, box: Floats, budget: Budget) -> float:
    """Return a distance within which every point of the box has one of `points`.

    In two and three dimensions the distance is within 0.1% of the true dispersion; in many it is looser.
    """
    budget.check()
    if len(points) > _POINTS_PER_TREE:
        # Leaving out points can only widen gaps, so each half of the box needs only those near it.
        axis = (box[1] - box[0]).argmax()
        middle, overlap = box[:, axis].mean(), _OVERLAP * np.ptp(box[:, axis])
        below, above = box.copy(), box.copy()
        below[1, axis] = above[0, axis] = middle
        halves = [(points[:, axis] < middle + overlap, below), (points[:, axis] > middle - overlap, above)]
        if all(near.any() and not near.all() for near, _ in halves):
            return max(measure_dispersion(points[near], half, budget) for near, half in halves)
    return _branch_and_bound(points, box, budget)


def _branch_and_bound(points: Floats, box: Floats, budget: Budget) -> float:
    """Return a bound on the dispersion, by halving the cells that may hold the widest gap.

    No point of a cell is further from a sample than the cell's centre is, plus half its diagonal.
    """
    tree = cKDTree(points, balanced_tree=False)
    centers, half = box.mean(axis=0)[None], (box[1] - box[0]) / 2
    widest = 0.0
    while True:
        gaps = _gaps(tree, centers, budget)
        widest = max(widest, gaps.max())
        settled, diagonal = widest * (1 + _PRECISION), np.linalg.norm(half)
        centers = centers[gaps + diagonal > settled]
        if not 0 < len(centers) <= 2 * len(points) + _SPARE_CELLS:
            return float(max(settled, gaps.max() + diagonal))
        axis = half.argmax()
        half[axis] /= 2
        centers = np.repeat(centers, 2, axis=0)
        centers[::2, axis] -= half[axis]
        centers[1::2, axis] += half[axis]


def _gaps(tree: cKDTree, centers: Floats, budget: Budget) -> Floats:
    return np.concatenate(budget.map(lambda a, b: tree.query(centers[a:b])[0], len(centers), _CHUNK))
