"""The paper's Algorithm 1: get bounds, assign, test the certificate, refine, and repeat."""

import math
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.assignment.bottleneck import worst
from bap_certifier.assignment.verdict import CertificateTest, Verdict
from bap_certifier.bounds.protocol import Bounds
from bap_certifier.budget import Budget
from bap_certifier.options import Options
from bap_certifier.result import Iteration
from bap_certifier.solver.initial_solution import InitialSolution
from bap_certifier.solver.problem import Problem


@dataclass(eq=False)
class Round:
    """One round of bounds on the lengths, the upper bounds as `costs`, and the certificate's test on them."""

    bounds: Bounds
    costs: Floats
    test: CertificateTest

    @property
    def verdict(self) -> Verdict:
        return self.test.verdict

    @cached_property
    def bottleneck(self) -> float:
        """The largest cost among the verdict's pairs."""
        return worst(self.costs, self.verdict.pairs)

    @property
    def rank(self) -> tuple[bool, int, float, float]:
        """The key by which rounds are compared; less is better."""
        return not self.verdict.certified, -len(self.verdict.pairs), self.verdict.gap, self.bottleneck

    def is_final(self, lower: Floats, options: Options, budget: Budget) -> bool:
        """Tell whether the round is certified, and no exact length still to come could change the answer."""
        if not (self.verdict.certified and self.bounds.exact):
            return self.verdict.certified
        relevant = sys.float_info.max if options.intervals else self.bottleneck + options.tolerance
        return not any(
            np.count_nonzero((lower[rows] <= relevant) & (self.costs[rows] == math.inf))
            for rows in budget.blocks(lower.shape)
        )

    def lacks_reasons(self) -> bool:
        """Tell whether a goal goes unserved, and later rounds would show if any robot can reach it."""
        lower, upper = self.bounds.lower, self.bounds.upper
        if not self.bounds.exact or len(self.verdict.pairs) == upper.shape[1]:
            return False
        return bool(((lower.min(axis=0) < math.inf) & (upper.min(axis=0) == math.inf)).any())


@dataclass
class SolveState:
    """All that a solve has found so far. It outlives an interruption, which makes the loop anytime."""

    problem: Problem
    best: Round | None = None
    initial: InitialSolution | None = None
    iterations: list[Iteration] = field(default_factory=list)
    note: str = ""  # from the last round
    interruption: str = ""  # its cause, if there was one


def iterate(state: SolveState, rounds: Iterable[Bounds], options: Options, budget: Budget) -> None:
    """Test rounds of bounds until one is final or none is left, and keep the best in `state`.

    Raises `Interrupted` when the time is up or the solve is cancelled.
    """
    started = time.perf_counter()
    for bounds in rounds:
        problem = state.problem
        lower, upper = problem.costs(bounds.lower, budget), problem.costs(bounds.upper, budget)
        latest = Round(
            bounds, upper, CertificateTest.of(lower, upper, options.test, options.tolerance, budget)
        )
        if state.best is None or latest.verdict.certified or latest.rank <= state.best.rank:
            state.best = latest
        seconds, started = time.perf_counter() - started, time.perf_counter()
        gap, certified = latest.verdict.gap, latest.verdict.certified
        state.iterations.append(
            Iteration(gap=gap, certified=certified, seconds=seconds, details=bounds.details)
        )
        state.note = bounds.note
        if latest.is_final(lower, options, budget) and not (
            problem.constraints.are_mixed and latest.lacks_reasons()
        ):
            return
        budget.check()
