"""What holds of every schedule, on small and crowded worlds."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from support.matchings import optimum
from support.scenes import seeds
from support.traffic import CancelAt, Drive, assert_sound, maze_case, random_case

from bap_certifier import Certifier
from bap_certifier.reasons import ReasonCode


def assert_proven(case, result):
    """No claim goes beyond what brute force finds among the exact lengths."""
    _, costs = Certifier(case.scene.world, **case.options).bounds(case.robots, case.goals)
    if case.speeds:
        costs = costs / np.array(list(case.speeds.values()))[:, None]
    (most, best), schedule = optimum(costs), result.schedule
    tolerance, served = case.options["tolerance"] + 1e-9, len(result.assignments)
    assert result.bottleneck.upper == max((each.cost for each in result.assignments), default=math.inf)
    worst = 0
    for each in result.assignments:  # a pair is judged by its true cost, and a detour as it is driven
        pair = result.robots.index(each.robot), result.goals.index(each.goal)
        worst = max(worst, costs[pair] if each.length == result.upper_bounds[pair] else each.cost)
    if served == most > 0:
        assert schedule.lower <= best + 1e-9
        assert worst - best <= result.gap + 1e-9
    else:
        assert result.gap == math.inf
    if schedule.complete:
        assert schedule.makespan >= schedule.lower - 1e-9
    if result.certified:
        assert served == most and worst <= best + tolerance
    if schedule.optimal:
        assert schedule.complete and served == most and schedule.makespan <= schedule.lower + tolerance
    return most, best


@pytest.mark.slow
@settings(max_examples=80)
@given(seeds)
def test_a_schedule_is_safe_and_claims_what_brute_force_finds(seed):
    case = random_case(np.random.default_rng(seed), most=5)
    result = case.solve()
    assert_sound(case, result)
    most, best = assert_proven(case, result)
    schedule, tolerance = result.schedule, case.options["tolerance"]
    assert len(result.assignments) == most
    if most:
        assert schedule.lower == pytest.approx(best)
    if most and schedule.complete and schedule.makespan <= best + max(tolerance, 1e-14):
        assert schedule.optimal and result.certified


@settings(max_examples=15)
@given(seeds)
def test_a_crowd_stays_apart(seed):
    case = random_case(np.random.default_rng(seed), most=14, awkward=0.1)
    assert_sound(case, case.solve())


@settings(max_examples=20)
@given(seeds)
def test_a_fleet_in_a_maze_stays_apart_and_can_be_driven(seed):
    case = maze_case(rng := np.random.default_rng(seed))
    result = case.solve()
    assert_sound(case, result)
    Drive(result.schedule).to_the_end(rng)


@settings(max_examples=15)
@given(seeds)
def test_sampled_bounds_give_a_safe_schedule_and_no_false_claim(seed):
    case = random_case(np.random.default_rng(seed), most=4)
    result = case.solve(method="roadmap", n_max=4096)
    assert_sound(case, result)
    assert_proven(case, result)


@pytest.mark.slow
@settings(max_examples=20)
@given(seeds)
def test_any_previous_assignment_and_any_test_give_no_false_claim(seed):
    case = random_case(rng := np.random.default_rng(seed), most=4)
    previous = dict(zip(case.robots, rng.permutation(list(case.goals)).tolist(), strict=False))
    test = str(rng.choice(["regret", "lexicographic", "uniform"]))
    result = case.solve(previous=previous, test=test, intervals=True)
    assert_sound(case, result)
    assert_proven(case, result)


@pytest.mark.slow
@settings(max_examples=15)
@given(seeds)
def test_a_solve_that_is_cancelled_at_any_step_is_safe(seed):
    case = random_case(rng := np.random.default_rng(seed), most=5)
    case.solve(cancel=(whole := CancelAt()))
    case.solve(cancel=(plain := CancelAt()), coordinate=False)
    early, late = rng.integers(1, plain.checks + 1), rng.integers(plain.checks, whole.checks + 1, 2)
    for step in {early, *late, *range(plain.checks + 1, min(plain.checks + 5, whole.checks + 1))}:
        result = case.solve(cancel=CancelAt(step))
        for each in result.schedule.held:
            assert (each.code is ReasonCode.NOT_SCHEDULED) == each.reason.startswith("not scheduled")
        assert_sound(case, result)
        assert_proven(case, result)


@pytest.mark.parametrize("seconds", [1e-9, 1e-3, 1e-2])
def test_a_solve_that_runs_out_of_time_is_safe(seconds):
    for seed in range(3):
        case = random_case(np.random.default_rng(seed), most=14)
        assert_sound(case, case.solve(time_limit=seconds))


@settings(max_examples=10)
@given(seeds)
def test_the_same_problem_has_the_same_schedule_on_any_number_of_threads(seed):
    case = random_case(np.random.default_rng(seed))
    one, other = (json.dumps(case.solve(threads=count).to_dict()["schedule"]) for count in (1, 3))
    assert one == other
