"""Robots that are pushed, driven by hand, out of range or wrong about where they are."""

import math

import numpy as np
import pytest
from support.site import HALL, RADIUS, Watched, robot_model, room

from bap_certifier.fleet import events

BODY = RADIUS - 0.1  # a radius has to allow for stop_tolerance


def glitch(site, name, offset, seconds):
    """Report a wrong pose for a while. The robot itself is not misled."""
    site.glitches[name] = np.array(offset, float)
    site.wait(seconds)
    del site.glitches[name]


def push(site, name, offset, seconds=1.0):
    for _ in range(round(10 * seconds)):
        site.robots[name].position = site.robots[name].position + np.divide(offset, 10 * seconds)
        site.step()


@pytest.mark.slow
@pytest.mark.parametrize("pushed", ["parked", "stuck", "stalled", "late"])
def test_nobody_is_cleared_into_a_robot_that_was_pushed_less_than_stray_distance(pushed):
    site = Watched(room(12, 2), {"a": (7, 0.6), "b": (1, 1.01)})
    site.usual_body = BODY
    if pushed == "stalled":
        site.halt("a")
        site.dispatch({"on": (7.0, 0.2)}, allowed={"on": ("a",)})
    site.stuck |= {"a": "its battery is flat"} if pushed == "stuck" else {}
    site.wait(12)
    if pushed != "late":
        push(site, "a", (0, 0.24))
    job = site.dispatch({"end": (11, 1.01)}, allowed={"end": ("b",)})
    if pushed == "late":
        push(site.wait(1), "a", (0, 0.24))
    assert site.finish(job) and site.gap >= 0


def test_the_noise_of_a_parked_robots_pose_stops_nobody():
    site = Watched(HALL, {"a": (5, 1), "b": (1, 1.4)}, None, robot_model(pose_noise=0.05))
    assert site.finish(site.dispatch({"end": (9, 1.4)}, allowed={"end": ("b",)}), seconds=12)
    assert site.manager.active.count == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"stop_tolerance": 0.5, "stray_distance": 0.25, "arrival_distance": 0.4},
        {"stop_tolerance": 0.5, "stray_distance": 0.001, "arrival_distance": 0.4},
        {"stop_tolerance": 0.5, "lookahead": 0.01, "arrival_distance": 0.4},
        {"stop_tolerance": 0.5, "stall_timeout": 0.1, "stop_time": 0, "arrival_distance": 0.4},
        {"stop_tolerance": 20, "arrival_distance": 0.4},
    ],
)
def test_no_setting_defeats_another(settings):
    site = Watched(HALL, {"a": (1, 1), "b": (1, 5)}, None, robot_model(goal_tolerance=0.25), **settings)
    site.glitches["a"] = np.array([-0.01, 0])
    assert site.finish(site.dispatch({"first": (4, 1)}), seconds=30)
    assert site.finish(site.wait(5).dispatch({"second": (8, 5)}, allowed={"second": ("b",)}), seconds=60)
    assert "stray" not in site.log and "stall" not in site.log


@pytest.mark.parametrize("rest", [10, 20])
def test_a_goal_waits_for_a_driver_that_rests_before_it_tries_again(rest):
    site = Watched(HALL, {"a": (1, 1)})
    job = site.dispatch({"end": (9, 1)})
    site.wait(3).stuck["a"] = "the controller finds no way forward"
    site.wait(rest).stuck.clear()
    assert site.finish(job)


def test_a_goal_is_given_up_once_recovery_timeout_has_passed():
    site = Watched(HALL, {"a": (1, 1)}, recovery_timeout=15)
    job = site.dispatch({"end": (9, 1)})
    site.wait(3).stuck["a"] = "its wheel is off"
    assert site.wait(14.5) and job.open
    assert not site.finish(job, seconds=1) and "'a' is stuck: its wheel is off" in job.outcome


def test_any_number_of_radio_gaps_do_not_end_a_long_trip():
    site = Watched(room(40, 2), {"a": (1, 1)})
    job = site.dispatch({"end": (39, 1)})
    for _ in range(7):
        site.wait(4).robots["a"].silent = True
        site.wait(4).robots["a"].silent = False
    assert site.log.count("is lost") == 7 and site.finish(job)


def circling(site, speed):
    angle = site.now * speed / 1.5
    site.robots["a"].position = 2.5 + 1.5 * math.cos(angle), 3 + 1.5 * math.sin(angle)


