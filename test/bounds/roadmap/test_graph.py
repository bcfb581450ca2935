"""The implicit roadmap against Algorithm 2 written out: every edge stored, and scipy's Dijkstra."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree
from support.scenes import length_of, seeds, shape_scene

from bap_certifier.bounds.roadmap.free_space import FreeSpace
from bap_certifier.bounds.roadmap.graph import RoadmapPaths
from bap_certifier.budget import Budget
from bap_certifier.world.plane import Plane
from bap_certifier.world.shapes import Ball, ShapeWorld


def assert_matches_stored_roadmap(routes, robots, goals, samples, radius, is_clear):
    nodes = np.vstack([robots, goals, samples])
    edges = cKDTree(nodes).query_pairs(radius, output_type="ndarray")
    i, j = edges[is_clear(nodes[edges])].T
    graph = coo_matrix((np.linalg.norm(nodes[i] - nodes[j], axis=1), (i, j)), (len(nodes), len(nodes)))
    expected = dijkstra(graph, directed=False, indices=range(len(robots)))[:, len(robots) :][:, : len(goals)]
    assert routes.lengths == pytest.approx(expected, abs=1e-9)
    for robot, goal in np.argwhere(np.isfinite(expected)):
        path = routes.path(robot, goal)
        assert np.array_equal(path[[0, -1]], [robots[robot], goals[goal]])
        assert length_of(path) == pytest.approx(expected[robot, goal])


@settings(max_examples=25)
@given(seeds, st.floats(0.1, 0.5), st.integers(1, 5))
def test_planar_routes_are_the_shortest_in_the_roadmap(seed, radius, robot_count):
    rng = np.random.default_rng(seed)
    scene = shape_scene(rng)
    robots, goals = np.split(scene.safe_points(rng, 6, 0.05), [robot_count])
    samples = rng.uniform(*scene.world.box, (400, 2))
    space = FreeSpace(Plane(scene.world, 0.2), 0.15, samples, Budget())
    assert np.array_equal(space.samples, samples[scene.clearance(shapely.points(samples)) >= 0.05])

    def is_clear(segments):
        return scene.clearance(shapely.linestrings(segments)) >= 0.05

    routes = RoadmapPaths(space, radius, robots, goals, Budget())
    assert_matches_stored_roadmap(routes, robots, goals, space.samples, radius, is_clear)


@pytest.mark.parametrize(("dimension", "radius"), [(1, 0.05), (3, 0.5), (3, 1.5), (4, 0.8), (6, 1.3)])
def test_routes_in_other_dimensions_are_the_shortest_in_the_roadmap(dimension, radius):
    rng = np.random.default_rng(dimension)
    world = ShapeWorld(np.outer([-1, 1], np.ones(dimension)), balls=[Ball(np.zeros(dimension), 0.5)])
    space = FreeSpace(Plane(world, 0.1), 0.0, rng.uniform(-1, 1, (500, dimension)), Budget())
    robots, goals = np.split(space.samples[:8] * 1.001, [5])

    def is_clear(segments):
        a, step = segments[:, 0], segments[:, 1] - segments[:, 0]
        along = np.clip(-(a * step).sum(axis=1) / (step * step).sum(axis=1), 0, 1)
        return np.linalg.norm(a + along[:, None] * step, axis=1) >= 0.6

    routes = RoadmapPaths(space, radius, robots, goals, Budget())
    assert np.isfinite(routes.lengths).any()
    assert_matches_stored_roadmap(routes, robots, goals, space.samples, radius, is_clear)
