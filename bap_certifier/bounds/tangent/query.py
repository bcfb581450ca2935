"""The shortest paths between two sets of safe points."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import chain, pairwise

import numpy as np
from scipy.spatial.distance import cdist

from bap_certifier.arrays import Floats, Mask, Pair
from bap_certifier.bounds.tangent.subgraph import Subgraph
from bap_certifier.bounds.tangent.waypoints import Turn, waypoints
from bap_certifier.budget import Budget, PerThread
from bap_certifier.errors import CertifierError
from bap_certifier.world.plane import Plane

_PAIR_CHUNK = 1024
_START_CHUNK = 8
_PATH_CHUNK = 32


class Query:
    """What is known of the lengths from starts to ends. Points are in the world's own frame.

    Attributes:
        lower: Never more than the true length.
        upper: The true length where that is known, and infinite elsewhere.
    """

    def __init__(self, plane: Plane, starts: Floats, ends: Floats) -> None:
        self._plane, self._starts, self._ends = plane, starts, ends
        self._straight = cdist(starts, ends)
        self._untried = np.ones(self._straight.shape, bool)  # as a straight line
        self._direct = np.zeros(self._straight.shape, bool)
        self._arcs = np.empty((0, 5))
        self.lower = self._straight
        self.upper = np.full(self._straight.shape, math.inf)

    def look(self, horizon: float, budget: Budget) -> None:
        """Settle the pairs within the horizon that a straight line joins. This needs no graph."""
        self._try_straight(self.lower <= horizon, budget)

    def connect(self, subgraph: Subgraph, budget: Budget) -> None:
        """Take the part of the graph for these points, and settle the pairs that it does not connect."""
        self._arcs = subgraph.arcs
        self._searches = PerThread(partial(subgraph.search, math.dist(*self._plane.world.box)))
        of_starts, of_ends = subgraph.components()
        apart = of_starts[:, None] != of_ends
        if apart.any():
            self._try_straight(apart, budget)
            self.lower = np.where(apart, self.upper, self.lower)

    def search(self, horizon: float, budget: Budget) -> None:
        """After `connect`: settle the pairs within the horizon, which then bounds all the others."""
        self.look(horizon, budget)
        unsettled = self.lower < self.upper
        starts = np.flatnonzero((unsettled & (self.lower <= horizon)).any(axis=1)).tolist()
        centre = (self._ends.min(axis=0) + self._ends.max(axis=0)) / 2
        spread = np.hypot(*(self._ends - centre).T).max()
        found = np.full(self.upper.shape, math.inf)

        def shorten(first: int, stop: int) -> None:
            search = self._searches.get()
            for start in starts[first:stop]:
                search.shorten(start, horizon, centre, spread, found[start])

        budget.map(shorten, len(starts), _START_CHUNK)
        self.upper = np.where(unsettled & (found <= horizon), found, self.upper)
        self.lower = np.where(self.upper < math.inf, self.upper, np.maximum(self.lower, horizon))

    def paths(self, pairs: Sequence[Pair], budget: Budget) -> list[Floats]:
        """Return the waypoints of settled pairs, in world coordinates."""
        bent = [pair for pair in pairs if not self._direct[pair]]
        chunks = budget.map(lambda first, stop: self._routes(bent[first:stop]), len(bent), _PATH_CHUNK)
        routes = dict(zip(bent, chain.from_iterable(chunks), strict=True))
        starts, ends = self._starts[[start for start, _ in pairs]], self._ends[[end for _, end in pairs]]
        all_routes = [routes.get(pair, []) for pair in pairs]
        points, first = waypoints(self._arcs, all_routes, starts, ends, self._plane.radius)
        points = self._plane.world.to_world(points)
        return [points[start:stop] for start, stop in pairwise(first.tolist())]

    def _routes(self, pairs: Sequence[Pair]) -> list[list[Turn]]:
        routes = [
            self._searches.get().trace(start, end, self._ends[end], self.upper[start, end])
            for start, end in pairs
        ]
        if not all(routes):
            raise CertifierError("a path was measured but could not be retraced; please report this")
        return routes

    def _try_straight(self, wanted: Mask, budget: Budget) -> None:
        starts, ends = np.nonzero(wanted & self._untried)

        def test(first: int, stop: int) -> Mask:
            return self._plane.walls.clear_segments(
                self._starts[starts[first:stop]], self._ends[ends[first:stop]]
            )

        self._direct[starts, ends] = np.concatenate(budget.map(test, len(starts), _PAIR_CHUNK))
        self._untried &= ~wanted
        self.upper = np.where(self._direct, self._straight, self.upper)
        self.lower = np.minimum(self.lower, self.upper)
