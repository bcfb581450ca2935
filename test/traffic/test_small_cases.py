"""Fleets whose best makespan is known in closed form. Every robot has a radius of 0.5 m."""

import math

import numpy as np
import pytest
import shapely
from support.scenes import Scene, round_one_ball
from support.traffic import Case, Drive, assert_sound

from bap_certifier import Box, ShapeWorld
from bap_certifier.reasons import ReasonCode
from bap_certifier.traffic.roads import spacing
from bap_certifier.traffic.track import Track

OPEN = ()
CORRIDOR = ((-20, 0.51, 20, 20), (-20, -20, 20, -0.51))  # along the x axis, and one robot wide
DEAD_END = (*CORRIDOR, (12.51, -1, 20, 1))
CROSSROADS = tuple(
    (min(x), min(y), max(x), max(y)) for x in ((0.51, 20), (-0.51, -20)) for y in ((0.51, 20), (-0.51, -20))
)
TWO_DOORS = ((-0.1, -20, 0.1, -0.7), (-0.1, 0.7, 0.1, 8), (-0.1, 10, 0.1, 20))


def solved(boxes, robots, goals, speeds=None, **options):
    """Robots are a, b, ... and goals A, B, ... The schedule is checked, and driven."""
    world = ShapeWorld([[-15, -15], [15, 15]], boxes=[Box(box[:2], box[2:]) for box in boxes])
    solid = shapely.GeometryCollection([shapely.box(99, 99, 100, 100), *(shapely.box(*box) for box in boxes)])
    case = Case(
        Scene(world, shapely.box(-15, -15, 15, 15), solid),
        dict(zip("abcdef", robots, strict=False)),
        dict(zip("ABCDEF", goals, strict=False)),
        speeds and dict(zip("abcdef", speeds, strict=False)),
        {"safety_distance": 0.5} | options,
    )
    result = case.solve()
    assert_sound(case, result)
    Drive(result.schedule).to_the_end()
    return result


def pairs(result):
    return {each.robot: each.goal for each in result.assignments}


def on_axis(*xs):
    return [(x, 0) for x in xs]


def test_a_robot_with_time_to_spare_waits_at_a_crossing():
    schedule = solved(CROSSROADS, [(-8, 0), (0, -4)], [(8, 0), (0, 2)], [2, 1]).schedule
    assert (schedule.makespan, schedule.optimal) == (pytest.approx(8), True)
    assert schedule.wait("a") == 0 and schedule.wait("b") > 1


@pytest.mark.slow
def test_a_crossing_with_no_time_to_spare_costs_the_least_lag_and_is_not_proven():
    result = solved(CROSSROADS, [(-8, 0), (0, -4)], [(8, 0), (0, 4)], [2, 1])
    lag = math.hypot(2, 1) / (2 * 1)  # a diameter, times the relative speed over both speeds
    assert result.schedule.makespan == pytest.approx(8 + lag, abs=0.1)
    assert result.schedule.lower == pytest.approx(8)
    assert result.schedule.complete and not result.schedule.optimal


def test_a_large_tolerance_proves_that_crossing():
    assert solved(CROSSROADS, [(-8, 0), (0, -4)], [(8, 0), (0, 4)], [2, 1], tolerance=2).schedule.optimal


@pytest.mark.parametrize("spacing", [1.5, 1.0, 0.6], ids=["loose", "touching", "overlapping"])
def test_a_queue_moves_as_one(spacing):
    starts = [-spacing * place for place in range(4)]
    schedule = solved(CORRIDOR, on_axis(*starts), on_axis(10, 8.5, 7, 5.5)).schedule
    assert (schedule.makespan, schedule.optimal) == (pytest.approx(10), True)


def test_a_dead_end_fills_from_the_back():
    result = solved(DEAD_END, on_axis(0, 2, 4), on_axis(10, 11, 12))
    assert pairs(result) == {"a": "A", "b": "B", "c": "C"}
    assert (result.schedule.makespan, result.schedule.optimal) == (pytest.approx(10), True)


def test_nobody_overtakes_in_a_corridor_so_goals_are_traded_and_the_gap_shows_it():
    result = solved(CORRIDOR, on_axis(0, 2), on_axis(8, 10), [2, 0.5])
    assert pairs(result) == {"a": "A", "b": "B"}
    assert (result.schedule.lower, result.schedule.makespan, result.gap) == pytest.approx((12, 16, 4))
    assert not result.certified and not result.schedule.optimal


def test_a_slow_idle_robot_in_a_corridor_takes_the_goal_itself():
    result = solved(CORRIDOR, on_axis(0, 5), on_axis(10), [2, 0.5])
    assert pairs(result) == {"b": "A"}
    assert (result.schedule.lower, result.schedule.makespan) == pytest.approx((5, 10))


def test_an_idle_robot_steps_aside_in_time():
    result = solved(OPEN, on_axis(-10, 0), on_axis(10), [2, 0.5])
    assert (result.schedule.makespan, result.schedule.optimal) == (pytest.approx(10), True)
    assert abs(result.schedule.trajectories["b"][-1, 2]) > 0.99


def test_a_robot_goes_round_one_that_is_too_slow_to_make_way():
    result = solved(OPEN, on_axis(-4, 0), on_axis(4, 0), [1, 0.001])
    shortest = round_one_ball((-4, 0), (4, 0), 0.99)  # the slow one might creep a centimetre
    assert result.schedule.complete and shortest <= result.schedule.makespan <= 1.1 * shortest
    assert result.gap == pytest.approx(result.assignments[0].length - 8) and not result.certified


