"""Roadmap bounds against closed forms, and what they say, show and keep."""

import io
import math
import re
import sys
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.scenes import length_of, round_one_ball, seeds

from bap_certifier.bounds.roadmap import RoadmapBounds, method
from bap_certifier.budget import Budget, Interrupted
from bap_certifier.errors import LimitError
from bap_certifier.options import Options
from bap_certifier.world.shapes import Ball, Box, ShapeWorld

SQUARE = [[-1, -1], [1, 1]]
DISC = ShapeWorld(SQUARE, balls=[Ball((0, 0), 0.3)])
LEFT, RIGHT = np.array([[-0.9, 0.0]]), np.array([[0.9, 0.0]])


def rounds(world, robots, goals, budget=None, **options):
    planner = RoadmapBounds(world, Options(**{"safety_distance": 0.3, "n_min": 64, "n_max": 4096, **options}))
    return list(planner.refine(np.array(robots, float), np.array(goals, float), budget or Budget()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dimension", "sampler"),
    [(2, "triangular"), (3, "bcc"), *((d, name) for d in (2, 3) for name in ("grid", "halton", "random"))],
)
@settings(max_examples=4)
@given(seed=seeds)
def test_bounds_hold_the_closed_form_round_one_ball(dimension, sampler, seed):
    rng = np.random.default_rng(seed)
    world = ShapeWorld(np.outer([-1, 1], np.ones(dimension)), balls=[Ball(np.zeros(dimension), 0.1)])
    directions = rng.normal(size=(3, dimension))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    robots, goals = directions * [[0.8], [0.9], [1.0]], -0.81 * directions[:2]  # the first is on the margin
    exact = np.array([[round_one_ball(robot, goal, 0.8) for goal in goals] for robot in robots])
    history = rounds(world, robots, goals, safety_distance=0.7, n_max=8000, sampler=sampler, seed=seed)
    for bounds in history:
        assert (bounds.lower <= exact + 1e-9).all()
        assert (exact <= bounds.upper + 1e-5).all()
    assert history[-1].details["beta"] > 0
    assert (history[-1].upper[1:] < 1.15 * exact[1:]).all()


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [2, 3])
def test_the_lower_bound_rises_above_the_straight_line_behind_a_wall(dimension):
    depth = [0.3] * (dimension - 2)
    wall = Box([-0.01, -2, *np.negative(depth)], [0.01, 0.5, *np.multiply(depth, 2)])
    world = ShapeWorld([[-1, -1, *np.zeros(dimension - 2)], [1, 1, *depth]], boxes=[wall])
    robot, goal = [-0.31, -1, *depth], [0.31, -1, *depth]
    exact = 2 * 1.5 + 0.02 + math.pi * 0.3
    history = rounds(world, [robot], [goal], n_max=30_000)
    lower, upper = (np.ravel([getattr(b, side) for b in history]) for side in ("lower", "upper"))
    assert lower[0] == pytest.approx(0.62)
    assert 0.55 * exact < lower[-1] <= exact <= upper[-1] + 1e-5 < 1.03 * exact
    assert (lower.tolist(), upper.tolist()) == (sorted(lower), sorted(upper, reverse=True))


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["triangular", "grid", "halton", "random"])
@settings(max_examples=10)
@given(zeta=st.floats(1e-9, 1 - 1e-9), eta=st.floats(1e-9, 1 - 1e-9))
def test_a_passage_of_no_width_along_the_edge_is_never_called_closed(sampler, zeta, eta):
    world = ShapeWorld(SQUARE, boxes=[Box((-0.5, -2), (0.5, 0.7))])
    for bounds in rounds(world, [[-1, 1]], [[1, 1]], sampler=sampler, zeta=zeta, eta=eta, alpha=2):
        assert bounds.lower[0, 0] == 2


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_hair_thin_wall_is_never_crossed_and_is_proven_to_separate(dimension):
    rest = np.ones(dimension - 1)
    world = ShapeWorld([[-1, *-rest], [1, *rest]], boxes=[Box([0, *-2 * rest], [1e-9, *2 * rest])])
    history = rounds(world, [[-0.9, *rest]], [[0.9, *rest]], safety_distance=0.6, n_min=1, n_max=10**6)
    assert all(bounds.upper[0, 0] == math.inf for bounds in history)
    assert history[-1].lower[0, 0] == math.inf
    assert history[-1].details["n"] <= 4096  # nothing is left to refine


