"""Clearances keep late robots apart, and bring them all home."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from support.scenes import seeds
from support.traffic import Drive, assert_sound, random_case

from bap_certifier import InputError, Schedule


def by_hand(**trajectories):
    """Robots of radius 0.5."""
    rows = {name: np.array(each, float) for name, each in trajectories.items()}
    radii = dict.fromkeys(rows, 0.5)
    return Schedule(
        trajectories=rows, radii=radii, makespan=0, lower=0, optimal=False, complete=True, held=()
    )


@pytest.fixture
def crossing():
    return by_hand(east=[[0, -4, 0], [8, 4, 0]], north=[[0, 0, -4], [3, 0, -4], [11, 0, 4]], idle=[[0, 9, 9]])


@pytest.mark.slow
@settings(max_examples=40)
@given(seeds)
def test_a_fleet_that_stalls_at_random_arrives_untouched(seed):
    schedule = random_case(rng := np.random.default_rng(seed), most=8, awkward=0.15).solve().schedule
    drive = Drive(schedule)
    drive.to_the_end(rng)
    assert schedule.cleared(drive.progress) == pytest.approx(drive.lengths)
    assert Drive(schedule).to_the_end() <= 100


@pytest.mark.slow
@settings(max_examples=60)
@given(seeds)
def test_a_fleet_that_starts_in_heaps_parts_for_good_however_it_stalls(seed):
    case = random_case(rng := np.random.default_rng(seed), awkward=0)
    heaps = list(case.robots.values())[:2]
    for name in case.robots:
        offset = rng.uniform(-1, 1, 2) * case.options["safety_distance"] * rng.integers(2)
        case.robots[name] = tuple((rng.choice(heaps) + offset).tolist())
    result = case.solve()
    assert_sound(case, result)
    Drive(result.schedule).to_the_end(rng)


def test_the_second_at_a_crossing_stops_two_radii_short_until_the_first_is_through(crossing):
    assert crossing.cleared({}) == pytest.approx({"east": 8, "north": 3, "idle": 0})
    assert crossing.waits_for({}) == {"north": "east"}
    assert crossing.cleared({"east": 4.6})["north"] == pytest.approx(4 - 0.8)
    assert crossing.cleared({"east": 5.0})["north"] == pytest.approx(8)
    assert crossing.waits_for({"east": 5.0}) == {}


def test_a_follower_may_close_up_to_its_leader():
    schedule = by_hand(leader=[[0, 3, 0], [9, 12, 0]], follower=[[0, 0, 0], [9, 9, 0]])
    assert schedule.cleared({"leader": 4}) == pytest.approx({"leader": 9, "follower": 6})


def test_nobody_is_sent_towards_a_robot_that_overran_its_clearance(crossing):
    assert crossing.cleared({"north": 4})["east"] == pytest.approx(3)


def test_robots_that_started_overlapping_keep_their_full_distance_once_parted():
    schedule = by_hand(leader=[[0, 0, 0], [12, 12, 0]], follower=[[0, 0, 0], [3, 0, 0], [12, 9, 0]])
    assert schedule.cleared({}) == pytest.approx({"leader": 12, "follower": 0})
    assert schedule.cleared({"leader": 4}) == pytest.approx({"leader": 12, "follower": 3})


def test_a_stored_schedule_on_which_robots_part_and_overlap_again_is_still_driven_to_its_end():
    schedule = by_hand(
        a=[[0, 0, 0], [3, 2, 2], [6, 4, 0], [9, 6, 2]], b=[[0, 0, 0], [3, 2, -2], [6, 4, 0], [9, 6, -2]]
    )
    assert Drive(schedule).to_the_end() < 10


def test_progress_beyond_the_end_is_the_end(crossing):
    assert crossing.cleared({"east": 99, "north": math.inf, "idle": 1}) == {"east": 8, "north": 8, "idle": 0}


def test_a_question_leaves_no_trace(crossing):
    before = crossing.cleared({"east": np.float32(1)})
    crossing.cleared({"east": 8, "north": 5})
    assert crossing.cleared({"east": 1}) == before


def test_the_wait_is_the_time_at_rest_before_the_last_move(crossing):
    assert [crossing.wait(name) for name in ("east", "north", "idle")] == [0, 3, 0]


@pytest.mark.parametrize(
    ("progress", "cause"),
    [
        ({"eats": 1}, "no robot 'eats'.*east"),
        ({7: 1}, "no robot 7"),
        ({"east": -1}, "'east', got -1"),
        ({"east": math.nan}, "got nan"),
        ({"east": "1"}, "got '1'"),
        ({"east": None}, "got None"),
        ([1, 2, 3], "expected a mapping"),
    ],
)
def test_bad_progress_is_refused_with_its_cause(crossing, progress, cause):
    with pytest.raises(InputError, match=cause):
        crossing.cleared(progress)
