"""The two methods against each other and against closed forms, through the `Certifier`."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.scenes import grid_scene, length_of, round_one_ball, seeds, shape_scene

from bap_certifier import Ball, Box, Certifier, OccupancyGrid, ShapeWorld, certify_bounds, load_scenario
from bap_certifier.bounds.roadmap import RoadmapBounds
from bap_certifier.budget import Budget
from bap_certifier.options import Options
from bap_certifier.world.grid_world import GridWorld

EXAMPLES = Path(__file__).parents[3] / "examples"
NEAR = 2e-5  # metres: what the clearance's slack can be worth along a path
scenes = st.sampled_from([shape_scene, grid_scene])
samplers = st.sampled_from(["triangular", "grid", "halton", "random"])


def random_problem(make_scene, seed):
    rng = np.random.default_rng(seed)
    scene, radius = make_scene(rng), rng.uniform(0.12, 0.35)
    points = scene.safe_points(rng, 6, radius)
    assume(len(points) == 6)
    return scene, radius, *np.split(points, [rng.integers(2, 5)])


def exact_lengths(world, radius, robots, goals):
    lower, upper = Certifier(world, safety_distance=radius).bounds(robots, goals)
    assert lower == pytest.approx(upper)
    return upper


def score(pairs, lengths):
    """Less is better: minus the number of goals served, then the longest way to one."""
    served = [lengths[pair] for pair in pairs if lengths[pair] < math.inf]
    return -len(served), max(served, default=0)


def assert_optimal(pairs, lengths):
    orders = itertools.product(*(itertools.permutations(range(n), min(lengths.shape)) for n in lengths.shape))
    count, longest = min(score(zip(*order, strict=True), lengths) for order in orders)
    assert score(pairs, lengths) <= (count, longest + NEAR)


@pytest.mark.slow
@settings(max_examples=60)
@given(scenes, seeds, samplers, st.floats(0.01, 0.99), st.floats(0.01, 0.99))
def test_every_round_holds_the_exact_lengths_with_safe_paths_and_true_certificates(
    make_scene, seed, sampler, zeta, eta
):
    scene, radius, robots, goals = random_problem(make_scene, seed)
    exact = exact_lengths(scene.world, radius, robots, goals)
    options = Options(safety_distance=radius, n_min=160, n_max=10_240, sampler=sampler, zeta=zeta, eta=eta)
    world = GridWorld(scene.world) if isinstance(scene.world, OccupancyGrid) else scene.world
    for bounds in RoadmapBounds(world, options).refine(robots, goals, Budget()):
        assert (bounds.lower <= exact + NEAR).all()
        assert (exact <= bounds.upper + NEAR).all()
        found = [tuple(pair) for pair in np.argwhere(np.isfinite(bounds.upper))]
        for (robot, goal), path in zip(found, bounds.paths(found), strict=True):
            scene.assert_safe(path, radius)
            assert path[[0, -1]] == pytest.approx(np.array([robots[robot], goals[goal]]))
            assert length_of(path) == pytest.approx(bounds.upper[robot, goal])
        tests = ("uniform", "lexicographic", "regret")
        verdicts = [certify_bounds(bounds.lower, bounds.upper, test=test) for test in tests]
        assert verdicts[0].certified <= verdicts[1].certified <= verdicts[2].certified
        for verdict in verdicts:
            if verdict.certified:
                assert_optimal(verdict.pairs, exact)


@settings(max_examples=40)
@given(scenes, seeds, st.sampled_from(["tangent", "roadmap"]), st.sampled_from(["regret", "lexicographic"]))
def test_a_solve_returns_safe_paths_and_no_false_certificate(make_scene, seed, method, test):
    scene, radius, robots, goals = random_problem(make_scene, seed)
    certifier = Certifier(scene.world, safety_distance=radius, method=method, test=test, n_max=8000)
    result = certifier.solve(robots, goals)
    for each in result.assignments:
        scene.assert_safe(each.path, radius, sag=1e-4 * (method == "tangent"))
        assert length_of(each.path) == pytest.approx(each.length, rel=1e-3)
    assert result.certified or method == "roadmap" or result.status == "infeasible"
    if result.certified:
        pairs = [(result.robots.index(a.robot), result.goals.index(a.goal)) for a in result.assignments]
        assert_optimal(pairs, exact_lengths(scene.world, radius, robots, goals))


@given(seeds)
def test_tangent_lengths_round_one_ball_are_the_closed_form(seed):
    rng = np.random.default_rng(seed)
    size, radius = rng.uniform(0.01, 1, 2)
    angles, far = rng.uniform(0, 2 * np.pi, 6), size + radius + rng.choice([0, 0.01, 1], 6)
    robots, goals = np.split(np.column_stack([far * np.cos(angles), far * np.sin(angles)]), 2)
    world = ShapeWorld([[-4, -4], [4, 4]], balls=[Ball((0, 0), size)])
    expected = [[round_one_ball(robot, goal, size + radius) for goal in goals] for robot in robots]
    assert exact_lengths(world, radius, robots, goals) == pytest.approx(np.array(expected), abs=NEAR)


ROOM = shapely.box(-3, -3, 3, 3) - shapely.box(-2, -2, 2, 2)


@pytest.mark.parametrize(
    ("shapes", "robot", "goal", "expected"),
    [
        ({"boxes": [Box((-1, -5), (1, 1))]}, (-1.5, 0), (1.5, 0), 4 + math.pi / 2),
        ({"boxes": [Box((-1, -5), (1, 3.5))]}, (-1.5, 0), (1.5, 0), 9 + math.pi / 2),  # along the edge
        ({"boxes": [Box((-1, -5), (1, 3.51))]}, (-1.5, 0), (1.5, 0), math.inf),
        ({"polygons": [[(-1, -5), (1, -5), (1, 1), (-1, 1)]]}, (-1.5, 0), (1.5, 0), 4 + math.pi / 2),
        ({"polygons": [ROOM]}, (-1.5, -1.5), (1.5, 1.5), 3 * math.sqrt(2)),
        ({"polygons": [ROOM]}, (0, 0), (3.7, 0), math.inf),
        ({"polygons": [ROOM], "balls": [Ball((0, 0), 0.5)]}, (-1, 0), (1, 0), math.pi),
        ({"balls": [Ball((0, -3), 2.5), Ball((0, 3), 2.5)]}, (-3, -3), (3, 3), 3 * math.pi),  # they touch
    ],
)
def test_tangent_lengths_round_shapes_are_the_closed_form(shapes, robot, goal, expected):
    world = ShapeWorld([[-4, -4], [4, 4]], **shapes)
    assert exact_lengths(world, 0.5, [robot], [goal])[0, 0] == pytest.approx(expected, abs=NEAR)


def test_the_roadmap_is_the_default_in_three_dimensions_and_names_the_samples_it_needs():
    world = ShapeWorld([[-2, -2, -2], [2, 2, 2]], balls=[Ball((0, 0, 0), 1)])
    result = Certifier(world, safety_distance=0.2, n_max=2000).solve(
        [(-1.5, 0, 0), (-1.5, 0.1, 0)], [(1.5, 0, 0)]
    )
    assert [each.details["n"] for each in result.iterations] == [1024, 2000]
    assert any("takes n_max = " in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["case_study", "drones"])
def test_the_examples_are_certified(name):
    scenario = load_scenario(EXAMPLES / f"{name}.yaml")
    result = Certifier(scenario.world, **scenario.options).solve(scenario.robots, scenario.goals)
    assert (result.status, result.certified) == ("complete", True)