def test_a_robot_on_its_goal_has_a_path_of_no_length():
    (bounds,) = rounds(DISC, LEFT, LEFT)
    assert bounds.upper[0, 0] == 0
    assert np.array_equal(bounds.paths([(0, 0)])[0], [LEFT[0], LEFT[0]])


def test_each_round_keeps_its_paths_after_later_ones():
    for bounds in rounds(DISC, LEFT, RIGHT, n_min=256, alpha=1.5, sampler="halton"):
        assert length_of(bounds.paths([(0, 0)])[0]) == pytest.approx(bounds.upper[0, 0])
        assert list(bounds.details) == ["n", "dispersion", "delta", "radius", "beta"]


@pytest.mark.parametrize("sampler", ["triangular", "grid", "halton", "random"])
def test_too_few_samples_name_a_count_that_is_enough(sampler):
    last = rounds(DISC, LEFT, RIGHT, safety_distance=0.1, n_max=500, sampler=sampler)[-1]
    assert last.details["beta"] == 0
    needed = int(re.search(r"too few .* takes n_max = (\d+)", last.note)[1])
    last = rounds(DISC, LEFT, RIGHT, safety_distance=0.1, n_max=needed, sampler=sampler)[-1]
    assert last.details["beta"] > 0
    assert not last.note


def test_many_dimensions_are_answered_or_refused_without_taking_the_memory():
    world = ShapeWorld(np.outer([-1, 1], np.ones(40)), balls=[Ball(np.zeros(40), 0.5)])
    corner = np.ones((1, 40))
    for sampler in ("auto", "random"):
        assert "past the limit" in rounds(world, corner, -corner, n_max=64, sampler=sampler)[-1].note
    with pytest.raises(LimitError, match="lower n_max"):
        rounds(world, corner, -corner, n_max=5_000_000)


def test_answers_depend_on_neither_threads_nor_earlier_solves():
    poses = np.array([[x, y] for x in (-0.9, 0.1, 0.8) for y in (-0.8, 0.9)])
    pairs = [(robot, goal) for robot in range(3) for goal in range(3)]
    used = RoadmapBounds(DISC, Options(safety_distance=0.3, n_min=64, n_max=4096, sampler="random"))
    list(used.refine(LEFT, RIGHT, Budget()))
    *_, many = used.refine(poses[:3], poses[3:], Budget(threads=4))
    one = rounds(DISC, poses[:3], poses[3:], Budget(threads=1), sampler="random")[-1]
    assert np.array_equal([one.lower, one.upper], [many.lower, many.upper])
    assert all(map(np.array_equal, one.paths(pairs), many.paths(pairs)))


def test_a_search_is_cancelled_midway_and_the_next_solve_is_whole():
    class CancelledLater(threading.Event):
        looks = 0

        def is_set(self):
            self.looks += 1
            return self.looks > 2  # the two searches' starts alone take two looks

    planner = RoadmapBounds(DISC, Options(safety_distance=0.3, n_min=20_000, n_max=20_000))
    (before,) = planner.refine(LEFT, RIGHT, Budget())
    with pytest.raises(Interrupted):
        next(planner.refine(LEFT, RIGHT, Budget(cancel=CancelledLater())))
    (after,) = planner.refine(LEFT, RIGHT, Budget())
    assert before.upper == after.upper


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(method, "_QUIET_SECONDS", 0)
    rounds(DISC, LEFT, RIGHT)
    assert ("n = 4096" in stream.getvalue()) == terminal
