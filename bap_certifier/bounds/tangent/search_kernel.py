# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined"
"""Dijkstra's algorithm on arcs and tangents.

A label is an arrival at some place on an arc. From there a robot may run either way along the arc and
leave by any tangent, so a label is useless if another gets to its place as soon. Nothing else is pruned:
paths with a kink are safe too, and the shortest one has none. That rule is sound in any order, so the
queue only sorts labels into bins by distance, which is quicker than a heap.
"""

import cython
from cython.cimports.bap_certifier.bounds.tangent.discs import disc_round
from cython.cimports.bap_certifier.bounds.tangent.subgraph_kernel import LegRow, Subgraph
from cython.cimports.bap_certifier.bounds.tangent.tangent_rows import ArcRow
from cython.cimports.bap_certifier.world.rows import Disc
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
Visit = cython.struct(
    distance=cython.double,  # of the arc's nearest label, settled or not
    place=cython.double,
    settled=cython.int,  # the first of its settled labels
    search=cython.int,  # the number of the search to which all this belongs
)


@cython.final
@cython.cclass
class TangentSearch:
    """A search for shortest paths over a subgraph, on one thread.

    `extent` is about the longest step between two labels. It only sizes the bins.
    """

    graph: Subgraph
    extent: cython.double
    around_ends: Disc
    found: vector[cython.double]  # per end, the shortest path so far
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

    def __init__(self, graph: Subgraph, extent: float) -> None:
        self.graph, self.extent = graph, extent
        self.visits.resize(graph.arcs.size())
        self.heads.resize(1 << cython.cast(object, graph.arcs.size() // 4).bit_length(), -1)
        self.tails.resize(self.heads.size())
        self.around_ends = disc_round(graph.ends)

    def measure(
        self,
        first: cython.int,
        stop: cython.int,
        horizon: cython.double,
        lower: cython.double[:, ::1],
        upper: cython.double[:, ::1],
    ) -> None:
        """For a range of starts, settle the open pairs within the horizon, and bound the others by it."""
        start: cython.int
        end: cython.int
        with cython.nogil:
            for start in range(first, stop):
                self.found.assign(lower.shape[1], INFINITY)
                for end in range(lower.shape[1]):
                    if lower[start, end] <= horizon and lower[start, end] < upper[start, end]:
                        self.spread(start, horizon)
                        break
                for end in range(lower.shape[1]):
                    if lower[start, end] < upper[start, end]:
                        upper[start, end] = self.found[end] if self.found[end] <= horizon else INFINITY
                        beyond: cython.double = max(lower[start, end], horizon)
                        lower[start, end] = upper[start, end] if upper[start, end] < INFINITY else beyond

    def trace(self, start: cython.int, end: cython.int, length: cython.double) -> tuple:
        """Return the length of a path, and its turns as rows of an arc's number and two places on it.

        The path is the shortest over arcs, unless that one is longer than `length`.
        """
        best: cython.double = INFINITY
        last: cython.int = -1
        place: cython.double = 0
        label: cython.int
        at: cython.int
        with cython.nogil:
            self.begin(
                start, length * (1 + 1e-9) + 1e-7, Disc(self.graph.ends[end, 0], self.graph.ends[end, 1], 0)
            )
            while (label := self.settle()) >= 0:
                here: Label = self.labels[label]
                for at in range(self.graph.exits.first[here.arc], self.graph.exits.first[here.arc + 1]):
                    row: LegRow = cython.address(self.graph.exits.legs[at])
                    if row.target == end and _beyond(here, row) < best:
                        best, last, place = _beyond(here, row), label, row.departure
        turns = []
        while last >= 0:
            here = self.labels[last]
            turns.append((self.graph.numbers[here.arc], here.place, place))
            last, place = (
                here.parent,
                self.graph.edges.legs[here.tangent].departure if here.parent >= 0 else 0,
            )
        turns.reverse()
        return best, turns

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def spread(self, start: cython.int, horizon: cython.double) -> cython.void:
        """Lower `found` to the lengths of paths over arcs. Up to the horizon they are least."""
        label: cython.int
        at: cython.int
        self.begin(start, horizon, self.around_ends)
        while (label := self.settle()) >= 0:
            here: Label = self.labels[label]
            for at in range(self.graph.exits.first[here.arc], self.graph.exits.first[here.arc + 1]):
                row: LegRow = cython.address(self.graph.exits.legs[at])
                self.found[row.target] = min(self.found[row.target], _beyond(here, row))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def begin(self, start: cython.int, horizon: cython.double, aim: Disc) -> cython.void:
        self.number += 1
        self.horizon, self.aim = horizon, aim
        self.bins_per_metre, self.present = (self.heads.size() - 1) / min(horizon, self.extent), 0
        self.labels.clear()
        at: cython.int
        for at in range(self.graph.entries.first[start], self.graph.entries.first[start + 1]):
            row: LegRow = cython.address(self.graph.entries.legs[at])
            self.offer(row.length, row.arrival, row.target, -1, -1)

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
            for at in range(self.graph.edges.first[here.arc], self.graph.edges.first[here.arc + 1]):
                row: LegRow = cython.address(self.graph.edges.legs[at])
                self.offer(_beyond(here, row), row.arrival, row.target, label, at)
            return label
        return -1

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_beaten(self, label: Label) -> cython.bint:
        """Tell whether a settled label gets to this one's place as soon."""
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
        reached: ArcRow = cython.address(self.graph.arcs[arc])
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
def _beyond(label: Label, tangent: LegRow) -> cython.double:
    """Return the distance at the far end of a tangent that leaves the label's arc."""
    return label.distance + fabs(tangent.departure - label.place) + tangent.length
