"""The benchmark's maps grow as it says, and its judge notices a flag that is wrongly true."""

import numpy as np
import pytest
from support.ros import rooms

from benchmarks.slam import Record, judge, revealed, with_pallet
from benchmarks.speed.floor import to_lattice
from benchmarks.speed.maps import load_floor, pick_map

PATH = np.array([[1.0, 1.0], [4.0, 1.0]])


def test_each_map_shows_more_of_the_floor_in_its_true_place():
    floor = load_floor(pick_map(None, "any"))
    maps = revealed(floor, 5)
    known = [np.count_nonzero(each.data >= 0) for each in maps]
    assert known == sorted(set(known)) and len({each.origin for each in maps}) > 1
    for each in maps:
        x, y = np.rint(to_lattice(floor.grid, np.array([each.origin[:2]]))[0]).astype(int)
        true = floor.grid.data[y:, x:][: len(each.data), : each.data.shape[1]]
        assert ((each.data == true) | (each.data == -1)).all()


@pytest.mark.parametrize(
    ("pallet", "flags", "met"),
    [
        ((2.0, 1.35), [(0, True)], True),
        ((2.0, 1.25), [(0, True)], False),
        ((2.0, 1.25), [(0, True), (9.01, False)], True),
        ((2.0, 1.25), [(0, True), (9.01, False), (9.5, True)], False),
        ((2.0, 1.35), [(0, False), (3, True)], False),
    ],
)
def test_the_judge(pallet, flags, met):
    maps = [(0, rooms()), (9, with_pallet(rooms(), np.array(pallet)))]
    assert judge("a run", Record(maps, flags, [[(0, PATH)]], end=10)) is met
