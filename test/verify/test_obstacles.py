import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from bap_certifier import Ball, Box, OccupancyGrid, ShapeWorld
from bap_certifier.options import Options
from bap_certifier.verify import obstacles
from bap_certifier.verify.obstacles import ObstacleSet

OPTIONS = Options(safety_distance=0.1)


@given(st.integers(0, 10**6))
def test_grid_clearance_is_the_distance_to_the_nearest_blocked_cell(seed):
    rng = np.random.default_rng(seed)
    cells = rng.choice([0, 64, 65, -1], (9, 7), p=[0.8, 0.1, 0.05, 0.05])
    y, x = np.nonzero(np.pad((cells >= 65) | (cells < 0), 1, constant_values=True))
    line = rng.uniform(1, 6, 2) + rng.uniform(-1, 1, (3, 2))
    expected = 0.5 * shapely.distance(shapely.box(x - 1, y - 1, x, y), shapely.LineString(line)).min()
    yaw = rng.uniform(-3, 3)
    turned = 0.5 * line @ [[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]] + (3, -2)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(obstacles, "_STRIP_CELLS", 28)
        found = ObstacleSet(OccupancyGrid(cells, 0.5, (3, -2, yaw)), OPTIONS)
    assert found.clearance(turned)[0] == pytest.approx(expected, abs=1e-9)


@given(st.integers(0, 10**6), st.sampled_from([1, 3, 4]))
def test_closed_forms_agree_with_dense_samples(seed, dimension):
    rng = np.random.default_rng(seed)
    low, center = rng.uniform(-1, 1, (2, dimension))
    high, ends = low + rng.uniform(0.1, 1, dimension), rng.uniform(-2, 2, (2, dimension))
    ends[1] = np.where(rng.random(dimension) < 0.3, ends[0], ends[1])  # along a face, or no move at all
    world = ShapeWorld([[-2] * dimension, [2] * dimension], balls=[Ball(center, 0.2)], boxes=[Box(low, high)])
    samples = np.linspace(*ends, 20001)
    to_box = np.linalg.norm(samples - np.clip(samples, low, high), axis=1).min()
    expected = max(0, min(to_box, np.linalg.norm(samples - center, axis=1).min() - 0.2))
    assert expected - 3e-4 <= ObstacleSet(world, OPTIONS).clearance(ends)[0] <= expected + 1e-12


def test_unknown_cells_are_open_only_on_request():
    grid, point = OccupancyGrid(np.full((4, 4), -1), 1.0), np.array([(2.0, 2.0)])
    assert ObstacleSet(grid, OPTIONS).clearance(point)[0] == 0
    assert ObstacleSet(grid, Options(safety_distance=0.1, unknown_is_free=True)).clearance(point)[0] == 2


def test_a_leg_may_run_along_a_wall_but_not_along_a_seam_inside_it():
    walls = ObstacleSet(OccupancyGrid([[0, 100, 0, 0], [0, 100, 100, 0]], 1.0), OPTIONS)
    assert not walls.entered_by(np.array([1, 0.2]), np.array([1, 1.8]))
    assert walls.entered_by(np.array([0.5, 1]), np.array([2.5, 1]))


@pytest.mark.parametrize("solid", [{"balls": [Ball((0, 0, 0), 1)]}, {"boxes": [Box([-1] * 3, [1] * 3)]}])
def test_a_leg_may_touch_a_solid_but_not_enter_it(solid):
    solids = ObstacleSet(ShapeWorld([[-3] * 3, [3] * 3], **solid), OPTIONS)
    assert not solids.entered_by(np.array([-2, 0, 1.0]), np.array([2, 0, 1.0]))
    assert solids.entered_by(np.array([-2, 0, 0.999]), np.array([2, 0, 0.999]))
