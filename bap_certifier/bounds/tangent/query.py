"""The shortest paths between two sets of safe points."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain, pairwise

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.bounds.tangent.graph import TangentGraph
from bap_certifier.bounds.tangent.lines_kernel import Lines
from bap_certifier.bounds.tangent.links import LinkCache
from bap_certifier.bounds.tangent.search_kernel import TangentSearch
from bap_certifier.bounds.tangent.waypoints_kernel import Waypoints
from bap_certifier.budget import Budget, PerThread
from bap_certifier.errors import CertifierError
from bap_certifier.world.plane import Plane

Turn = tuple[int, float, float]  # an arc, and the places where a path joins it and leaves it

_START_CHUNK = 12
_DISTANCES_PER_CHECK = 1_000_000  # straight distances between two checks
PATH_CHUNK = 32
_NO_ARCS = np.empty((0, 5))


class LengthQuery:
    """Bounds on the lengths from starts to ends, tightened by `measure`. Points are in the world's frame.

    Attributes:
        lower: Never more than the true length. Both matrices exist after the first `measure`.
        upper: The true length where that is known, and infinite elsewhere.
    """

    lower: Floats
    upper: Floats

    def __init__(self, plane: Plane, starts: Floats, ends: Floats) -> None:
        self._plane, self._starts, self._ends = plane, starts, ends
        self.shape = len(starts), len(ends)
        together = np.zeros(len(starts), np.intc), np.zeros(len(ends), np.intc)
        self._lines = Lines(plane.walls, starts, ends, together)
        self._arcs = _NO_ARCS
        self._searches: PerThread[TangentSearch] | None = None
        self._measured = False

    def straight_line_bound(self, budget: Budget) -> float:
        """Return the metres that some robot must go, even in straight lines."""
        (starts, ends), longest = self.shape, 0.0
        to_end, step = np.full(ends, math.inf), _DISTANCES_PER_CHECK // ends + 1
        for first in range(0, starts, step):
            if first:
                budget.check()
            longest = max(longest, self._lines.longest_errand(first, min(first + step, starts), to_end))
        return longest

    def connect(self, graph: TangentGraph, links: LinkCache, reach: float, budget: Budget) -> None:
        """Link the points to the graph, so that `measure` finds paths round obstacles up to `reach` long.

        No later horizon may exceed the reach. Only with an infinite reach are pairs found to be cut off.
        """
        points = self._starts, self._ends
        subgraph = graph.between(points, links.of(graph.sweeper, points, reach, budget), reach, budget)
        self._arcs = graph.arcs.rows
        self._searches = PerThread(partial(TangentSearch, subgraph, self._plane.diameter))
        if reach == math.inf:
            self._lines = Lines(self._plane.walls, self._starts, self._ends, subgraph.components())

    def measure(self, horizon: float, budget: Budget) -> None:
        """Find the lengths within the horizon: before `connect`, only of pairs joined by a straight line."""
        lower, upper = np.empty(self.shape), np.empty(self.shape)

        def settle(first: int, stop: int) -> None:
            lower[first:stop] = self.lower[first:stop] if self._measured else 0.0
            upper[first:stop] = self.upper[first:stop] if self._measured else math.inf
            self._lines.settle(first, stop, horizon, lower, upper)
            if self._searches:
                self._searches.get().measure(first, stop, horizon, lower, upper)

        budget.map(settle, len(self._starts), _START_CHUNK)
        self.lower, self.upper, self._measured = lower, upper, True

    def paths(self, pairs: Sequence[Pair], budget: Budget) -> list[Floats]:
        """Return the waypoints of pairs whose length is known, in world coordinates."""
        chunks = budget.map(lambda a, b: [self._turns(*pair) for pair in pairs[a:b]], len(pairs), PATH_CHUNK)
        return waypoints(self._plane, self._arcs, (self._starts, self._ends), pairs, chain(*chunks))

    def _turns(self, start: int, end: int) -> list[Turn]:
        if self._searches is None or self._lines.joins(start, end):
            return []
        _, turns = self._searches.get().trace(start, end, self.upper[start, end])
        if not turns:
            raise CertifierError("a path was measured but could not be retraced; please report this")
        return turns


def waypoints(
    plane: Plane,
    arcs: Floats,
    points: tuple[Floats, Floats],
    pairs: Sequence[Pair],
    turns: Iterable[list[Turn]],
) -> list[Floats]:
    """Return the path of each pair of a start and an end round its turns, in world coordinates."""
    table = Waypoints(arcs, *points, plane.radius, plane.slack)
    stops = [table.add(*pair, its_turns) for pair, its_turns in zip(pairs, turns, strict=True)]
    rows = plane.world.to_world(table.table())
    return [rows[start:stop] for start, stop in pairwise([0, *stops])]
