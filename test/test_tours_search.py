"""The search for tours, against brute force."""

import dataclasses
import itertools
import math
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from bap_certifier.budget import UNLIMITED, Budget
from bap_certifier.tours.problem import TourProblem
from bap_certifier.tours.search import find_tours


def round_of(robots, goals, **changes):
    """Return the problem of visiting goals on an empty floor."""
    robots, goals = np.array(robots, float), np.array(goals, float).reshape(-1, 2)
    problem = TourProblem(
        delays=np.zeros(len(robots)),
        speeds=np.ones(len(robots)),
        sizes=np.zeros(len(robots), int),
        to_first=cdist(robots, goals),
        between=cdist(goals, goals)[None],
        within=np.zeros((1, len(goals))),
        dwells=np.zeros(len(goals)),
        releases=np.zeros(len(goals)),
        dues=np.zeros(len(goals)),
    )
    return dataclasses.replace(problem, **{key: np.array(value, float) for key, value in changes.items()})


def scattered(robots, goals, **changes):
    points = np.random.default_rng(1).uniform(0, 30, (robots + goals, 2))
    return round_of(points[:robots], points[robots:], **changes)


def mixed(seed, robots, jobs):
    """Return a problem in which each feature is on or off at random. Its few places make many ties."""
    random = np.random.default_rng(seed)

    def sometimes(most, count):
        return random.integers(0, most, count) * float(random.random() < 0.5)

    starts, firsts, lasts = (random.integers(0, 5, (count, 2)) for count in (robots, jobs, jobs))
    lasts = lasts if random.random() < 0.5 else firsts
    sizes, detours = random.integers(0, 2, robots), np.array([1, 1.5])
    forbidden = sometimes(2, (robots, jobs)) > 0
    forbidden[random.integers(0, robots, jobs), range(jobs)] = False
    releases = sometimes(15, jobs)
    return TourProblem(
        delays=sometimes(8, robots),
        speeds=0.5 + sometimes(3, robots),
        sizes=sizes,
        to_first=np.where(forbidden, math.inf, cdist(starts, firsts) * detours[sizes, None]),
        between=cdist(lasts, firsts) * detours[:, None, None],
        within=np.hypot(*(firsts - lasts).T) * detours[:, None],
        dwells=sometimes(4, jobs),
        releases=releases,
        dues=releases + sometimes(20, jobs),
    )


def every_plan(robots, jobs):
    for order in itertools.permutations(range(jobs)):
        for cuts in itertools.combinations_with_replacement(range(jobs + 1), robots - 1):
            yield [order[start:stop] for start, stop in itertools.pairwise([0, *cuts, jobs])]


def total_of_ends(problem, orders):
    return sum(problem.ends(robot, order).sum() for robot, order in enumerate(orders))


def is_complete(problem, orders):
    once = sorted(itertools.chain(*orders)) == list(range(len(problem.dues)))
    return once and len(orders) == len(problem.speeds) and problem.bottleneck(orders) < math.inf


def moved(before, after):
    return sum(len(set(old) - set(new)) for old, new in zip(before, after, strict=True))


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 5))
def test_small_problems_get_the_least_bottleneck_and_then_the_earliest_ends(seed, robots, jobs):
    problem = mixed(seed, robots, jobs)
    plans = [(problem.bottleneck(plan), plan) for plan in every_plan(robots, jobs)]
    least = min(bottleneck for bottleneck, _ in plans)
    earliest = min(total_of_ends(problem, plan) for bottleneck, plan in plans if bottleneck < least + 1e-9)
    orders = find_tours(problem, UNLIMITED)
    assert is_complete(problem, orders)
    assert problem.bottleneck(orders) == pytest.approx(least, abs=1e-8)
    assert total_of_ends(problem, orders) == pytest.approx(earliest)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 15), st.integers(1, 80))
