import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.audits import random_scenario, scenario_of, solved

from bap_certifier import OccupancyGrid
from bap_certifier.result import Bottleneck, LeftOver
from bap_certifier.verify import audit


def room():
    """6 x 4 m, with a wall from the bottom. `a` must go round it, and `b` is parked too near the top."""
    cells = np.zeros((40, 60), np.int8)
    cells[:25, 29:31] = 100
    robots, goals = {"a": (2.0, 1.0), "b": (4.0, 3.9)}, {"x": (4.0, 1.0, 0.5), "y": (5.5, 3.5)}
    return scenario_of(OccupancyGrid(cells, 0.1), robots, goals, safety_distance=0.25)


ROOM = room()
HONEST = solved(ROOM)


def faults(result, scenario=ROOM):
    return " ".join(audit(scenario, result).faults)


def with_pair(index, **changes):
    pairs = list(HONEST.assignments)
    pairs[index] = replace(pairs[index], **changes)
    return replace(HONEST, assignments=tuple(pairs))


def swapped():
    """The other assignment, with true paths and lengths."""
    alone = [replace(ROOM, robots={r: ROOM.robots[r]}, goals={g: ROOM.goals[g]}) for r, g in ("ay", "bx")]
    pairs = tuple(replace(solved(each).assignments[0], lower=0.0) for each in alone)
    worst = max(each.cost for each in pairs)
    return replace(HONEST, assignments=pairs, bottleneck=replace(HONEST.bottleneck, upper=worst))


def test_an_honest_result_is_accepted_with_what_was_proved_and_trusted():
    findings = audit(ROOM, HONEST)
    assert [(each.robot, each.goal) for each in HONEST.assignments] == [("a", "x"), ("b", "y")]
    assert (findings.faults, findings.unproved) == ((), ())
    assert "smaller bottleneck" in findings.proved[-2]
    assert "none of the planner's code" in findings.proved[-1]
    assert not findings.trusted


def test_a_swap_that_is_worse_is_rejected_unless_it_owns_up_to_its_gap():
    worse = swapped()
    excess = worse.bottleneck.upper - HONEST.bottleneck.upper
    assert "not shown to be optimal" in faults(worse)
    assert "not shown to be optimal" in faults(replace(worse, certified=False, gap=excess / 2))
    owned_up = audit(ROOM, replace(worse, certified=False, gap=worse.bottleneck.upper))
    assert not owned_up.faults
    assert "not certified" in owned_up.unproved[0]


def test_a_result_cannot_grant_itself_a_tolerance():
    lenient = replace(swapped(), gap=5.0, options={**HONEST.options, "tolerance": 5.0})
    assert "not shown to be optimal to within 1e-06" in faults(lenient)


@pytest.mark.parametrize(
    "change",
    [
        {"safety_distance": 0.2},
        {"safety_distance": 0.3},
        {"snap_distance": 1},
        {"unknown_is_free": True},
        {"snap_blocked": True},
    ],
)
def test_a_result_for_other_settings_is_rejected(change):
    assert f"it was solved with {next(iter(change))}" in faults(solved(ROOM, **change))


def test_a_corner_cut_by_a_millimetre_is_rejected():
    disguised = replace(solved(ROOM, safety_distance=0.249), options=HONEST.options)
    assert "the path from a to x comes within 0.24" in faults(disguised)


def test_a_path_through_a_wall_is_rejected():
    assert "comes within 0.000000 m" in faults(with_pair(0, path=np.array([(2.0, 1), (4, 1)]), length=2.0))


@pytest.mark.parametrize("error", [-1e-3, 1e-2])
def test_a_wrong_length_is_rejected(error):
    assert "m long, not the stated" in faults(with_pair(0, length=HONEST.assignments[0].length + error))


