import math
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from bap_certifier.verify.tours import refutations
from bap_certifier.verify.tours.relaxation import Relaxation

SEEDS = st.integers(0, 2**32 - 1)


def random_relaxation(rng, timed=True):
    """Up to 3 robots and 5 jobs on a small lattice, so that there are ties and stops on one spot."""
    robots, jobs = rng.integers(1, 4), rng.integers(1, 6)
    starts, firsts, lasts = (rng.integers(0, 4, (count, 2)) for count in (robots, jobs, jobs))
    lasts = np.where(rng.random((jobs, 1)) < 0.5, firsts, lasts)
    sizes, stretch = rng.integers(0, 2, robots), np.array([1.0, 1.2])
    forbidden = rng.random((robots, jobs)) < 0.2
    forbidden[rng.integers(0, robots, jobs), np.arange(jobs)] = False
    return Relaxation(
        delays=rng.choice([0.0, 2.0], robots),
        speeds=rng.choice([1.0, 1.0, 0.5], robots),
        sizes=sizes,
        first=np.where(forbidden, math.inf, cdist(starts, firsts) * stretch[sizes, None]),
        between=[cdist(lasts, firsts) * each for each in stretch],
        within=np.outer(stretch, np.linalg.norm(lasts - firsts, axis=1)),
        dwells=rng.choice([1.0, 2.0], jobs),
        releases=rng.choice([0.0, 1.0, 6.0], jobs) * timed,
        dues=rng.choice([0.0, 4.0], jobs) * timed,
    )


def route_cost(problem, robot, route):
    now, worst, size, speed = problem.delays[robot], -math.inf, problem.sizes[robot], problem.speeds[robot]
    for index, job in enumerate(route):
        if math.isinf(problem.first[robot, job]):
            return math.inf
        metres = problem.between[size][route[index - 1], job] if index else problem.first[robot, job]
        now = max(now + metres / speed, problem.releases[job])
        now += problem.dwells[job] + problem.within[size, job] / speed
        worst = max(worst, now - problem.dues[job])
    return worst


def optimum(problem):
    robots, jobs = problem.first.shape
    return min(
        max(
            min(route_cost(problem, r, route) for route in permutations(np.flatnonzero(np.equal(owners, r))))
            for r in range(robots)
        )
        for owners in product(range(robots), repeat=jobs)
    )


def most_collected(problem, robot, limit, prices, neighbours, route=(), memory=frozenset()):
    """By trying every ng-route, forwards."""
    return max(
        (
            prices[job]
            + most_collected(
                problem, robot, limit, prices, neighbours, (*route, job), memory & {*neighbours[job]} | {job}
            )
            for job in range(len(prices))
            if job not in memory and route_cost(problem, robot, (*route, job)) <= limit
        ),
        default=0.0,
    )


def random_neighbours(rng, jobs):
    share = rng.random()
    return [[other for other in range(jobs) if other != job and rng.random() < share] for job in range(jobs)]


@settings(max_examples=40)
@given(SEEDS)
def test_subsets_refute_exactly_the_limits_below_the_optimum(seed):
    problem = random_relaxation(np.random.default_rng(seed))
    best = optimum(problem)
    assert refutations.by_subsets(problem, best - 1e-9)
    assert not refutations.by_subsets(problem, best + 1e-9)


@settings(max_examples=60)
@given(SEEDS, st.booleans(), st.sampled_from([0.0, 1.0, 1e17]))
def test_no_witness_refutes_the_optimum(seed, timed, scale):
    rng = np.random.default_rng(seed)
    problem = random_relaxation(rng, timed)
    (robots, jobs), limit = problem.first.shape, optimum(problem) + 1e-9
    assert not refutations.by_one_job(problem, limit)
    for _ in range(5):
        prices = rng.random(jobs) * (rng.random(jobs) < 0.8) * scale
        assert not refutations.by_prices(problem, limit, prices, random_neighbours(rng, jobs))
        leave, start = (rng.random(count) * rng.choice([0, scale]) for count in (jobs, robots))
        enter = np.full(jobs, rng.normal() * scale) + rng.normal(size=jobs) * rng.choice([0, 1])
        assert not refutations.by_forest(problem, limit, enter, leave, start)


@settings(max_examples=150)
@given(SEEDS)
def test_prices_refute_what_a_search_of_every_ng_route_does(seed):
    rng = np.random.default_rng(seed)
    problem = random_relaxation(rng)
    robots, jobs = problem.first.shape
    prices, neighbours, limit = rng.uniform(0.1, 1, jobs), random_neighbours(rng, jobs), rng.uniform(2, 9)
    most = sum(most_collected(problem, robot, limit, prices, neighbours) for robot in range(robots))
    assert refutations.by_prices(problem, limit, prices, neighbours) == (most < prices.sum() - 1e-6)


def in_a_row(places):
    """One robot at 0, and jobs that take no time at these places on a line."""
    points, zeros = np.reshape(places, (-1, 1)), np.zeros(len(places))
    return Relaxation(
        delays=np.zeros(1),
        speeds=np.ones(1),
        sizes=np.zeros(1, int),
        first=abs(points.T),
        between=[cdist(points, points)],
        within=zeros[None],
        dwells=zeros,
        releases=zeros,
        dues=zeros,
    )


def test_a_forest_along_a_line_proves_the_distance_to_its_end():
    problem, none = in_a_row([1.0, 1.0, 3.0, 7.0]), (np.zeros(4), np.zeros(4), np.zeros(1))
    assert refutations.by_forest(problem, 6.999, *none)
    assert not refutations.by_forest(problem, 7.0, *none)


def test_a_search_that_circles_on_one_spot_is_given_up(monkeypatch):
    monkeypatch.setattr(refutations, "MOST_LABELS", 1000)
    with pytest.raises(refutations.SearchTooLong):
        refutations.by_prices(in_a_row([1.0, 1.0]), 2.0, np.ones(2), [[], []])
