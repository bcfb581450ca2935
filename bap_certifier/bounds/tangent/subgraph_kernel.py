# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, misc"
"""The small part of the graph that shortest paths between two sets of points can use.

A shortest path has no kink. Most tangents lead only into a nook, where every way on has one, so they
matter only to a point in that nook.
"""

import cython
import numpy as np
from cython.cimports.bap_certifier.bounds.tangent.subgraph_kernel import Leg, LegRow
from cython.cimports.bap_certifier.bounds.tangent.tangent_rows import ArcRow, TangentRow
from cython.cimports.bap_certifier.bounds.tangent.taut_kernel import TautPaths
from cython.cimports.bap_certifier.world.walls_kernel import Walls
from cython.cimports.libc.math import INFINITY, cos, sin
from cython.cimports.libcpp.vector import vector


@cython.final
@cython.cclass
class Legs:
    """A list of tangents. Once grouped, source `i` has those from `first[i]` up to `first[i + 1]`."""

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def group(self, sources: cython.int) -> cython.void:
        loose: vector[Leg] = self.legs
        self.first.assign(sources + 2, 0)
        at: cython.size_t
        for at in range(loose.size()):
            self.first[loose[at].source + 2] += 1
        for at in range(1, self.first.size()):
            self.first[at] += self.first[at - 1]
        for at in range(loose.size()):
            self.legs[self.first[loose[at].source + 1]] = loose[at]
            self.first[loose[at].source + 1] += 1


