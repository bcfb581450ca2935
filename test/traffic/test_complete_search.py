"""Fleets with fixed goals that priorities alone do not get through."""

import logging

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from support.scenes import Scene, seeds
from support.traffic import CancelAt, Case, Drive, assert_sound, maze_case, mixed, random_case

from bap_certifier import Ball, Box, OccupancyGrid, ShapeWorld
from bap_certifier.reasons import ReasonCode
from bap_certifier.traffic import scheduler
from bap_certifier.traffic.mapf import planner
from bap_certifier.traffic.mapf.timing import trajectories


@pytest.fixture(scope="module", autouse=True)
def search_alone():
    """Run the complete search first for any fleet, and leave its plan as it is."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scheduler, "_MANY_PINNED", 0)
        patch.setattr(scheduler, "shorten_makespan", lambda *_: None)
        yield


@pytest.fixture
def no_priorities(monkeypatch):
    monkeypatch.setattr(scheduler, "_first_pass", lambda *_: pytest.fail("the search did not finish"))


def pinned(scene, starts, ends, radius, speeds=None, **traits):
    """The first robots each have a goal of their own, and any others are idle."""
    robots, goals = (
        {f"{kind}{index}": tuple(point) for index, point in enumerate(np.asarray(points).tolist())}
        for kind, points in (("r", starts), ("g", ends))
    )
    allowed = {goal: [robot] for goal, robot in zip(goals, robots, strict=False)}
    return Case(scene, robots, goals, speeds, {"safety_distance": radius}, {"allowed": allowed, **traits})


def cells(blocked):
    area = shapely.box(0, 0, *blocked.shape[::-1])
    solid = [shapely.box(column, row, column + 1, row + 1) for row, column in np.argwhere(blocked)]
    return Scene(OccupancyGrid(blocked, 1.0), area, shapely.GeometryCollection([area.exterior, *solid]))


def shapes(*boxes):
    """A walled floor of 12 x 8 m with boxes, and a pillar that no grid of cells fits."""
    boxes += ((-1, -1, 0, 9), (12, -1, 13, 9), (0, -1, 12, 0), (0, 8, 12, 9))
    world = ShapeWorld(
        [[0, 0], [12, 8]], boxes=[Box(box[:2], box[2:]) for box in boxes], balls=[Ball([0.5, 7.5], 0.2)]
    )
    area = shapely.box(0, 0, 12, 8)
    solid = [shapely.Point(0.5, 7.5).buffer(0.2), *(shapely.box(*box) for box in boxes)]
    return Scene(world, area, shapely.GeometryCollection(solid))


def crowd_among_shelves(count=30, radius=0.35):
    blocked = np.zeros((9, 11), bool)
    blocked[1:-1:2, 1:5] = blocked[1:-1:2, 6:10] = True
    free, rng = np.argwhere(~blocked.T) + 0.5, np.random.default_rng(0)
    return pinned(cells(blocked), rng.permutation(free)[:count], rng.permutation(free)[:count], radius)


def assert_all_arrive(case):
    result = case.solve()
    assert_sound(case, result)
    assert result.schedule.complete and len(result.assignments) == len(case.goals)
    return result.schedule


@pytest.mark.slow
@pytest.mark.parametrize("radius", [0.35, 0.5])
def test_a_crowd_gets_through_aisles_one_cell_wide_and_can_be_driven(radius, no_priorities):
    Drive(assert_all_arrive(crowd_among_shelves(20, radius))).to_the_end()


def test_a_pack_that_touches_changes_places_in_a_corner(no_priorities):
    pack = np.indices((5, 5)).reshape(2, -1).T * 0.6 + 0.3
    assert_all_arrive(pinned(shapes(), pack, np.random.default_rng(0).permutation(pack), 0.3))


def test_robots_reverse_their_order_in_a_docking_lane(no_priorities):
    lane = [(11.6 - 0.62 * place, 4.32) for place in range(6)]
    assert_all_arrive(pinned(shapes((6, 0, 12, 4), (6, 4.64, 12, 8)), lane, lane[::-1], 0.3))


def test_a_mixed_fleet_changes_rooms_by_a_door_with_a_centimetre_to_spare(no_priorities):
    left = np.indices((2, 4)).reshape(2, -1).T * 1.3 + 1.5
    right = left + np.array([7, 0])
    starts, names = [*left, *right, (6.1, 4.0)], [f"r{index}" for index in range(17)]  # the last is idle
    case = pinned(
        shapes((6, 0, 6.2, 3.695), (6, 4.305, 6.2, 8)),
        starts,
        [*right, *left],
        0.3,
        speeds={name: (0.5, 1, 2)[index % 3] for index, name in enumerate(names)},
        radii=dict.fromkeys(names[1::2], 0.18),
        delays=dict.fromkeys(names[::5], 3.0),
    )
    assert_all_arrive(case)


def test_an_idle_robot_that_is_in_nobodys_way_stays_where_it_is(no_priorities):
    schedule = assert_all_arrive(pinned(shapes(), [(1, 1), (3, 1), (10.1, 6.2)], [(3, 1), (1, 1)], 0.3))
    assert schedule.trajectories["r2"].tolist() == [[0, 10.1, 6.2]]


@pytest.mark.slow
def test_of_two_that_cannot_pass_one_is_held_and_nobody_else():
    blocked = np.zeros((8, 8), bool)
    blocked[6] = True
    room, rng = np.argwhere(~blocked[:6].T) + 0.5, np.random.default_rng(0)
    starts, ends = rng.permutation(room)[:20], rng.permutation(room)[:20]
    case = pinned(cells(blocked), [*starts, (2.5, 7.5), (5.5, 7.5)], [*ends, (5.5, 7.5), (2.5, 7.5)], 0.35)
    result = case.solve()
    assert_sound(case, result)
    (held,) = result.schedule.held
    assert held.name in ("r20", "r21") and held.code == ReasonCode.NO_WAY_PAST


def test_a_solve_that_is_cancelled_after_the_first_plan_holds_nobody(caplog):
    case, cancel = crowd_among_shelves(), CancelAt()

    def cancel_now(record):
        cancel.step = 0

    logger = logging.getLogger(scheduler.__name__)
    logger.addFilter(cancel_now)
    try:
        with caplog.at_level(logging.DEBUG, logger.name):
            result = case.solve(cancel=cancel)
    finally:
        logger.removeFilter(cancel_now)
    assert_sound(case, result)
    assert cancel.step == 0 and result.schedule.complete


def test_the_same_problem_gets_the_same_plan(no_priorities):
    one, other = (crowd_among_shelves().solve().schedule.trajectories for _ in range(2))
    assert all(np.array_equal(one[name], other[name]) for name in one)


def test_a_wrongly_timed_plan_never_comes_out(monkeypatch):
    def at_once(legs, fleet, budget):
        return [np.array([rows[0], [9, *rows[-1, 1:]]]) for rows in trajectories(legs, fleet, budget)]

    monkeypatch.setattr(planner, "trajectories", at_once)
    assert_all_arrive(pinned(shapes(), [(1, 1), (3, 1)], [(3, 1), (1, 1)], 0.3))


@pytest.mark.slow
@settings(max_examples=40)
@given(seeds)
def test_any_fleet_stays_apart(seed):
    rng = np.random.default_rng(seed)
    case = mixed(rng, maze_case(rng) if seed % 3 == 0 else random_case(rng, most=8, awkward=0.15))
    case.traits["allowed"] = {goal: [robot] for goal, robot in zip(case.goals, case.robots, strict=False)}
    result = case.solve()
    assert_sound(case, result)


@pytest.mark.slow
def test_a_delayed_robot_that_the_joint_search_places_alone_keeps_to_its_own_path():
    rng = np.random.default_rng(147)
    case = mixed(rng, maze_case(rng, 12))
    assert_sound(case, case.solve())
