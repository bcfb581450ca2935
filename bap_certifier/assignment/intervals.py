"""Allowable intervals: how far all costs may move at once while an assignment stays optimal.

The lexicographic intervals are those of the paper's reference 15, the uniform ones of its reference 13.
"""

import heapq
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bap_certifier.arrays import Floats, Pair, as_floats
from bap_certifier.assignment.bottleneck import BottleneckMatching, worst
from bap_certifier.budget import UNLIMITED, Budget
from bap_certifier.errors import InputError

_ROUNDING = 1e-13  # relative: two frozen ends that overlap by less than this only touch


class Intervals(NamedTuple):
    """The least and the greatest cost of every pair, robots by goals."""

    lower: Floats
    upper: Floats


def allowable_intervals(weights: ArrayLike, pairs: Iterable[Pair], *, uniform: bool = False) -> Intervals:
    """Return a range for every cost, such that `pairs` is optimal for all costs within the ranges.

    Args:
        weights: Costs, robots by goals. Infinity marks an impossible pair, which stays impossible.
        pairs: A bottleneck assignment of `weights`, as `(robot, goal)` indices.
        uniform: Whether all ranges reach equally far from their weights. Otherwise they are
            lexicographically largest: no end can move outwards, and many are infinite.

    Raises:
        InputError: If `weights` is no matrix of costs, or `pairs` is not optimal for it.
    """
    weights = as_floats(weights, "weights")
    if weights.ndim != 2:
        raise InputError(f"weights: expected a matrix, got the shape {weights.shape}")
    if not (weights > -math.inf).all():
        raise InputError("weights: expected numbers or infinity, got NaN or minus infinity")
    matching = _checked_matching(pairs, weights.shape)
    optimum = BottleneckMatching(weights)
    value = worst(weights, matching)
    if len(matching) != len(optimum.pairs) or value > optimum.value:
        raise InputError(
            f"pairs: not a bottleneck assignment; {len(matching)} pairs cost up to {value:g}, "
            f"and the best {len(optimum.pairs)} up to {optimum.value:g}"
        )
    return grow_intervals(weights, matching, uniform, UNLIMITED)


def interval_test(lower: Floats, upper: Floats, *, uniform: bool, budget: Budget) -> tuple[list[Pair], bool]:
    """Return the assignment by midpoints, and whether its intervals hold the bounds.

    These are lines 6 to 9 of the paper's Algorithm 1.
    """
    weights, pairs = midpoint_assignment(lower, upper, budget)
    if not pairs or len(pairs) < len(BottleneckMatching(lower, budget=budget).pairs):
        return pairs, False
    needed = max(upper[e] - weights[e] for e in pairs)
    for rows in budget.blocks(lower.shape):
        possible = lower[rows] < math.inf
        needed = (weights[rows][possible] - lower[rows][possible]).max(initial=needed)
    allowed = grow_intervals(weights, pairs, uniform, budget, enough=needed)
    return pairs, all(
        ((allowed.lower[rows] <= lower[rows]) & (upper[rows] <= allowed.upper[rows])).all()
        for rows in budget.blocks(lower.shape)
    )


def midpoint_assignment(
    lower: Floats, upper: Floats, budget: Budget = UNLIMITED
) -> tuple[Floats, list[Pair]]:
    """Return the weights of Algorithm 1, and their bottleneck assignment.

    A pair without a lower bound weighs its upper bound. One without an upper bound is not assigned, and
    weighs its lower bound or the bottleneck, whichever is more.
    """

    def midpoints(rows: slice) -> Floats:
        return np.where(lower[rows] > -math.inf, lower[rows], upper[rows]) / 2 + upper[rows] / 2

    weights = budget.matrix(lower.shape, midpoints)
    optimum = BottleneckMatching(weights, budget=budget)
    for rows in budget.blocks(lower.shape):
        np.copyto(weights[rows], np.maximum(lower[rows], optimum.value), where=upper[rows] == math.inf)
    return weights, optimum.pairs


def grow_intervals(
    weights: Floats, pairs: Sequence[Pair], uniform: bool, budget: Budget, enough: float = math.inf
) -> Intervals:
    """Return intervals grown at one rate, each end frozen as it binds, until the rest pass `enough`.

    If `pairs` is not optimal for `weights`, the intervals are still allowable but leave some weights out.
    """
    growth = _GrowingIntervals(weights, pairs, budget)
    reach = -math.inf
    # A pair's limit never falls as ends freeze, so a stale one needs renewing only when it comes first.
    queue = [(reach, pair) for pair in sorted(pairs)]
    while queue:
        budget.check()
        _, pair = heapq.heappop(queue)
        limit, rival = growth.limit(pair)
        if rival is None or limit == -math.inf:  # nothing binds it, or nothing that can still be frozen
            continue
        if not queue or limit <= queue[0][0]:
            reach = max(reach, limit)
            if uniform or reach > enough:
                return growth.intervals(reach, uniform)
            growth.freeze(pair, rival, reach)
        heapq.heappush(queue, (limit, pair))
    return growth.intervals(math.inf, uniform)


