"""The regret certificate: necessary and sufficient. docs/certificate.md has the proofs."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.bottleneck import Optimum, least_total, worst


class Regret:
    """How much worse than the optimum an assignment can be, for any costs within two bounds."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self._lower, self._upper = lower, upper
        self._optimum = Optimum(lower)

    def gap(self, pairs: Sequence[Pair]) -> float:
        """Return the worst excess of a matching's bottleneck; infinite if it may serve too few goals."""
        if not pairs or len(pairs) < len(self._optimum.pairs):
            return math.inf
        return max(0.0, worst(self._excess, pairs))

    def least_gap(self, tolerance: float) -> list[Pair]:
        """Return a matching whose gap is within `tolerance`, or else least.

        If every gap is infinite, it is the best by the upper bounds. All its upper bounds are finite.
        """
        if self.gap(self._optimum.pairs) <= tolerance:
            return self._optimum.pairs
        pairs = Optimum(self._excess, self.most()).pairs
        return pairs if self.gap(pairs) < math.inf else Optimum(self._upper).pairs

    def shortest_like(self, pairs: Sequence[Pair], lengths: Floats, tolerance: float) -> list[Pair]:
        """Return the matching of least total length among those as good as `pairs`, from `least_gap`."""
        if not pairs:
            return []
        gap = self.gap(pairs)
        if gap < math.inf:
            allowed = self._excess <= max(gap, tolerance)
        else:
            allowed = self._upper <= worst(self._upper, pairs)
        return least_total(np.where(allowed, lengths, math.inf), len(pairs))

    def most(self) -> int:
        """Return the number of goals that no assignment can exceed."""
        return len(self._optimum.pairs)

    def floor(self, served: int) -> float:
        """Return a lower bound on the true optimum, given that `served` goals can truly be served."""
        if served >= len(self._optimum.pairs):
            return self._optimum.value
        return Optimum(self._lower, max(served, 1)).value

    @cached_property
    def _excess(self) -> Floats:
        """U[e] - b(e) wherever that is positive, and something not positive elsewhere."""
        if not self._optimum.pairs:
            return np.full_like(self._upper, math.inf)
        excess = self._upper - self._optimum.value
        for pair in self._optimum.pairs:
            if self._optimum.value < self._upper[pair] < math.inf:
                excess[pair] = self._upper[pair] - self._optimum.value_without(pair)
        return excess
