"""A first round that goes no further than its horizon bounds every length as truly as a whole one."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from support.grids import random_grid, scattered
from support.scenes import seeds

from bap_certifier import Certifier
from bap_certifier.bounds.tangent import TangentBounds, method
from bap_certifier.budget import Budget
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.plane import Plane


@pytest.mark.slow
@settings(max_examples=60)
@given(seeds)
def test_its_bounds_are_exact_within_the_horizon_and_the_later_rounds_finish_them(seed):
    rng = np.random.default_rng(seed)
    grid = random_grid(rng, 24)
    points = scattered(rng, grid, 2 * rng.integers(1, 7), 0.3)
    robots, goals = points[: len(points) // 2], points[len(points) - len(points) // 2 :]
    # One more goal keeps the reference from the short round.
    true = Certifier(grid, safety_distance=0.3).bounds(robots, np.vstack([goals, goals[:1]]))[1][
        :, : len(goals)
    ]
    if not len(robots):
        return
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(method, "_NEAR", math.inf)
        patch.setattr(method, "_FIRST_HORIZON", rng.uniform(0.5, 3))
        rounds = list(TangentBounds(Plane(GridWorld(grid), 0.3)).refine(robots, goals, Budget()))
    for bounds in rounds:
        known = np.isfinite(bounds.upper)
        assert (bounds.lower <= true + 1e-9).all()
        assert bounds.upper[known] == pytest.approx(true[known], abs=1e-9)
        assert known[true < bounds.details["horizon"] - 1e-9].all()
    assert rounds[-1].lower == pytest.approx(true, abs=1e-9)
