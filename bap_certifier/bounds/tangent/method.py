"""The tangent method, as a `BoundsMethod`."""

import copy
import math
from collections.abc import Iterator, Sequence

from bap_certifier.arrays import Floats, Pair
from bap_certifier.bounds.protocol import Bounds
from bap_certifier.bounds.tangent.graph import GraphBuilder
from bap_certifier.bounds.tangent.links import LinkCache
from bap_certifier.bounds.tangent.pairs import shortest_paths
from bap_certifier.bounds.tangent.query import LengthQuery
from bap_certifier.budget import Budget
from bap_certifier.world.plane import Plane

# The first horizon, as a multiple of the distance that some robot must go even in straight lines. In a crowd
# with as many robots as goals, whole districts have too few robots, so one goes much further. A lone pair
# has only obstacles to lengthen its way.
_FIRST_HORIZON, _FIRST_FOR_A_PAIR, _FIRST_IN_A_CROWD, _CROWD = 3.0, 1.4, 4.5, 200
# A first horizon within this share of the map's size is worth a round that goes no further.
_NEAR, _NEAR_IN_A_CROWD = 0.05, 0.25


class TangentBounds:
    """A `BoundsMethod` for the plane that finds exact lengths out to a horizon, which doubles every round.

    The horizon is the lower bound of all longer paths.

    Args:
        earlier: The method for the same radius on another map. What the two maps share is kept.
    """

    def __init__(self, plane: Plane, earlier: "TangentBounds | None" = None) -> None:
        self._plane = plane
        self._builder: GraphBuilder = GraphBuilder(plane, earlier._builder if earlier else None)
        self._links, self._links_of_pairs = LinkCache(), LinkCache()

    def prepare(self, budget: Budget) -> None:
        """Build the whole graph now, and not piece by piece in the solves that need it."""
        self._builder.build(budget).explore_all(budget)

    def aside(self) -> "TangentBounds":
        """Return a copy that shares the graph but has its own cache of links, and so leaves this one's."""
        other = copy.copy(self)
        other._links = LinkCache()
        return other

    def refine(self, robots: Floats, goals: Floats, budget: Budget) -> Iterator[Bounds]:
        """Yield ever tighter bounds between safe points, as `BoundsMethod` describes."""
        flipped = len(goals) < len(robots)  # one search per point, so start from the fewer
        starts, ends = map(self._plane.world.to_local, (goals, robots) if flipped else (robots, goals))
        query = LengthQuery(self._plane, starts, ends)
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

    def _first_horizon(self, query: LengthQuery, budget: Budget) -> float:
        """Return the first round's horizon in metres: a guess at a little more than the bottleneck."""
        starts, ends = query.shape
        if ends == 1:
            factor = _FIRST_FOR_A_PAIR
        elif _CROWD <= starts == ends:
            factor = _FIRST_IN_A_CROWD
        else:
            factor = _FIRST_HORIZON
        return factor * max(query.straight_line_bound(budget), self._plane.radius)

    def _bounds(self, query: LengthQuery, flipped: bool, budget: Budget, horizon: float) -> Bounds:
        def paths(pairs: Sequence[Pair]) -> list[Floats]:
            found = query.paths([(b, a) if flipped else (a, b) for a, b in pairs], budget.without_limit())
            return [path[::-1] for path in found] if flipped else found

        lower, upper = (query.lower.T, query.upper.T) if flipped else (query.lower, query.upper)
        return Bounds(lower=lower, upper=upper, paths=paths, exact=True, details={"horizon": horizon})
