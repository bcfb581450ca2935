"""Each bound on tours, by itself and together, against every plan of small problems."""

import itertools
import json
import math
import threading

import numpy as np
import pytest

from bap_certifier.budget import UNLIMITED, Budget
from bap_certifier.tours.bound import lower_bound
from bap_certifier.tours.forest import forest_proofs
from bap_certifier.tours.prices import price_proofs
from bap_certifier.tours.problem import TourProblem
from bap_certifier.tours.relaxation import alone_costs, keeping
from bap_certifier.tours.routes import Routes
from bap_certifier.tours.search import find_tours
from bap_certifier.tours.subsets import best_tours

KINDS = ["batch", "deliveries", "stream", "ties", "one spot", "no triangles", "early"]
SEEDS = range(12)
each_kind = pytest.mark.parametrize("kind", KINDS)


def random_problem(kind, seed, count=None, robots=None):
    """Return a problem of a kind. Odd seeds have a mixed fleet and forbidden pairs."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    count, robots, mixed = count or rng.integers(1, 6), robots or rng.integers(1, 4), seed % 2
    points = rng.uniform(0, 10, (robots + 2 * count, 2))
    points = {"ties": points // 4, "one spot": points * 0}.get(kind, points)
    starts, firsts, lasts = np.split(points, [robots, robots + count])
    lasts = lasts if kind in ("deliveries", "stream") else firsts
    to_first = np.linalg.norm(starts[:, None] - firsts, axis=2)
    between = np.linalg.norm(lasts[:, None] - firsts, axis=2) * np.array([1, 1.3])[:, None, None]
    within = between[:, range(count), range(count)]
    if kind == "no triangles":
        to_first *= rng.choice([0, 0.1, 1, 3], to_first.shape)
        between *= rng.choice([0, 0.1, 1, 3], between.shape)
    if mixed:
        forbidden = rng.random(to_first.shape) < 0.3
        forbidden[rng.integers(robots, size=count), range(count)] = False
        to_first[forbidden] = np.inf
    timed = kind in ("stream", "early") or seed % 3 == 2
    releases = rng.integers(0, 5 * count, count) * float(timed)
    return TourProblem(
        delays=rng.choice([0.0, 3.0, 20.0], robots) * mixed,
        speeds=rng.choice([0.5, 1.0, 2.0], robots) ** mixed,
        sizes=rng.integers(2, size=robots) * mixed,
        to_first=to_first,
        between=between,
        within=within,
        dwells=rng.choice([0.0, 2.0], count) * (seed % 4 > 1),
        releases=releases,
        dues=releases + (rng.integers(100, 110, count) if kind == "early" else 0),
    )


def every_plan(problem):
    robots, count = problem.to_first.shape
    for jobs in itertools.permutations(range(count)):
        for cuts in itertools.combinations_with_replacement(range(count + 1), robots - 1):
            yield [list(jobs[start:stop]) for start, stop in itertools.pairwise([0, *cuts, count])]


def solved(kind):
    """Yield small problems with their optimum and their worst plan."""
    for seed in SEEDS:
        problem = random_problem(kind, seed)
        plans = [(problem.bottleneck(plan), plan) for plan in every_plan(problem)]
        yield problem, min(plans)[0], max(each for each in plans if each[0] < math.inf)[1]


def sum_of_ends(problem, plan):
    return sum(problem.ends(robot, order).sum() for robot, order in enumerate(plan))


def most_collected(problem, robot, prices, neighbours, limit, route=(), memory=frozenset()):
    """Return the most that a robot collects, by trying every ng-route from its first job on."""
    most = 0.0
    for job in set(range(len(prices))) - memory:
        if problem.ends(robot, [*route, job])[-1] - problem.dues[job] <= limit:
            after = memory & set(neighbours[job]) | {job}
            rest = most_collected(problem, robot, prices, neighbours, limit, (*route, job), after)
            most = max(most, prices[job] + rest)
    return most


@pytest.mark.slow
@each_kind
def test_a_small_problem_gets_its_optimum_and_the_plan_that_ends_soonest(kind):
    for problem, optimum, worst in solved(kind):
        bound = lower_bound(problem, worst, problem.bottleneck(worst), UNLIMITED)
        plan = bound.orders or worst
        optimal = (each for each in every_plan(problem) if problem.bottleneck(each) <= optimum + 1e-12)

        assert bound.lower == pytest.approx(optimum, abs=1e-9)
        assert sorted(itertools.chain(*plan)) == list(range(len(problem.dues)))
        assert problem.bottleneck(plan) == pytest.approx(optimum, abs=1e-9)
        assert sum_of_ends(problem, plan) == pytest.approx(
            min(sum_of_ends(problem, each) for each in optimal)
        )
        assert lower_bound(problem, plan, optimum, UNLIMITED).orders is None


@pytest.mark.slow
@each_kind
def test_no_quick_bound_passes_the_optimum(kind):
    for problem, optimum, _ in solved(kind):
        assert alone_costs(problem, UNLIMITED).max() <= optimum + 1e-9
        assert all(proof["T"] <= optimum + 1e-9 for proof in forest_proofs(problem, 40, UNLIMITED))
        for jobs in itertools.combinations(range(len(problem.dues)), 2):
            assert (
                best_tours(keeping(problem, np.array(jobs), UNLIMITED), math.inf, UNLIMITED)[0]
                <= optimum + 1e-9
            )


@pytest.mark.slow
@each_kind
def test_prices_come_near_the_optimum_and_never_pass_it(kind):
    near = 0
    for seed in SEEDS:
        problem = random_problem(kind, seed, count=6 + seed % 3 * (kind != "one spot"))
        optimum, _ = best_tours(problem, math.inf, UNLIMITED)
        bounds = [proof["T"] for proof in price_proofs(problem, optimum - 5, optimum + 4, 3e4, UNLIMITED)]
        assert max(bounds, default=-math.inf) < optimum
        near += max(bounds, default=-math.inf) > optimum - 1
    assert near >= len(SEEDS) / 2


@pytest.mark.parametrize("kind", ["deliveries", "stream"])
def test_the_search_finds_the_most_that_any_ng_route_collects(kind):
    for seed in SEEDS:
        problem, rng = random_problem(kind, seed, count=6), np.random.default_rng(seed)
        routes, prices = Routes(problem, UNLIMITED), rng.random(6) * (rng.random(6) < 0.8)
        routes.neighbours = [[i for i in range(6) if i != j and rng.random() < 0.4] for j in range(6)]
        limit = 16 / problem.speeds.max() - (kind == "stream") * 3
        each = [
            most_collected(problem, r, prices, routes.neighbours, limit) for r in range(len(problem.speeds))
        ]

        assert routes.collected(prices, limit) == pytest.approx(sum(each))


@pytest.mark.slow
@each_kind
@pytest.mark.parametrize("seed", range(3))
def test_a_larger_problem_gets_a_sound_bound_that_repeats(kind, seed):
    problem = random_problem(kind, seed, count=13, robots=3)
    plan, reported = find_tours(problem, UNLIMITED, effort=0.1), []
    upper = problem.bottleneck(plan)
    bound = lower_bound(problem, plan, upper, UNLIMITED, effort=0.1, progress=reported.append)

    assert bound.lower <= best_tours(problem, upper, UNLIMITED)[0] + 1e-9
    assert reported == sorted(reported)
    assert reported[-1] == bound.lower == json.loads(json.dumps(bound.proof, allow_nan=False))["T"]
    assert lower_bound(problem, plan, upper, UNLIMITED, effort=0.1) == bound


def test_a_cancelled_search_returns_the_bound_of_each_job_alone():
    problem, cancel = random_problem("batch", 0, count=30, robots=2), threading.Event()
    plan = [list(range(30)), []]
    cancel.set()
    bound = lower_bound(problem, plan, problem.bottleneck(plan), Budget(cancel=cancel))

    assert bound.proof["method"] == "alone"
    assert bound.lower == pytest.approx(problem.to_first.min(axis=0).max())
