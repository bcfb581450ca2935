"""The view that fits a map."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bap_certifier import OccupancyGrid
from bap_certifier.scene.viewport import BAND, Viewport


@given(
    rows=st.integers(1, 300),
    columns=st.integers(1, 300),
    resolution=st.floats(0.01, 5),
    origin=st.tuples(st.floats(-1e3, 1e3), st.floats(-1e3, 1e3), st.floats(-math.pi, math.pi)),
)
def test_any_map_lies_between_the_lines_of_text_and_fills_the_view_one_way(rows, columns, resolution, origin):
    view = Viewport.fitting(OccupancyGrid(np.zeros((rows, columns), int), resolution, origin))
    turn = resolution * complex(math.cos(origin[2]), math.sin(origin[2]))
    corners = [complex(*origin[:2]) + turn * complex(x, y) for x in (0, columns) for y in (0, rows)]
    across, up = np.transpose([view.to_pixels(each.real, each.imag) for each in corners])
    assert 0 < across.min() < across.max() < view.width <= 1280
    assert BAND - 1 < up.min() < up.max() < view.height - BAND + 1 <= 800
    assert max(np.ptp(across) / view.width, np.ptp(up) / view.height) > 0.9
    assert view.to_metres(across[0], up[0]) == pytest.approx(origin[:2], abs=1e-6)


def test_the_unknown_cells_round_a_small_room_are_left_out():
    cells = np.full((400, 400), -1)
    cells[100:140, 300:360] = 0
    room = OccupancyGrid(np.zeros((40, 60), int), 0.5, (150, 50))
    assert Viewport.fitting(OccupancyGrid(cells, 0.5)) == Viewport.fitting(room)


def test_a_map_of_which_nothing_is_known_is_shown_whole():
    unknown, free = (OccupancyGrid(np.full((4, 6), value), 1.0) for value in (-1, 0))
    assert Viewport.fitting(unknown) == Viewport.fitting(free)
