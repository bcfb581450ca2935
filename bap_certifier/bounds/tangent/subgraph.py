"""The small part of the graph that shortest paths between two sets of points can use.

A shortest path has no kink. Most tangents lead only into a nook, where every way on has one, so they
matter only to a point in that nook.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from bap_certifier.arrays import Floats, Indices
from bap_certifier.bounds.tangent.graph import Graph
from bap_certifier.bounds.tangent.search_kernel import Search, Tangents
from bap_certifier.bounds.tangent.tangents import (
    ARRIVAL,
    SOURCE,
    TARGET,
    grouped,
    numbers,
    reversed_tangents,
    without_lanes,
)
from bap_certifier.budget import Budget


class Subgraph:
    """Made from the starts and the ends, and the links of each, in that order.

    Attributes:
        arcs: Those that are of use, as in `rim.Arcs.rows`. Searches number them in this order.
    """

    def __init__(
        self, graph: Graph, points: Sequence[Floats], links: Sequence[Floats], budget: Budget
    ) -> None:
        earliest = budget.map(lambda side, _: graph.lanes.earliest(links[side]), 2, 1)

        def useful(side: int, _: int) -> Floats:
            return graph.sweeper.only_clear(points[side], _meeting(links[side], earliest[1 - side]))

        of_starts, of_ends = budget.map(useful, 2, 1)
        entries, exits = without_lanes(of_starts), without_lanes(reversed_tangents(of_ends))
        edges = without_lanes(graph.lanes.between(earliest[0], earliest[1]))
        columns = entries[:, TARGET], edges[:, SOURCE], edges[:, TARGET], exits[:, SOURCE]
        used = np.zeros(len(graph.arcs), bool)
        used[np.concatenate(columns).astype(np.intp)] = True
        renumbered = np.cumsum(used) - 1
        for column in columns:
            column[:] = renumbered[column.astype(np.intp)]
        self.arcs = graph.arcs[used]
        self._counts, self._tables = [len(each) for each in points], (entries, edges, exits)
        sources = len(points[0]), len(self.arcs), len(self.arcs)
        self._grouped = [Tangents(*grouped(*each)) for each in zip(self._tables, sources, strict=True)]

    def search(self, extent: float) -> Search:
        """Return a new search, for one thread, in a world of that diameter."""
        entries, edges, exits = self._grouped
        return Search(self.arcs, entries, edges, exits, extent)

    def components(self) -> tuple[Indices, Indices]:
        """Label the starts and the ends. Only a straight line can join two whose labels differ."""
        starts, points = self._counts[0], sum(self._counts)
        entries, edges, exits = self._tables  # as nodes, the starts come first, then the ends, then the arcs
        ones = np.concatenate([entries[:, SOURCE], edges[:, SOURCE] + points, exits[:, TARGET] + starts])
        others = np.concatenate([entries[:, TARGET], edges[:, TARGET], exits[:, SOURCE]]) + points
        pairs = ones.astype(np.intc), others.astype(np.intc)
        joined = csr_matrix((np.ones(len(ones), bool), pairs), (points + len(self.arcs),) * 2)
        labels = connected_components(joined, directed=False)[1]
        return labels[:starts], labels[starts:points]


def _meeting(links: Floats, earliest: Floats) -> Floats:
    """Return the links that a path from the other set could take backward."""
    return links[-links[:, ARRIVAL] >= earliest[numbers(links, TARGET) ^ 1]]
