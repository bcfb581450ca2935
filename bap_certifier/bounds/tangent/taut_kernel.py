# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined"
"""Taut paths, which have no kink, followed from a set of points to learn which tangents they can use."""

import cython
import numpy as np
from cython.cimports.bap_certifier.bounds.tangent.discs import beyond, disc_round
from cython.cimports.bap_certifier.bounds.tangent.lanes_kernel import Lanes
from cython.cimports.bap_certifier.bounds.tangent.tangent_rows import ArcRow, StretchRow, TangentRow
from cython.cimports.bap_certifier.bounds.tangent.taut_kernel import Front
from cython.cimports.libc.math import INFINITY


@cython.final
@cython.cclass
class TautPaths:
    """The taut paths that begin with some links. The caller explores what `follow` returns, until empty.

    Paths stop at an arc by which no way from the starts to the ends, which are `points`, is within `reach`.
    """

    def __init__(
        self, lanes: Lanes, arcs: np.ndarray, links: cython.double[:, ::1], points: tuple, reach: float
    ) -> None:
        self.lanes, self.arcs, self.reach = lanes, arcs, reach
        self.around_starts, self.around_ends = disc_round(points[0]), disc_round(points[1])
        unreached: Front = Front(INFINITY, 0, False)
        self.fronts.assign(lanes.leaving.size(), unreached)
        at: cython.int
        with cython.nogil:
            for at in range(links.shape[0]):
                self.arrive(cython.cast(TangentRow, cython.address(links[at, 0])))

    def follow(self) -> np.ndarray:
        """Go as far as the lanes are known. Return the rows of `Stretch` at which the paths would go on."""
        at: cython.size_t
        with cython.nogil:
            for at in range(self.waiting.size()):
                self.leave(self.waiting[at])
            while self.followed < self.taken.size():
                self.followed += 1
                self.arrive(cython.address(self.taken[self.followed - 1]))
        result = np.empty((self.waiting.size(), 3))
        stretches: cython.double[:, ::1] = result
        count: cython.int = 0
        for at in range(self.waiting.size()):
            lane: cython.int = self.waiting[at]
            self.fronts[lane].waiting = self.fronts[lane].earliest < self.lanes.known_from[lane]
            if self.fronts[lane].waiting:
                stretch: StretchRow = cython.cast(StretchRow, cython.address(stretches[count, 0]))
                stretch.lane, stretch.start = lane, self.fronts[lane].earliest
                stretch.end, self.waiting[count] = self.lanes.known_from[lane], lane
                count += 1
        self.waiting.resize(count)
        return result[:count]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_within_reach(self, lane: cython.int) -> cython.bint:
        if self.reach == INFINITY or self.fronts[lane].earliest < INFINITY:
            return True
        arc: ArcRow = cython.cast(ArcRow, cython.address(self.arcs[lane // 2, 0]))
        there: cython.double = beyond(self.around_starts, arc.centre[0], arc.centre[1]) - arc.radius
        onward: cython.double = beyond(self.around_ends, arc.centre[0], arc.centre[1]) - arc.radius
        return max(there, 0.0) + max(onward, 0.0) <= self.reach

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def arrive(self, tangent: TangentRow) -> cython.void:
        lane: cython.int = cython.cast(cython.int, tangent.target)
        place: cython.double = tangent.arrival - self.lanes.leeway[lane]
        if place < self.fronts[lane].earliest and self.is_within_reach(lane):
            self.fronts[lane].earliest = place
            if place < self.lanes.known_from[lane] and not self.fronts[lane].waiting:
                self.fronts[lane].waiting = True
                self.waiting.push_back(lane)
            self.leave(lane)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def leave(self, lane: cython.int) -> cython.void:
        front = cython.address(self.fronts[lane])
        count: cython.int = self.lanes.size(lane)
        while front.taken < count:
            tangent: TangentRow = self.lanes.leaving[lane].get().data() + front.taken
            if tangent.departure < front.earliest:
                return
            self.taken.push_back(tangent[0])
            front.taken += 1
