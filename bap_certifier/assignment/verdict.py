"""The choice of an assignment from bounds on the costs, and the one place where certificates are issued."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bap_certifier.arrays import Floats, Pair, as_floats
from bap_certifier.assignment.intervals import interval_test
from bap_certifier.assignment.regret import Regret
from bap_certifier.budget import UNLIMITED, Block, Budget
from bap_certifier.errors import InputError
from bap_certifier.options import DEFAULTS, SPECS


@dataclass(frozen=True)
class Verdict:
    """An assignment and what the bounds prove about it.

    Attributes:
        pairs: `(robot, goal)` indices, ordered by robot. Each has a finite upper bound.
        certified: Whether the assignment is optimal, within the tolerance, for all costs within the bounds.
        gap: The most by which the bottleneck can exceed the optimum. Infinite with no pairs, or if
            the bounds leave open that more goals can be served.
    """

    pairs: list[Pair]
    certified: bool
    gap: float


def certify_bounds(
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    test: str = DEFAULTS["test"],
    tolerance: float = DEFAULTS["tolerance"],
) -> Verdict:
    """Return the best assignment that anyone's bounds on the costs support, with its certificate.

    Args:
        lower: Robots by goals. Infinity says that the pair is impossible.
        upper: Likewise. Infinity says that the pair is not known to be possible.
        test: `regret`, which certifies whenever that is justified and then returns the certified
            assignment with the least sum of upper bounds; or the paper's `lexicographic` or `uniform`.
        tolerance: The largest gap that is still certified.

    Raises:
        InputError: If the matrices are not bounds, or an option is out of range.
    """
    lower, upper = checked_bounds(lower, upper)
    test = SPECS["test"].convert("test", test)
    tolerance = SPECS["tolerance"].convert("tolerance", tolerance)
    return CertificateTest.of(lower, upper, test, tolerance, UNLIMITED).final(
        upper.__getitem__, (), UNLIMITED
    )


def checked_bounds(lower: ArrayLike, upper: ArrayLike, budget: Budget = UNLIMITED) -> tuple[Floats, Floats]:
    """Return both as matrices of one shape with `lower <= upper`, or raise `InputError`."""
    lower, upper = as_floats(lower, "lower", "K"), as_floats(upper, "upper", "K")
    if lower.ndim != 2 or lower.shape != upper.shape:
        raise InputError(f"bounds: expected two matrices of one shape, got {lower.shape} and {upper.shape}")
    for rows in budget.blocks(lower.shape):
        high = upper[rows]
        if np.count_nonzero((lower[rows] <= high) & (high > -math.inf)) < high.size:
            at = tuple(np.argwhere(~((lower <= upper) & (upper > -math.inf)))[0].tolist())
            raise InputError(f"bounds: no cost lies between lower {lower[at]} and upper {upper[at]} at {at}")
    return lower, upper


class CertificateTest:
    """The certificate test on one round's bounds. `verdict` is its answer, and `final` also breaks ties.

    Args:
        passed: Whether the pairs are certified if their gap is within the tolerance.
        by_regret: Whether any others with such a gap would be too.
    """

    def __init__(
        self, regret: Regret, pairs: list[Pair], tolerance: float, *, passed: bool, by_regret: bool
    ) -> None:
        self.regret, self._tolerance, self._by_regret = regret, tolerance, by_regret
        self.verdict = self._judge(pairs, passed)

    @classmethod
    def of(
        cls, lower: Floats, upper: Floats, test: str, tolerance: float, budget: Budget
    ) -> "CertificateTest":
        """Return the test of these bounds, with the pairs that the named test favours."""
        regret = Regret(lower, upper, budget)
        if test == "regret":
            pairs, passed = regret.least_gap(tolerance), True
        else:
            pairs, passed = interval_test(lower, upper, uniform=test == "uniform", budget=budget)
        pairs = [pair for pair in pairs if upper.item(pair) < math.inf]
        return cls(regret, pairs, tolerance, passed=passed, by_regret=test == "regret")

    def final(self, lengths: Callable[[Block], Floats], previous: Sequence[Pair], budget: Budget) -> Verdict:
        """Return the verdict on `previous` if certified, and else on the best pairs of least total length."""
        if previous and (kept := self._judge(sorted(previous), self.verdict.certified)).certified:
            return kept
        if not self._by_regret:
            return self.verdict  # the paper's tests speak of one assignment only
        pairs = self.regret.least_total_among_equals(self.verdict.pairs, lengths, self._tolerance, budget)
        return self._judge(pairs, True)

    def part(self, pairs: list[Pair]) -> Verdict:
        """Return the uncertified verdict on some of a verdict's pairs, without the others."""
        return self._judge(pairs, False)

    def driven(self, pairs: list[Pair], detour: float) -> Verdict:
        """Return the verdict on pairs of which some take detours; `detour` is the worst cost of those."""
        kept = self._judge(pairs, self.verdict.certified)
        gap = max(kept.gap, detour - self.regret.floor(len(pairs)))
        return Verdict(pairs, kept.certified and gap <= self._tolerance, gap)

    def is_fastest(self, arrivals: int, makespan: float) -> bool:
        """Return whether no plan, collisions aside, brings more robots to goals or as many sooner."""
        return (
            0 < arrivals == self.regret.most() and makespan - self.regret.floor(arrivals) <= self._tolerance
        )

    def _judge(self, pairs: list[Pair], passed: bool) -> Verdict:
        """Return the verdict on pairs. Every certificate is issued here, and none beyond the tolerance."""
        gap = self.regret.gap(pairs)
        return Verdict(pairs, passed and gap <= self._tolerance, gap)
