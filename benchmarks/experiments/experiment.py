"""One problem, solved with the bounds exactly as the paper prints them, and as the package ships them."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bap_certifier import Certifier, Result, ShapeWorld, load_scenario
from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.bottleneck import BottleneckMatching
from bap_certifier.assignment.verdict import Verdict, certify_bounds
from bap_certifier.bounds.roadmap import RoadmapBounds
from bap_certifier.bounds.roadmap.graph import RoadmapPaths
from bap_certifier.bounds.roadmap.tuning import Tuning, sample_counts
from bap_certifier.budget import Budget
from bap_certifier.options import Options

TESTS = ("uniform", "lexicographic", "regret")
_CASE_STUDY = Path(__file__).parents[2] / "examples" / "case_study.yaml"
_TOLERANCE = 1e-5  # metres; the exact lengths honour the clearance to a tenth of this


@dataclass(frozen=True)
class Round:
    """Algorithms 2 and 3 at one `n`."""

    n: int
    tuning: Tuning
    safe: RoadmapPaths
    relaxed: RoadmapPaths | None
    lower: Floats
    upper: Floats
    seconds: float  # of processor time, for both bounds

    def verdict(self, test: str) -> Verdict:
        return certify_bounds(self.lower, self.upper, test=test)


@dataclass(frozen=True)
class Experiment:
    """A problem and its settings. Everything runs on one thread."""

    world: ShapeWorld
    robots: Floats
    goals: Floats
    options: Options

    @classmethod
    def case_study(cls) -> "Experiment":
        scenario = load_scenario(_CASE_STUDY)
        robots, goals = (np.array(list(poses.values())) for poses in (scenario.robots, scenario.goals))
        return cls(scenario.world, robots, goals, Options(**scenario.options))

    def with_options(self, **changes: Any) -> "Experiment":
        return replace(self, options=replace(self.options, **changes))

    def round(self, n: int) -> Round:
        """Run one round from nothing: sampling, both roadmaps and all searches."""
        start = time.thread_time()
        method = RoadmapBounds(self.world, self.options)
        tuning, safe, relaxed = method.search(n, self.robots, self.goals, Budget(threads=1))
        lower = tuning.beta * relaxed.lengths if relaxed else np.full_like(safe.lengths, -math.inf)
        return Round(n, tuning, safe, relaxed, lower, safe.lengths, time.thread_time() - start)

    @cached_property
    def rounds(self) -> list[Round]:
        """As printed: with no straight-line bound, and nothing kept from one round to the next."""
        return [self.round(n) for n in sample_counts(self.options)]

    @cached_property
    def shipped_rounds(self) -> list[Round]:
        """The same rounds, with the bounds that the package's loop gets."""
        shipped = RoadmapBounds(self.world, self.options).refine(self.robots, self.goals, Budget(threads=1))
        return [
            replace(each, lower=b.lower, upper=b.upper) for each, b in zip(self.rounds, shipped, strict=True)
        ]

    @cached_property
    def exact(self) -> Floats:
        """The true lengths, from the tangent method."""
        return self._certifier(method="tangent").bounds(self.robots, self.goals)[1]

    def solve(self, **changes: Any) -> tuple[Result, float]:
        """Return what a user gets from a new `Certifier`, and the processor time that it takes."""
        start = time.thread_time()
        result = self._certifier(**changes).solve(self.robots, self.goals)
        return result, time.thread_time() - start

    def naive(self, index: int) -> list[Pair]:
        """Assign by the upper bounds of one round: the first is simple-naive, the last complex-naive."""
        return BottleneckMatching(self.rounds[index].upper).pairs

    def savings(self) -> float:
        """Return the share of the last round's time that Algorithm 1 saves by stopping once it certifies."""
        spent = 0.0
        for each in self.rounds:
            spent += each.seconds
            if each.verdict("lexicographic").certified:
                break
        return 1 - spent / self.rounds[-1].seconds

    def _certifier(self, **changes: Any) -> Certifier:
        return Certifier(self.world, **{**vars(self.options), "threads": 1, **changes})


def is_optimal(pairs: Sequence[Pair], weights: Floats) -> bool:
    best = BottleneckMatching(weights)
    return len(pairs) == len(best.pairs) and max(weights[pair] for pair in pairs) <= best.value + _TOLERANCE


def pairs_of(result: Result) -> list[Pair]:
    return [(result.robots.index(a.robot), result.goals.index(a.goal)) for a in result.assignments]


def print_table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n### {title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n", flush=True)
