# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined"
"""Lanes, which are arcs in one direction of travel, and the tangents found so far that leave each."""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.bap_certifier.bounds.tangent.lanes_kernel import Shared, Tangents
from cython.cimports.bap_certifier.bounds.tangent.tangent_rows import AreaRow, StretchRow, Tangent, TangentRow
from cython.cimports.libcpp.algorithm import stable_sort
from cython.cimports.libcpp.memory import make_shared


@cython.final
@cython.cclass
class Lanes:
    """The known tangents of every lane, in the order of exploring: backward from the lane's end.

    A list is replaced and never changed, so that the lanes of several maps can share it. All that changes
    anything keeps the GIL, so `copy` is safe while another thread explores.

    Args:
        leeway: Per lane, how far a path may run backward on it and still count as free of kinks.

    Attributes:
        count: Of all tangents. One that can be driven both ways counts twice.
    """

    def __init__(self, leeway: np.ndarray) -> None:
        self.leeway, self.count = leeway, 0
        self.leaving.resize(len(leeway))
        self.known_from = np.full(len(leeway), np.inf)
        self.seen = np.tile([np.inf, np.inf, -np.inf, -np.inf], (len(leeway), 1))

    @property
    def areas(self) -> np.ndarray:
        """Per lane, the `Area` that its sweeps have seen. Nothing outside it bears on its tangents."""
        return np.asarray(self.seen)

    def unexplored(self) -> np.ndarray:
        """Return all that is left to explore, as rows of `Stretch`."""
        known_from = np.asarray(self.known_from)
        lanes = np.flatnonzero(known_from > -np.inf)
        return np.column_stack([lanes, np.full(len(lanes), -np.inf), known_from[lanes]])

    def add(
        self, stretches: cython.double[:, ::1], tangents: cython.double[:, ::1], areas: cython.double[:, ::1]
    ) -> None:
        """Take in what `Sweep.from_lanes` returned for stretches that end where the known part starts."""
        row: cython.int = 0
        at: cython.int
        axis: cython.int
        for at in range(stretches.shape[0]):
            stretch: StretchRow = cython.cast(StretchRow, cython.address(stretches[at, 0]))
            lane: cython.int = cython.cast(cython.int, stretch.lane)
            first: cython.int = row
            while (
                row < tangents.shape[0]
                and cython.cast(TangentRow, cython.address(tangents[row, 0])).source == lane
            ):
                row += 1
            if row > first:
                _append(self, lane, cython.cast(TangentRow, cython.address(tangents[first, 0])), row - first)
            self.known_from[lane] = stretch.start
            whole: AreaRow = cython.cast(AreaRow, cython.address(self.seen[lane, 0]))
            part: AreaRow = cython.cast(AreaRow, cython.address(areas[at, 0]))
            for axis in range(2):
                whole.low[axis] = min(whole.low[axis], part.low[axis])
                whole.high[axis] = max(whole.high[axis], part.high[axis])

    def copy(self) -> Lanes:
        """Return the same lanes, which further exploring of these does not change."""
        other: Lanes = Lanes.__new__(Lanes)
        other.known_from, other.seen = self.known_from.copy(), self.seen.copy()
        other.leaving, other.leeway, other.count = self.leaving, self.leeway, self.count
        return other

    def inherit(self, earlier: Lanes, lanes: cython.Py_ssize_t[::1], areas: np.ndarray) -> None:
        """Share what is known of these lanes of an earlier map. `areas` has theirs, in this map's frame."""
        at: cython.int
        for at in range(lanes.shape[0]):
            lane: cython.Py_ssize_t = lanes[at]
            self.leaving[lane], self.known_from[lane] = earlier.leaving[lane], earlier.known_from[lane]
            self.count += self.size(lane)
        self.areas[np.asarray(lanes)] = areas

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def size(self, lane: cython.int) -> cython.int:
        return self.leaving[lane].get().size() if self.leaving[lane].get() else 0


@cython.cfunc
def _append(lanes: Lanes, lane: cython.int, rows: TangentRow, count: cython.int) -> cython.void:
    before: cython.int = lanes.size(lane)
    longer: Shared = make_shared[Tangents]()
    longer.get().reserve(before + count)
    if before:
        longer.get().assign(lanes.leaving[lane].get().begin(), lanes.leaving[lane].get().end())
    at: cython.int
    for at in range(count):
        longer.get().push_back(rows[at])
    stable_sort(longer.get().begin() + before, longer.get().end(), _leaves_later)
    lanes.leaving[lane] = longer
    lanes.count += count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _leaves_later(one: Tangent, other: Tangent) -> cython.bint:
    return one.departure > other.departure
