"""Knots: a few robots with fixed goals in a tight spot. Every schedule is checked, and driven."""

import numpy as np
import pytest
from support.traffic import CancelAt, Drive, assert_sound, by_robot, case_on

from benchmarks.traffic.puzzles import KINDS, puzzle

DOCK = [(0, -3, 6, 3), (6, -0.4, 9, 0.4)]  # a room, and a lane one robot wide


def driven(case, **options):
    result = case.solve(**options)
    assert_sound(case, result)
    Drive(result.schedule).to_the_end()
    return result.schedule


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("count", "seed"), [(2, 100), (3, 101), (4, 103)])
def test_a_solvable_puzzle_is_solved(kind, count, seed):
    each = puzzle(kind, count, seed)
    traits = {name: by_robot(getattr(each, name).tolist()) for name in ("speeds", "radii", "delays")}
    assert driven(case_on(each.floor, each.starts, each.goals, **traits)).complete


@pytest.mark.slow
@pytest.mark.parametrize("width", [1.4, 1.41])
def test_two_robots_pass_in_an_aisle_that_is_just_wide_enough_and_move_at_once(width):
    ends = [(1, 0.6), (7, 0.6)]
    schedule = driven(case_on([(0, 0, 8, width)], ends, ends[::-1]))
    assert schedule.complete
    assert schedule.makespan < 7.5  # one after the other takes 12 s


@pytest.mark.slow
def test_an_aisle_that_is_just_too_narrow_holds_one_robot_of_two():
    schedule = driven(case_on([(0, 0, 10, 1.39)], [(3, 0.6), (5, 0.6)], [(7, 0.6), (1, 0.6)]))
    assert len(schedule.held) == 1


@pytest.mark.slow
def test_a_bay_is_found_far_from_both_paths():
    ends = [(28, 0), (29, 0)]
    assert driven(case_on([(0, -0.4, 30, 0.4), (3, 0, 3.8, 1.1)], ends, ends[::-1])).complete


@pytest.mark.slow
def test_a_lane_is_refilled_in_order_while_others_cross_the_room():
    lane, room = (
        [(6.8, 0), (7.7, 0), (8.6, 0)],
        [(x, y) for x in (1, 2.5, 4, 5.5) for y in (-2.5, -1, 1, 2.5)],
    )
    idle = [(5.4, 0)]
    assert driven(case_on(DOCK, lane + room + idle, lane[::-1] + room[::-1])).complete


@pytest.mark.slow
def test_a_knot_goes_round_a_robot_that_cannot_move():
    lane = [(7.7, 0), (8.6, 0)]
    schedule = driven(case_on(DOCK, [*lane, (6.1, 1.0)], lane[::-1]), snap_distance=0)
    assert schedule.complete
    assert len(schedule.trajectories["r2"]) == 1


@pytest.mark.slow
def test_a_knot_may_start_overlapping_and_too_near_a_wall():
    assert driven(
        case_on(DOCK, [(8.0, 0), (8.5, 0), (7, 0.15)], [(7.7, 0), (6.8, 0), (8.6, 0)]), snap_distance=0.3
    ).complete


@pytest.mark.slow
def test_a_cancelled_search_leaves_a_safe_schedule():
    lane = [(7.7, 0), (8.6, 0)]
    case, counter = case_on(DOCK, lane, lane[::-1]), CancelAt()
    case.solve(cancel=counter)
    for step in np.linspace(0.3, 1, 6) * counter.checks:
        driven(case, cancel=CancelAt(step))