def flipping(site, seconds):
    site.glitches["a"] = np.array([0, 1.5 * (site.now // seconds % 2)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "value"), [(circling, 0.5), (circling, 0.1), (flipping, 0.1), (flipping, 0.7), (flipping, 3)]
)
@pytest.mark.parametrize("after", [0.5, 4, 9])
def test_a_robot_that_will_not_stand_holds_up_nobody_else(fault, value, after):
    site = Watched(room(12, 6, (5, 0, 5.2, 6)), {"a": (4, 3), "b": (7, 3)}).wait(1)
    site.each_step = lambda: fault(site, value)
    job, sent = site.wait(after).dispatch({"end": (11, 3)}), site.now
    assert site.run(2.5, lambda: "b" in site.cleared)
    assert site.finish(job) and site.now - sent < 8.5


def test_the_fleet_goes_round_a_robot_whose_pose_keeps_flipping_and_takes_it_back_afterwards():
    site = Watched(HALL, {"a": (5, 1), "b": (1, 1)}).wait(1)
    site.each_step = lambda: flipping(site, 0.3)
    assert site.finish(site.wait(3).dispatch({"end": (9, 1)}), seconds=20) and site.gap >= 0
    site.each_step, site.glitches = lambda: None, {}
    assert site.finish(site.dispatch({"back": (3, 4)}, allowed={"back": ("a",)}), seconds=20)


@pytest.mark.slow
@pytest.mark.parametrize("metres", [1e3, 1e6, 5.4e6])
@pytest.mark.parametrize("seconds", [0.1, 10])
def test_a_robot_whose_pose_is_far_off_keeps_its_place(metres, seconds):
    site = Watched(HALL, {"a": (4, 1), "b": (1, 1)})
    job = site.dispatch({"x": (4, 5), "y": (9, 1.5)}, allowed={"x": ("a",), "y": ("b",)})
    glitch(site.wait(0.8), "a", (0, metres), seconds)
    assert site.finish(job) and site.gap >= -1e-6 and "off the map" in site.log


def test_a_robot_that_starts_far_off_is_left_out_and_the_rest_drive():
    site = Watched(HALL, {"a": (3e5, 5.4e6), "b": (1, 1)})
    assert site.finish(site.dispatch({"end": (9, 1)}), seconds=12)


@pytest.mark.parametrize("coordinate", [False, True])
@pytest.mark.parametrize(("jump", "seconds"), [(0.3, 0.2), (0.5, 0.2), (1.0, 0.2), (1.5, 0.8)])
def test_a_jump_of_the_pose_onto_the_goal_is_no_arrival(coordinate, jump, seconds):
    site = Watched(HALL, {"a": (1, 1)}, coordinate=coordinate)
    job, robot = site.dispatch({"end": (6, 1)}), site.robots["a"]
    site.run(10, lambda: robot.position[0] >= 6 - jump - 0.2)
    site.halt("a")
    glitch(site, "a", (jump, 0), seconds)
    assert site.wait(0.5) and job.open
    site.halt()
    assert site.finish(job) and math.dist(robot.position, (6, 1)) <= 0.25


@pytest.mark.parametrize("coordinate", [False, True])
@pytest.mark.parametrize(
    ("start", "cause"),
    [((-3, 1), "off the map"), ((5, 3), "inside an obstacle"), ((2, 5), "inside a keep-out zone")],
)
@pytest.mark.parametrize("others", [{}, {"b": (9, 5)}])
def test_a_dispatch_names_the_robot_that_cannot_start_and_the_cause(coordinate, start, cause, others):
    grid = room(10, 6, (4, 2, 6, 4)).with_keepout(room(10, 6, (1, 4, 3, 6)))
    site = Watched(grid, {"a": start} | others, coordinate=coordinate)
    job = site.dispatch({"end": (9, 1)}, allowed={"end": ("a",)} if others else {})
    assert not site.finish(job, seconds=5)
    assert f"'a' is left out: {cause}" in job.outcome


def test_a_wall_that_appears_under_a_zone_stops_the_robot_on_its_way_out():
    zone = room(10, 6, (0, 0, 4, 6))
    site = Watched(HALL.with_keepout(zone), {"a": (2.5, 3)}, [(9, 3)], snap_blocked=True, snap_distance=2.0)
    assert "a" in site.wait(0.6).cleared
    site.manager.set_map(room(10, 6, (3.5, 0, 3.7, 6)).with_keepout(zone))
    assert "a" not in site.wait(0.1).cleared and site.wait(10).robots["a"].position[0] < 3.3


def test_a_shift_in_which_robots_queue_for_stations_logs_no_warning():
    rng, stations = np.random.default_rng(1), [(1, 1), (9, 1), (9, 1.3)]
    site, jobs = Watched(HALL, {f"r{at}": (2 + at, 5) for at in range(5)}), []
    for order in range(20):
        jobs.append(site.dispatch({f"order_{order}": stations[rng.integers(3)]}))
        site.wait(0.5)
    assert site.finish(*jobs)
    assert [each for each in site.events if isinstance(each, events.Logged) and each.warning] == []
