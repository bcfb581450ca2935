import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support.grids import random_grid

from bap_certifier import Ball, Certifier, ShapeWorld
from bap_certifier.bounds.tangent import graph

rngs = st.integers(0, 2**32).map(np.random.default_rng)


def on_a_lattice(rng):
    """A world full of ties: shapes that touch, gaps of exactly two radii, and corners in a row."""
    if rng.random() < 0.6:
        return random_grid(rng, 20)
    balls = [Ball(rng.integers(0, 15, 2), rng.choice([0.5, 1, 2])) for _ in range(rng.integers(1, 12))]
    corners = [rng.integers(0, 15, 2) + rng.integers(-2, 3, (3, 2)) for _ in range(5)]
    return ShapeWorld(
        [[0, 0], [14, 14]],
        balls=balls,
        polygons=[each for each in map(shapely.Polygon, corners) if each.area],
    )


@pytest.mark.slow
@settings(max_examples=200)
@given(rngs, st.sampled_from([0.25, 0.5, 0.5 + 1e-8, math.sqrt(0.5), 1.0]) | st.floats(0.05, 1.5))
def test_leaving_out_tangents_that_need_a_kink_changes_no_length(rng, radius):
    world = on_a_lattice(rng)
    starts, ends = np.round(rng.uniform(0, 14, (2, 8, 2)) * 4) / 4  # many are snapped onto the rim
    found, _ = Certifier(world, safety_distance=radius).bounds(starts, ends)

    with pytest.MonkeyPatch.context() as patch:  # with leeway beyond any arc's length, no path has a kink
        patch.setattr(graph, "Lanes", lambda leeway, real=graph.Lanes: real(leeway + 1000))
        expected, _ = Certifier(world, safety_distance=radius).bounds(starts, ends)
    assert found == pytest.approx(expected, abs=1e-7)
