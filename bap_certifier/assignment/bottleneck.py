"""Matchings that serve as many pairs as possible. An infinite weight forbids its pair."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.augment_kernel import Matching
from bap_certifier.assignment.total_kernel import Cheapest
from bap_certifier.budget import UNLIMITED, Block, Budget

_FEW_PAIRS = 4096  # up to which scipy's dense method is the quicker, and too quick to need interrupting


class Optimum:
    """A bottleneck assignment of `weights`: among the largest matchings, one whose worst weight is least.

    With `size`, which must be possible, the matching need only have that many pairs.

    Attributes:
        pairs: The matching, ordered by robot.
        value: Its worst weight; infinite if it is empty.
    """

    def __init__(self, weights: Floats, size: int | None = None, budget: Budget = UNLIMITED) -> None:
        self.pairs: list[Pair] = []
        self.value = math.inf
        self._transposed = weights.shape[0] > weights.shape[1]
        self._cheapest: list[float] = []  # of each row that has a pair, in rising order
        if weights.size == 0:
            return
        wide = weights.T if self._transposed else weights
        if not (wide.flags.c_contiguous and wide.flags.writeable):
            wide = budget.matrix(wide.shape, wide.__getitem__)
        minima = (least for rows in budget.blocks(wide.shape) for least in wide[rows].min(axis=1).tolist())
        self._cheapest = sorted(least for least in minima if least < math.inf)
        if not self._cheapest:
            return
        self._match(wide, len(wide) if size is None else size, budget)
        if size is None and len(self.pairs) < len(wide):
            self._match(
                wide, len(self.pairs), budget
            )  # now that the count is known, choose whom to leave out

    def value_without(self, pair: Pair) -> float:
        """Return the optimum with one of `pairs` forbidden; infinite if no other matching is as large."""
        return self._matching.detour(pair[self._transposed])

    def quick_floor(self, size: int) -> float:
        """Return a weight that every matching of `size` pairs, one or more, reaches."""
        return self._cheapest[min(size, len(self._cheapest)) - 1]

    def _match(self, wide: Floats, size: int, budget: Budget) -> None:
        self._matching = Matching(wide, len(wide) - size, budget.check)
        least = next((weight for weight in self._cheapest if weight > -math.inf), 0.0)
        columns, level = self._matching.fill(least, self.quick_floor(size))
        self.pairs = _real_pairs(columns, wide.shape[1], self._transposed)
        self.value = level if self.pairs else math.inf


def worst(weights: Floats, pairs: Sequence[Pair]) -> float:
    """Return the bottleneck of a matching; infinite if it is empty."""
    return max(map(weights.item, pairs), default=math.inf)


def least_total(
    shape: tuple[int, ...], weights: Callable[[Block], Floats], size: int, budget: Budget = UNLIMITED
) -> list[Pair]:
    """Return the matching of least sum among the largest ones, which have `size` pairs.

    `weights` gives blocks of a matrix of this shape, which is never held whole.
    """
    transposed = shape[0] > shape[1]
    height, width = sorted(shape)
    spare = height - size

    def padded(rows: slice) -> Floats:
        """Add a dummy column for every row that is to be left out, so that all rows can be matched."""
        block = weights((slice(None), rows)).T if transposed else weights((rows, slice(None)))
        return np.hstack([block, np.zeros((len(block), spare))]) if spare else block

    if height * width <= _FEW_PAIRS:
        return _real_pairs(linear_sum_assignment(padded(slice(None)))[1].tolist(), width, transposed)
    cheapest = Cheapest(width + spare)
    for rows in budget.blocks((height, width + spare)):
        block = padded(rows)
        allowed = np.flatnonzero(block < math.inf)
        row, column = np.divmod(allowed.astype(np.intc), block.shape[1])
        cheapest.add(np.bincount(row, minlength=len(block)).astype(np.intc), column, block.take(allowed))
    return _real_pairs(cheapest.solve(budget.check), width, transposed)


def _real_pairs(columns: list[int], width: int, transposed: bool) -> list[Pair]:
    pairs = [(row, column) for row, column in enumerate(columns) if 0 <= column < width]
    return sorted((column, row) for row, column in pairs) if transposed else pairs
