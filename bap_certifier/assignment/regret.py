"""The regret test, a certificate that is necessary and sufficient. docs/certificate.md has the proofs."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.bottleneck import BottleneckMatching, least_total, worst
from bap_certifier.budget import UNLIMITED, Block, Budget, Interrupted

_FLOOR_OVERTIME = 0.1  # of a time limit


class Regret:
    """The regret of assignments: how much worse than the optimum each can be, for costs within two bounds."""

    def __init__(self, lower: Floats, upper: Floats, budget: Budget = UNLIMITED) -> None:
        self._lower, self._upper, self._budget = lower, upper, budget
        self._optimum = optimum = BottleneckMatching(lower, budget=budget)
        self._most, self._value = len(optimum.pairs), optimum.value
        # b(e), the optimum of the lower bounds without the pair e, wherever a larger b(e) would matter.
        self._value_without = {
            pair: optimum.value_without(pair)
            for pair in optimum.pairs
            if optimum.value < upper.item(pair) < math.inf
        }
        self._lower_bounds: dict[int, float] = {}

    def gap(self, pairs: Sequence[Pair]) -> float:
        """Return the most by which a matching can exceed the optimum; infinity if it may serve too few."""
        if not 0 < self._most <= len(pairs):
            return math.inf
        return max(
            0.0, *(self._upper.item(pair) - self._value_without.get(pair, self._value) for pair in pairs)
        )

    def least_gap(self, tolerance: float) -> list[Pair]:
        """Return a matching whose gap is within `tolerance`, or else least.

        If every gap is infinite, the best matching by the upper bounds is returned. Every returned pair
        has a finite upper bound.
        """
        if not self._most or self.gap(self._optimum.pairs) <= tolerance:
            return self._optimum.pairs
        pairs = BottleneckMatching(self._excess(self._budget), self._most, self._budget).pairs
        if self.gap(pairs) < math.inf:
            return pairs
        return BottleneckMatching(
            self._upper, len(pairs) or None, self._budget
        ).pairs  # no more have upper bounds

    def least_total_among_equals(
        self, pairs: Sequence[Pair], lengths: Callable[[Block], Floats], tolerance: float, budget: Budget
    ) -> list[Pair]:
        """Return the matching of least total length among those as good as `pairs`, from `least_gap`."""
        if not pairs or self._upper.size == 1:
            return list(pairs)
        if (gap := self.gap(pairs)) == math.inf:
            costs, base, most = self._upper, 0.0, worst(self._upper, pairs)
        elif self._value_without:
            costs, base, most = self._excess(budget), 0.0, max(gap, tolerance)
        else:
            costs, base, most = self._upper, self._value, max(gap, tolerance)

        def allowed(block: Block) -> Floats:
            return np.where(costs[block] - base <= most, lengths(block), math.inf)

        return least_total(costs.shape, allowed, len(pairs), budget)

    def most(self) -> int:
        """Return the number of goals that no assignment can exceed."""
        return self._most

    def floor(self, served: int) -> float:
        """Return a lower bound on the true optimum, given that `served` goals can truly be served."""
        if served >= self._most:
            return self._value
        if served <= 1:
            return self._optimum.quick_lower_bound(1)
        if served not in self._lower_bounds:
            try:
                budget = self._budget.overtime(_FLOOR_OVERTIME)
                self._lower_bounds[served] = BottleneckMatching(self._lower, served, budget).value
            except Interrupted:
                self._lower_bounds[served] = self._optimum.quick_lower_bound(served)
        return self._lower_bounds[served]

    def _excess(self, budget: Budget) -> Floats:
        """Return U[e] - b(e) wherever that is positive, and something not positive elsewhere."""
        excess = budget.matrix(self._upper.shape, lambda rows: self._upper[rows] - self._value)
        for pair, without in self._value_without.items():
            excess[pair] = self._upper[pair] - without
        return excess


class RoughRegret(Regret):
    """A `Regret` from two numbers that are known already, for a solve with no time to search the bounds.

    Args:
        most: No assignment serves more goals.
        floor: No assignment of as many pairs as those has a smaller bottleneck.
    """

    def __init__(self, upper: Floats, most: int, floor: float) -> None:
        self._upper, self._most, self._value, self._value_without = upper, most, floor, {}

    def floor(self, served: int) -> float:
        """Return the lower bound that was given, whatever `served` is."""
        return self._value
