"""Sections IV-A and IV-B: Tables I and II, and the comparisons of tests, samplers and naive baselines."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bap_certifier import allowable_intervals
from bap_certifier.arrays import Floats, Mask, Pair
from bap_certifier.assignment.intervals import midpoint_assignment
from benchmarks.experiments.experiment import TESTS, Experiment, Round, is_optimal, pairs_of, print_table

# Table II as published: for each zeta and eta, the columns' delta, r, beta, seconds and certificate.
PUBLISHED = {
    (0.1, 0.1): [
        (0.290, 0.211, 0.332, 1.5, False),
        (0.270, 0.219, 0.677, 13.0, False),
        (0.252, 0.215, 0.836, 155.4, True),
        (0.235, 0.206, 0.914, 2075.3, True),
    ],
    (0.1, 0.5): [
        (0.290, 0.180, 0.216, 1.2, False),
        (0.270, 0.153, 0.538, 6.2, False),
        (0.252, 0.135, 0.738, 71.0, False),
        (0.235, 0.122, 0.855, 864.6, True),
    ],
    (0.5, 0.1): [
        (0.252, 0.178, 0.204, 1.2, False),
        (0.178, 0.136, 0.480, 5.6, False),
        (0.126, 0.101, 0.651, 35.6, False),
        (0.089, 0.074, 0.762, 285.8, False),
    ],
}


class Ranges(NamedTuple):
    """One round's assignment, its allowable ranges, and the pairs whose bounds reach outside them."""

    pairs: list[Pair]
    lower: Floats
    upper: Floats
    violated: Mask

    @classmethod
    def of(cls, each: Round, uniform: bool = False) -> "Ranges":
        weights, pairs = midpoint_assignment(each.lower, each.upper)
        lower, upper = allowable_intervals(weights, pairs, uniform=uniform)
        return cls(pairs, lower, upper, (each.lower < lower) | (each.upper > upper))

    def cell(self, pair: Pair) -> str:
        low = f"[{self.lower[pair]:.2f}" if self.lower[pair] > -math.inf else "(-∞"
        high = f"{self.upper[pair]:.2f}]" if self.upper[pair] < math.inf else "∞)"
        text = f"**{low}, {high}**" if pair in self.pairs else f"{low}, {high}"
        return text + " ✗" * int(self.violated[pair])


def report() -> None:
    """Print the case study's tables."""
    study = Experiment.case_study()
    goals = [f"Goal {goal + 1}" for goal in range(len(study.goals))]
    exact = [[robot + 1, *(f"{length:.3f}" for length in row)] for robot, row in enumerate(study.exact)]
    print_table("Exact lengths, m", ["Robot", *goals], exact)
    print_table("Table I, as shipped", ["n", "Robot", *goals], _table_i(study))
    header = ["ζ, η", "n", "D", "δ", "r", "β", "t, s", "Q as printed", "Q as shipped", "Q, regret"]
    print_table("Table II, the paper's in brackets", header, _table_ii(study))
    header = ["Sampler", "D", "δ", "r", "β", "t, s", *(f"Certified by {test}" for test in TESTS)]
    print_table("Samplers at n_max, and the first n that certifies as shipped", header, _samplers(study))
    print_table("Approaches", ["Approach", "Certified", "Optimal", "t, ms"], _approaches(study))
    outside = np.count_nonzero(Ranges.of(study.shipped_rounds[-1], uniform=True).violated)
    print(f"\nAt n_max, the bounds of {outside} pairs reach outside the uniform intervals.")
    print(f"As printed, Algorithm 1 saves {study.savings():.0%} of the last round's time.")


def _table_i(study: Experiment) -> Iterator[list[object]]:
    for each in study.shipped_rounds:
        ranges = Ranges.of(each)
        for robot in range(len(study.robots)):
            cells = [ranges.cell((robot, goal)) for goal in range(len(study.goals))]
            yield ["" if robot else each.n, robot + 1, *cells]


def _table_ii(study: Experiment) -> Iterator[list[object]]:
    for (zeta, eta), columns in PUBLISHED.items():
        tuned = study.with_options(zeta=zeta, eta=eta)
        for each, shipped, column in zip(tuned.rounds, tuned.shipped_rounds, columns, strict=True):
            *published, seconds, certified = column
            ours = (each.tuning.delta, each.tuning.radius, each.tuning.beta)
            yield [
                f"{zeta}, {eta}",
                each.n,
                f"{each.tuning.dispersion:.4f}",
                *(f"{mine:.3f} ({theirs:.3f})" for mine, theirs in zip(ours, published, strict=True)),
                f"{each.seconds:.3f} ({seconds})",
                f"{_yes(each.verdict('lexicographic').certified)} ({_yes(certified)})",
                *(_yes(shipped.verdict(test).certified) for test in ("lexicographic", "regret")),
            ]


def _samplers(study: Experiment) -> Iterator[list[object]]:
    for sampler in ("triangular", "grid", "halton", "random"):
        rounds = study.with_options(sampler=sampler).shipped_rounds
        last, tuning = rounds[-1], rounds[-1].tuning
        yield [
            sampler,
            f"{tuning.dispersion:.4f}",
            *(f"{value:.3f}" for value in (tuning.delta, tuning.radius, tuning.beta, last.seconds)),
            *(next((each.n for each in rounds if each.verdict(test).certified), "never") for test in TESTS),
        ]


def _approaches(study: Experiment) -> Iterator[list[object]]:
    for name, index in (("Simple-naive", 0), ("Complex-naive", -1)):
        optimal = is_optimal(study.naive(index), study.exact)
        yield [name, "no", _yes(optimal), f"{1000 * study.rounds[index].seconds:.0f}"]
    for method, test in (*(("roadmap", test) for test in TESTS), ("tangent", "regret")):
        result, seconds = study.solve(method=method, test=test)
        n = result.iterations[-1].details.get("n")
        yield [
            f"`method: {method}`, `test: {test}`",
            _yes(result.certified) + (f", at n = {n}" if n and result.certified else ""),
            _yes(is_optimal(pairs_of(result), study.exact)),
            f"{1000 * seconds:.0f}",
        ]


def _yes(flag: bool) -> str:
    return "yes" if flag else "no"
