import numpy as np
import pytest
from hypothesis import given
from support.scenes import seeds

from bap_certifier import OccupancyGrid
from bap_certifier.world import change
from bap_certifier.world.change import ChangedCells, ChangedTiles
from bap_certifier.world.grid_world import GridWorld


def free_cells(values, corner):
    return {(x + corner[0], y + corner[1]) for y, x in np.argwhere(values == 0).tolist()}


@given(seeds)
def test_the_changed_cells_are_those_free_on_only_one_map(seed):
    rng = np.random.default_rng(seed)
    old, new = (rng.choice([0, 100, -1], rng.integers(6, 30, 2)) for _ in range(2))
    corner = rng.integers(-5, 6, 2)
    before, now = GridWorld(OccupancyGrid(old, 0.5, corner * 0.5)), GridWorld(OccupancyGrid(new, 0.5))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(change, "_STRIP_CELLS", int(rng.choice([1, 40, 10_000])))
        exact, rough = ChangedCells.between(before, now, 10_000), ChangedTiles.between(before, now)
    was, is_now = free_cells(old, corner), free_cells(new, (0, 0))
    assert sorted(map(tuple, exact.blocked.tolist())) == sorted(was - is_now)
    assert sorted(map(tuple, exact.freed.tolist())) == sorted(is_now - was)
    assert rough.touches(np.tile(np.array(list(was ^ is_now)) + 0.5, 2) * 0.5, 0).all()
    assert ChangedCells.between(before, now, len(was ^ is_now) - 1) is None


@pytest.mark.parametrize(
    ("resolution", "origin"), [(0.25, (0, 0, 0)), (0.5, (0.1, 0, 0)), (0.5, (0, 0, 0.01)), (0.5, (2, 0, 0))]
)
def test_maps_on_other_lattices_or_apart_have_no_difference(resolution, origin):
    cells = np.zeros((4, 4), np.int8)
    worlds = GridWorld(OccupancyGrid(cells, 0.5)), GridWorld(OccupancyGrid(cells, resolution, origin))
    assert ChangedCells.between(*worlds, 1000) is None
