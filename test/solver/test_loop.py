import itertools
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.grids import scattered

from bap_certifier import Bounds, Certifier, InputError, OccupancyGrid, ShapeWorld

FIELD = ShapeWorld([[0, 0], [20, 20]])
ROBOTS, GOALS = [(1, 1), (1, 4)], [(11, 1)]  # 10 m and 10.44 m


class Vague:
    """A user's planner, which knows straight-line lengths only to within a shrinking share."""

    def __init__(self, *doubts, then=lambda: None):
        self.doubts, self.then = doubts, then

    def refine(self, robots, goals, budget):
        lengths = cdist(robots, goals)
        for doubt in self.doubts:
            yield Bounds(
                lower=lengths * (1 - doubt),
                upper=lengths,
                paths=lambda pairs: [np.array([robots[a], goals[b]]) for a, b in pairs],
                details={"doubt": doubt},
                note="Too vague.",
            )
            self.then()
            budget.check()


class CancelAfter(threading.Event):
    """Becomes set once it has been asked so many times."""

    def __init__(self, count):
        super().__init__()
        self.asked, self.count = itertools.count(), count

    def is_set(self):
        return next(self.asked) >= self.count


@pytest.fixture(scope="module")
def clutter():
    rng = np.random.default_rng(3)
    grid = OccupancyGrid(rng.random((70, 70)) < 0.02, 0.1)
    return grid, *np.split(scattered(rng, grid, 40, 0.05), 2)


def test_the_loop_stops_at_the_first_certificate():
    result = Certifier(FIELD, safety_distance=0.3, method=Vague(0.5, 0.1, 0.01, 0.0)).solve(ROBOTS, GOALS)
    assert [each.details["doubt"] for each in result.iterations] == [0.5, 0.1, 0.01]
    assert (result.certified, result.gap, result.notes) == (True, 0, ())
    assert (result.bottleneck.lower, result.bottleneck.upper) == (9.9, 10)


def test_out_of_refinements_it_returns_the_best_round_with_its_gap():
    result = Certifier(FIELD, safety_distance=0.3, method=Vague(0.5, 0.1, 0.3)).solve(ROBOTS, GOALS)
    assert (result.status, result.certified, result.notes) == ("complete", False, ("Too vague.",))
    assert result.gap == pytest.approx(10 - 0.9 * math.hypot(10, 3))


def test_a_cancelled_solve_returns_what_it_has():
    cancel = threading.Event()
    certifier = Certifier(FIELD, safety_distance=0.3, method=Vague(0.5, 0.0, then=cancel.set))
    result = certifier.solve(ROBOTS, GOALS, cancel=cancel)
    assert (len(result.assignments), result.certified) == (1, False)
    assert result.notes[0] == "Stopped early: cancelled."


@pytest.mark.parametrize("test", ["regret", "lexicographic"])
def test_a_time_limit_that_leaves_no_time_proves_nothing(clutter, test):
    grid, robots, goals = clutter
    result = Certifier(grid, safety_distance=0.12, time_limit=1e-9, test=test).solve(robots, goals)
    assert (result.certified, result.gap, result.bottleneck.lower) == (False, math.inf, 0)
    assert result.notes == ("Stopped early: the time limit was reached.",)
    assert {each.reason for each in result.unserved_goals} == {"no path found"}


@pytest.mark.slow
def test_wherever_a_solve_is_interrupted_it_tells_the_truth_and_harms_no_later_one(clutter):
    grid, robots, goals = clutter
    expected = Certifier(grid, safety_distance=0.12).solve(robots, goals)
    best = expected.bottleneck.upper
    for count in itertools.count():
        certifier = Certifier(grid, safety_distance=0.12, threads=1)
        result = certifier.solve(robots, goals, cancel=CancelAfter(count))
        assert result.bottleneck.lower <= best
        assert result.gap == math.inf or 0 <= result.bottleneck.upper - best <= result.gap
        assert certifier.solve(robots, goals).to_dict()["assignments"] == expected.to_dict()["assignments"]
        if not result.notes:
            break
    assert count > 10


def test_preparation_adds_up_over_interrupted_solves(clutter):
    grid, robots, goals = clutter
    steps = CancelAfter(math.inf)
    Certifier(grid, safety_distance=0.12, threads=1).solve(robots, goals, cancel=steps)
    certifier, fewer = Certifier(grid, safety_distance=0.12, threads=1), next(steps.asked) - 6
    certified = [certifier.solve(robots, goals, cancel=CancelAfter(fewer)).certified for _ in range(3)]
    assert (certified[0], certified[-1]) == (False, True)


def test_threads_may_share_a_certifier(clutter):
    grid, robots, goals = clutter
    problems = [(robots[: 5 + i], goals[i:]) for i in range(8)]
    shared = Certifier(grid, safety_distance=0.12)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda problem: shared.solve(*problem).bottleneck, problems))
    assert found == [Certifier(grid, safety_distance=0.12).solve(*each).bottleneck for each in problems]


def test_bounds_that_contradict_themselves_are_refused():
    with pytest.raises(InputError, match="no cost lies between"):
        Certifier(FIELD, safety_distance=0.3, method=Vague(-0.1)).solve(ROBOTS, GOALS)
