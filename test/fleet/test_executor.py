"""Clearances on the simulator: robots as large as their radius, late messages, and handovers."""

import math

import numpy as np
import pytest
import shapely
from support.site import HALL, RADIUS, SPEED, Watched, robot_model, room, settings_of

from bap_certifier import OccupancyGrid
from bap_certifier.fleet.execution.tracker import RobotState


def test_a_wide_robot_that_stalls_is_driven_round_at_its_own_size():
    site = Watched(HALL, {"a": (3, 2), "b": (1, 2)}, [(6, 2)], radii=(0.8, RADIUS))
    site.halt("a")
    assert site.wait(22).served() == 1
    assert site.gap >= -1e-9


def test_a_robot_that_grows_stops_the_one_that_is_cleared_past_it():
    site = Watched(HALL, {"a": (1, 1), "b": (2.8, 1.6)}, [(6, 1), (2.8, 1.6)]).wait(0.6)
    assert "a" in site.cleared
    site.dispatch({}, radii={"b": 0.8})
    assert "a" not in site.wait(0.1).cleared
    site.gap = math.inf
    assert site.wait(20).served() == 2
    assert site.gap >= -1e-6


def test_a_handover_stops_nobody():
    site = Watched(HALL, {"a": (1, 1)}, [(8, 1)], robot_model(lag=2)).wait(2)
    before = site.robots["a"].position[0]
    for index in range(1, 7):
        site.send([(8 + index / 10, 1)])
        site.wait(0.5)
    assert site.manager.active.count == 7
    assert site.robots["a"].position[0] == pytest.approx(before + 3 * SPEED)


def test_robots_that_stop_short_get_round_corners_and_out_of_each_others_way():
    """They start touching, so the schedule has no slack to give."""
    places = {"a": (1, 1), "b": (1.4, 1), "c": (1.8, 1)}
    site = Watched(HALL, places, [(4, 1), (4.4, 1), (4.8, 1)], robot_model(goal_tolerance=0.06)).wait(1.5)
    site.send([(1, 1), (1.4, 1), (1.8, 1)])
    assert site.wait(25).served(within=0.07) == 3
    assert site.gap >= -0.1


def test_a_robot_that_stalls_is_driven_round_and_comes_back_when_it_moves():
    site = Watched(HALL, {"a": (3, 1), "b": (1, 1)}, [(6, 1)])
    site.halt("a")
    assert site.wait(20).served() == 1
    assert list(site.manager.executor.stuck) == ["a"]
    site.halt()
    site.send([(6, 1), (3, 4)])
    assert site.wait(12).served() == 2
    assert not site.manager.executor.stuck
    assert site.gap >= -1e-9


def test_a_robot_that_drives_on_unseen_is_left_all_its_clearance():
    site = Watched(HALL, {"a": (1, 3), "b": (3.4, 5.5)}, [(6, 3), (3.4, 5.5)]).wait(1.5)
    site.robots["a"].silent = True
    site.wait(0.2).send([(3.4, 0.5)])
    assert site.wait(20).served() == 1
    assert site.manager.executor.robots["a"].state is RobotState.LOST
    assert site.gap >= -1e-9
    site.robots["a"].silent = False
    assert not site.wait(2).manager.executor.stuck


@pytest.mark.parametrize("name", ["idle", "newcomer"])
def test_a_robot_that_turns_up_in_a_clearance_stops_its_holder_at_once(name):
    site = Watched(HALL, {"a": (1, 1), "idle": (9, 5)}, [(4, 1), (9, 5)]).wait(0.8)
    if name == "idle":
        site.robots[name].position = 3.0, 1.1
    else:
        site.add_robot(name, (3.0, 1.1), robot_model())
    assert "a" not in site.wait(0.2).cleared
    site.gap = math.inf
    assert site.wait(20).served() == 2
    assert site.gap >= -1e-6


def test_a_schedule_is_not_driven_if_a_robot_has_left_its_start_meanwhile():
    site = Watched(HALL, {"a": (1, 1)}, [(4, 1)], plan_latency=1).wait(0.5)
    site.robots["a"].position = 1.0, 3.0
    assert site.run(5, lambda: site.cleared)
    assert site.cleared["a"].coords[0] == pytest.approx((1, 3))


@pytest.mark.parametrize(("column", "row", "stops"), [(25, 11, True), (25, 12, False), (60, 10, False)])
def test_only_a_new_wall_that_touches_a_clearance_takes_it_back(column, row, stops):
    site = Watched(HALL, {"a": (1, 1)}, [(9, 1)]).wait(0.6)
    cells = np.pad(HALL.data, ((3, 0), (2, 0)))  # the map has grown, too
    cells[row + 3, column + 2] = 100
    site.manager.set_map(OccupancyGrid(cells, 0.1, (-0.2, -0.3)))
    assert ("a" not in site.wait(0.1).cleared) is stops
    cell = shapely.box(column / 10, row / 10, column / 10 + 0.1, row / 10 + 0.1)
    for _ in range(150):
        assert all(cell.distance(line) >= RADIUS - 1e-3 for line in site.wait(0.1).cleared.values())
    assert site.served() == 1


def test_a_wall_that_a_new_threshold_makes_of_the_same_map_takes_a_clearance_back():
    faint = OccupancyGrid(room(10, 6, (2.5, 0.5, 2.6, 1.5)).data // 2, 0.1)
    site = Watched(faint, {"a": (1, 1)}, [(9, 1)]).wait(0.6)
    assert "a" in site.cleared
    site.manager.configure(settings_of(coordinate=True, occupied_threshold=50))
    assert "a" not in site.wait(0.1).cleared


def test_a_robot_that_has_to_wait_is_told_to_stop():
    """It is not given a clearance of no length, which a controller would take for a goal."""
    site = Watched(room(10, 0.6), {"a": (3, 0.3), "b": (1, 0.3)}, [(8, 0.3), (6, 0.3)])
    site.halt("a")
    assert site.wait(4).manager.executor.waits == {"b": "a"}
    assert all(list(site.wait(0.1).cleared) == ["a"] for _ in range(20))


def test_nobody_moves_until_every_named_robot_has_been_seen():
    site = Watched(HALL, {"a": (1, 1)}, [(4, 1)], robot_names=("a", "b")).wait(20)
    assert site.served() == 0 and "the first pose of 'b'" in site.manager.active.failure
    site.add_robot("b", (9, 5))
    assert site.wait(6).served() == 1
