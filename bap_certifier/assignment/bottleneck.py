"""Matchings that serve as many pairs as possible. An infinite weight forbids its pair."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.augment_kernel import Matching

# The kernel keeps -inf as a marker, so the least finite number stands in for it.
_LEAST = float(np.finfo(np.float64).min)


class Optimum:
    """A bottleneck assignment of `weights`: among the largest matchings, one whose worst weight is least.

    With `size`, which must be possible, the matching need only have that many pairs.

    Attributes:
        pairs: The matching, ordered by robot.
        value: Its worst weight; infinite if it is empty.
    """

    def __init__(self, weights: Floats, size: int | None = None) -> None:
        self.pairs: list[Pair] = []
        self.value = math.inf
        self._transposed = weights.shape[0] > weights.shape[1]
        if weights.size == 0:
            return
        wide = np.maximum(weights.T if self._transposed else weights, _LEAST, order="C")
        self._match(wide, len(wide) if size is None else size)
        if size is None and 0 < len(self.pairs) < len(wide):
            self._match(wide, len(self.pairs))  # now that the count is known, choose whom to leave out

    def value_without(self, pair: Pair) -> float:
        """Return the optimum with one of `pairs` forbidden; infinite if no other matching is as large."""
        return _restored(self._matching.detour(pair[self._transposed], max(self.value, _LEAST)))

    def _match(self, wide: Floats, size: int) -> None:
        cheapest = np.sort(wide.min(axis=1))[:size]
        floor = cheapest[cheapest < math.inf].max(initial=_LEAST)
        self._matching = Matching(_padded(wide, size, _LEAST))
        level = self._matching.fill(floor)
        self.pairs = _real_pairs(self._matching.columns(), wide.shape[1], self._transposed)
        self.value = _restored(level) if self.pairs else math.inf


def worst(weights: Floats, pairs: Sequence[Pair]) -> float:
    """Return the bottleneck of a matching; infinite if it is empty."""
    if not pairs:
        return math.inf
    robots, goals = zip(*pairs, strict=True)
    return float(weights[robots, goals].max())


def least_total(weights: Floats, size: int) -> list[Pair]:
    """Return the matching of least sum among the largest ones, which have `size` pairs."""
    transposed = weights.shape[0] > weights.shape[1]
    wide = weights.T if transposed else weights
    _, columns = linear_sum_assignment(_padded(wide, size, 0.0))
    return _real_pairs(columns, wide.shape[1], transposed)


def _padded(wide: Floats, size: int, weight: float) -> Floats:
    """Add a dummy column for every row that is to be left out, so that all rows can be matched."""
    spare = len(wide) - size
    return np.hstack([wide, np.full((len(wide), spare), weight)]) if spare else wide


def _real_pairs(columns: np.ndarray, width: int, transposed: bool) -> list[Pair]:
    pairs = [(row, column) for row, column in enumerate(columns.tolist()) if 0 <= column < width]
    return sorted((column, row) for row, column in pairs) if transposed else pairs


def _restored(level: float) -> float:
    return -math.inf if level == _LEAST else level
