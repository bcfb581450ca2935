# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined"
"""Dijkstra's algorithm on arcs and tangents.

A label is an arrival at some place on an arc. From there a robot may run either way along the arc and
leave by any tangent, so a label is useless if another gets to its place as soon. Nothing else is pruned:
paths with a kink are safe too, and the shortest one has none. That rule is sound in any order, so the
queue only sorts labels into bins by distance, which is quicker than a heap.
"""

import cython
import numpy as np
from cython.cimports.bap_certifier.bounds.tangent.tangent_rows import ArcRow, TangentRow
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libcpp.vector import vector

# Arrivals this close, in metres, are one: a row of corners gives many that differ only by rounding.
_TIE = cython.declare(cython.double, 1e-11)

Label = cython.struct(
    distance=cython.double,
    place=cython.double,
    arc=cython.int,
    next=cython.int,  # in its bin, or among its arc's settled labels
    parent=cython.int,
    tangent=cython.int,  # the row of `edges` by which it left its parent's arc
)
Disc = cython.struct(x=cython.double, y=cython.double, radius=cython.double)
Visit = cython.struct(
    distance=cython.double,  # of the arc's nearest label, settled or not
    place=cython.double,
    settled=cython.int,  # the first of its settled labels
    search=cython.int,  # the number of the search to which all this belongs
)


@cython.final
@cython.cclass
class Tangents:
    """A table as in `tangents.py`, without lanes and ordered by source.

    Source `i` has the rows from `first[i]` up to `first[i + 1]`.
    """

    rows: cython.double[:, ::1]
    first: cython.int[::1]

    def __init__(self, rows: np.ndarray, first: np.ndarray) -> None:
        self.rows, self.first = rows, first

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def row(self, at: cython.int) -> TangentRow:
        return cython.cast(TangentRow, cython.address(self.rows[at, 0]))


