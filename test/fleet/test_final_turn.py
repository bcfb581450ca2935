"""Robots end on their goal's heading, or it is said that they could not."""

import math

import numpy as np
import pytest
from support.site import HALL, Watched, robot_model

from bap_certifier.fleet.status import fleet_status

GOAL = (3, 1, 3.0)


def turning(rate, **settings):
    """A robot that has just arrived, and has begun to turn."""
    site = Watched(HALL, {"a": (1, 1), "b": (9, 5)}, None, robot_model(turn_rate=rate), **settings)
    site.dispatch({"dock": GOAL})
    assert site.run(10, lambda: site.robots["a"].yaw > 0.2)
    return site


def until_turned(site, seconds=29):
    """Return the end of the robot's clearance at each step of its turn."""
    ends = []
    site.each_step = lambda: ends.append((order := site.orders["a"]) and tuple(order.waypoints[-1]))
    assert site.run(seconds, lambda: abs(site.robots["a"].yaw - GOAL[2]) < 0.03)
    return ends


@pytest.mark.parametrize("rate", [0.12, 0.5, 3.0])
def test_a_turn_keeps_its_clearance_for_as_long_as_it_takes(rate):
    site = turning(rate)
    assert set(until_turned(site)) == {GOAL[:2]}
    assert not site.wait(2).cleared and "heading" not in site.log


def test_a_pose_that_shifts_during_the_turn_does_not_begin_it_again():
    site = turning(0.3)
    site.glitches["a"] = np.array([0.0, 0.2])
    assert set(until_turned(site)) == {GOAL[:2]}


def test_plans_for_other_robots_leave_a_turn_alone():
    site = turning(0.3)
    site.dispatch({"far": (5, 5)}, allowed={"far": ("b",)})
    assert set(until_turned(site)) == {GOAL[:2]}


def test_a_robot_that_is_stopped_for_a_jump_of_its_pose_finishes_its_turn_afterwards():
    site = turning(0.3)
    site.robots["a"].pose_offset = (0.0, 0.3)
    assert None in until_turned(site)


def test_a_pause_ends_a_turn():
    site = turning(0.3)
    site.manager.pause(["a"])
    assert not site.wait(0.1).cleared and site.wait(10).robots["a"].yaw < 0.5


def test_a_turn_that_is_over_does_not_begin_again():
    site = turning(3.0).wait(2)
    site.robots["a"].command(0.0, 1.0)
    site.robots["a"].step(0.4)
    assert abs(site.robots["a"].yaw - GOAL[2]) > 0.35 and not site.run(3, lambda: site.cleared)


@pytest.mark.parametrize(("stops_at", "reported"), [(1.0, True), (2.8, False)])
def test_a_robot_that_stops_turning_is_reported_if_it_is_further_off_than_the_tolerance(stops_at, reported):
    site = turning(0.5)
    site.run(10, lambda: site.robots["a"].yaw >= stops_at)
    site.halt("a")
    assert site.run(5.5 if reported else 1.5, lambda: not site.cleared)
    sentence = f"could not turn to its goal's heading, and stands {3 - site.robots['a'].yaw:.2f} rad off"
    assert (sentence in fleet_status(site.manager).robots[0].reason) == reported
    assert (sentence in site.log) == reported
    site.halt()
    assert site.finish(site.dispatch({"next": (5, 1, math.pi / 2)})) and site.wait(10)
    assert site.manager.warnings.current() == []


@pytest.mark.parametrize("coordinate", [True, False])
def test_a_dwell_begins_only_after_a_slow_turn(coordinate):
    site = Watched(HALL, {"a": (1, 1)}, None, robot_model(turn_rate=0.3), coordinate=coordinate)
    job = site.submit("order", GOAL, dwell=2)
    assert site.run(30, lambda: job.arrived_at)
    assert site.robots["a"].yaw == pytest.approx(GOAL[2], abs=0.03)
