"""Time is counted here in looks at the clock, so the limit strikes at the same place on every machine."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.audits import scenario_of, solved
from support.grids import scattered
from support.traffic import CancelAt, assert_apart

from bap_certifier import Bounds, Certifier, OccupancyGrid, ShapeWorld, budget
from bap_certifier.files.text import result_table
from bap_certifier.solver import selection
from bap_certifier.verify import audit

TICK = 1e-4  # seconds
RADIUS = 0.1


class Clock:
    def __init__(self):
        self.ticks = 0

    def monotonic(self):
        self.ticks += 1
        return self.ticks * TICK


@pytest.fixture
def clock(monkeypatch):
    """Also makes every pass over a matrix, and the tracing of paths, take several ticks."""
    monkeypatch.setattr(budget, "time", clock := Clock())
    monkeypatch.setattr(budget, "_BLOCK", 2000)
    monkeypatch.setattr(selection, "_PATHS_A_THREAD", 2)
    return clock


def racks(robots=70, goals=70, awkward=False, **options):
    """With `awkward` there are speeds, a closed room, and poses that are snapped or left out."""
    cells = np.zeros((60, 80), bool)
    cells[10:55:10, 8:36] = cells[10:55:10, 44:72] = True
    cells[:10, 8] = cells[10, :8] = awkward
    grid, rng = OccupancyGrid(cells, 0.25), np.random.default_rng(5)
    points, speeds = scattered(rng, grid, robots + goals, 2 * RADIUS), None
    if awkward:
        points[:3], points[-2:] = [(1, 1), (5, 2.45), (-3, 0)], [(6, 4.95), (5, 2.6)]
        speeds = {f"robot_{index}": speed for index, speed in enumerate(rng.uniform(0.5, 2, robots))}
    starts = {f"robot_{index}": tuple(point) for index, point in enumerate(points[:robots])}
    ends = {f"goal_{index}": tuple(point) for index, point in enumerate(points[robots:])}
    return scenario_of(grid, starts, ends, speeds, safety_distance=RADIUS, threads=1, **options)


def pairs(result):
    return [(each.robot, each.goal) for each in result.assignments]


def ticks_of(clock, scenario, ticks):
    before = clock.ticks
    result = solved(scenario, time_limit=ticks * TICK)
    return clock.ticks - before, result


def assert_true(result, truth):
    """`truth` is a certified result with every length."""
    served, optimum = len(truth.assignments), truth.bottleneck.upper
    assert (result.lower_bounds <= truth.upper_bounds + 1e-9).all()
    assert (result.upper_bounds >= truth.lower_bounds - 1e-9).all()
    assert result.bottleneck.lower <= optimum + 1e-9
    assert result.status != "infeasible"
    if result.gap < math.inf:
        assert len(result.assignments) == served
        places = [(result.robots.index(robot), result.goals.index(goal)) for robot, goal in pairs(result)]
        shortest = [  # the gap is the assignment's, whose paths may be longer than they need be
            each.cost * truth.upper_bounds[place] / each.length
            for each, place in zip(result.assignments, places, strict=True)
        ]
        assert max(shortest) - optimum <= result.gap + 1e-9
    assert not result.certified or result.gap <= 1e-6
    for each in (*result.idle_robots, *result.unserved_goals):
        if each.reason in ("not needed", "no robot left"):
            assert len(result.assignments) == served
        elif each.reason == "cannot reach any goal":
            assert np.isinf(truth.upper_bounds[result.robots.index(each.name)]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        {},
        {"goals": 40, "awkward": True},
        {"robots": 40, "awkward": True},
        {"robots": 40, "goals": 40},
        {"robots": 66, "goals": 8, "test": "uniform", "intervals": True},
        {"robots": 12, "goals": 12, "method": "roadmap", "n_max": 4096},
        {"robots": 66, "goals": 20, "coordinate": True},
    ],
    ids=str,
)
def test_wherever_the_time_runs_out_the_solve_ends_within_a_third_more_and_claims_only_the_truth(clock, case):
    scenario = racks(**case)
    truth = solved(scenario, method="tangent", test="regret", coordinate=False, intervals=False)
    lower, upper = Certifier(scenario.world, safety_distance=RADIUS).bounds(scenario.robots, scenario.goals)
    truth = replace(truth, lower_bounds=lower, upper_bounds=upper)
    whole, _ = ticks_of(clock, scenario, 1000)
    results = []
    for limit in np.unique(np.geomspace(2, whole, 30).astype(int)).tolist():
        spent, result = ticks_of(clock, scenario, limit)
        assert spent <= limit * 4 / 3 + 8
        assert_true(result, truth)
        if result.schedule is not None:
            assert_apart(result.schedule)
        results.append(result)
    assert len(results[-1].assignments) == len(truth.assignments)
    cut_short = [each for each in results if each.assignments and "Stopped early" in "".join(each.notes)]
    for result in (cut_short[0], cut_short[-1]):
        assert not audit(scenario, result).faults


def test_every_robot_has_a_path_long_before_the_best_is_known(clock):
    scenario = racks(300, 300)
    whole, _ = ticks_of(clock, scenario, 5000)
    _, result = ticks_of(clock, scenario, whole // 3)
    assert (result.status, result.certified) == ("complete", False)
    assert result.gap == result.bottleneck.upper - result.bottleneck.lower
    for each in result.assignments:
        place = result.robots.index(each.robot), result.goals.index(each.goal)
        assert result.upper_bounds[place] == each.length


@pytest.mark.parametrize("case", [{}, {"goals": 40, "awkward": True}, {"method": "roadmap", "n_max": 1024}])
def test_a_solve_that_ends_in_time_answers_as_with_no_limit(clock, case):
    scenario = racks(**case)
    free, (_, limited) = solved(scenario), ticks_of(clock, scenario, 1000)
    assert (pairs(limited), limited.certified, limited.notes) == (pairs(free), free.certified, free.notes)
    assert limited.bottleneck == free.bottleneck


def test_paths_that_there_is_no_time_to_trace_are_left_out_and_the_certificate_with_them(clock):
    class SlowPaths:
        def refine(self, robots, goals, budget):
            def paths(wanted):
                clock.ticks += 10 * len(wanted)
                return [np.array([robots[a], goals[b]]) for a, b in wanted]

            yield Bounds(lower=cdist(robots, goals), upper=cdist(robots, goals), paths=paths)

    points = np.random.default_rng(0).uniform(1, 19, (80, 2))
    options = {"safety_distance": RADIUS, "method": SlowPaths(), "threads": 1, "time_limit": 200 * TICK}
    result = Certifier(ShapeWorld([[0, 0], [20, 20]]), **options).solve(points[:40], points[40:])
    assert clock.ticks <= 200 * 4 / 3
    assert (result.status, result.certified, result.gap) == ("partial", False, math.inf)
    assert 15 < len(result.assignments) < 40
    assert {each.reason for each in result.idle_robots} == {"no path found"}
    assert result.notes[0] == "Stopped early: the time limit was reached."


def test_a_tie_break_that_is_cancelled_keeps_the_certificate(clock):
    scenario, counter = racks(), CancelAt()
    free = solved(scenario, counter)
    result = solved(scenario, CancelAt(counter.checks))
    assert result.certified and result.bottleneck == free.bottleneck
    assert result.notes[0] == "Stopped early: cancelled."
    assert sum(each.length for each in result.assignments) > sum(each.length for each in free.assignments)


def test_no_path_yet_is_partial_and_a_stored_result_that_calls_it_infeasible_still_passes():
    scenario = racks(3, 3)
    result = solved(scenario, CancelAt(1))
    assert (result.status, result.assignments) == ("partial", ())
    assert result_table(result).endswith("NOT CERTIFIED: 0 of 3 goals served, but paths may exist.\n")
    assert not audit(scenario, result).faults
    stored = audit(scenario, replace(result, status="infeasible"))
    assert not stored.faults and any("no goal can be served" in line for line in stored.unproved)


def test_a_result_that_proves_that_nothing_can_be_served_is_not_partial():
    scenario = replace(racks(3, 3), goals={"away": (-5.0, 0.0)})
    result = solved(scenario)
    assert result.status == "infeasible"
    assert "its status is partial" in audit(scenario, replace(result, status="partial")).faults[0]
