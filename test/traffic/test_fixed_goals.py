"""Where a plan is known to exist, every robot gets through, although goals cannot be traded."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from support.scenes import seeds
from support.traffic import Drive, assert_sound
from support.walks import LAYOUTS, Walk, corridor, solvable_case

UNSHRUNK = [Phase.generate]  # a smaller seed is no simpler, and each failure takes a whole search


def assert_all_get_through(seed, layout, most):
    case = solvable_case(rng := np.random.default_rng(seed), layout, most)
    result = case.solve()
    assert_sound(case, result)
    assert result.schedule.held == ()
    assert len(result.assignments) == len(case.goals)
    for each in result.assignments:
        assert each.robot in case.traits["allowed"].get(each.goal, case.robots)
    Drive(result.schedule).to_the_end(rng, most_rounds=5000)


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=4, phases=UNSHRUNK)
@given(seed=seeds)
def test_a_few_robots_that_were_walked_back_from_their_goals_get_there(layout, seed):
    assert_all_get_through(seed, layout, most=7)


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=20, phases=UNSHRUNK)
@given(seed=seeds)
def test_a_crowd_that_was_walked_back_from_its_goals_gets_there(layout, seed):
    assert_all_get_through(seed, layout, most=12)


def test_a_walk_passes_through_neither_a_robot_nor_a_wall():
    scene = solvable_case(np.random.default_rng(0), corridor, 2).scene
    walk = Walk(scene, np.array([[0.5, 2.5], [2.5, 2.5]]), np.array([0.3, 0.4]))
    assert not walk.move(0, [4.5, 2.5]) and not walk.move(0, [1.8, 2.5]) and not walk.move(0, [-1, 2.5])
    assert walk.move(0, [1.7, 2.5]) and walk.places.tolist() == [[1.7, 2.5], [2.5, 2.5]]