class _GrowingIntervals:
    """Intervals while they grow: how far from its weight each end is frozen, or NaN for a free end.

    An assigned pair is safe while every equally large matching without it has a pair, its rival, whose
    lower end is no less than its own upper end.
    """

    def __init__(self, weights: Floats, pairs: Sequence[Pair], budget: Budget) -> None:
        self._weights, self._pairs, self._budget = weights, pairs, budget
        self._down = budget.matrix(weights.shape, lambda _: math.nan)
        self._up = dict.fromkeys(pairs, math.nan)

    def limit(self, pair: Pair) -> tuple[float, Pair | None]:
        """Return how far the free ends can grow while `pair` is safe, and the rival that it then meets."""
        up = self._up[pair]

        def meeting(rows: slice) -> Floats:
            down = self._down[rows]
            free = np.isnan(down)
            slack = self._weights[rows] - self._weights[pair] - np.where(free, 0.0, down)
            if math.isnan(up):
                return np.where(free, slack / 2, slack)
            apart = slack - up >= -_ROUNDING * (np.abs(down) + abs(up))
            return np.where(free, slack - up, np.where(apart, math.inf, -math.inf))

        return self._best_without(pair, self._budget.matrix(self._weights.shape, meeting))

    def freeze(self, pair: Pair, rival: Pair, reach: float) -> None:
        """Stop the upper end of `pair` and the lower end of `rival`, unless they stand still already."""
        self._up[pair] = np.fmin(self._up[pair], reach)
        self._down[rival] = np.fmin(self._down[rival], reach)

    def intervals(self, reach: float, uniform: bool) -> Intervals:
        """Return the intervals with the free ends at `reach`, or at infinity if they can never bind."""
        weights, budget = self._weights, self._budget
        lower, largest = budget.matrix(weights.shape, weights.__getitem__), 0.0
        for rows in budget.blocks(weights.shape):
            possible = weights[rows] < math.inf
            lower[rows][possible] -= np.fmin(self._down[rows], reach)[possible]
            largest = np.abs(weights[rows][possible]).max(initial=largest)
        upper = budget.matrix(weights.shape, lambda rows: weights[rows] + reach if uniform else math.inf)
        for pair in self._pairs:
            upper[pair] = weights[pair] + np.fmin(self._up[pair], reach)
        # Rounding can leave two ends that meet overlapping. Draw back the lower one, up to its weight.
        for end in sorted(upper[pair] for pair in self._pairs):
            budget.check()
            for rows in budget.blocks(weights.shape):
                low, weight = lower[rows], weights[rows]
                overlapping = (end - _ROUNDING * largest <= low) & (low < end) & (low < weight)
                low[overlapping] = np.minimum(weight[overlapping], end)
        for pair in self._pairs:  # and make the upper one allowable by its very definition
            budget.check()
            costs = budget.matrix(lower.shape, lower.__getitem__)
            upper[pair] = min(upper[pair], self._best_without(pair, costs)[0])
        return Intervals(lower, upper)

    def _best_without(self, pair: Pair, costs: Floats) -> tuple[float, Pair | None]:
        """Forbid `pair` in `costs`; return the bottleneck value and pair of an equally large matching."""
        costs[pair] = math.inf
        best = BottleneckMatching(costs, budget=self._budget)
        if len(best.pairs) < len(self._pairs):
            return math.inf, None
        if len(best.pairs) > len(self._pairs):
            best = BottleneckMatching(costs, len(self._pairs), self._budget)
        return best.value, max(best.pairs, key=costs.__getitem__)


def _checked_matching(pairs: Iterable[Pair], shape: tuple[int, ...]) -> list[Pair]:
    indices = as_floats(list(pairs) if isinstance(pairs, Iterable) else pairs, "pairs")
    if indices.shape == (0,):
        return []
    if indices.ndim != 2 or indices.shape[1] != 2:
        raise InputError(f"pairs: expected (robot, goal) indices, got the shape {indices.shape}")
    for name, column, count in zip(("robot", "goal"), indices.T, shape, strict=True):
        unknown = column[~np.isin(column, np.arange(count))]
        if unknown.size:
            raise InputError(f"pairs: there is no {name} {unknown[0]:g} among {count}, counted from 0")
        if len(set(column)) < len(column):
            raise InputError(f"pairs: a {name} is assigned twice")
    return [(int(robot), int(goal)) for robot, goal in indices]
