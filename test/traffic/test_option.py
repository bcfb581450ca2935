"""The option `coordinate`, and the schedule as a value."""

import copy
import json
import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.traffic import Drive, assert_apart, random_case

from bap_certifier import Bounds, Certifier, InputError, LimitError, ShapeWorld
from bap_certifier.files.results import load_result, result_text

FLOOR = ShapeWorld([[0, 0], [20, 20]])
ROBOTS, GOALS = {"a": (1, 1), "b": (1, 3), "c": (19, 19)}, {"A": (3, 1), "B": (3, 3), "C": (9, 19)}


class StraightLines:
    def refine(self, robots, goals, budget):
        lengths = cdist(robots, goals)
        yield Bounds(
            lower=lengths,
            upper=lengths,
            paths=lambda pairs: [np.array([robots[r], goals[g]]) for r, g in pairs],
        )


def saved(result):
    return {**result.to_dict(), "iterations": None}


def test_without_the_option_there_is_no_schedule():
    result = Certifier(FLOOR, safety_distance=0.3).solve(ROBOTS, GOALS)
    assert result.schedule is None and "schedule" not in result.to_dict()


def test_a_schedule_leaves_no_trace_on_later_plain_solves():
    case = random_case(np.random.default_rng(1))
    plain = Certifier(case.scene.world, **case.options)
    before = saved(plain.solve(case.robots, case.goals))
    assert plain.with_options(coordinate=True).solve(case.robots, case.goals).schedule.makespan > 0
    assert saved(plain.solve(case.robots, case.goals)) == before


def test_space_is_refused_before_any_solve():
    with pytest.raises(InputError, match=r"coordinate.*3 dimensions"):
        Certifier(ShapeWorld([[0, 0, 0], [1, 1, 1]]), safety_distance=0.1, coordinate=True)


def test_speeds_too_far_apart_are_refused():
    with pytest.raises(LimitError, match="speeds"):
        Certifier(FLOOR, safety_distance=0.3, coordinate=True).solve(ROBOTS, GOALS, speeds=[1, 1, 1e-5])


def test_a_previous_assignment_is_kept_while_it_is_as_fast():
    previous = {"a": "B", "b": "A", "c": "C"}
    result = Certifier(FLOOR, safety_distance=0.3, coordinate=True).solve(ROBOTS, GOALS, previous=previous)
    assert {each.robot: each.goal for each in result.assignments} == previous
    assert result.schedule.optimal
    assert_apart(result.schedule)


def test_a_bounds_method_of_ones_own_is_scheduled():
    robots, goals = np.random.default_rng(0).uniform(0, 20, (2, 20, 2))
    own, exact = (
        Certifier(FLOOR, safety_distance=0.3, coordinate=True, method=method).solve(robots, goals).schedule
        for method in (StraightLines(), "tangent")
    )
    assert_apart(own)
    assert own.lower == pytest.approx(exact.lower) and own.makespan == pytest.approx(exact.makespan)


@pytest.mark.parametrize("seed", range(4))
def test_a_schedule_that_was_pickled_copied_or_saved_clears_the_same(seed, tmp_path):
    result = random_case(np.random.default_rng(seed)).solve()
    halfway = {name: metres / 2 for name, metres in Drive(result.schedule).lengths.items()}
    expected = result.schedule.cleared(halfway)
    (file := tmp_path / "result.json").write_text(result_text(result))
    for again in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result), load_result(file)):
        assert again.schedule.cleared(halfway) == expected
        assert again.to_dict()["schedule"] == json.loads(file.read_text())["schedule"]
