"""The places at which robots wait for a stop."""

import numpy as np
import pytest

from bap_certifier.fleet.jobs.waiting_places import waiting_places
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("line", range(100, 104))
def test_nobody_waits_behind_a_wall_of_one_cell(axis, line):
    cells = np.zeros((200, 200), np.int8)
    cells[:, line] = 100
    world = GridWorld(OccupancyGrid(cells.T.copy() if axis else cells, 0.05))
    places, _ = waiting_places(world, (3.0, 3.0), 0.4)
    assert len(places) and places[:, axis].max() < line * 0.05 - 0.4
