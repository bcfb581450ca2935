import math

import numpy as np
import pytest
from support.speed import divided_room

from bap_certifier.world.grid import OccupancyGrid
from benchmarks.speed.floor import RADIUS, Floor, to_world
from benchmarks.speed.peers import W9, Csgraph, Extremities, FastMarching, StraightLines


def lengths(kind, grid, robots, goals):
    if not kind.installed():
        pytest.skip(f"{kind.name} is not installed")
    return kind(grid).from_robots(robots)(goals)


@pytest.mark.parametrize("kind", [Csgraph, W9])
def test_grid_searches_give_octile_distances_in_the_open(kind):
    grid = OccupancyGrid(np.zeros((30, 50), dtype=bool), 0.1, (-2, 1, 0))
    problem = Floor(grid).scatter(7, 4)[0]
    steps = abs(problem.robots[:, None] - problem.goals)
    octile = steps.max(axis=2) + (math.sqrt(2) - 1) * steps.min(axis=2)
    assert lengths(kind, grid, problem.robots, problem.goals) == pytest.approx(octile)


@pytest.mark.parametrize(
    ("kind", "error"), [(Csgraph, 0.09), (W9, 0.09), (FastMarching, 0.05), (Extremities, 0.02)]
)
def test_peers_go_round_a_wall_on_a_rotated_map(kind, error):
    grid = divided_room(origin=(5, -3, 1))
    robots, goals = to_world(grid, np.array([[5, 10], [5, 40]])), to_world(grid, np.array([[5, 50]]))
    reach = math.hypot(1.95, 2.45)  # from either end to the nearer corner of the wall
    turn = math.atan2(2.45, 1.95) + math.asin(RADIUS / reach)
    detour = 2 * (math.sqrt(reach**2 - RADIUS**2) + RADIUS * turn) + 0.1
    assert lengths(kind, grid, robots, goals) == pytest.approx(np.array([[detour], [1]]), rel=error)


def test_straight_lines_ignore_the_wall_and_take_the_least_total():
    robots, goals = np.array([[1.0, 1.0]]), np.array([[5.0, 1.0]])
    assert lengths(StraightLines, divided_room(), robots, goals).tolist() == [[4]]
    assert StraightLines.assign(np.array([[1.0, 4.0], [4.0, 5.0]])).tolist() == [0, 1]