@cython.final
@cython.cclass
class Search:
    """Shortest paths from starts over `entries`, `edges` between arcs and `exits` to ends, on one thread.

    `extent` is about the longest step between two labels. It only sizes the bins.
    """

    arcs: cython.double[:, ::1]
    entries: Tangents
    edges: Tangents
    exits: Tangents
    extent: cython.double
    number: cython.int
    horizon: cython.double
    aim: Disc  # holds every end of interest
    labels: vector[Label]
    visits: vector[Visit]
    heads: vector[cython.int]  # per bin of a ring, the first label that waits there, or -1
    tails: vector[cython.int]
    bins_per_metre: cython.double
    present: cython.size_t  # bin
    waiting: cython.int

    def __init__(
        self, arcs: np.ndarray, entries: Tangents, edges: Tangents, exits: Tangents, extent: float
    ) -> None:
        self.arcs, self.entries, self.edges, self.exits, self.extent = arcs, entries, edges, exits, extent
        self.visits.resize(len(arcs))
        self.heads.resize(1 << (len(arcs) // 4).bit_length(), -1)
        self.tails.resize(self.heads.size())

    def shorten(
        self,
        start: cython.int,
        horizon: cython.double,
        centre: cython.double[::1],
        spread: cython.double,
        lengths: cython.double[::1],
    ) -> None:
        """Lower `lengths`, one per end, to those of paths over arcs. Up to the horizon they are least.

        Every end lies within `spread` of `centre`.
        """
        label: cython.int
        at: cython.int
        with cython.nogil:
            self.begin(start, horizon, Disc(centre[0], centre[1], spread))
            while (label := self.settle()) >= 0:
                here: Label = self.labels[label]
                for at in range(self.exits.first[here.arc], self.exits.first[here.arc + 1]):
                    row: TangentRow = self.exits.row(at)
                    end: cython.int = cython.cast(cython.int, row.target)
                    lengths[end] = min(lengths[end], _beyond(here, row))

    def trace(
        self, start: cython.int, end: cython.int, point: cython.double[::1], length: cython.double
    ) -> list:
        """Return the shortest path of a known length to the end at `point`: `arc, from place, to place`."""
        best: cython.double = INFINITY
        last: cython.int = -1
        place: cython.double = 0
        label: cython.int
        at: cython.int
        with cython.nogil:
            self.begin(start, length * (1 + 1e-9) + 1e-7, Disc(point[0], point[1], 0))
            while (label := self.settle()) >= 0:
                here: Label = self.labels[label]
                for at in range(self.exits.first[here.arc], self.exits.first[here.arc + 1]):
                    row: TangentRow = self.exits.row(at)
                    if row.target == end and _beyond(here, row) < best:
                        best, last, place = _beyond(here, row), label, row.departure
        turns = []
        while last >= 0:
            here = self.labels[last]
            turns.append((here.arc, here.place, place))
            last, place = here.parent, self.edges.row(here.tangent).departure if here.parent >= 0 else 0
        turns.reverse()
        return turns

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def begin(self, start: cython.int, horizon: cython.double, aim: Disc) -> cython.void:
        self.number += 1
        self.horizon, self.aim = horizon, aim
        self.bins_per_metre, self.present = (self.heads.size() - 1) / min(horizon, self.extent), 0
        self.labels.clear()
        at: cython.int
        for at in range(self.entries.first[start], self.entries.first[start + 1]):
            row: TangentRow = self.entries.row(at)
            self.offer(row.length, row.arrival, cython.cast(cython.int, row.target), -1, -1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def settle(self) -> cython.int:
        """Expand the next label that is of use and return it, or -1 if there is none left."""
        at: cython.int
        while self.waiting:
            while self.heads[self.present] < 0:
                self.present = (self.present + 1) & (self.heads.size() - 1)
            label: cython.int = self.heads[self.present]
            here: Label = self.labels[label]
            self.heads[self.present] = here.next
            self.waiting -= 1
            if self.is_beaten(here):
                continue
            self.labels[label].next, self.visits[here.arc].settled = self.visits[here.arc].settled, label
            for at in range(self.edges.first[here.arc], self.edges.first[here.arc + 1]):
                row: TangentRow = self.edges.row(at)
                self.offer(_beyond(here, row), row.arrival, cython.cast(cython.int, row.target), label, at)
            return label
        return -1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_beaten(self, label: Label) -> cython.bint:
        """Whether a settled label gets to this one's place as soon."""
        other: cython.int = self.visits[label.arc].settled
        while other >= 0:
            if (
                self.labels[other].distance + fabs(label.place - self.labels[other].place)
                <= label.distance + _TIE
            ):
                return True
            other = self.labels[other].next
        return False

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def offer(
        self,
        distance: cython.double,
        place: cython.double,
        arc: cython.int,
        parent: cython.int,
        tangent: cython.int,
    ) -> cython.void:
        """Queue an arrival, unless it is beaten already or cannot get to an end within the horizon."""
        visit = cython.address(self.visits[arc])
        if visit.search != self.number:
            visit[0] = Visit(INFINITY, 0, -1, self.number)
        if distance > self.horizon or visit.distance + fabs(place - visit.place) <= distance + _TIE:
            return
        reached: ArcRow = cython.cast(ArcRow, cython.address(self.arcs[arc, 0]))
        dx: cython.double = reached.centre[0] - self.aim.x
        dy: cython.double = reached.centre[1] - self.aim.y
        spare: cython.double = self.horizon - distance + reached.radius + self.aim.radius
        if dx * dx + dy * dy > spare * spare * (1 + 1e-9):
            return
        if distance < visit.distance:
            visit.distance, visit.place = distance, place
        slot: cython.size_t = cython.cast(cython.size_t, distance * self.bins_per_metre) & (
            self.heads.size() - 1
        )
        if self.heads[slot] < 0:
            self.heads[slot] = self.labels.size()
        else:
            self.labels[self.tails[slot]].next = self.labels.size()
        self.tails[slot] = self.labels.size()
        self.waiting += 1
        self.labels.push_back(Label(distance, place, arc, -1, parent, tangent))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _beyond(label: Label, tangent: TangentRow) -> cython.double:
    """The distance at the far end of a tangent that leaves the label's arc."""
    return label.distance + fabs(tangent.departure - label.place) + tangent.length
