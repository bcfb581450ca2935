"""A warm start from the last solve saves work, and changes no answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from support.scenes import seeds

from bap_certifier import Box, Certifier, OccupancyGrid, ShapeWorld


def warm_started(result):
    return result.certified and "horizon" not in result.iterations[-1].details


def floor(rng):
    cells = np.zeros((70, 90), np.int8)
    for row, column in rng.integers(0, cells.shape, (rng.integers(4, 25), 2)):
        height, width = rng.permutation([rng.integers(1, 4), rng.integers(1, 40)])
        cells[row : row + height, column : column + width] = 100
    return cells


def assert_as_from_nothing(result, certifier, robots, goals, **arguments):
    fresh = Certifier(certifier.world, **vars(certifier.options))
    expected = fresh.solve(robots, goals, **arguments)
    assert (result.certified, result.status) == (expected.certified, expected.status)
    distances = [{snap.name: snap.distance for snap in each.snapped} for each in (result, expected)]
    assert distances[0] == pytest.approx(distances[1])
    totals = [sum(a.length for a in each.assignments) for each in (result, expected)]  # pairs may tie
    assert totals[0] == pytest.approx(totals[1], abs=1e-8)
    assert result.bottleneck.upper == pytest.approx(expected.bottleneck.upper)
    assert result.bottleneck.lower == pytest.approx(expected.bottleneck.lower)
    true = fresh.bounds(robots, goals)[1]
    assert (result.lower_bounds <= true + 1e-7).all()
    assert (result.upper_bounds >= true - 1e-7).all()
    for each in result.assignments:
        assert np.hypot(*np.diff(each.path, axis=0).T).sum() == pytest.approx(each.length, abs=2e-3)


def moved_on(rng, robots, result):
    """Most drive along their paths, some stray, and now and then one is carried off."""
    robots = robots + rng.normal(0, 0.03, robots.shape) * (rng.random((len(robots), 1)) < 0.4)
    for each in result.assignments:
        along = np.append(0, np.hypot(*np.diff(each.path, axis=0).T).cumsum())
        if rng.random() < 0.7:
            step = rng.uniform(0, 0.3)
            robots[result.robots.index(each.robot)] = [np.interp(step, along, axis) for axis in each.path.T]
    if rng.random() < 0.2:
        robots[0] = rng.uniform(0, 7, 2)
    return robots


@pytest.mark.slow
@settings(max_examples=40)
@given(seeds)
def test_each_tick_has_the_answer_of_a_solve_from_nothing(seed):
    rng = np.random.default_rng(seed)
    certifier = Certifier(OccupancyGrid(floor(rng), 0.1, (0, 0, 0.1)), safety_distance=0.15, threads=1)
    robots, goals = (rng.uniform(0.5, 7, (rng.integers(1, 7), 2)) for _ in range(2))
    speeds = rng.uniform(0.5, 2, len(robots)) if rng.random() < 0.3 else None
    result = certifier.solve(robots, goals, speeds=speeds)
    for _ in range(5):
        robots, previous = moved_on(rng, robots, result), result
        result = certifier.solve(robots, goals, speeds=speeds, previous=previous)
        assert_as_from_nothing(result, certifier, robots, goals, speeds=speeds, previous=previous)


@pytest.mark.slow
@settings(max_examples=40)
@given(seeds)
def test_each_patch_has_the_answer_of_a_solve_from_nothing(seed):
    rng = np.random.default_rng(seed)
    cells = floor(rng)
    certifier = Certifier(OccupancyGrid(cells, 0.1), safety_distance=0.15, threads=1)
    free = np.argwhere(cells == 0)[:, ::-1] * 0.1 + 0.05
    robots, goals = rng.choice(free, (2, rng.integers(1, 5)), replace=False)
    speeds = rng.uniform(0.5, 2, len(robots)) if rng.random() < 0.3 else None
    result = certifier.solve(robots, goals, speeds=speeds)
    for row, column in rng.integers(0, cells.shape, (6, 2)):
        cells[row : row + rng.integers(1, 12), column : column + rng.integers(1, 12)] = rng.choice([0, 100])
        grown = rng.integers(0, 4, (2, 2)) * (rng.random() < 0.3)
        padded = np.pad(cells, grown, constant_values=rng.choice([0, -1]))
        certifier = certifier.with_world(OccupancyGrid(padded, 0.1, -0.1 * grown[::-1, 0]))
        previous = result if rng.random() < 0.3 else None
        result = certifier.solve(robots, goals, speeds=speeds, previous=previous)
        assert_as_from_nothing(result, certifier, robots, goals, speeds=speeds, previous=previous)


def room(*patches):
    """A wall with a way round its top."""
    cells = np.zeros((60, 300), np.int8)
    cells[:50, 50] = cells[:50, 280] = 100
    for rows, columns, value in patches:
        cells[rows, columns] = value
    return OccupancyGrid(cells, 0.1)


ROBOTS, GOALS = [(4, 1), (1, 1)], [(6, 1), (1, 3)]


@pytest.mark.parametrize(
    ("patch", "stands"),
    [
        ((slice(5, 15), slice(90, 99), 100), True),
        ((slice(5, 15), 280, 0), True),  # a door too far off to be of use
        ((slice(5, 15), 50, 0), False),  # a short cut
        ((55, 50, 100), False),  # a speck that closes the way round
        ((20, 12, 100), False),  # 0.2 m beside the straight path
        ((20, 14, 100), True),  # 0.4 m beside it
    ],
)
def test_the_old_answer_stands_only_where_the_change_can_have_no_part_in_it(patch, stands):
    before = Certifier(room(), safety_distance=0.3)
    before.solve(ROBOTS, GOALS)
    after = before.with_world(room(patch))
    result = after.solve(ROBOTS, GOALS)
    assert warm_started(result) == stands
    assert_as_from_nothing(result, after, ROBOTS, GOALS)


def test_a_tick_searches_only_its_own_pairs_also_from_the_middle_of_a_bend():
    certifier = Certifier(room(), safety_distance=0.3)
    result = certifier.solve([(4.7, 5.0), (1, 1)], GOALS)
    robots = [(5.0, 5.3), (1, 1.05)]
    ticked = certifier.solve(robots, GOALS, previous=result)
    assert warm_started(ticked)
    assert ticked.bottleneck.upper == pytest.approx(result.bottleneck.upper - 0.3 * np.pi / 2)


@pytest.mark.parametrize("share", [1, 1 - 1e-9, 1 - 1e-4])
@pytest.mark.parametrize("radius", [0.3, 1.0])
def test_a_robot_that_goes_from_waypoint_to_waypoint_has_come_the_arcs_and_not_their_chords(radius, share):
    certifier = Certifier(ShapeWorld(((0, 0), (20, 9)), boxes=[Box((5, 0), (15, 5))]), safety_distance=radius)
    goals = [(10, 5 + radius)]
    result = certifier.solve([(5 - radius, 5)], goals)
    for _ in range(25):
        here, ahead = result.assignments[0].path[:2]
        x, y = pose = here + share * (ahead - here)
        result = certifier.solve([pose], goals, previous=result)
        assert result.lower_bounds[0, 0] <= 5 + radius * np.arctan2(5 - x, y - 5) + 1e-7


def test_a_robot_that_is_carried_through_a_wall_is_not_taken_to_have_moved_a_little():
    certifier = Certifier(room(), safety_distance=0.1)
    goals = [(4.0, 1.0)]
    result = certifier.solve([(5.25, 1), (1, 1)], goals)
    assert result.assignments[0].robot == "robot_1"
    assert certifier.solve([(4.85, 1), (1, 1)], goals, previous=result).assignments[0].robot == "robot_0"


def test_writing_to_a_result_does_not_reach_the_next_solve():
    certifier = Certifier(room(), safety_distance=0.3)
    robots, goals = [(1, 1), (2.05, 1)], [(1.5, 1)]
    result = certifier.solve(robots, goals)
    result.lower_bounds[:] = 99
    result.assignments[0].path[:] = 0
    assert certifier.solve([(1, 1), (1.95, 1)], goals, previous=result).assignments[0].robot == "robot_1"


def test_another_radius_gets_no_warm_start():
    narrow = Certifier(room(), safety_distance=0.3)
    narrow.solve(ROBOTS, GOALS)
    wide = narrow.with_options(safety_distance=0.6).with_world(room())
    assert wide.solve(ROBOTS, GOALS).status == "partial"
