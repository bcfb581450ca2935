"""Section IV-C, Table III: random balls in a square of 2 x 2 m."""

from typing import NamedTuple

import numpy as np
from tqdm import trange

from bap_certifier import Ball, ShapeWorld
from bap_certifier.options import Options
from benchmarks.experiments.experiment import Experiment, is_optimal, pairs_of, print_table

BALL_RADII = (0.05, 0.25)  # metres, uniform; the paper does not give its own
# Robots, goals, balls and safety distance; and as published, per cent certified, simple fails and savings.
PUBLISHED = {
    (3, 2, 5, 0.30): (75, 5, 59),
    (5, 3, 3, 0.30): (78, 5, 61),
    (5, 3, 5, 0.25): (67, 1, 38),
    (5, 3, 5, 0.30): (73, 6, 55),
    (5, 3, 5, 0.35): (80, 4, 62),
    (5, 3, 7, 0.30): (82, 8, 62),
    (7, 4, 5, 0.30): (78, 5, 61),
}
_PRINTED = ("uniform", "regret")
_SHIPPED = (("roadmap", "lexicographic"), ("roadmap", "regret"), ("tangent", "regret"))


class Outcome(NamedTuple):
    """Of one problem."""

    published: list[float]  # Table III's three measures
    certified: list[bool]  # by each of `_PRINTED`, then of `_SHIPPED`
    certified_early: bool  # by Algorithm 1 as printed, before its last round
    seconds: list[float]  # of each of `_SHIPPED`
    false_certificates: int


def report(runs: int) -> None:
    """Print Table III from `runs` problems a row, and then the same problems under the other settings."""
    as_printed, others = [], []
    for row, (setting, published) in enumerate(PUBLISHED.items()):
        outcomes = [
            _measure(random_problem(np.random.default_rng([row, run]), *setting))
            for run in trange(runs, desc=f"Table III, row {row + 1}", disable=None, leave=False)
        ]
        measures, certified, early, seconds, false = (
            np.mean(field, axis=0) for field in zip(*outcomes, strict=True)
        )
        shares = [f"{share:.0%}" for share in certified]
        beside = [f"{ours:.0%} ({theirs}%)" for ours, theirs in zip(measures, published, strict=True)]
        timed = [
            f"{share}, {1000 * t:.0f} ms" for share, t in zip(shares[len(_PRINTED) :], seconds, strict=True)
        ]
        as_printed.append([*setting, *beside, f"{early:.0%}", *shares[: len(_PRINTED)]])
        others.append([*setting, *timed, round(false * runs)])
    header = ["Robots", "Goals", "Balls", "s"]
    print_table(
        f"Table III, {runs} runs a row, the paper's in brackets",
        [
            *header,
            "Certification",
            "Simple fails",
            "Savings",
            "Before n_max",
            *(test.title() for test in _PRINTED),
        ],
        as_printed,
    )
    names = [f"{method}, {test}" for method, test in _SHIPPED]
    print_table("The same problems as shipped", [*header, *names, "False certificates"], others)


def random_problem(
    rng: np.random.Generator,
    robots: int,
    goals: int,
    balls: int,
    s: float,
    ball_radii: tuple[float, float] = BALL_RADII,
) -> Experiment:
    """Draw balls and safe poses until every robot can reach every goal: the paper's Assumption 1."""
    options = Options(safety_distance=s, n_min=310, n_max=19840)
    while True:
        centers, radii = rng.uniform(-1, 1, (balls, 2)), rng.uniform(*ball_radii, balls)
        points = rng.uniform(-1, 1, (1000, 2))
        safe = points[(np.linalg.norm(points[:, None] - centers, axis=2) >= radii + s).all(axis=1)]
        if len(safe) >= robots + goals:
            world = ShapeWorld([[-1, -1], [1, 1]], balls=map(Ball, centers, radii))
            problem = Experiment(world, safe[:robots], safe[robots : robots + goals], options)
            if np.isfinite(problem.exact).all():
                return problem


def _measure(problem: Experiment) -> Outcome:
    proofs = [  # for each way of solving, the assignments that it certified
        [verdict.pairs for verdict in (each.verdict(test) for each in problem.rounds) if verdict.certified]
        for test in ("lexicographic", *_PRINTED)
    ]
    results, seconds = zip(
        *(problem.solve(method=method, test=test) for method, test in _SHIPPED), strict=True
    )
    proofs += [[pairs_of(result)] if result.certified else [] for result in results]
    simple_fails = not is_optimal(problem.naive(0), problem.rounds[-1].upper)
    return Outcome(
        [bool(proofs[0]), simple_fails, problem.savings()],
        [bool(certified) for certified in proofs[1:]],
        any(each.verdict("lexicographic").certified for each in problem.rounds[:-1]),
        list(seconds),
        sum(not is_optimal(pairs, problem.exact) for certified in proofs for pairs in certified),
    )
