"""What the manual promises of a gap of exactly two radii."""

import numpy as np
import pytest

from bap_certifier import Certifier, OccupancyGrid

# Just above a power of two, a float32 can fall short by the largest share: 2 ** -24.
WORST = 0.125 * (1 + 0.999 * 2**-24)


def passes(resolution, cells, radius):
    """Whether a robot gets through a door that is `cells` wide, from aside to aside and from its middle."""
    data = np.zeros((4 * cells + 1, 3 * cells), np.int8)
    data[2 * cells, :cells] = data[2 * cells, 2 * cells :] = 100
    width = cells * resolution
    certifier = Certifier(OccupancyGrid(data, resolution), safety_distance=radius, snap_distance=0)
    robots = [(0.7 * width, 0.7 * width), (1.5 * width, 2 * width + resolution / 2)]
    result = certifier.solve(robots, [(2.3 * width, 3.3 * width), (0.7 * width, 3.3 * width)])
    return result.certified and len(result.assignments) == 2


@pytest.mark.parametrize(
    ("resolution", "cells"), [(0.01, 60), (0.02, 400), (0.05, 12), (0.05, 160), (0.7, 11), (WORST, 64)]
)
def test_a_float32_resolution_leaves_the_gap_open_for_radii_up_to_four_metres(resolution, cells):
    assert passes(float(np.float32(resolution)), cells, cells * resolution / 2)


@pytest.mark.parametrize("cells", [100, 300])
def test_a_larger_radius_needs_the_resolution_that_was_meant(cells):
    assert passes(0.7, cells, cells * 0.35)
    assert not passes(float(np.float32(0.7)), cells, cells * 0.35)
