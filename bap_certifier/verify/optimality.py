"""Checks of the certificate, given lower bounds. Each asks whether a better assignment could exist."""

import math
from collections.abc import Collection, Iterator, Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from bap_certifier.arrays import Floats, Mask
from bap_certifier.result import Assignment, Result
from bap_certifier.verify.obstacles import ROUNDING
from bap_certifier.verify.paths import CHORD_CUT

_RELATIVE_ROUNDING = 1e-12


class PairCosts:
    """The costs of pairs, which the bottleneck measures, from lengths. Matrices are in the result's order.

    The speeds, the delays and the allowed robots are the scenario's.
    """

    def __init__(
        self,
        result: Result,
        speeds: Mapping[str, float] | None,
        delays: Mapping[str, float] | None = None,
        allowed: Mapping[str, Collection[str]] | None = None,
    ) -> None:
        self._result = result
        self._rows = {name: row for row, name in enumerate(result.robots)}
        self._columns = {name: column for column, name in enumerate(result.goals)}
        self._speeds = np.array([speeds[name] if speeds else 1.0 for name in result.robots])
        self._delays = np.array([(delays or {}).get(name, 0.0) for name in result.robots])
        self._forbidden = np.zeros((len(result.robots), len(result.goals)), bool)
        for goal, names in (allowed or {}).items():
            self._forbidden[:, self._columns[goal]] = True
            self._forbidden[[self._rows[name] for name in names], self._columns[goal]] = False

    def indices_of(self, each: Assignment) -> tuple[int, int]:
        """Return a pair's row and column."""
        return self._rows[each.robot], self._columns[each.goal]

    def of_pair(self, each: Assignment) -> float:
        """Return the cost that follows from an assigned pair's stated length."""
        row = self._rows[each.robot]
        return float(self._delays[row]) + each.length / float(self._speeds[row])

    def of_all(self, lengths: Floats) -> Floats:
        """Return the cost of every pair, which is infinite for a forbidden one."""
        costs = self._delays[:, None] + lengths / self._speeds[:, None]
        costs[self._forbidden] = math.inf
        return costs

    def horizon(self) -> float:
        """Return a length in metres that no robot covers within the result's bottleneck."""
        return self._result.bottleneck.upper * float(self._speeds.max()) + ROUNDING

    def faults(self) -> Iterator[str]:
        """Yield a fault for each forbidden pair, wrong cost, or path that undercuts its stated bound."""
        result = self._result
        for each in result.assignments:
            pair, cost = f"{each.robot} to {each.goal}", self.of_pair(each)
            bound = max(each.lower, float(result.lower_bounds[self.indices_of(each)]))
            if self._forbidden[self.indices_of(each)]:
                yield f"{each.robot} is not allowed to take {each.goal}"
            elif not math.isclose(each.cost, cost, rel_tol=1e-9, abs_tol=1e-9):
                yield f"{pair} costs {cost:.6f} {result.unit}, not the stated {each.cost:.6f}"
            elif bound > each.length + ROUNDING:
                yield f"{pair} is {each.length:.6f} m long, so its lower bound of {bound:.6f} m is false"
        largest = max(map(self.of_pair, result.assignments), default=result.bottleneck.upper)
        if not math.isclose(result.bottleneck.upper, largest, rel_tol=1e-9, abs_tol=1e-9):
            yield f"the largest cost is {largest:.6f} {result.unit}, not bottleneck.upper"


class RivalAssignments:
    """The assignments that lower bounds on the lengths leave possible, to within `ROUNDING`.

    Args:
        exact: Whether the result's method finds shortest paths, so that a longer one counts against it.
    """

    def __init__(self, result: Result, costs: PairCosts, lengths: Floats, *, exact: bool) -> None:
        self._result, self._costs, self._exact = result, costs, exact
        lengths = lengths + ROUNDING
        for each in result.assignments:  # its path may squeeze through where the full radius cannot
            lengths[costs.indices_of(each)] = min(lengths[costs.indices_of(each)], each.length + ROUNDING)
        self._least_lengths, self._least_costs = lengths, costs.of_all(lengths)
        self.most_served = _most_pairs(np.isfinite(self._least_costs))

    def certificate_faults(self, tolerance: float) -> Iterator[str]:
        """Yield a fault if `certified`, `gap` or `bottleneck.lower` claims more than the bounds prove."""
        result, served = self._result, len(self._result.assignments)
        if not served:
            if result.certified:
                yield "it is certified, but serves no goal"
            elif self.most_served and np.isinf(result.lower_bounds).all():
                yield f"it is not shown that no goal can be served: the bounds allow {self.most_served}"
            return
        gap = min(result.gap, tolerance) if result.certified else result.gap
        claim = f"optimal to within {gap:g} {result.unit}"
        if gap < math.inf and self.most_served > served:
            yield f"it is not shown to be {claim}: the bounds allow {self.most_served} goals, not {served}"
        elif gap < math.inf and (beaten := self._beaten_pair(gap)):
            yield (
                f"it is not shown to be {claim}: {beaten.robot} to {beaten.goal} costs "
                f"{beaten.cost:.6f} {result.unit}, and the bounds allow an assignment that does better"
            )
        elif _most_pairs(self._cheaper_than(result.bottleneck.lower)) >= served:
            yield f"the bounds allow an optimum below bottleneck.lower, {result.bottleneck.lower:.6f}"

    def schedule_faults(self) -> Iterator[str]:
        """Yield a fault if the schedule's `lower` or `optimal` claims more than the bounds prove.

        No schedule ends before its bottleneck, so a bound on every bottleneck bounds every makespan.
        """
        schedule, served = self._result.schedule, len(self._result.assignments)
        if schedule is None or not served:
            return
        if math.isnan(schedule.lower) or _most_pairs(self._cheaper_than(schedule.lower)) >= served:
            yield f"the bounds allow a makespan below the schedule's lower, {schedule.lower:.6f} s"
        elif schedule.optimal and self.most_served > served:
            yield f"the schedule is not shown to be optimal: the bounds allow {self.most_served} goals"

    def _beaten_pair(self, gap: float) -> Assignment | None:
        """Return a pair that some assignment might undercut by more than `gap`.

        A rival that shares the pair shares its cost too, whatever that truly is, so it cannot win by it.
        But where paths are `exact`, a rival may drive the same pair by a shorter way.
        """
        served = len(self._result.assignments)
        for each in sorted(self._result.assignments, key=self._costs.of_pair, reverse=True):
            cheaper = self._cheaper_than(self._costs.of_pair(each) - gap)
            if _most_pairs(cheaper) < served:
                return None  # and even fewer pairs are cheaper than the rest
            pair = self._costs.indices_of(each)
            if not self._exact or each.length <= self._least_lengths[pair] + CHORD_CUT:
                cheaper[pair] = False
            if _most_pairs(cheaper) >= served:
                return each
        return None

    def _cheaper_than(self, cost: float) -> Mask:
        return self._least_costs < cost * (1 - _RELATIVE_ROUNDING) - _RELATIVE_ROUNDING


def _most_pairs(allowed: Mask) -> int:
    """Return the size of the largest assignment among the allowed pairs."""
    return int(allowed[linear_sum_assignment(allowed, maximize=True)].sum())
