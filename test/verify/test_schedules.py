"""Schedules written by hand, honest and forged."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.audits import random_scenario, scenario_of, solved

from bap_certifier import Box, Schedule, ShapeWorld, verify
from bap_certifier.files.results import load_result, result_text
from bap_certifier.result import LeftOver
from bap_certifier.verify import audit

# `a` drives 4 m east. `b` is too near the box, so it first steps 0.1 m north, and then drives 1.9 m more.
FLOOR = scenario_of(
    ShapeWorld([[0, 0], [20, 10]], boxes=[Box((8, 0), (12, 1))]),
    {"a": (1.0, 5.0), "b": (10.0, 1.2), "idle": (18.0, 5.0)},
    {"x": (5.0, 5.0), "y": (10.0, 3.2)},
    safety_distance=0.3,
)
ROWS = {
    "a": [(0, 1, 5), (4, 5, 5)],
    "b": [(0, 10, 1.2), (0.5, 10, 1.2), (0.55, 10, 1.25), (1, 10, 1.25), (1.05, 10, 1.3), (3, 10, 3.2)],
    "idle": [(0, 18, 5)],
}
HELD = {"makespan": 3.0, "complete": False, "optimal": False, "held": (LeftOver("a", "blocked"),)}


def scheduled(rows=None, scenario=FLOOR, **claims):
    """The plain result with a schedule. A trajectory of None is left out."""
    moves = {name: np.array(each, float) for name, each in (ROWS | (rows or {})).items() if each is not None}
    claims = {"makespan": 4.0, "lower": 4.0, "optimal": True, "complete": True, "held": ()} | claims
    motions = {"trajectories": moves, "radii": dict.fromkeys(scenario.robots, 0.3)}
    return replace(solved(scenario), schedule=Schedule(**motions | claims))


def faults(result, scenario=FLOOR):
    return " ".join(audit(scenario, result).faults)


def test_an_honest_schedule_is_proved_the_fastest():
    findings = audit(FLOOR, scheduled())
    assert (findings.faults, findings.trusted, findings.unproved) == ((), (), ())
    assert "ends before 4.000 s, so this one is the fastest" in " ".join(findings.proved)


LATE = {"a": [(0, 1, 5), (1, 1, 5), (5, 5, 5)]}
SHORT = {"a": [(0, 1, 5), (1, 2, 5)]}
JUMPS = [(0, 1 + step * 1e-7, 5) for step in range(1000)]
FORGERIES = {
    "robot idle is missing from the trajectories": ({"idle": None}, {}),
    "robot ghost is not in the scenario": ({"ghost": [(0, 1, 1)]}, {}),
    "idle is not rows of a time and 2": ({"idle": [(0, 18)]}, {}),
    "a is not rows": ({"a": [(0, 1, 5), (math.nan, 5, 5)]}, {}),
    "idle does not start at (18, 5)": ({"idle": [(0, 18, 5.001)]}, {}),
    "a does not start at (1, 5) at time 0": ({"a": [(-1, 1, 5), (3, 5, 5)]}, {}),
    "gives b the radius 0.2": ({}, {"radii": {"a": 0.3, "b": 0.2, "idle": 0.3}}),
    "goes back in time": ({"idle": [(0, 18, 5), (2, 18, 5), (1, 18, 5)]}, {}),
    "covers 4 m in 3.999 s": ({"a": [(0, 1, 5), (3.999, 5, 5)]}, {}),
    "m in 0 s": ({"a": [*JUMPS, (4, 5, 5)]}, {}),
    "leaves the map": ({"idle": [(0, 18, 5), (1e300, 1e150, 5)]}, {}),
    "idle comes within 0.299000 m of an obstacle": ({"idle": [(0, 18, 5), (9, 12.299, 0.5)]}, {}),
    "b comes within 0.200000 m of an obstacle": ({"b": [(0, 10, 1.2), (1, 10.5, 1.3), (4, 10, 3.2)]}, {}),
    "a and idle come within 0.599000 m": ({"idle": [(0, 18, 5), (1, 18, 5.599), (99, 1, 5.599)]}, {}),
    "a stops at (2, 5), short of x, but is not held": (SHORT, {}),
    "a is held, but arrives": ({}, HELD),
    "idle is held, but has no goal": ({}, {"held": (LeftOver("idle", ""),)}),
    "repeated in the held": (SHORT, HELD | {"held": HELD["held"] * 2}),
    "called complete, but 1 of 2": (SHORT, HELD | {"complete": True}),
    "called incomplete, but 2 of 2": ({}, {"complete": False}),
    "b does not drive its path": ({"b": [(0, 10, 1.2), (1, 10, 1.3), (2, 10.1, 2), (4, 10, 3.2)]}, {}),
    "arrives at 5.000000 s, but the makespan is 4": (LATE, {}),
    "arrives at 4.000000 s, but the makespan is 6": ({}, {"makespan": 6.0, "optimal": False}),
    "ends 1 s after its bound": (LATE, {"makespan": 5.0}),
    "allow a makespan below the schedule's lower": (LATE, {"makespan": 5.0, "lower": 5.0}),
    "called optimal, but is not complete": (SHORT, HELD | {"optimal": True}),
}


@pytest.mark.parametrize("fault", FORGERIES)
def test_every_claim_of_a_schedule_is_checked(fault):
    rows, claims = FORGERIES[fault]
    assert fault in faults(scheduled(rows, **claims))


@pytest.mark.parametrize(
    ("rows", "claims", "unproved"),
    [(LATE, {"makespan": 5.0, "optimal": False}, "is the fastest"), (SHORT, HELD, "cannot arrive")],
)
def test_a_schedule_that_owns_up_is_accepted(rows, claims, unproved):
    findings = audit(FLOOR, scheduled(rows, **claims))
    assert not findings.faults
    assert unproved in findings.unproved[0]


def test_robots_may_pass_at_exactly_two_radii():
    assert not faults(scheduled({"idle": [(0, 18, 5), (1, 18, 5.6), (99, 1, 5.6)]}))


def test_robots_that_start_overlapping_may_part_but_not_close_in():
    docked = replace(FLOOR, robots=FLOOR.robots | {"idle": (0.6, 5.0)})
    assert not faults(scheduled({"idle": [(0, 0.6, 5), (1, 1.6, 5)]}, docked), docked)
    back = scheduled({"idle": [(0, 0.6, 5), (1, 0.6, 5), (9, 4.5, 5)]}, docked)
    assert "have parted by 1.000 s, but come within 0.500000 m" in faults(back, docked)
    closing = scheduled(LATE | {"idle": [(0, 0.6, 5), (1, 0.601, 5)]}, docked)
    assert "they must stay 0.4 m apart" in faults(closing, docked)


@pytest.mark.parametrize("pose", [(9.0, 0.5), (-5.0, 5.0)])
def test_a_robot_that_is_left_out_may_only_stand(pose):
    stuck = replace(FLOOR, robots=FLOOR.robots | {"idle": pose})
    assert not faults(scheduled({"idle": [(0, *pose), (5, *pose)]}, stuck), stuck)
    assert "trajectory of idle" in faults(scheduled({"idle": [(0, *pose), (50, 7, 2)]}, stuck), stuck)


@pytest.mark.parametrize("coordinate", [True, False])
def test_a_needless_detour_is_not_certified(coordinate):
    floor = scenario_of(FLOOR.world, {"a": (1.0, 5.0)}, {"x": (5.0, 5.0)}, safety_distance=0.3)
    result, rows = solved(floor), np.array([(0, 1, 5), (3, 1, 8), (8, 5, 5)], float)
    if coordinate:
        result = scheduled({"a": rows, "b": None, "idle": None}, floor, makespan=8.0, optimal=False)
    pair = replace(result.assignments[0], path=rows[:, 1:], length=8.0, cost=8.0)
    result = replace(result, assignments=(pair,), bottleneck=replace(result.bottleneck, upper=8.0))
    assert "a to x costs 8.000000" in faults(result, floor)
    assert faults(replace(result, certified=False, gap=3.9), floor)
    assert not faults(replace(result, certified=False, gap=4.0), floor)
    sampled = replace(result, options=result.options | {"method": "roadmap"})
    assert "shorter paths for the same pairs" in " ".join(audit(floor, sampled).unproved)
    assert faults(sampled, replace(floor, options=floor.options | {"method": "tangent"}))


def test_speeds_and_the_bound_are_the_scenarios():
    slow = replace(FLOOR, speeds={"a": 0.5, "b": 1.0, "idle": 0.1})
    assert "its speed is 0.5 m/s" in faults(scheduled(scenario=slow), slow)
    assert not faults(scheduled({"a": [(0, 1, 5), (8, 5, 5)]}, slow, makespan=8.0, lower=8.0), slow)


def test_a_schedule_that_drops_a_goal_is_not_optimal():
    result = scheduled({"b": [(0, 10, 1.2)]}, lower=4.0)
    dropped = replace(
        result,
        status="partial",
        certified=False,
        gap=math.inf,
        bottleneck=replace(result.bottleneck, lower=0.0),
        assignments=result.assignments[:1],
        idle_robots=(*result.idle_robots, LeftOver("b", "")),
        unserved_goals=(LeftOver("y", ""),),
    )
    assert "below the schedule's lower" in faults(dropped)
    lenient = replace(FLOOR, options=FLOOR.options | {"tolerance": 3.0})
    modest = replace(dropped, schedule=replace(dropped.schedule, lower=1.5))
    assert "the bounds allow 2 goals" in faults(modest, lenient)


def test_a_saved_schedule_is_accepted(tmp_path):
    (tmp_path / "result.json").write_text(result_text(scheduled()))
    assert "Every trajectory (3)" in " ".join(audit(FLOOR, load_result(tmp_path / "result.json")).proved)


def test_the_check_borrows_only_the_type_from_traffic():
    source = "".join(file.read_text() for file in Path(verify.__file__).parent.glob("*.py"))
    assert set(re.findall(r"bap_certifier\.traffic.*", source)) == {
        "bap_certifier.traffic.schedule import Schedule"
    }


@pytest.mark.slow
@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["grid", "plane"]))
def test_whatever_the_planner_schedules_is_accepted(seed, kind):
    scenario = random_scenario(np.random.default_rng(seed), kind, roadmap_share=0.1, fewest=3)
    scenario = replace(scenario, options=scenario.options | {"coordinate": True})
    assert not faults(solved(scenario), scenario)


def test_a_scenario_with_coordinate_needs_a_schedule():
    assert "has no schedule" in faults(
        solved(FLOOR), replace(FLOOR, options=FLOOR.options | {"coordinate": True})
    )


def apart_by(separation):
    return replace(FLOOR, options=FLOOR.options | {"separation": separation})


@pytest.mark.parametrize(("room", "accepted"), [(0.4, True), (0.399, False), (0.01, False)])
def test_a_schedule_that_keeps_the_radii_has_to_keep_the_separation_too(room, accepted):
    rows = {"idle": [(0, 18, 5), (2, 18, 5.6 + room), (99, 1, 5.6 + room)]}
    assert not faults(scheduled(rows))
    findings = audit(apart_by(0.4), scheduled(rows, apart_by(0.4), separation=0.4))
    assert ("keep 0.4 m beyond their radii" in " ".join(findings.proved)) == accepted
    assert ("they must stay 1 m apart" in " ".join(findings.faults)) != accepted


def test_the_separation_that_a_result_states_has_to_be_the_scenarios():
    assert "solved with separation 0.0, but the scenario has 0.4" in faults(scheduled(), apart_by(0.4))
    assert "the schedule has the separation 0.0" in faults(scheduled(None, apart_by(0.4)), apart_by(0.4))
