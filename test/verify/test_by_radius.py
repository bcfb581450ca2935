"""Radii, delays and allowed robots are taken from the scenario, whatever the result says of them."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from support.audits import random_scenario, scenario_of, solved
from support.scenes import seeds
from support.traffic import CancelAt, Case, maze_case, mixed, random_case

from bap_certifier import Ball, Box, Certifier, OccupancyGrid, ShapeWorld
from bap_certifier.cli import main
from bap_certifier.files.keepout import Keepout
from bap_certifier.files.results import result_from_dict, result_text
from bap_certifier.verify import audit
from bap_certifier.verify.by_radius import radii_of


def faults(scenario, result):
    return " ".join(audit(scenario, result_from_dict(json.loads(result_text(result)))).faults)


def with_traits(rng, scenario):
    case = Case(None, scenario.robots, scenario.goals, scenario.speeds, scenario.options)
    return replace(scenario, **mixed(rng, case).traits)


def passed_off(result, scenario):
    """Make a result of another problem state the radii and the delays of this one."""
    radii = radii_of(scenario, Certifier(scenario.world, **scenario.options).options)
    delays = {name: (scenario.delays or {}).get(name, 0.0) for name in scenario.robots}
    schedule = result.schedule and replace(result.schedule, radii=radii)
    return replace(result, radii=radii, delays=delays, schedule=schedule)


def masked(rng, scenario):
    mask = OccupancyGrid(100 * (rng.random((6, 6)) < 0.1), 0.4, (0.1, 0.2, 0.3))
    return replace(scenario, world=scenario.world.with_keepout(mask), keepout=Keepout(scenario.world, mask))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["grid", "masked", "plane", "space"])
@settings(max_examples=12)
@given(seeds)
def test_honest_results_are_accepted(kind, seed):
    rng = np.random.default_rng(seed)
    scenario = with_traits(rng, random_scenario(rng, "grid" if kind == "masked" else kind))
    scenario = masked(rng, scenario) if kind == "masked" else scenario
    assert not faults(scenario, solved(scenario, coordinate=kind != "space" and rng.random() < 0.5))


@pytest.mark.slow
@pytest.mark.parametrize("make", [random_case, maze_case])
@settings(max_examples=15)
@given(seeds)
def test_honest_schedules_of_crowded_fleets_are_accepted(make, seed):
    case = mixed(rng := np.random.default_rng(seed), make(rng))
    scenario = scenario_of(case.scene.world, case.robots, case.goals, case.speeds, **case.options)
    assert not faults(replace(scenario, **case.traits), case.solve())


@pytest.mark.slow
@pytest.mark.parametrize("is_mixed", [False, True])
@settings(max_examples=8)
@given(seeds)
def test_results_that_build_on_an_earlier_solve_are_accepted(is_mixed, seed):
    rng = np.random.default_rng(seed)
    cells = np.kron(rng.random((10, 10)) < 0.1, np.ones((4, 4), bool))
    robots, goals = ({f"p{i}": tuple(rng.uniform(0.3, 9.7, 2)) for i in range(3)} for _ in range(2))
    options = {"safety_distance": 0.2, "tolerance": float(rng.choice([1e-6, 0.5]))}
    scenario = scenario_of(OccupancyGrid(cells, 0.25), robots, goals, **options)
    scenario = with_traits(rng, scenario) if is_mixed else scenario
    certifier, result = Certifier(scenario.world, **options), None
    for step in range(5):
        if step % 2:
            cells = cells.copy()
            cells[tuple(rng.integers(0, 40, 2))] ^= True
            scenario = replace(scenario, world=OccupancyGrid(cells, 0.25))
            certifier = certifier.with_world(scenario.world)
        else:
            moved = {name: tuple(pose + rng.normal(0, 0.03, 2)) for name, pose in scenario.robots.items()}
            scenario = replace(scenario, robots=moved)
        result = certifier.solve(scenario.robots, goals, **scenario.traits, previous=result)
        assert not faults(scenario, result)


@pytest.mark.slow
@settings(max_examples=20)
@given(seeds)
def test_a_worse_assignment_is_refused_though_its_own_bounds_hide_the_better(seed):
    rng = np.random.default_rng(seed)
    scenario = with_traits(rng, random_scenario(rng, ["grid", "plane"][seed % 2], roadmap_share=0, fewest=3))
    if not (best := solved(scenario)).assignments:
        return
    last = max(best.assignments, key=lambda each: each.cost)
    others = [name for name in (scenario.allowed or {}).get(last.goal, scenario.robots) if name != last.robot]
    forged = solved(replace(scenario, allowed={**(scenario.allowed or {}), last.goal: others}))
    is_worse = len(forged.assignments) < len(best.assignments) or forged.bottleneck.upper > last.cost + 1e-4
    if is_worse and forged.certified:
        assert "not shown" in faults(scenario, forged)


# A wall at x = 5 has a door of 1 m at y = 2, and ends at y = 7.
HALL = ShapeWorld([[0, 0], [10, 10]], boxes=[Box((5, -1), (5.2, 1.5)), Box((5, 2.5), (5.2, 7))])


def hall(robots, goals, **traits):
    return replace(scenario_of(HALL, robots, goals, safety_distance=0.3), **traits)


def test_a_wide_robot_may_not_take_the_narrow_door():
    scenario = hall({"wide": (3, 2), "narrow": (1, 1)}, {"a": (7, 2), "b": (1, 3)}, radii={"wide": 0.6})
    forged = solved(replace(scenario, radii=None))
    assert "gives wide the radius 0.3 m, but the scenario has 0.6 m" in faults(scenario, forged)
    assert "the robot's radius is 0.6 m" in faults(scenario, passed_off(forged, scenario))


def test_a_narrow_rival_is_bounded_at_its_own_radius():
    scenario = hall({"near": (3, 2), "far": (8, 9)}, {"a": (7, 2)}, radii={"far": 0.6})
    forged = solved(replace(scenario, radii={"near": 0.6, "far": 0.6}))
    assert "far to a costs" in faults(scenario, passed_off(forged, scenario))
    scenario = replace(scenario, radii={"near": 0.6})
    findings = audit(scenario, solved(scenario))
    assert "its robot's radius (0.3 to 0.6 m)" in " ".join(findings.proved) and not findings.trusted


def test_a_goal_is_snapped_for_the_robot_that_takes_it():
    robots, traits = {"wide": (3, 5), "narrow": (1, 1)}, {"radii": {"wide": 0.6}}
    scenario = hall(robots, {"a": (4.8, 5)}, **traits, allowed={"a": ["narrow"]})
    forged = solved(replace(scenario, radii={"wide": 0.6, "narrow": 0.6}))
    assert "goal a was moved by 0.400000 m, but snap_distance is 0.3" in faults(
        scenario, passed_off(forged, scenario)
    )


@pytest.mark.parametrize(
    "world",
    [
        HALL,
        ShapeWorld([[0, 0], [10, 10]], balls=[Ball((6, 5), 1)]),
        OccupancyGrid(np.pad(np.ones((10, 1), bool), ((0, 0), (4, 5))), 1.0, (10, 10, math.pi)),
        ShapeWorld([[0, 0, -1], [10, 10, 1]], boxes=[Box((5, 0, -1), (6, 10, 1))]),
    ],
)
def test_a_rival_of_another_size_gets_its_own_snap_without_the_planner(world):
    """The wide robot would stop 0.4 m short of the goal, which makes it the nearer one."""
    up = (0,) * (getattr(world, "dimension", 2) - 2)
    robots, goals = {"wide": (2.6, 5, *up), "narrow": (4.7, 3, *up)}, {"a": (4.8, 5, *up)}
    scenario = replace(
        scenario_of(world, robots, goals, safety_distance=0.1, n_max=2048), radii={"wide": 0.6}
    )
    forged = solved(replace(scenario, allowed={"a": ["narrow"]}))
    assert "narrow to a costs" in faults(scenario, forged)
    farther = replace(scenario, robots=robots | {"wide": (2, 5, *up)})
    findings = audit(farther, solved(farther))
    assert findings.proved and not any("snaps" in each for each in findings.trusted)


def test_a_forbidden_pair_is_refused_and_is_no_rival():
    scenario = hall({"near": (1, 1), "far": (1, 9)}, {"a": (2, 1)}, allowed={"a": ["far"]})
    assert "near is not allowed to take a" in faults(scenario, solved(replace(scenario, allowed=None)))
    assert "Every robot is allowed to take its goal." in audit(scenario, solved(scenario)).proved
    closed = solved(replace(scenario, allowed={"a": []}))
    assert "not shown that no goal can be served" in faults(scenario, closed)


def test_costs_and_rivals_have_the_scenarios_delays():
    scenario = hall({"near": (1, 1), "far": (1, 9)}, {"a": (2, 1)}, delays={"near": 3})
    assert "but the scenario has delays" in faults(scenario, solved(replace(scenario, delays=None)))
    eager, slow = (solved(replace(scenario, delays={"near": delay})) for delay in (1, 30))
    assert "gives near the delay 1.0 s, but the scenario has 3 s" in faults(scenario, eager)
    assert "costs 4.000000 s, not the stated 2.000000" in faults(scenario, passed_off(eager, scenario))
    assert "allow an assignment that does better" in faults(scenario, passed_off(slow, scenario))


def test_a_schedule_keeps_the_sum_of_two_radii():
    scenario = hall({"a": (1, 1), "idle": (1.8, 5)}, {"g": (1, 9)}, allowed={"g": ["a"]}, radii={"idle": 0.6})
    forged = passed_off(solved(replace(scenario, radii=None), coordinate=True), scenario)
    assert "they must stay 0.9 m apart" in faults(scenario, forged)


def test_a_busy_robot_stands_still_until_its_time():
    scenario = hall({"a": (1, 1)}, {"g": (1, 5)}, delays={"a": 2})
    result = solved(scenario, coordinate=True)
    assert "No robot moves before its delay is over." in audit(scenario, result).proved
    creeping = replace(result.schedule, trajectories={"a": np.array([[0.0, 1, 1], [6, 1, 5]])})
    assert "1.33333 m while the robot is still busy" in faults(scenario, replace(result, schedule=creeping))


def test_a_busy_robot_on_its_goal_arrives_when_it_is_free():
    scenario = hall({"a": (1, 1)}, {"g": (1, 1)}, delays={"a": 2})
    result = solved(scenario, coordinate=True)
    assert not faults(scenario, result)
    early = replace(result.schedule, makespan=0.0, lower=0.0)
    assert "arrives at 2.000000 s" in faults(scenario, replace(result, schedule=early))


def test_the_command_needs_the_flags_of_the_solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.yaml").write_text(
        "world: {bounds: [[0, 0], [9, 9]]}\nsafety_distance: 1\n"
        "robots: {a: [1, 1], b: [8, 8]}\ngoals: [[2, 2]]"
    )
    flags = ["--radius=a=0.5", "--delay=b=2", "--allowed=goal_0=b"]
    assert main(["solve", "s.yaml", "--output=r.json", *flags]) == 0
    assert main(["verify", "s.yaml", "r.json", *flags]) == 0
    for missing in flags:
        assert main(["verify", "s.yaml", "r.json", *set(flags) - {missing}]) == 1


@pytest.mark.slow
def test_a_robot_that_stays_on_its_goal_is_not_held_wherever_the_solve_is_cancelled():
    """It is held at first, to leave the spot to a robot that is free sooner but may never be scheduled."""
    robots, goals = {"busy": (2, 2), "free": (2, 4)}, {"a": (2, 2), "b": (2, 2.1)}
    scenario = hall(robots, goals, delays={"busy": 20}, allowed={"a": ["busy"]})
    solved(scenario, whole := CancelAt(), coordinate=True)
    for step in range(whole.checks + 1):
        assert not faults(scenario, solved(scenario, CancelAt(step), coordinate=True))