@cython.final
@cython.cclass
class Subgraph:
    """The arcs and tangents that shortest paths from some starts to some ends can use.

    `entries` lead from the starts to arcs, `edges` between those, and `exits` from there to the ends. The
    subgraph numbers its own `arcs`; `numbers` has their numbers in the `whole` graph.
    """

    def __init__(self, walls: Walls, arcs: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> None:
        self.walls, self.whole, self.starts, self.ends = walls, arcs, starts, ends
        self.entries, self.edges, self.exits = Legs(), Legs(), Legs()
        self.renumbered.assign(len(arcs), -1)

    def fill(
        self, paths: TautPaths, of_starts: cython.double[:, ::1], of_ends: cython.double[:, ::1]
    ) -> None:
        """Add the tangents that lead to an end, by going back along the paths from the ends' links.

        Most links are of no use, so only those that are get the exact test.
        """
        latest = cython.declare(vector[cython.double])  # per lane, the last place that leads on to an end
        risen = cython.declare(vector[cython.int])  # the lanes whose `latest` has risen
        at: cython.int
        with cython.nogil:
            latest.assign(paths.fronts.size(), -INFINITY)
            for at in range(of_ends.shape[0]):
                link: TangentRow = cython.cast(TangentRow, cython.address(of_ends[at, 0]))
                end: cython.int = cython.cast(cython.int, link.source) // 2
                lane: cython.int = cython.cast(cython.int, link.target) ^ 1  # it is driven backward
                if -link.arrival >= paths.fronts[lane].earliest and self.is_clear(
                    cython.address(self.ends[end, 0]), lane, -link.arrival
                ):
                    self.exits.legs.push_back(
                        Leg(_turned(-link.arrival, lane), 0, link.length, self.use(lane), end)
                    )
                    if latest[lane] == -INFINITY:
                        risen.push_back(lane)
                    latest[lane] = max(latest[lane], paths.lanes.leeway[lane] - link.arrival)
            _go_back(self, paths, cython.address(latest), cython.address(risen))
            for at in range(of_starts.shape[0]):
                link = cython.cast(TangentRow, cython.address(of_starts[at, 0]))
                start: cython.int = cython.cast(cython.int, link.source) // 2
                lane = cython.cast(cython.int, link.target)
                if link.arrival <= latest[lane] and self.is_clear(
                    cython.address(self.starts[start, 0]), lane, link.arrival
                ):
                    self.entries.legs.push_back(
                        Leg(0, _turned(link.arrival, lane), link.length, start, self.use(lane))
                    )
            self.entries.group(self.starts.shape[0])
            self.edges.group(self.arcs.size())
            self.exits.group(self.arcs.size())

    def components(self) -> tuple[np.ndarray, np.ndarray]:
        """Label the starts and the ends. Only a straight line can join two whose labels differ."""
        starts: cython.int = self.starts.shape[0]
        points: cython.int = starts + self.ends.shape[0]
        result = np.empty(points, np.intc)
        labels: cython.int[::1] = result
        at: cython.size_t
        leg: LegRow
        with cython.nogil:  # as nodes, the starts come first, then the ends, then the arcs
            self.parents.assign(points + self.arcs.size(), -1)
            for at in range(self.entries.legs.size()):
                leg = cython.address(self.entries.legs[at])
                _join(self, leg.source, points + leg.target)
            for at in range(self.edges.legs.size()):
                leg = cython.address(self.edges.legs[at])
                _join(self, points + leg.source, points + leg.target)
            for at in range(self.exits.legs.size()):
                leg = cython.address(self.exits.legs[at])
                _join(self, points + leg.source, starts + leg.target)
            for at in range(cython.cast(cython.size_t, points)):
                labels[at] = self.root(at)
        return result[:starts], result[starts:]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def use(self, lane: cython.int) -> cython.int:
        """Return this subgraph's number for a lane's arc."""
        if self.renumbered[lane // 2] < 0:
            self.renumbered[lane // 2] = self.arcs.size()
            self.numbers.push_back(lane // 2)
            self.arcs.push_back(cython.cast(ArcRow, cython.address(self.whole[lane // 2, 0]))[0])
        return self.renumbered[lane // 2]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_clear(self, point: cython.p_double, lane: cython.int, place: cython.double) -> cython.bint:
        arc: ArcRow = cython.cast(ArcRow, cython.address(self.whole[lane // 2, 0]))
        angle: cython.double = arc.middle + _turned(place, lane) / arc.radius
        return self.walls.clear(
            point[0],
            point[1],
            arc.centre[0] + arc.radius * cos(angle),
            arc.centre[1] + arc.radius * sin(angle),
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def root(self, node: cython.int) -> cython.int:
        while self.parents[node] >= 0:
            parent: cython.int = self.parents[node]
            if self.parents[parent] >= 0:
                self.parents[node] = self.parents[parent]
            node = parent
        return node


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _go_back(
    graph: Subgraph,
    paths: TautPaths,
    latest: cython.pointer(vector[cython.double]),
    risen: cython.pointer(vector[cython.int]),
) -> cython.void:
    """Keep each tangent that arrives in time on its lane, and so makes an earlier lane lead on."""
    heads = cython.declare(vector[cython.int])  # per lane, a list of the arriving tangents that are not kept
    nexts = cython.declare(vector[cython.int])
    heads.assign(paths.fronts.size(), -1)
    nexts.resize(paths.taken.size())
    at: cython.size_t
    for at in range(paths.taken.size()):
        lane: cython.int = cython.cast(cython.int, paths.taken[at].target)
        nexts[at], heads[lane] = heads[lane], at
    at = 0
    while at < risen.size():
        lane, at = risen[0][at], at + 1
        entry: cython.p_int = cython.address(heads[lane])
        while entry[0] >= 0:
            tangent: TangentRow = cython.address(paths.taken[entry[0]])
            if tangent.arrival > latest[0][lane]:
                entry = cython.address(nexts[entry[0]])
                continue
            entry[0] = nexts[entry[0]]
            source: cython.int = cython.cast(cython.int, tangent.source)
            leg: Leg = Leg(
                _turned(tangent.departure, source), _turned(tangent.arrival, lane), tangent.length, 0, 0
            )
            leg.source = graph.use(source)
            leg.target = graph.use(lane)
            graph.edges.legs.push_back(leg)
            if tangent.departure + paths.lanes.leeway[source] > latest[0][source]:
                latest[0][source] = tangent.departure + paths.lanes.leeway[source]
                risen.push_back(source)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _join(graph: Subgraph, one: cython.int, other: cython.int) -> cython.void:
    one, other = graph.root(one), graph.root(other)
    if one != other:
        graph.parents[max(one, other)] = min(one, other)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _turned(place: cython.double, lane: cython.int) -> cython.double:
    """Return a place on a lane as measured anticlockwise."""
    return -place if lane % 2 else place