def test_a_refused_robot_in_one_door_sends_the_fleet_through_the_other():
    result = solved(TWO_DOORS, [(-3, 0), (0, 0.4)], [(3, 0)], snap_distance=0)
    assert len(result.schedule.trajectories["b"]) == 1
    assert result.schedule.complete and not result.schedule.optimal
    assert 1 <= result.schedule.makespan / (2 * math.hypot(3, 8.5)) <= 1.15


def test_a_robot_behind_a_refused_one_is_held_with_its_pair_and_the_cause():
    result = solved(CORRIDOR, [(0, 0), (5, 0.3)], on_axis(10), snap_distance=0)
    (held,) = result.schedule.held
    assert held.name == "a" and "b, which cannot make way" in held.reason
    assert held.code is ReasonCode.NO_WAY_PAST
    assert pairs(result) == {"a": "A"} and not result.schedule.optimal


def test_of_two_goals_at_one_point_the_nearer_robot_gets_one():
    schedule = solved(OPEN, on_axis(-3, 5), on_axis(0, 0)).schedule
    assert [each.name for each in schedule.held] == ["b"] and "no room" in schedule.held[0].reason
    assert schedule.held[0].code is ReasonCode.GOAL_CROWDED
    assert (schedule.makespan, schedule.optimal) == (pytest.approx(3), False)


def test_a_goal_that_crowds_two_others_is_the_one_given_up():
    schedule = solved(OPEN, [(0, 2), (-5, 0), (5, 0)], on_axis(-0.6, 0, 0.6)).schedule
    assert [each.name for each in schedule.held] == ["a"]
    assert schedule.makespan == pytest.approx(4.4)


def test_a_crowded_goal_is_left_for_a_spare_one():
    result = solved(OPEN, on_axis(-3, 4), [(0, 0), (0, 0), (4, 5)])
    assert pairs(result)["b"] == "C" and result.schedule.complete
    assert (result.schedule.makespan, result.gap) == pytest.approx((5, 1))


def test_robots_that_start_at_one_point_part():
    schedule = solved(OPEN, on_axis(0, 0), [(3, 4), (-3, 0)]).schedule
    assert (schedule.makespan, schedule.optimal) == (pytest.approx(5), True)


def test_robots_on_their_goals_stay():
    schedule = solved(OPEN, on_axis(0, 1, 1.5), on_axis(1.5, 0, 1), tolerance=0).schedule
    assert (schedule.makespan, schedule.optimal) == (0, True)


@pytest.mark.parametrize(("robots", "goals"), [([], []), ([], [(0, 0)]), ([(0, 0), (0.5, 0)], [])])
def test_with_nothing_to_do_nobody_moves_and_nothing_is_claimed(robots, goals):
    schedule = solved(OPEN, robots, goals).schedule
    assert (schedule.makespan, schedule.complete, schedule.optimal) == (0, True, False)
    assert schedule.cleared({}) == dict.fromkeys(schedule.trajectories, 0)


@pytest.mark.slow
@pytest.mark.parametrize("second", [(-6, 0), (-6, 0.4), (-6.3, 0)])
def test_robots_that_start_overlapping_are_named_and_take_a_door_in_turn_once_parted(second):
    pillar_and_door = ((-4, -1, -3, 1), (-0.1, -20, 0.1, -0.7), (-0.1, 0.7, 0.1, 20))
    result = solved(pillar_and_door, [(-6, 0), second], [(6, 3), (6, -3)])
    assert result.schedule.complete
    assert any("overlap at the start" in note and "a and b" in note for note in result.notes)


def test_robots_that_only_touch_at_the_start_get_no_warning():
    assert not solved(OPEN, on_axis(0, 1), [(0, 5), (1, 5)]).notes


def test_a_robot_goes_round_one_that_cannot_move_once_it_has_left_that_one():
    wall = ((-20, -0.1, 0, 0.1),)
    result = solved(wall, [(-0.6, 0.7), (0, 0.05)], [(-3, -0.7)], snap_distance=0)
    assert result.schedule.complete


@pytest.mark.slow
def test_a_robot_that_ends_on_its_goal_is_not_held():
    snug = ((-20, 0.5, 20, 20), (-20, -20, 20, -0.5), (-20, -1, 0, 1), (8, -1, 20, 1))
    result = solved(snug, on_axis(1.5, 2.5, 3.5, 6.5), on_axis(1.5, 6.5, 2.5, 1.5))
    held = {each.name for each in result.schedule.held}
    for each in result.assignments:
        on_goal = math.dist(result.schedule.trajectories[each.robot][-1, 1:], each.path[-1]) < 1e-6
        assert on_goal == (each.robot not in held)


def test_tiny_robots_on_long_paths_get_few_stations_and_still_pass_each_other():
    result = solved(OPEN, [(-14, 0), (0, -14), (7, 0)], [(14, 0), (0, 14), (7, 0)], safety_distance=1e-5)
    assert result.schedule.complete
    for length in (28, 1e8):
        track = Track(np.array([[0.0, 0], [length, 0]]), length, spacing(1e-5, length), snapped=False)
        assert len(track.points) <= 2002
