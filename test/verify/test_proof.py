"""The certificate is proved from the scenario, whatever bounds, snaps and left-overs a result states."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.audits import random_scenario, scenario_of, solved

from bap_certifier import Box, OccupancyGrid, ShapeWorld
from bap_certifier.result import Bottleneck, LeftOver
from bap_certifier.verify import audit, tangents


def forged(scenario, honest, pairs):
    """Certify any pairs, with true paths, by bounds under which every other pair is hopeless."""
    alone = []
    for robot, goal in pairs:
        speeds = scenario.speeds and {robot: scenario.speeds[robot]}
        poses = {"robots": {robot: scenario.robots[robot]}, "goals": {goal: scenario.goals[goal]}}
        alone += solved(replace(scenario, speeds=speeds, **poses)).assignments
    worst, bounds = (
        max((each.cost for each in alone), default=0),
        np.full(honest.lower_bounds.shape, math.inf),
    )
    for each in alone:
        bounds[honest.robots.index(each.robot), honest.goals.index(each.goal)] = each.length
    robots, goals = {each.robot for each in alone}, {each.goal for each in alone}
    return replace(
        honest,
        status="complete" if len(alone) == len(honest.goals) else "partial",
        certified=True,
        gap=0.0,
        bottleneck=Bottleneck(0.0, worst),
        assignments=tuple(alone),
        idle_robots=tuple(LeftOver(name, "") for name in honest.robots if name not in robots),
        unserved_goals=tuple(LeftOver(name, "") for name in honest.goals if name not in goals),
        lower_bounds=bounds,
    )


def faults(scenario, result):
    return " ".join(audit(scenario, result).faults)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "roadmap"), [("grid", 0), ("plane", 0), ("plane", 1), ("space", 1)])
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_a_worse_assignment_with_inflated_bounds_is_rejected(kind, roadmap, seed):
    rng = np.random.default_rng(seed)
    scenario = random_scenario(rng, kind, roadmap, fewest=3)
    honest = solved(scenario)
    robots, goals = [each.robot for each in honest.assignments], [each.goal for each in honest.assignments]
    worse = forged(scenario, honest, zip(robots, rng.permutation(goals).tolist(), strict=True))
    least = max((each.cost * each.lower / each.length for each in worse.assignments), default=0)
    assume(least > honest.bottleneck.upper + 1e-4)
    assert faults(scenario, worse)


def behind_a_wall(kind, **options):
    """`near` is nearer to the goal in a straight line, but `far` has the shorter path."""
    if kind == "grid":
        cells = np.zeros((40, 60), np.int8)
        cells[:30, 29:31] = 100
        world = OccupancyGrid(cells, 0.1)
    else:
        size = 3 if kind == "space" else 2
        wall = Box((2.9, -1, -1)[:size], (3.1, 3, 3)[:size])
        world = ShapeWorld([(0, 0, 0)[:size], (6, 4, 1)[:size]], boxes=[wall])
    height = (0.5,) * (kind == "space")
    robots = {"near": (2.4, 0.5, *height), "far": (5.0, 2.0, *height)}
    return scenario_of(world, robots, {"goal": (3.6, 0.5, *height)}, safety_distance=0.3, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "method"),
    [("grid", "tangent"), ("plane", "tangent"), ("plane", "roadmap"), ("space", "roadmap")],
)
def test_a_detour_is_proved_independently_in_the_plane_and_by_the_planner_elsewhere(kind, method):
    scenario = behind_a_wall(kind, method=method)
    honest = solved(scenario)
    findings = audit(scenario, honest)
    assert honest.certified
    assert not findings.faults
    assert ("search of all tangents" in findings.proved[-1]) == (kind != "space")
    assert ("roadmap method is right" in " ".join(findings.trusted)) == (kind == "space")
    assert "not shown to be optimal" in faults(scenario, forged(scenario, honest, [("near", "goal")]))


def test_a_world_too_large_for_brute_force_is_said_to_rest_on_the_planner(monkeypatch):
    monkeypatch.setattr(tangents, "MOST_CIRCLES", 3)
    scenario = behind_a_wall("grid")
    honest = solved(scenario)
    assert "tangent method is right" in audit(scenario, honest).trusted[0]
    assert "not shown to be optimal" in faults(scenario, forged(scenario, honest, [("near", "goal")]))


def test_a_result_needs_no_bounds_of_its_own():
    scenario = behind_a_wall("grid")
    assert not faults(scenario, replace(solved(scenario), lower_bounds=np.zeros((2, 1))))


def test_a_rival_cannot_be_hidden_by_leaving_out_its_snap():
    scenario = behind_a_wall("grid")
    scenario = replace(scenario, robots=scenario.robots | {"tight": (3.2, 1.0)})
    worse = forged(scenario, solved(scenario), [("far", "goal")])
    assert "not shown to be optimal" in faults(scenario, replace(worse, snapped=()))


def test_a_rival_cannot_be_handicapped_by_a_longer_snap():
    scenario = behind_a_wall("grid", snap_distance=1.0)
    scenario = replace(scenario, robots={"first": (4.0, 0.5), "tight": (3.2, 1.0)})
    honest = solved(scenario)
    astray = replace(honest.snapped[0], moved_to=(3.4, 1.5), distance=math.hypot(0.2, 0.5))
    assert "robot tight was moved to the wrong point" in faults(scenario, replace(honest, snapped=(astray,)))


@pytest.mark.parametrize("kind", ["grid", "plane", "space"])
def test_only_snap_blocked_lets_a_leg_cross_an_obstacle(kind):
    scenario = behind_a_wall(kind, snap_blocked=True, snap_distance=0.5, n_max=16384)
    scenario = replace(scenario, robots={"buried": (3.05, 2.0, 0.5)[: 3 if kind == "space" else 2]})
    result = solved(scenario)
    assert result.assignments
    assert not faults(scenario, result)
    strict = replace(scenario, options=scenario.options | {"snap_blocked": False})
    disguised = replace(result, options={**result.options, "snap_blocked": False})
    assert "robot buried was moved through an obstacle" in faults(strict, disguised)


def test_snap_blocked_lets_no_free_pose_through_a_wall():
    scenario = replace(behind_a_wall("grid", snap_blocked=True, snap_distance=1.0), robots={"a": (2.8, 1.0)})
    result = solved(scenario)
    beyond = replace(result.snapped[0], moved_to=(3.4, 1.0), distance=0.6)
    assert "through an obstacle" in faults(scenario, replace(result, snapped=(beyond,)))
