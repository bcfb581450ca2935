import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from bap_certifier import Certifier, OccupancyGrid

EMPTY = OccupancyGrid(np.zeros((30, 40), np.int8), 0.1)


def notes(grid, robots, goals, **options):
    return " ".join(Certifier(grid, safety_distance=0.25, **options).solve(robots, goals).notes)


@pytest.mark.parametrize(("apart", "named"), [(0, True), (0.49, True), (0.5, False)])
def test_goals_nearer_than_two_radii_are_named(apart, named):
    said = notes(EMPTY, [(1, 1), (1, 2)], {"far": (1, 1.5), "left": (2, 1), "right": (2 + apart, 1)})
    assert said == "Two robots cannot stand on goals less than 0.5 m apart: left and right." * named


def test_goals_that_snapping_brings_together_are_named():
    assert "a and b after snapping" in notes(EMPTY, [(1, 1), (1, 2)], {"a": (2, 0.05), "b": (2, 0.6)})


def test_a_heap_of_goals_makes_one_short_note():
    said = notes(EMPTY, [(1, 1)], [(2, 1)] * 500)
    assert said.endswith("more.")
    assert len(said) < 250


@pytest.mark.parametrize(("value", "named"), [(-1, False), (49, False), (50, True), (64, True)])
def test_a_path_through_a_faint_wall_is_named(value, named):
    cells = EMPTY.data.copy()
    cells[:, 20] = value
    said = notes(OccupancyGrid(cells, 0.1), {"r": (1, 1)}, [(3, 1)], unknown_is_free=True)
    assert (f"{value}% occupied" in said and "occupied_threshold of 65" in said) == named


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_faint_cells_are_named_exactly_when_shapely_finds_one_on_the_path(seed):
    rng = np.random.default_rng(seed)
    cells = np.where(rng.random((30, 40)) < 0.03, 60, 0)
    ends = rng.uniform([0.3, 0.3], [3.7, 2.7], (2, 2))
    y, x = np.array(np.nonzero(cells)) / 10
    crossed = shapely.intersects(shapely.box(x, y, x + 0.1, y + 0.1), shapely.LineString(ends)).any()
    assert ("60% occupied" in notes(OccupancyGrid(cells, 0.1), ends[:1], ends[1:])) == crossed