FIRST, SNAP = HONEST.assignments[0], HONEST.snapped[0]
FORGERIES = {
    "starts at": with_pair(0, path=FIRST.path[1:]),
    "ends at": with_pair(0, path=FIRST.path[:-1]),
    "leaves the map": with_pair(0, path=np.array([(2, 1), (1e300, -1e300), (4, 1)])),
    "has 3 coordinates": with_pair(0, path=np.ones((2, 3))),
    "goal's heading": with_pair(0, heading=None),
    "costs": with_pair(0, cost=1.0),
    "so its lower bound": with_pair(0, lower=FIRST.length + 1),
    "robot a is repeated": with_pair(1, robot="a"),
    "goal z is not in the scenario": with_pair(1, goal="z"),
    "robot b is missing": replace(HONEST, robots=("a",)),
    "its status is partial": replace(HONEST, status="partial"),
    "its costs are in s": replace(HONEST, unit="s"),
    "is false": replace(HONEST, lower_bounds=HONEST.lower_bounds + 1),
    "not bottleneck.upper": replace(HONEST, bottleneck=replace(HONEST.bottleneck, upper=1.0)),
    "below bottleneck.lower": replace(HONEST, bottleneck=replace(HONEST.bottleneck, lower=9.0)),
    "comes within 0.100000 m": replace(HONEST, snapped=()),
    "is repeated in the snapped": replace(HONEST, snapped=(SNAP, SNAP)),
    "but was moved from": replace(HONEST, snapped=(replace(SNAP, original=(4.0, 3.8)),)),
    "but snap_distance is": replace(HONEST, snapped=(replace(SNAP, moved_to=(4, 3.4), distance=0.5),)),
    "past the first safe": replace(HONEST, snapped=(replace(SNAP, moved_to=(4, 3.7), distance=0.2),)),
    "to a point only": replace(HONEST, snapped=(replace(SNAP, moved_to=(4, 3.8), distance=0.1),)),
    "safe where it stood": replace(
        HONEST, snapped=(SNAP, replace(SNAP, name="a", original=(2, 1), moved_to=(2, 1.15)))
    ),
    "the bounds allow 2 goals, not 1": replace(
        HONEST,
        status="partial",
        assignments=(FIRST,),
        bottleneck=Bottleneck(0, FIRST.cost),
        idle_robots=(LeftOver("b", ""),),
        unserved_goals=(LeftOver("y", ""),),
    ),
    "certified, but serves no goal": replace(
        HONEST,
        status="infeasible",
        assignments=(),
        bottleneck=Bottleneck(math.inf, math.inf),
        idle_robots=(LeftOver("a", ""), LeftOver("b", "")),
        unserved_goals=(LeftOver("x", ""), LeftOver("y", "")),
    ),
}


@pytest.mark.parametrize("fault", FORGERIES)
def test_every_claim_is_checked(fault):
    assert fault in faults(FORGERIES[fault])


def test_a_pose_cannot_be_snapped_through_a_wall():
    scenario = replace(ROOM, robots={"a": (2.8, 1.0)}, options={"safety_distance": 0.25, "snap_distance": 1})
    result = solved(scenario)
    beyond = replace(result.snapped[0], moved_to=(3.35, 1.0), distance=0.55)
    assert "through an obstacle" in faults(replace(result, snapped=(beyond,)), scenario)


def test_speeds_come_from_the_scenario():
    mixed = replace(ROOM, speeds={"a": 2.0, "b": 0.5})
    assert not faults(solved(mixed), mixed)
    assert "costs" in faults(solved(mixed), replace(ROOM, speeds={"a": 1.0, "b": 0.5}))


def test_the_order_of_names_does_not_matter():
    assert not faults(HONEST, replace(ROOM, robots=dict(reversed(ROOM.robots.items()))))


def test_a_cancelled_solve_is_accepted_but_proves_nothing():
    (cancel := threading.Event()).set()
    findings = audit(ROOM, solved(ROOM, cancel))
    assert (findings.faults, findings.proved) == ((), ())
    assert findings.unproved


@pytest.mark.slow
@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from(["grid", "plane", "space"]))
def test_whatever_the_planner_returns_is_accepted(seed, kind):
    scenario = random_scenario(np.random.default_rng(seed), kind)
    assert not faults(solved(scenario), scenario)
