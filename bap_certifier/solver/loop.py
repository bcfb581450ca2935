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
from bap_certifier.solver.draft import Draft
from bap_certifier.solver.problem import Problem


@dataclass(eq=False)
class Round:
    """One set of bounds, the upper ones as costs too, and its trial."""

    bounds: Bounds
    upper: Floats
    trial: CertificateTest

    @property
    def verdict(self) -> Verdict:
        return self.trial.verdict

    @cached_property
    def bottleneck(self) -> float:
        return worst(self.upper, self.verdict.pairs)

    @property
    def rank(self) -> tuple[bool, int, float, float]:
        """Less is better."""
        return not self.verdict.certified, -len(self.verdict.pairs), self.verdict.gap, self.bottleneck

    def is_final(self, lower: Floats, options: Options, budget: Budget) -> bool:
        """Whether it is certified, and no exact length still to come could change the answer."""
        if not (self.verdict.certified and self.bounds.exact):
            return self.verdict.certified
        relevant = sys.float_info.max if options.intervals else self.bottleneck + options.tolerance
        return not any(
            np.count_nonzero((lower[rows] <= relevant) & (self.upper[rows] == math.inf))
            for rows in budget.blocks(lower.shape)
        )

    def lacks_reasons(self) -> bool:
        """Whether a goal goes unserved, and exact lengths still to come would tell if anybody gets to it."""
        lower, upper = self.bounds.lower, self.bounds.upper
        if not self.bounds.exact or len(self.verdict.pairs) == upper.shape[1]:
            return False
        return bool(((lower.min(axis=0) < math.inf) & (upper.min(axis=0) == math.inf)).any())


@dataclass
class Progress:
    """What a solve has so far. It outlives an interruption, which makes the loop anytime."""

    problem: Problem
    best: Round | None = None
    draft: Draft | None = None
    iterations: list[Iteration] = field(default_factory=list)
    note: str = ""  # from the last round
    stopped: str = ""  # the cause of an interruption


def iterate(progress: Progress, rounds: Iterable[Bounds], options: Options, budget: Budget) -> None:
    """Refine until certified or out of refinements. Raises `Interrupted` when out of time."""
    started = time.perf_counter()
    for bounds in rounds:
        problem = progress.problem
        lower, upper = problem.costs(bounds.lower, budget), problem.costs(bounds.upper, budget)
        latest = Round(
            bounds, upper, CertificateTest.of(lower, upper, options.test, options.tolerance, budget)
        )
        if progress.best is None or latest.verdict.certified or latest.rank <= progress.best.rank:
            progress.best = latest
        seconds, started = time.perf_counter() - started, time.perf_counter()
        gap, certified = latest.verdict.gap, latest.verdict.certified
        progress.iterations.append(
            Iteration(gap=gap, certified=certified, seconds=seconds, details=bounds.details)
        )
        progress.note = bounds.note
        if latest.is_final(lower, options, budget) and not (
            problem.constraints.are_mixed and latest.lacks_reasons()
        ):
            return
        budget.check()
