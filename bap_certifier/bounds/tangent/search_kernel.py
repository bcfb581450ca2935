# distutils: language = c++
# mypy: disable-error-code="valid-type"
"""Dijkstra's algorithm on arcs and tangents.

A label is an arrival at some place on an arc. From there a robot may run either way along the arc and
leave by any tangent, so a label is useless if an earlier one gets to its place as soon. Nothing else is
pruned: paths with a kink are safe too, and the shortest one has none.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libcpp.queue import priority_queue
from cython.cimports.libcpp.utility import pair
from cython.cimports.libcpp.vector import vector

# Arrivals this close, in metres, are one: a row of corners gives many that differ only by rounding.
_TIE = cython.declare(cython.double, 1e-11)

Label = cython.struct(
    distance=cython.double,
    tangent=cython.p_double,  # the row by which it arrived
    parent=cython.int,
    sibling=cython.int,  # the label settled on the same arc before it
)
Visit = cython.struct(
    distance=cython.double,  # of the arc's nearest label, settled or not
    place=cython.double,
    settled=cython.int,  # its last settled label
    search=cython.int,  # the number of the search to which all this belongs
)


@cython.final
@cython.cclass
class Tangents:
    """Rows of `source, place on it, target, place on it, length`, ordered by source.

    Source `i` has the rows from `first[i]` up to `first[i + 1]`.
    """

    rows: cython.double[:, ::1]
    first: cython.int[::1]

    def __init__(self, rows: np.ndarray, first: np.ndarray) -> None:
        self.rows, self.first = rows, first


@cython.final
@cython.cclass
class Search:
    """Shortest paths from starts over `entries`, `edges` between arcs and `exits` to ends, on one thread."""

    arcs: cython.double[:, ::1]
    entries: Tangents
    edges: Tangents
    exits: Tangents
    labels: vector[Label]
    visits: vector[Visit]
    queue: priority_queue[pair[cython.double, cython.int]]
    number: cython.int
    horizon: cython.double
    aim: cython.double[3]  # a disc that holds every end of interest

    def __init__(self, arcs: np.ndarray, entries: Tangents, edges: Tangents, exits: Tangents) -> None:
        self.arcs, self.entries, self.edges, self.exits = arcs, entries, edges, exits
        self.visits.resize(len(arcs))

    def shorten(
        self, start: cython.int, horizon: cython.double, aim: cython.double[::1], lengths: cython.double[::1]
    ) -> None:
        """Lower `lengths`, one per end, to those of the paths over arcs that are within the horizon."""
        label: cython.int
        at: cython.int
        with cython.nogil:
            self.begin(start, horizon, aim[0], aim[1], aim[2])
            while (label := self.settle()) >= 0:
                arc: cython.int = cython.cast(cython.int, self.labels[label].tangent[2])
                for at in range(self.exits.first[arc], self.exits.first[arc + 1]):
                    row: cython.p_double = cython.address(self.exits.rows[at, 0])
                    length: cython.double = self.beyond(label, row)
                    if length <= horizon and length < lengths[cython.cast(cython.int, row[2])]:
                        lengths[cython.cast(cython.int, row[2])] = length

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
            self.begin(start, length * (1 + 1e-9) + 1e-7, point[0], point[1], 0)
            while (label := self.settle()) >= 0:
                arc: cython.int = cython.cast(cython.int, self.labels[label].tangent[2])
                for at in range(self.exits.first[arc], self.exits.first[arc + 1]):
                    row: cython.p_double = cython.address(self.exits.rows[at, 0])
                    if row[2] == end and self.beyond(label, row) < best:
                        best, last, place = self.beyond(label, row), label, row[1]
        turns = []
        while last >= 0:
            row = self.labels[last].tangent
            turns.append((row[2], row[3], place))
            last, place = self.labels[last].parent, row[1]
        turns.reverse()
        return turns

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def begin(
        self,
        start: cython.int,
        horizon: cython.double,
        x: cython.double,
        y: cython.double,
        spread: cython.double,
    ) -> cython.void:
        self.number += 1
        self.horizon, self.aim[0], self.aim[1], self.aim[2] = horizon, x, y, spread
        self.labels.clear()
        at: cython.int
        for at in range(self.entries.first[start], self.entries.first[start + 1]):
            self.offer(self.entries.rows[at, 4], cython.address(self.entries.rows[at, 0]), -1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def settle(self) -> cython.int:
        """Expand the nearest label that is of use and return it, or -1 if there is none left."""
        at: cython.int
        while not self.queue.empty():
            label: cython.int = self.queue.top().second
            self.queue.pop()
            tangent: cython.p_double = self.labels[label].tangent
            arc: cython.int = cython.cast(cython.int, tangent[2])
            if not self.is_beaten(self.labels[label].distance, tangent):
                self.labels[label].sibling, self.visits[arc].settled = self.visits[arc].settled, label
                for at in range(self.edges.first[arc], self.edges.first[arc + 1]):
                    row: cython.p_double = cython.address(self.edges.rows[at, 0])
                    self.offer(self.beyond(label, row), row, label)
                return label
        return -1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def beyond(self, label: cython.int, tangent: cython.p_double) -> cython.double:
        """The distance at the far end of a tangent that leaves the label's arc."""
        return self.labels[label].distance + fabs(tangent[1] - self.labels[label].tangent[3]) + tangent[4]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_beaten(self, distance: cython.double, tangent: cython.p_double) -> cython.bint:
        """Whether a settled label gets to the tangent's far end as soon."""
        other: cython.int = self.visits[cython.cast(cython.int, tangent[2])].settled
        while other >= 0:
            if (
                self.labels[other].distance + fabs(tangent[3] - self.labels[other].tangent[3])
                <= distance + _TIE
            ):
                return True
            other = self.labels[other].sibling
        return False

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def offer(self, distance: cython.double, tangent: cython.p_double, parent: cython.int) -> cython.void:
        """Queue an arrival, unless it is beaten already or cannot get to an end within the horizon."""
        if distance > self.horizon:
            return
        arc: cython.int = cython.cast(cython.int, tangent[2])
        visit: cython.pointer(Visit) = cython.address(self.visits[arc])
        if visit.search != self.number:
            visit.search, visit.distance, visit.settled = self.number, INFINITY, -1
        elif visit.distance + fabs(tangent[3] - visit.place) <= distance + _TIE:
            return
        dx: cython.double = self.arcs[arc, 0] - self.aim[0]
        dy: cython.double = self.arcs[arc, 1] - self.aim[1]
        spare: cython.double = self.horizon - distance + self.arcs[arc, 2] + self.aim[2]
        if dx * dx + dy * dy > spare * spare * (1 + 1e-9):
            return
        if distance < visit.distance:
            visit.distance, visit.place = distance, tangent[3]
        entry = cython.declare(pair[cython.double, cython.int])
        entry.first, entry.second = -distance, self.labels.size()
        self.queue.push(entry)
        self.labels.push_back(Label(distance, tangent, parent, -1))
