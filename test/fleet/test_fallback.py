from dataclasses import replace

import pytest
from support.site import ByHand, room

from bap_certifier import Certifier
from bap_certifier.fleet.planning.request import PlanRequest


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, 6),
        ({"delays": {"ada": 2.0}}, 8),
        ({"radii": {"ada": 0.8}}, None),
        ({"allowed": {"goal_0": ()}}, None),
    ],
)
def test_a_plan_out_of_time_keeps_an_old_path_only_if_it_suits_the_robot_as_it_is_now(changes, cost):
    hall = room(10, 8, (5, 2.6, 5.1, 2.7))
    old = ByHand(hall, {"ada": (2, 2)}, [(8, 2)]).plan()
    hurried = Certifier(hall, safety_distance=0.3, time_limit=1e-9)
    plan = PlanRequest(replace(old.snapshot, certifier=hurried, **changes), old, frozenset({"ada"})).solve()
    assert plan.timed_out
    assert [each.cost for each in plan.result.assignments] == ([pytest.approx(cost)] if cost else [])


@pytest.mark.parametrize(("other", "kept"), [((2, 4), ["ada"]), ((2, 0.85), [])])
def test_an_old_leg_is_kept_only_while_it_passes_the_other_robots(other, kept):
    hall = room(10, 8, (5, 0, 5.1, 2.7))
    old = ByHand(hall, {"ada": (2, 0.2)}, [(8, 2)]).plan()
    hurried = Certifier(hall, safety_distance=0.3, time_limit=1e-9)
    now = replace(old.snapshot, certifier=hurried, robots={**old.snapshot.robots, "bolt": other}, speeds=None)
    assert sorted(PlanRequest(now, old, frozenset({"ada"})).solve().kept) == kept
