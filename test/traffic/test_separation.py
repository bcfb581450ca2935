"""The option `separation`: room between robots beyond their radii, which walls do not ask for."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from support.audits import scenario_of
from support.scenes import seeds
from support.traffic import (
    CancelAt,
    Drive,
    assert_sound,
    case_on,
    closest_approach,
    maze_case,
    mixed,
    random_case,
)

from bap_certifier import Certifier, InputError, ShapeWorld
from bap_certifier.reasons import ReasonCode
from bap_certifier.traffic import scheduler
from bap_certifier.verify import audit
from benchmarks.traffic.puzzles import KINDS, puzzle

ROOM = [(0, 0, 10, 6)]
TWO_ROOMS = [(0, 0, 5, 6), (5, 2.69, 5.4, 3.31), (5.4, 0, 10, 6)]  # the door is 0.62 m wide


def separated(case, separation):
    case.options["separation"] = separation
    return case


def any_case(rng):
    case = mixed(rng, (random_case if rng.random() < 0.6 else maze_case)(rng, most=5))
    return separated(case, case.options["safety_distance"] * float(rng.choice([0.2, 1, 3])))


def driven(case):
    result = case.solve()
    assert_sound(case, result)
    Drive(result.schedule).to_the_end(np.random.default_rng(0), most_rounds=5000)
    return result


def closest(result):
    return closest_approach(*result.schedule.trajectories.values())


@pytest.fixture
def search_first(monkeypatch):
    monkeypatch.setattr(scheduler, "_MANY_PINNED", 0)


@pytest.mark.slow
@settings(max_examples=40)
@given(seeds)
def test_any_schedule_and_its_clearances_keep_the_separation_and_pass_the_audit(seed):
    case = any_case(np.random.default_rng(seed))
    result = driven(case)
    scenario = scenario_of(case.scene.world, case.robots, case.goals, case.speeds, **case.options)
    assert not audit(replace(scenario, **case.traits), result).faults


@pytest.mark.slow
@settings(max_examples=20)
@given(seeds)
def test_so_does_one_from_the_complete_search_or_one_that_is_cancelled(seed):
    case = any_case(rng := np.random.default_rng(seed))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scheduler, "_MANY_PINNED", 0)
        assert_sound(case, case.solve(cancel=(whole := CancelAt())))
    assert_sound(case, case.solve(cancel=CancelAt(rng.integers(1, whole.checks + 1))))


@settings(max_examples=20)
@given(seeds)
def test_no_bound_rises_and_no_robot_is_left_out_for_the_separation(seed):
    case = any_case(np.random.default_rng(seed))
    apart, plain = (case.solve(coordinate=False, **changes) for changes in ({}, {"separation": 0}))
    assert len(apart.assignments) == len(plain.assignments)
    assert [snap.name for snap in apart.snapped] == [snap.name for snap in plain.snapped]
    if apart.snapped == plain.snapped:
        assert np.array_equal(apart.lower_bounds, plain.lower_bounds)
        assert apart.bottleneck == plain.bottleneck


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_puzzle_is_still_solved_if_part_of_each_radius_becomes_separation(kind):
    each = puzzle(kind, 3, 101)
    radii = {f"r{index}": radius - 0.05 for index, radius in enumerate(each.radii.tolist())}
    assert driven(separated(case_on(each.floor, each.starts, each.goals, radii=radii), 0.1)).schedule.complete


def test_robots_pass_a_door_that_only_their_radius_fits():
    ends = [(1, 3), (9, 3)]
    result = driven(separated(case_on(TWO_ROOMS, ends, ends[::-1], 0.3), 0.5))
    assert result.schedule.complete and closest(result) >= 1.1 - 1e-6
    assert result.schedule.lower == pytest.approx(8) and not result.schedule.optimal


@pytest.mark.slow
@pytest.mark.usefixtures("search_first")
def test_the_complete_search_takes_a_crowd_of_two_sizes_through_such_a_door(monkeypatch):
    monkeypatch.setattr(scheduler, "_first_pass", lambda *_: pytest.fail("the search did not finish"))
    places = [(x, y) for x in (1, 2.5, 7.5, 9) for y in (1, 3, 5)]
    case = case_on(TWO_ROOMS, places, places[::-1], 0.3, radii={"r0": 0.15, "r7": 0.15})
    assert driven(separated(case, 0.4)).schedule.complete


@pytest.mark.slow
@pytest.mark.parametrize(("width", "passes"), [(1.61, True), (1.5, False)])
def test_two_robots_pass_in_an_aisle_of_four_radii_and_one_separation(width, passes):
    ends = [(1, 0.6), (7, 0.6)]
    result = driven(separated(case_on([(0, 0, 8, width)], ends, ends[::-1], 0.3), 0.4))
    assert result.schedule.complete == passes and len(result.assignments) == 2


def test_a_schedule_that_the_separation_does_not_delay_is_proven_fastest():
    case = separated(case_on(ROOM, [(1, 1), (1, 2.5)], [(9, 1), (9, 2.5)], 0.3), 0.9)
    assert driven(case).schedule.optimal


@pytest.mark.slow
def test_robots_that_start_too_near_get_going_and_come_no_nearer():
    result = driven(separated(case_on(ROOM, [(4, 3), (4.7, 3)], [(9, 3), (1, 3)], 0.3), 0.5))
    assert result.schedule.complete and closest(result) == pytest.approx(0.7)
    assert not any("overlap" in note for note in result.notes)


def test_of_two_goals_within_the_separation_one_is_held():
    result = driven(separated(case_on(ROOM, [(1, 1), (1, 5)], [(8, 3), (8, 3.8)], 0.3), 0.4))
    assert [each.code for each in result.schedule.held] == [ReasonCode.GOAL_CROWDED]
    assert not result.schedule.optimal and "less than 1 m apart" in " ".join(result.notes)


def test_a_robot_too_near_a_wall_leaves_it_by_a_leg_that_keeps_the_separation():
    starts = [(4, 0.25), (4.6, 0.85)]
    result = driven(separated(case_on([(0, 0, 10, 1.1)], starts, [(1, 0.5), (9, 0.5)], 0.3), 0.4))
    assert result.schedule.complete
    for snap, other in zip(result.snapped, starts[::-1], strict=True):
        leg = shapely.LineString([snap.original, snap.moved_to])
        assert leg.distance(shapely.Point(other)) >= math.dist(*starts) - 1e-6


def test_where_there_is_no_such_leg_the_other_robot_makes_way():
    result = driven(separated(case_on(ROOM, [(4, 0.25), (4, 1)], [(9, 1)], 0.3), 0.4))
    assert result.schedule.complete and len(result.assignments) == 1


def test_a_schedule_states_the_separation_only_if_there_is_one():
    case = case_on(ROOM, [(1, 1)], [(9, 1)])
    assert "separation" not in case.solve(separation=0).to_dict()["schedule"]
    stated = case.solve(separation=0.4).to_dict()
    assert stated["options"]["separation"] == stated["schedule"]["separation"] == 0.4
    assert (stated["schedule"]["radii"], stated["format_version"]) == ({"r0": 0.35}, 1)


@pytest.mark.parametrize("value", [-0.1, math.nan, math.inf, "wide", True])
def test_a_bad_separation_is_refused(value):
    with pytest.raises(InputError, match="separation"):
        Certifier(ShapeWorld([[0, 0], [1, 1]]), safety_distance=0.1, separation=value)
