"""Keep-out masks, laid over a grid."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from support.grids import drawn, random_mask, squares
from support.scenes import seeds

from bap_certifier import Certifier, InputError, OccupancyGrid
from bap_certifier.world import overlap


@pytest.mark.slow
@settings(max_examples=300)
@given(seeds)
def test_a_mask_blocks_the_cells_that_it_overlaps_and_none_that_it_only_touches(seed):
    rng = np.random.default_rng(seed)
    origin = (*rng.uniform(-50, 50, 2), rng.choice([0, 0.7]))
    grid = OccupancyGrid(np.zeros(rng.integers(1, 20, 2)), rng.choice([0.03, 0.05, 1]), origin)
    mask = random_mask(rng, grid)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(overlap, "_BATCH_ROWS", int(rng.choice([7, 1000])))
        blocked = grid.with_keepout(mask).data.ravel() == 100
    zones, cells = shapely.STRtree(squares(mask, mask.data >= 65)), squares(grid, grid.data == 0)
    cell = min(grid.resolution, mask.resolution)
    deep, shallow = (
        np.isin(range(len(cells)), zones.query(shapely.buffer(cells, -depth * cell), "intersects")[0])
        for depth in (0.001, 0.0009)
    )
    assert blocked[deep].all()
    assert not blocked[~shallow].any()


@pytest.mark.parametrize("rounded", [float, np.float32])
@pytest.mark.parametrize("east", [-15.1, 500_000.3])
def test_rounding_does_not_widen_a_zone(rounded, east):
    grid = OccupancyGrid(np.zeros((9, 9000), np.int8), rounded(0.05), (east, 0.1))
    cells = np.zeros((5, 14_000), np.int8)
    cells[:, 13_990:13_995] = 100
    zones = grid.with_keepout(OccupancyGrid(cells, rounded(0.03), (east + 0.35, 0.25))).zones
    assert np.argwhere(zones)[[0, -1]].tolist() == [[3, 8401], [5, 8403]]


@pytest.mark.parametrize(("resolution", "corner", "count"), [(1e-5, 1 - 5e-6, 4), (1e4, -5e3, 9)])
def test_a_mask_of_any_fineness_counts(resolution, corner, count):
    mask = OccupancyGrid([[100]], resolution, (corner, corner))
    assert drawn("...", "...", "...").with_keepout(mask).zones.sum() == count


def test_the_threshold_says_which_cells_are_zones():
    grid, mask = drawn("....."), OccupancyGrid([[-1, 0, 30, 65, 100]], 1.0)
    assert grid.with_keepout(mask).data.tolist() == [[0, 0, 0, 100, 100]]
    assert grid.with_keepout(mask, 1).data.tolist() == [[0, 0, 100, 100, 100]]
    assert grid == drawn(".....")


def test_zones_add_up_and_walls_are_none():
    zoned = drawn("#?...").with_keepout(drawn("##...")).with_keepout(drawn(".#.#."))
    assert zoned.zones.tolist() == [[False, True, False, True, False]]
    assert zoned.data.tolist() == drawn("##.#.").data.tolist()
    assert zoned != drawn("##.#.")
    assert zoned == drawn("#?...").with_keepout(drawn(".#.#."))
    assert not zoned.data.flags.writeable


@pytest.mark.parametrize("mask", [drawn("?."), OccupancyGrid([[100]], 1.0, (1e8, -1e8, 1))])
def test_a_mask_may_forbid_nothing(mask):
    assert drawn("..").with_keepout(mask) == drawn("..")


def test_no_option_opens_a_zone_and_a_pose_in_one_is_told_so():
    zoned = drawn("#.?..").with_keepout(OccupancyGrid([[70]], 1.0, (2, 0)))
    certifier = Certifier(zoned, safety_distance=0.2, occupied_threshold=100, unknown_is_free=True)
    assert certifier.bounds([(1.5, 0.5)], [(4, 0.5)])[0] == math.inf
    for snap_blocked, more in ((False, ""), (True, ", with no safe point within 0.2 m")):
        result = certifier.with_options(snap_blocked=snap_blocked).solve([(4, 0.5)], [(2.5, 1), (0.5, 0.5)])
        reasons = [each.reason for each in result.unserved_goals]
        assert reasons == [f"inside a keep-out zone{more}", f"inside an obstacle or unknown space{more}"]


def test_what_is_no_mask_or_no_threshold_is_refused():
    with pytest.raises(InputError, match="keepout: expected an OccupancyGrid"):
        drawn(".").with_keepout("mask.yaml")
    with pytest.raises(InputError, match="occupied_threshold: must be positive"):
        drawn(".").with_keepout(drawn("#"), 0)
