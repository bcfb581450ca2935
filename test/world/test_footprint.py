"""The cells that a robot sweeps, against shapely's distances to squares laid out in world coordinates."""

import tracemalloc

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from bap_certifier import OccupancyGrid
from bap_certifier.world.footprint import is_clear, newly_blocked, swept_cells, touches
from bap_certifier.world.grid_world import GridWorld

ROUNDING = 1e-7
seeds = st.integers(0, 2**32 - 1)


def in_world(grid, cells):
    x, y, yaw = grid.origin
    points = (np.asarray(cells) @ [1, 1j]) * grid.resolution * np.exp(1j * yaw) + complex(x, y)
    return np.stack([points.real, points.imag], axis=-1)


def distances(grid, cells, path):
    squares = shapely.polygons(in_world(grid, cells[:, None] + [[0, 0], [1, 0], [1, 1], [0, 1]]))
    line = shapely.LineString(path) if np.ptp(path, axis=0).any() else shapely.Point(path[0])
    return shapely.distance(squares, line)


def all_cells(grid, margin=0):
    return np.argwhere(np.ones(np.add(grid.data.shape[::-1], 2 * margin))) - margin


def random_grid(rng, blocked=0.0):
    origin = (*rng.uniform(-5, 5, 2), rng.choice([0, rng.uniform(-3, 3)]))
    return OccupancyGrid(rng.random((24, 30)) < blocked, rng.choice([0.05, 0.25, 1.0]), origin)


def random_robot(rng, grid, beyond=6):
    """A path with level, upright, nearly level and empty segments among its own, and a radius."""
    points = rng.uniform(-beyond, np.add(grid.data.shape[::-1], beyond), (rng.integers(1, 5), 2))
    for at in range(1, len(points)):
        same = rng.random(2) < 0.3
        points[at, same] = points[at - 1, same] + rng.choice([0, 1e-12])
    points = points.round() if rng.random() < 0.3 else points
    return in_world(grid, points), rng.choice([0, 2, rng.uniform(0, 4)]) * grid.resolution


@pytest.mark.slow
@given(seeds)
def test_the_swept_cells_are_those_within_the_radius(seed):
    rng = np.random.default_rng(seed)
    grid = random_grid(rng)
    cells = all_cells(grid)
    for _ in range(5):
        path, radius = random_robot(rng, grid)
        swept, apart = swept_cells(GridWorld(grid), path, radius), distances(grid, cells, path)
        found = set(map(tuple, swept))
        assert len(found) == len(swept)
        assert set(map(tuple, cells[(apart < radius - ROUNDING) | (apart == 0)])) <= found
        assert found <= set(map(tuple, cells[apart < radius + ROUNDING]))


def test_paths_touch_cells_on_and_off_the_map_as_shapely_finds():
    rng, answers = np.random.default_rng(0), []
    for _ in range(300):
        grid = random_grid(rng)
        cells = rng.integers(-6, 36, (rng.integers(1, 6), 2))
        robots = [random_robot(rng, grid) for _ in range(rng.integers(1, 4))]
        room = min(distances(grid, cells, path).min() - radius for path, radius in robots)
        if abs(room) > ROUNDING:
            answers.append(touches(GridWorld(grid), cells, *zip(*robots, strict=True)))
            assert answers[-1] == (room < 0)
    assert 50 < sum(answers) < len(answers) - 50


def test_a_path_is_clear_exactly_if_it_keeps_its_radius_from_blocked_cells_and_the_edge():
    rng, answers = np.random.default_rng(1), []
    for _ in range(300):
        grid = random_grid(rng, blocked=0.01)
        path, radius = random_robot(rng, grid, beyond=0.9)
        walls = all_cells(grid, 1)[np.pad(grid.data, 1, constant_values=100).T.ravel() > 0]
        room = distances(grid, walls, path).min() - (radius := radius or 0.01)
        if abs(room) > ROUNDING:
            answers.append(is_clear(GridWorld(grid), path, radius))
            assert answers[-1] == (room > 0)
    assert 50 < sum(answers) < len(answers) - 50


def test_a_path_of_no_width_is_not_clear_through_the_seam_of_two_cells():
    world = GridWorld(OccupancyGrid([[0, 0, 0], [0, 100, 0], [0, 100, 0], [0, 0, 0]], 1.0))
    assert not is_clear(world, np.array([[0.5, 2.0], [2.5, 2.0]]), 0.0)
    assert is_clear(world, np.array([[0.5, 0.9], [2.5, 0.9]]), 0.0)


def test_only_cells_that_were_free_are_newly_blocked_even_on_a_map_that_has_moved():
    rng, answers = np.random.default_rng(2), []
    for _ in range(200):
        grid = random_grid(rng, blocked=0.1)
        data, (x, y) = np.where(rng.random(grid.data.shape) < 0.01, 100, grid.data), rng.integers(0, 4, 2)
        later = OccupancyGrid(data[y:, x:], grid.resolution, (*in_world(grid, [x, y]), grid.origin[2]))
        data[:y] = data[:, :x] = 100
        path, radius = random_robot(rng, grid)
        room = distances(grid, np.argwhere(data.T > grid.data.T), path).min(initial=99) - radius + 1e-3
        if radius > 1e-3:
            answers.append(newly_blocked(GridWorld(grid), GridWorld(later), path, radius))
            assert answers[-1] == (room < 0)
    assert 20 < sum(answers) < len(answers) - 20


def test_a_path_that_a_shrunken_map_leaves_far_outside_is_newly_blocked():
    before, now = (GridWorld(OccupancyGrid(np.zeros((20, width), bool), 0.1)) for width in (100, 20))
    assert newly_blocked(before, now, np.array([[7.0, 1.0], [9.0, 1.0]]), 0.3)
    assert not newly_blocked(now, before, np.array([[7.0, 1.0], [9.0, 1.0]]), 0.3)


@pytest.mark.parametrize("far", [(1e6, 0.5), (0.5, -1e6), (-1e6, 1e6), (1e8, 1e8)])
def test_a_waypoint_far_off_the_map_takes_no_more_memory(far):
    grid = OccupancyGrid(np.zeros((20, 20), bool), 0.05)
    world, path, cells = GridWorld(grid), np.array([(0.513, 0.536), far]), all_cells(grid)
    tracemalloc.start()
    swept = swept_cells(world, path, 0.2)
    answers = touches(world, swept, [path], [0.2]), is_clear(world, path, 0.2)
    assert not (newly_blocked(world, world, path, 0.2) or touches(world, cells, [path[1:]], [0.2]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert answers == (True, False)
    assert sorted(swept.tolist()) == cells[distances(grid, cells, path) < 0.2].tolist()
    assert peak < 2**20
