"""Bottleneck and least-sum matchings that have as many pairs as possible. Infinity forbids a pair."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.augment_kernel import Matching
from bap_certifier.assignment.total_kernel import Cheapest
from bap_certifier.budget import UNLIMITED, Block, Budget

_FEW_PAIRS = 4096  # up to which scipy's dense method is the quicker, and too quick to need interrupting


class BottleneckMatching:
    """A bottleneck assignment of `weights`: among the largest matchings, one whose worst weight is least.

    With `size`, which must be possible, the matching need only have that many pairs.

    Attributes:
        pairs: The matching, ordered by robot.
        value: The matching's worst weight; infinite if the matching is empty.
    """

    def __init__(self, weights: Floats, size: int | None = None, budget: Budget = UNLIMITED) -> None:
        self.pairs: list[Pair] = []
        self.value = math.inf
        self._transposed = weights.shape[0] > weights.shape[1]
        self._row_minima: list[float] = []  # of each row with a finite weight, in rising order
        if weights.size == 0:
            return
        wide = weights.T if self._transposed else weights
        if not (wide.flags.c_contiguous and wide.flags.writeable):
            wide = budget.matrix(wide.shape, wide.__getitem__)
        minima = (least for rows in budget.blocks(wide.shape) for least in wide[rows].min(axis=1).tolist())
        self._row_minima = sorted(least for least in minima if least < math.inf)
        if not self._row_minima:
            return
        self._match(wide, len(wide) if size is None else size, budget)
        if size is None and len(self.pairs) < len(wide):
            # Now that the count is known, choose which rows to leave out.
            self._match(wide, len(self.pairs), budget)

    def value_without(self, pair: Pair) -> float:
        """Return the optimum with one of `pairs` forbidden; infinite if no other matching is as large."""
        return self._matching.detour(pair[self._transposed])

    def quick_lower_bound(self, size: int) -> float:
        """Return a lower bound on the bottleneck of every matching of `size` pairs, one or more."""
        return self._row_minima[min(size, len(self._row_minima)) - 1]

    def _match(self, wide: Floats, size: int, budget: Budget) -> None:
        self._matching = Matching(wide, len(wide) - size, budget.check)
        least = next((weight for weight in self._row_minima if weight > -math.inf), 0.0)
        columns, level = self._matching.fill(least, self.quick_lower_bound(size))
        self.pairs = _real_pairs(columns, wide.shape[1], self._transposed)
        self.value = level if self.pairs else math.inf


def worst(weights: Floats, pairs: Sequence[Pair]) -> float:
    """Return the bottleneck of a matching, which is its largest weight; infinity for an empty matching."""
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
        """Return rows with a dummy column for every row to be left out, so that all can be matched."""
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
    """Return each row's column as a `(robot, goal)` pair, without the dummy columns."""
    pairs = [(row, column) for row, column in enumerate(columns) if 0 <= column < width]
    return sorted((column, row) for row, column in pairs) if transposed else pairs
