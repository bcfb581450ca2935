import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support.grids import obstacles, random_grid

from bap_certifier import InputError, LimitError, OccupancyGrid, limits
from bap_certifier.world.grid_world import GridWorld


@pytest.mark.slow
@given(st.integers(0, 2**32), st.sampled_from([1, 8, 45]))
def test_the_outline_is_the_boundary_of_the_free_cells(seed, stretch):
    grid = OccupancyGrid(
        np.repeat(random_grid(np.random.default_rng(seed), 20 if stretch < 45 else 6).data, stretch, axis=1),
        0.25,
    )
    walls = GridWorld(grid).outline(1.0).walls
    free = shapely.box(0, 0, *np.multiply(grid.data.shape[::-1], 0.25)) - obstacles(grid)
    lines = shapely.linestrings(walls[:, :4].reshape(-1, 2, 2))
    assert shapely.union_all(lines).equals(free.boundary)
    assert shapely.length(lines).sum() == pytest.approx(free.length)


def test_a_grid_keeps_its_own_copy():
    data = np.zeros((2, 2), np.int8)
    grid = OccupancyGrid(data, 1.0)
    data[0, 0] = 100
    assert grid == OccupancyGrid([[0, 0], [0, 0]], 1.0) != OccupancyGrid(data, 1.0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[0]], 0), "resolution: must be positive"),
        (([[0]], math.nan), "resolution: must be positive"),
        (([[0]], 1, (0, math.nan)), "origin: must be finite"),
        (([[0]], 1, (0,)), "origin: expected x, y and yaw"),
        (([0, 0], 1), "expected rows and columns"),
        (([[0, 0], [0]], 1), "rows differ in length"),
        (([[255]], 1), "whole numbers from 0"),
        (([[0.7]], 1), "whole numbers from 0"),
    ],
)
def test_a_malformed_grid_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        OccupancyGrid(*arguments)


def test_too_many_cells_are_refused_before_they_are_copied():
    with pytest.raises(LimitError, match="map cells"):
        OccupancyGrid(np.broadcast_to(np.int8(0), (10**6, 10**6)), 0.05)


def test_too_many_corners_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "CORNERS", 100)
    with pytest.raises(LimitError, match="corners in the map"):
        GridWorld(OccupancyGrid(np.indices((20, 20)).sum(axis=0) % 2 == 0, 1.0)).outline(0.1)
