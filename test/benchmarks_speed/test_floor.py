import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from support.speed import divided_room

from bap_certifier.world.grid import OccupancyGrid
from benchmarks.speed.floor import Floor, NoRoom, safe_cells, to_lattice, to_world


@settings(max_examples=40, deadline=None)
@given(seed=st.integers(0, 10**6), radius=st.floats(0.2, 4))
def test_safe_cells_are_those_that_shapely_finds_clear(seed, radius):
    data = np.random.default_rng(seed).choice([0, 64, 65, -1], (14, 19), p=[0.9, 0.07, 0.02, 0.01])
    y, x = np.nonzero((data == 65) | (data == -1))
    obstacles = shapely.union_all([*shapely.box(x, y, x + 1, y + 1), shapely.box(0, 0, 19, 14).exterior])
    clearance = shapely.distance(obstacles, shapely.points(*(np.indices(data.shape)[::-1] + 0.5)))
    decided = abs(clearance - radius) > 1e-9
    assert (safe_cells(OccupancyGrid(data, 1), radius) == (clearance > radius))[decided].all()


def test_cells_follow_a_rotated_origin_there_and_back():
    grid = divided_room(origin=(10, 20, np.pi / 2))
    point = to_world(grid, np.array([[2, 7]]))
    assert point == pytest.approx(np.array([[9.75, 20.75]]))
    assert to_lattice(grid, point) == pytest.approx(np.array([[7.5, 2.5]]))


def test_poses_are_distinct_and_in_the_largest_room():
    blocked = np.zeros((20, 60), dtype=bool)
    blocked[:, 20] = True
    for problem in Floor(OccupancyGrid(blocked, 0.1)).scatter(50, 40, 3):
        poses = np.vstack([problem.robots, problem.goals])
        assert len(np.unique(poses, axis=0)) == 90
        assert (poses >= [2.4, 0.3]).all() and (poses <= [5.7, 1.7]).all()


def test_problems_differ_from_each_other_but_not_between_runs():
    first, second = Floor(divided_room()).scatter(5, 5, 2)
    assert not np.array_equal(first.goals, second.goals)
    assert np.array_equal(first.goals, Floor(divided_room()).scatter(5, 5)[0].goals)


def test_corner_problems_put_robots_and_goals_at_opposite_ends():
    problem = Floor(divided_room()).scatter(20, 20, corners=True)[0]
    assert problem.robots.sum(axis=1).max() < 2.5
    assert problem.goals.sum(axis=1).min() > 7.5


def test_a_floor_that_is_too_small_says_so():
    with pytest.raises(NoRoom, match="no cell"):
        Floor(OccupancyGrid(np.zeros((4, 4), dtype=bool), 0.1))
    with pytest.raises(NoRoom, match="cannot hold 1000x1000"):
        Floor(divided_room()).scatter(1000, 1000)
    with pytest.raises(NoRoom, match="in its corners"):
        Floor(divided_room()).scatter(200, 200, corners=True)


def test_tiles_of_a_walled_map_are_joined_into_one_floor():
    floor = Floor(OccupancyGrid(np.pad(divided_room().data, 3, constant_values=100), 0.1))
    tiled = floor.tiled(2, 5)
    assert tiled.grid.data.shape == (2 * 46, 5 * 66)
    assert ndimage.label(safe_cells(tiled.grid))[1] == 1
    assert 10 <= tiled.region.sum() / floor.region.sum() < 11
