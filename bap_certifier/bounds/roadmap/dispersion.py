"""A proven bound on the dispersion of any set of points in a box."""

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget

_PRECISION = 1e-3  # relative
_CHUNK = 2**12
_SPARE_CELLS = 2**14


def measure_dispersion(points: Floats, box: Floats, budget: Budget) -> float:
    """Return a distance within which every point of the box has one of `points`.

    No point of a cell is further from a sample than its centre is, plus half its diagonal. Cells are halved
    while they may hold a wider gap than the widest seen. The bound is within 0.1% of the true dispersion,
    unless, as in many dimensions, too many cells stay in doubt: then it is looser.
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
