"""The tangent method behind the bounds protocol."""

import copy
import math
from collections.abc import Iterator, Sequence

from bap_certifier.arrays import Floats, Pair
from bap_certifier.bounds.protocol import Bounds
from bap_certifier.bounds.tangent.graph import GraphBuilder
from bap_certifier.bounds.tangent.links import Links
from bap_certifier.bounds.tangent.pairs import shortest_paths
from bap_certifier.bounds.tangent.query import Query
from bap_certifier.budget import Budget
from bap_certifier.world.plane import Plane

# The first horizon, as a multiple of the distance that somebody must go even in straight lines. In a crowd
# with as many robots as goals, whole districts have too few robots, and somebody goes much further. A lone
# pair has nobody to give way to.
_FIRST_HORIZON, _FIRST_FOR_A_PAIR, _FIRST_IN_A_CROWD, _CROWD = 3.0, 1.4, 4.5, 200
# A first horizon within this share of the map's size is worth a round that goes no further.
_NEAR, _NEAR_IN_A_CROWD = 0.05, 0.25


class TangentBounds:
    """Exact lengths out to a horizon that doubles every round; the horizon bounds all longer ones."""

    def __init__(self, plane: Plane, earlier: "TangentBounds | None" = None) -> None:
        """`earlier` is for the same robots on another map. What the two maps have in common is kept."""
        self._plane = plane
        self._builder: GraphBuilder = GraphBuilder(plane, earlier._builder if earlier else None)
        self._links, self._links_of_pairs = Links(), Links()

    def prepare(self, budget: Budget) -> None:
        """Build the whole graph now, and not piece by piece in the solves that need it."""
        self._builder.build(budget).explore_all(budget)

    def aside(self) -> "TangentBounds":
        """Return the method on the same graph, for solves that are not to displace what this one keeps."""
        other = copy.copy(self)
        other._links = Links()
        return other

    def refine(self, robots: Floats, goals: Floats, budget: Budget) -> Iterator[Bounds]:
        """Follows `BoundsMethod`."""
        flipped = len(goals) < len(robots)  # one search per point, so start from the fewer
        starts, ends = map(self._plane.world.to_local, (goals, robots) if flipped else (robots, goals))
        query = Query(self._plane, starts, ends)
        horizon = self._first_horizon(query, budget)
        if self._builder.graph is None:  # straight lines may do, or be the only answer there is time for
            query.measure(horizon, budget)
            yield self._bounds(query, flipped, budget, horizon=0.0)
        graph = self._builder.build(budget)
        near = _NEAR_IN_A_CROWD if len(starts) >= _CROWD else _NEAR
        # With as many robots as goals, a certificate leaves none over whose reason needs the long links.
        if len(starts) == len(ends) and (len(starts) == 1 or horizon < near * self._plane.diameter):
            query.connect(graph, self._links, horizon + self._plane.slack, budget)
            query.measure(horizon, budget)
            yield self._bounds(query, flipped, budget, horizon)
            if (query.lower == query.upper).all():
                return
            horizon *= 2
        query.connect(graph, self._links, math.inf, budget)
        horizon = max(horizon, self._first_horizon(query, budget))
        while True:
            query.measure(horizon, budget)
            yield self._bounds(query, flipped, budget, horizon)
            if (query.lower == query.upper).all():
                return
            horizon = 2 * horizon if horizon < self._plane.diameter else math.inf

    def of_pairs(
        self, robots: Floats, goals: Floats, reaches: Floats, budget: Budget
    ) -> tuple[Floats, list[Floats]] | None:
        """Return each robot's length and path to its own goal, or None if one is beyond its reach."""
        starts, ends = map(self._plane.world.to_local, (robots, goals))
        return shortest_paths(
            self._builder.build(budget), self._links_of_pairs, starts, ends, reaches, budget
        )

    def _first_horizon(self, query: Query, budget: Budget) -> float:
        starts, ends = query.shape
        if ends == 1:
            factor = _FIRST_FOR_A_PAIR
        elif _CROWD <= starts == ends:
            factor = _FIRST_IN_A_CROWD
        else:
            factor = _FIRST_HORIZON
        return factor * max(query.longest_errand(budget), self._plane.radius)

    def _bounds(self, query: Query, flipped: bool, budget: Budget, horizon: float) -> Bounds:
        def paths(pairs: Sequence[Pair]) -> list[Floats]:
            found = query.paths([(b, a) if flipped else (a, b) for a, b in pairs], budget.without_limit())
            return [path[::-1] for path in found] if flipped else found

        lower, upper = (query.lower.T, query.upper.T) if flipped else (query.lower, query.upper)
        return Bounds(lower=lower, upper=upper, paths=paths, exact=True, details={"horizon": horizon})
