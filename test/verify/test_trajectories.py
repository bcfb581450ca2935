import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bap_certifier.verify.trajectories import RobotTrajectory, deviation, may_meet, nearest_approach


def motion(rows, radius=0.3):
    rows = np.array(rows, float)
    return RobotTrajectory(name="a", pose=tuple(rows[0, 1:]), radius=radius, speed=1.0, rows=rows)


def random_motion(rng, floor):
    count = rng.integers(1, 7)
    times = np.append(0, np.sort(rng.uniform(0, 10, count - 1)))
    steps = rng.uniform(-1, 1, (count, 2)) * np.diff(times, prepend=0)[:, None]
    points = rng.uniform(0, floor, 2) + (steps * (rng.random((count, 1)) < 0.7)).cumsum(axis=0)
    return motion(np.column_stack([times, points]), rng.uniform(0.01, 0.4))


def test_robots_that_cross_at_right_angles_have_a_closed_form():
    east, north = motion([(0, -5, 0), (10, 5, 0)]), motion([(0, 0, -6), (12, 0, 6)])
    assert nearest_approach(east, north) == pytest.approx((math.sqrt(0.5), 5.5))


@given(st.integers(0, 10**6))
def test_the_nearest_approach_agrees_with_dense_samples(seed):
    rng = np.random.default_rng(seed)
    first, second, times = random_motion(rng, 3), random_motion(rng, 3), np.linspace(0, 11, 20001)
    sampled = np.linalg.norm(first.at(times) - second.at(times), axis=1).min()
    distance, time = nearest_approach(first, second)
    assert sampled - 1e-3 <= distance <= sampled + 1e-12
    assert np.linalg.norm(first.at([time]) - second.at([time])) == pytest.approx(distance)


@pytest.mark.slow
@given(st.integers(0, 10**6))
def test_no_pair_that_overlaps_is_passed_over(seed):
    rng = np.random.default_rng(seed)
    motions = [random_motion(rng, 5) for _ in range(10)]
    kept = may_meet(motions).tolist()
    for (one, first), (other, second) in itertools.combinations(enumerate(motions), 2):
        assert [one, other] in kept or nearest_approach(first, second)[0] > first.radius + second.radius


def test_a_brief_meeting_in_a_long_schedule_is_kept_and_a_far_robot_is_not():
    dash = motion([(0, 0, 0), (1e6, 0, 0), (1e6 + 10, 10, 0), (1e7, 10, 0)], 0.001)
    assert may_meet([dash, motion([(0, 0.5, 0)], 0.001), motion([(0, 50, 0)], 0.001)]).tolist() == [[0, 1]]


def test_waits_and_added_waypoints_are_no_deviation_but_going_back_is():
    line = np.array([(0, 0), (4, 0.0)])
    assert deviation(np.array([(0, 0), (1, 0), (1, 0), (4, 0.0)]), line) == 0
    assert deviation(np.array([(0, 0), (2, 0), (1, 0), (4, 0.0)]), line) == 2
