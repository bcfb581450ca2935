import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.speed import divided_room

from benchmarks.speed import trials
from benchmarks.speed.comparison import OURS, Pool, compare
from benchmarks.speed.floor import Floor
from benchmarks.speed.peers import Csgraph, StraightLines


class Absent(StraightLines):
    name = "absent"
    modules = ("no_such_planner.search",)


class Broken(StraightLines):
    name = "broken"

    def __init__(self, grid):
        raise IndexError


class Endless(StraightLines):
    name = "endless"

    def __init__(self, grid):
        raise TimeoutError


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(trials, "in_fresh_process", lambda work, *args: work(*args))


def test_each_problem_of_a_pool_gets_its_own_lengths():
    pool = Pool(Floor(divided_room()), 3)
    parts = pool.split(cdist(pool.poses.robots, pool.poses.goals))
    for problem, lengths in zip(pool.problems(), parts, strict=True):
        assert lengths.shape == (3, 3)
        assert np.array_equal(lengths, cdist(problem.robots, problem.goals))


def test_straight_lines_miss_more_often_than_the_grid_and_this_package_never():
    scores = compare(Floor(divided_room()), 5, 60, [Csgraph, StraightLines])
    missed = {name: score.accuracy.missed for name, score in scores.items()}
    assert 0 == missed[OURS] <= missed["scipy csgraph"] < missed["straight lines"]


def test_a_peer_without_figures_is_reported_with_the_reason():
    scores = compare(Floor(divided_room()), 1, 60, [Absent, Broken, Endless])
    assert list(scores.values())[1:] == ["skipped: not installed", "failed: IndexError", "not ready in 60 s"]


def test_a_certified_assignment_that_is_not_optimal_stops_the_run(monkeypatch):
    monkeypatch.setattr(trials, "_choices", lambda result: np.arange(3))
    with pytest.raises(trials.WrongAnswer, match="longer than the optimum"):
        compare(Floor(divided_room()), 3, 60, [])
