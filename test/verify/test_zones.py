from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from support.audits import random_scenario, scenario_of, solved
from support.grids import drawn, random_mask
from support.scenes import seeds

from bap_certifier import OccupancyGrid
from bap_certifier.files.keepout import Keepout
from bap_certifier.verify import audit
from bap_certifier.verify.zones import zoned_map


@pytest.mark.slow
@settings(max_examples=300)
@given(seeds)
def test_the_checker_and_the_planner_block_the_same_cells(seed):
    rng = np.random.default_rng(seed)
    cells = rng.choice([0, 0, -1, 50, 100], rng.integers(1, 30, 2))
    grid = OccupancyGrid(cells, 0.05, (*rng.uniform(-50, 50, 2), rng.choice([0, 0.7])))
    mask, threshold = random_mask(rng, grid), rng.choice([1, 65, 100])
    assert np.array_equal(
        zoned_map(Keepout(grid, mask), threshold).data, grid.with_keepout(mask, threshold).data
    )


@pytest.mark.slow
@settings(max_examples=25)
@given(seeds)
def test_an_honest_result_among_zones_is_accepted(seed):
    rng = np.random.default_rng(seed)
    bare = random_scenario(rng, "grid", roadmap_share=0)
    mask = random_mask(rng, bare.world, side=6)
    scenario = replace(bare, world=bare.world.with_keepout(mask), keepout=Keepout(bare.world, mask))
    assert audit(scenario, solved(scenario, coordinate=rng.random() < 0.5)).faults == ()


@pytest.mark.parametrize(("bottom_row", "accepted"), [(".....", False), ("..#..", True), (".##..", False)])
def test_a_zone_that_the_planner_lost_or_widened_is_caught(bottom_row, accepted):
    keepout = Keepout(drawn(".....", "....."), drawn("..#.."))
    planned = scenario_of(
        drawn(".....", bottom_row), {"r": (0.5, 0.5)}, {"g": (4.5, 0.5)}, safety_distance=0.2
    )
    assert (audit(replace(planned, keepout=keepout), solved(planned)).faults == ()) == accepted