def test_any_previous_tours_give_complete_tours_that_a_further_search_does_not_worsen(seed, robots, jobs):
    problem, random = mixed(seed, robots, jobs), np.random.default_rng(seed)
    previous = [random.integers(0, jobs, random.integers(0, 9)).tolist() for _ in range(robots)]
    orders = find_tours(problem, UNLIMITED, previous=previous, effort=0.02)
    again = find_tours(problem, UNLIMITED, previous=orders, effort=0.02)
    assert is_complete(problem, orders)
    assert is_complete(problem, again)
    assert problem.bottleneck(again) <= problem.bottleneck(orders) + 1e-8


def test_no_jobs_give_empty_tours():
    assert find_tours(round_of([(0, 0), (1, 1)], []), UNLIMITED) == [[], []]


def test_answers_repeat():
    problem = scattered(8, 70)
    assert find_tours(problem, UNLIMITED, effort=0.02) == find_tours(problem, UNLIMITED, effort=0.02)


def test_robots_share_a_ring_of_goals_evenly():
    angles = np.arange(48) * math.tau / 48
    problem = round_of([(0, 0)] * 4, 10 * np.column_stack([np.cos(angles), np.sin(angles)]))
    orders = find_tours(problem, UNLIMITED, effort=0.1)
    assert problem.bottleneck(orders) == pytest.approx(10 + 11 * 20 * math.sin(math.pi / 48))


def test_a_missing_way_between_two_jobs_is_not_taken():
    problem = round_of([(0, 0)], [(1, 0), (2, 0), (3, 0)])
    problem.between[0, 0, 1:] = math.inf
    assert find_tours(problem, UNLIMITED) == [[1, 2, 0]]


def test_one_hopeless_job_does_not_make_the_rest_late():
    plain, hopeless = scattered(4, 40), scattered(4, 40, dues=[-1000] + [0] * 39)
    usual, orders = (find_tours(problem, UNLIMITED, effort=0.2) for problem in (plain, hopeless))
    assert hopeless.bottleneck(orders) == pytest.approx(1000 + plain.to_first[:, 0].min())
    assert total_of_ends(plain, orders) < 1.1 * total_of_ends(plain, usual)


def test_one_more_job_moves_few_others():
    whole, fewer = scattered(5, 61), scattered(5, 60)
    before = find_tours(fewer, UNLIMITED, effort=0.3)
    after = find_tours(whole, UNLIMITED, previous=before, effort=0.2)
    assert is_complete(whole, after)
    assert moved(before, after) <= 6


@pytest.mark.parametrize(("nearer", "expected"), [(0.01, [[0], []]), (8, [[], [0]])])
def test_a_job_changes_robots_only_for_a_gain_worth_having(nearer, expected):
    problem = round_of([(-10, 0), (10 - nearer, 0)], [(0, 0)])
    assert find_tours(problem, UNLIMITED, previous=[[0], []], effort=0.05) == expected


def test_poor_previous_tours_are_given_up():
    problem = scattered(4, 40)
    orders = find_tours(problem, UNLIMITED, previous=[list(range(40)), [], [], []], effort=0.5)
    assert problem.bottleneck(orders) < 1.1 * problem.bottleneck(find_tours(problem, UNLIMITED, effort=0.1))


@pytest.mark.parametrize("calls", [0, 3])
def test_a_cancelled_search_returns_complete_tours_at_once(calls):
    problem, cancel, shares = scattered(5, 60), threading.Event(), []

    def note(share):
        shares.append(share)
        if len(shares) == calls:
            cancel.set()

    if not calls:
        cancel.set()
    assert is_complete(problem, find_tours(problem, Budget(cancel=cancel), progress=note))
    assert len(shares) == calls


def test_progress_rises_to_one_and_a_floor_that_is_met_saves_most_steps():
    problem, full, short = scattered(5, 60), [], []
    floor = 1.2 * problem.bottleneck(find_tours(problem, UNLIMITED, effort=0.2, progress=full.append))
    orders = find_tours(problem, UNLIMITED, effort=0.2, floor=floor, progress=short.append)
    assert problem.bottleneck(orders) <= floor + 1e-8
    assert len(short) < len(full) / 3
    for shares in (full, short):
        assert shares == sorted(shares)
        assert shares[-1] == 1
