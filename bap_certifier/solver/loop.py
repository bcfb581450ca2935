"""The paper's Algorithm 1: get bounds, assign, test the certificate, refine, and repeat."""

import math
import time
from dataclasses import dataclass, field
from functools import cached_property

from bap_certifier.assignment.bottleneck import worst
from bap_certifier.assignment.verdict import Trial
from bap_certifier.bounds.protocol import Bounds, BoundsMethod
from bap_certifier.budget import Budget
from bap_certifier.options import Options
from bap_certifier.result import Iteration
from bap_certifier.solver.problem import Problem


class Round:
    """One set of bounds, as costs too, and its trial."""

    def __init__(self, problem: Problem, bounds: Bounds, options: Options, budget: Budget) -> None:
        self.bounds = bounds
        self.lower, self.upper = problem.costs(bounds.lower), problem.costs(bounds.upper)
        self.trial = Trial(self.lower, self.upper, options.test, options.tolerance, budget)
        self.verdict = self.trial.verdict

    @cached_property
    def bottleneck(self) -> float:
        return worst(self.upper, self.verdict.pairs)

    @property
    def rank(self) -> tuple[bool, int, float, float]:
        """Less is better."""
        return not self.verdict.certified, -len(self.verdict.pairs), self.verdict.gap, self.bottleneck

    def is_final(self, options: Options) -> bool:
        """Whether it is certified, and no exact length still to come could change the answer."""
        if not (self.verdict.certified and self.bounds.exact):
            return self.verdict.certified
        unknown = self.lower[self.upper == math.inf].min(initial=math.inf)
        return unknown == math.inf if options.intervals else unknown > self.bottleneck + options.tolerance


@dataclass
class Progress:
    """What a solve has so far. It outlives an interruption, which makes the loop anytime."""

    problem: Problem
    best: Round | None = None
    iterations: list[Iteration] = field(default_factory=list)
    note: str = ""  # from the last round


def iterate(progress: Progress, method: BoundsMethod, options: Options, budget: Budget) -> None:
    """Refine until certified or out of refinements. Raises `Interrupted` when out of time."""
    started = time.perf_counter()
    for bounds in progress.problem.refine(method, budget):
        latest = Round(progress.problem, bounds, options, budget)
        if progress.best is None or latest.verdict.certified or latest.rank <= progress.best.rank:
            progress.best = latest
        seconds, started = time.perf_counter() - started, time.perf_counter()
        gap, certified = latest.verdict.gap, latest.verdict.certified
        progress.iterations.append(
            Iteration(gap=gap, certified=certified, seconds=seconds, details=bounds.details)
        )
        progress.note = bounds.note
        if latest.is_final(options):
            return
        budget.check()
