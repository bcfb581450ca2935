"""The search over the whole floor that shortens a complete schedule."""

import math

import numpy as np
import pytest
import shapely
from support.scenes import Scene
from support.traffic import CancelAt, Case, Drive, assert_sound

from bap_certifier import OccupancyGrid
from bap_certifier.traffic import improvement, scheduler


def scene(blocked):
    area = shapely.box(0, 0, *blocked.shape[::-1])
    cells = [shapely.box(column, row, column + 1, row + 1) for row, column in np.argwhere(blocked)]
    return Scene(OccupancyGrid(blocked, 1.0), area, shapely.GeometryCollection([area.exterior, *cells]))


def pinned(floor, robots, ends, radius, speeds=None, **traits):
    """Each of the first robots must go to the end of its number, and the others are idle."""
    goals = {f"g{index}": tuple(end) for index, end in enumerate(ends)}
    allowed = {goal: [robot] for goal, robot in zip(goals, robots, strict=False)}
    return Case(floor, robots, goals, speeds, {"safety_distance": radius}, traits | {"allowed": allowed})


def two_corridors():
    """Two robots swap ends of a corridor one robot wide. Another runs beside it, 4 m away."""
    blocked = np.zeros((5, 24), bool)
    blocked[1:4, 2:22] = True
    return pinned(scene(blocked), {"a": (0.5, 0.5), "b": (23.5, 0.5)}, [(23.5, 1.5), (0.5, 1.5)], 0.4)


def two_rooms(seed):
    """A mixed fleet, with some idle and some off their safe floor, between rooms that two doors join."""
    rng = np.random.default_rng(seed)
    blocked = np.zeros((7, 11), bool)
    blocked[[0, 2, 3, 4, 6], 5] = True
    cells = np.argwhere(~blocked.T) + 0.5
    starts = rng.permutation(cells)[:16] + rng.uniform(-0.3, 0.3, (16, 2))
    robots = {f"r{index}": tuple(start) for index, start in enumerate(starts.tolist())}

    def drawn(*values):
        return {name: float(rng.choice(values)) for name in robots}

    ends = rng.permutation(cells)[:13].tolist()
    traits = {"radii": drawn(0.25, 0.35), "delays": drawn(0, 0, 1.5)}
    return pinned(scene(blocked), robots, ends, 0.35, drawn(1, 1, 1.5), **traits)


@pytest.fixture
def poor_first_plan(monkeypatch):
    """Keep the prioritized plan however late it ends, so that there is something to improve."""
    monkeypatch.setattr(scheduler, "_POOR_RATIO", math.inf)


def unimproved(case, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(improvement, "_replan_late_robots", lambda *_: None)
        return case.solve().schedule


def test_a_robot_takes_another_corridor_and_does_not_wait_for_its_own():
    case = two_corridors()
    result = case.solve()
    assert_sound(case, result)
    by_the_corners = math.dist((0.5, 0.5), (1.6, 4.4)) + 20.8 + math.dist((22.4, 4.4), (23.5, 1.5))
    assert result.schedule.complete and result.schedule.makespan < 1.05 * by_the_corners
    assert max(len(each.path) for each in result.assignments if each.length > 25) < 15  # no zigzag


def test_the_same_problem_gets_the_same_schedule():
    one, other = (two_rooms(3).solve().schedule.trajectories for _ in range(2))
    assert all(np.array_equal(one[name], other[name]) for name in one)


@pytest.mark.slow
def test_mixed_fleets_end_sooner_and_stay_safe(monkeypatch, poor_first_plan):
    gains = []
    for case in map(two_rooms, range(12)):
        before, result = unimproved(case, monkeypatch), case.solve()
        assert_sound(case, result)
        Drive(result.schedule).to_the_end()
        assert len(result.schedule.held) <= len(before.held)
        gains.append(before.makespan / result.schedule.makespan)
    assert min(gains) >= 1 and max(gains) > 1.1


@pytest.mark.slow
def test_a_crowd_that_trades_goals_spreads_over_two_doors(monkeypatch):
    blocked = np.zeros((9, 17), bool)
    blocked[[0, 1, 2, 3, 5, 6, 8], 8] = True
    robots = {f"r{x}{y}": (x + 0.5, y + 0.5) for x in range(7) for y in range(6)}
    goals = {f"g{name}": (x + 10, y) for name, (x, y) in robots.items()}
    case = Case(scene(blocked), robots, goals, None, {"safety_distance": 0.3})
    result = case.solve()
    assert_sound(case, result)
    assert result.schedule.makespan < 0.9 * unimproved(case, monkeypatch).makespan


@pytest.mark.slow
def test_a_cancelled_improvement_keeps_the_best_plan_so_far(monkeypatch, poor_first_plan):
    case, first, whole = two_rooms(3), CancelAt(), CancelAt()
    with monkeypatch.context() as patch:
        patch.setattr(improvement, "_replan_late_robots", lambda *_: None)
        makespans = [case.solve(cancel=first).schedule.makespan]
    case.solve(cancel=whole)
    for step in np.linspace(first.checks + 1, whole.checks + 1, 8).astype(int).tolist():
        result = case.solve(cancel=CancelAt(step))
        assert_sound(case, result)
        assert result.schedule.complete
        makespans.append(result.schedule.makespan)
    assert makespans == sorted(makespans, reverse=True) and makespans[-1] < makespans[0]
