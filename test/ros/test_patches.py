"""Patches on a map, with no need of map_msgs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bap_certifier import OccupancyGrid
from bap_certifier.ros.inputs.patches import GapDetector, Patch, PatchedMap


def patch(x=1, y=2, width=3, height=1, data=(10, 20, 30), frame="map"):
    return Patch(frame=frame, x=x, y=y, width=width, height=height, data=data)


@pytest.fixture
def patched():
    patched = PatchedMap()
    patched.replace(OccupancyGrid(np.zeros((4, 5)), 0.5, (1, 2, 3)), "map", 10)
    return patched


def test_x_is_the_column_and_data_runs_along_rows(patched):
    patched.add(patch(2, 2, 3, 2, [1, 2, 3, 4, 5, -1], frame=""), 11)
    patched.add(patch(9, 9, 0, 0, []), 12)
    expected = [[0] * 5, [0] * 5, [0, 0, 1, 2, 3], [0, 0, 4, 5, -1]]
    assert not patched.fault and patched.grid == OccupancyGrid(expected, 0.5, (1, 2, 3))


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (patch(x=3), "3 x 1 cells at x 3, y 2 do not fit the map of 5 x 4"),
        (patch(y=4), "do not fit"),
        (patch(x=-4), "do not fit"),
        (patch(y=-2), "do not fit"),
        (patch(width=2**32 - 1, height=2**32 - 1), "data has 3 cells"),
        (patch(frame="odom"), "in frame 'odom', and the map in 'map'"),
        ("unreadable", "unreadable"),
    ],
)
def test_after_a_misfit_only_a_whole_map_will_do(patched, bad, words):
    whole = patched.grid
    patched.add(bad, 11)
    patched.add(patch(), 12)
    assert words in patched.fault
    patched.replace(whole, "map", 13)
    assert not patched.fault and patched.grid == whole


def test_a_patch_that_overtakes_the_grown_map_that_it_is_for_is_kept_for_it(patched):
    patched.add(patch(x=6), 12)
    assert patched.fault
    patched.replace(OccupancyGrid(np.zeros((4, 9)), 0.5), "map", 11)
    assert not patched.fault and patched.grid.data[2, 6:].tolist() == [10, 20, 30]


def test_a_map_that_more_patches_have_overtaken_than_are_remembered_is_not_trusted(patched):
    whole = patched.grid
    for sent in range(20, 300):
        patched.add(patch(), sent)
    assert not patched.fault
    patched.replace(whole, "map", 15)
    assert "too many" in patched.fault


@given(st.permutations(range(8)), st.integers(0, 7))
def test_the_order_of_arrival_does_not_matter(arrival, whole):
    patches = [patch(sent % 3, sent % 2, 3, 2, [sent + 1] * 6) for sent in range(8)]
    expected = np.zeros((4, 5))
    for each in patches[whole + 1 :]:
        expected[each.y : each.y + 2, each.x : each.x + 3] = each.data[0]
    patched = PatchedMap()
    for sent in arrival:
        if sent == whole:
            patched.replace(OccupancyGrid(np.zeros((4, 5)), 1), "map", sent)
        else:
            patched.add(patches[sent], sent)
    assert patched.grid == OccupancyGrid(expected, 1)


@pytest.mark.parametrize(
    ("arrivals", "missed"),
    [
        ([0.5, 1, 2, 3], False),
        ([0.5, 2, 3, 1], False),
        ([0.5, 1, 3], True),
        ([0.5, 2, 3], True),  # the very first
        ([0.5, 1, 1.5, 3], True),  # the first after a whole map
        ([0.5, 1, 3, 3.5, 4], False),
        ([0.5, 1, 3, 1.5], True),  # an overtaken map does not make up for it
        ([56.5, 56, 57], False),
        ([56, 57, 56.5], False),
        ([0.5, 56, 57], True),
        ([0.5, 1, 2, 3, 1, 2], False),  # a new publisher
        ([0.5, 0, 0], False),  # no numbers
        ([0.5, 1, *range(3, 1500)], True),
        ([0.5, 1, *range(3, 1500), 1499.5, 1500], False),
    ],
)
def test_a_lost_patch_is_missed_unless_a_later_map_makes_up_for_it(arrivals, missed):
    """Whole numbers are patches, and 1.5 is a map that was sent between patches 1 and 2."""
    gaps = GapDetector()
    for each in arrivals:
        if isinstance(each, int):
            gaps.count(each, each * 10)
        else:
            gaps.supersede(int(each * 10))
    assert (gaps.review(), gaps.review()) == (False, missed)
