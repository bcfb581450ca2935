"""A driven fleet that keeps `separation`. `gap` is the least room between the bodies of any two robots."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from support import scenes
from support.grids import random_grid
from support.site import HALL, RADIUS, Watched, robot_model, room, seeds, spread

SEPARATION = 0.5  # so wide that a robot within it may have its centre in the cells of a stuck one
DOOR = room(10, 6, (4.9, 0, 5.1, 2.7), (4.9, 3.2, 5.1, 6))  # 0.5 m wide


def fleet(grid, starts, model=None, **values):
    return Watched(grid, starts, None, model, **{"separation": SEPARATION} | values)


def send(site, **places):
    return site.dispatch(places, allowed={name: (name,) for name in places})


def set_separation(site, metres):
    old = site.manager.site.settings
    site.manager.configure(replace(old, options={**old.options, "separation": metres}))


@pytest.mark.slow
@settings(max_examples=12)
@given(scenes.seeds)
def test_clearances_keep_the_separation_whatever_the_goals_the_stalls_the_sizes_and_the_lag(seed):
    rng = np.random.default_rng(seed)
    grid, separation = random_grid(rng, 14, 0.5), float(rng.choice([0.1, 0.3, 0.5]))
    places = {f"r{at}": each for at, each in enumerate(spread(rng, grid, 5, RADIUS + separation / 2))}
    radii = tuple(rng.choice([0.1, RADIUS], len(places)).tolist())
    model = robot_model(lag=int(rng.integers(4)))
    site = fleet(grid, places, model, separation=separation, radii=radii, stop_tolerance=1e-3)
    for _ in range(8):
        site.send(spread(rng, grid, int(rng.integers(1, 6))))
        site.halt(*(name for name in places if rng.random() < 0.2))
        site.stuck = {name: "its battery is flat" for name in places if rng.random() < 0.15}
        site.wait(rng.uniform(0.5, 3))
    assert site.gap >= separation - 2e-3 and site.wall_gap >= -1e-3


@seeds(0, 6)
def test_robots_with_noisy_poses_that_start_too_near_swap_rooms_through_a_narrow_door(seed):
    noise, starts = 0.04, {"a": (2, 3), "b": (2.6, 3), "c": (8, 3), "d": (8, 3.6)}
    site = fleet(DOOR, starts, robot_model(lag=seed % 3, pose_noise=noise), seed=seed)
    goals = send(site, a=(9, 1), b=(9, 5), c=(1, 1), d=(1, 5))

    def check():
        for one, other in ("ab", "ac", "ad", "bc", "bd", "cd"):
            owed = min(math.dist(starts[one], starts[other]), 2 * RADIUS + SEPARATION)
            assert math.dist(site.robots[one].position, site.robots[other].position) >= owed - 2 * noise

    site.each_step = check
    assert site.finish(goals, seconds=90)


def test_a_stuck_robot_is_passed_at_the_separation_and_the_plan_is_certified():
    site = fleet(HALL, {"a": (5, 3), "b": (1, 3)})
    site.stuck["a"] = "its battery is flat"
    goal = send(site.wait(0.5), b=(9, 3))
    result = site.wait(1).manager.active.plan.result
    keep = 2 * RADIUS + SEPARATION
    round_it = 2 * (math.sqrt(4**2 - keep**2) + keep * math.asin(keep / 4))
    assert result.certified and result.bottleneck.upper == pytest.approx(round_it, abs=0.03)
    assert site.finish(goal) and SEPARATION - 1e-3 <= site.gap < SEPARATION + 0.15


@pytest.mark.parametrize("apart", [0.41, 0.55, 0.7, 0.89, 0.91])
@pytest.mark.parametrize("height", [3, RADIUS])
def test_a_robot_within_the_separation_of_a_stuck_one_gets_away_and_round_it(apart, height):
    site = fleet(HALL, {"a": (5, height), "b": (5 - apart, height)})
    site.stuck["a"] = "its battery is flat"
    assert site.finish(send(site.wait(0.5), b=(7, height)), seconds=20)
    assert site.gap >= min(apart - 2 * RADIUS, SEPARATION) - 1e-3 and site.wall_gap >= -1e-3


@pytest.mark.slow
def test_it_does_not_get_away_through_a_zone():
    fence = room(10, 6, (4.1, 0, 4.2, 6))
    site = fleet(HALL.with_keepout(fence), {"a": (5, 3), "b": (4.5, 3)}, separation=1.0)
    site.stuck["a"] = "its battery is flat"
    assert not site.finish(send(site.wait(0.5), b=(1, 3)))
    assert site.robots["b"].position[0] > 4.39


@pytest.mark.slow
def test_a_robot_that_was_pushed_aside_is_passed_at_the_separation_less_stop_tolerance():
    site = fleet(HALL, {"a": (7, 2), "b": (1, 2.91)})
    goal = send(site, b=(9, 2.91))
    for _ in range(10):
        site.wait(0.1).robots["a"].position = site.robots["a"].position + np.array([0, 0.024])
    assert site.finish(goal) and site.gap >= SEPARATION - 0.1


def test_a_robot_that_turns_up_beside_a_clearance_stops_the_robot_that_has_it():
    site = fleet(HALL, {"a": (1, 3)}, separation=0.8)
    goal = send(site, a=(9, 3))
    site.run(10, lambda: site.robots["a"].position[0] > 3)
    site.add_robot("b", (4.9, 3.8), robot_model())
    assert "a" not in site.wait(0.1).cleared
    site.gap = math.inf
    assert site.finish(goal) and site.gap >= 0.8 - 1e-3


def test_a_wider_separation_holds_from_the_moment_that_it_is_set():
    site = fleet(HALL, {"a": (1, 3), "b": (9, 3.45)}, separation=0.0)
    goals = send(site, a=(9, 3), b=(1, 3.45))
    site.run(10, lambda: site.robots["a"].position[0] > 3.8)
    assert site.gap < 0.1
    set_separation(site, SEPARATION)
    site.wait(0.1).gap = math.inf
    assert site.finish(goals) and site.gap >= SEPARATION - 1e-3


def test_a_narrower_separation_frees_a_held_robot_and_stops_nobody():
    site = fleet(HALL, {"a": (1, 1), "b": (1, 5)}, plan_rate=0)
    goals = send(site, a=(9, 3), b=(9, 3.6))
    driving = site.wait(2).cleared.keys()
    assert site.manager.active.plan.held and driving
    set_separation(site, 0.1)
    assert site.wait(0.1).cleared.keys() == driving
    assert site.finish(goals) and site.gap >= 0.1 - 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.04])
def test_robots_queue_for_one_stop_and_park_at_the_separation(noise):
    starts = {name: (1, 1 + 1.3 * at) for at, name in enumerate("abcd")}
    parking = tuple(number for at in range(8) for number in (1 + 0.6 * at, 0.4, 0))
    site = fleet(HALL, starts, robot_model(pose_noise=noise), parking=parking)
    for at, name in enumerate(starts):
        site.submit(f"order {at}", (8, 3), (8 - 0.6 * (at % 2), 5), dwell=2, allowed=(name,))
    site.work_off(150)
    assert site.run(60, lambda: all(robot.position[1] < 0.5 for robot in site.robots.values()))
    assert site.gap >= SEPARATION - 2 * noise - 1e-3
