"""The shortest paths of given pairs, at a small part of the cost of all lengths between them."""

from functools import partial
from itertools import chain

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.bounds.tangent.graph import TangentGraph
from bap_certifier.bounds.tangent.links import LinkCache
from bap_certifier.bounds.tangent.query import PATH_CHUNK, Turn, waypoints
from bap_certifier.bounds.tangent.search_kernel import TangentSearch
from bap_certifier.budget import Budget, PerThread


def shortest_paths(
    graph: TangentGraph, links: LinkCache, starts: Floats, ends: Floats, reaches: Floats, budget: Budget
) -> tuple[Floats, list[Floats]] | None:
    """Return the length and the waypoints from each start to its own end, in world coordinates.

    The result is None unless every pair has a path within its reach. Points are in the world's own frame.
    """
    plane = graph.plane
    lengths = np.sqrt(np.square(ends - starts).sum(axis=1))
    turns: list[list[Turn]] = [[] for _ in starts]
    hidden = np.flatnonzero(~plane.walls.clear_segments(starts, ends))
    if len(hidden):
        points, within = (starts[hidden], ends[hidden]), reaches[hidden]
        subgraph = graph.between(
            points, links.of(graph.sweeper, points, within, budget), within.max(), budget
        )
        searches = PerThread(partial(TangentSearch, subgraph, plane.diameter))

        def trace(first: int, stop: int) -> list[tuple[float, list[Turn]]]:
            search = searches.get()
            return [search.trace(pair, pair, within[pair]) for pair in range(first, stop)]

        for pair, found in zip(
            hidden.tolist(), chain(*budget.map(trace, len(hidden), PATH_CHUNK)), strict=True
        ):
            lengths[pair], turns[pair] = found
    if (lengths > reaches).any():
        return None
    own = [(pair, pair) for pair in range(len(starts))]
    return lengths, waypoints(plane, graph.arcs.rows, (starts, ends), own, turns)
