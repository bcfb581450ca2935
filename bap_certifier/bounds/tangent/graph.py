"""The tangent graph of a plane: safe arcs, and the clear tangents between them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from bap_certifier.arrays import Floats, Indices
from bap_certifier.bounds.tangent.search_kernel import Tangents
from bap_certifier.bounds.tangent.sweeper import ARRIVAL, DEPARTURE, LENGTH, SOURCE, TARGET, Sweeper
from bap_certifier.budget import Budget
from bap_certifier.world import rim
from bap_certifier.world.plane import Plane


@dataclass(frozen=True, eq=False)
class Graph:
    """Arcs as in `rim.Arcs.rows`, each tangent in both directions, and each arc's connected component."""

    arcs: Floats
    edges: Tangents
    components: Indices
    sweeper: Sweeper  # joins points to it


class GraphBuilder:
    """Builds the graph once. After an interruption, the next call goes on where this one stopped."""

    def __init__(self, plane: Plane) -> None:
        self._plane = plane
        self._arc_parts: dict[int, rim.Arcs] = {}
        self._sweeper: Sweeper | None = None
        self._edge_parts: dict[int, Floats] = {}
        self.graph: Graph | None = None

    def build(self, budget: Budget) -> Graph:
        """Return the graph. Raises `LimitError` if it would be too large."""
        if self._sweeper is None:
            self._plane.prepare(budget)
            parts = budget.map(self._safe_arcs, len(self._plane.outline), rim.CHUNK, self._arc_parts)
            self._sweeper, self._arc_parts = Sweeper(self._plane, rim.Arcs.joined(parts)), {}
        if self.graph is None:
            arcs, count = self._sweeper.arcs, len(self._sweeper.arcs.rows)
            edges = np.vstack([self._sweeper.between_arcs(budget, self._edge_parts), _seams(arcs)])
            both_ways = grouped(np.vstack([edges, reversed_tangents(edges)]), count)
            components = components_of(edges[:, SOURCE], edges[:, TARGET], count)
            self.graph, self._edge_parts = Graph(arcs.rows, both_ways, components, self._sweeper), {}
        return self.graph

    def _safe_arcs(self, start: int, stop: int) -> rim.Arcs:
        return rim.safe_arcs(self._plane, start, stop, self._plane.slack / 2)


def reversed_tangents(tangents: Floats) -> Floats:
    """Return the same tangents, run the other way."""
    return np.take(tangents, [TARGET, ARRIVAL, SOURCE, DEPARTURE, LENGTH], axis=1)


def grouped(tangents: Floats, sources: int) -> Tangents:
    """Order a table of tangents by source."""
    rows = np.arange(len(tangents), dtype=np.intc)
    table = _sparse(tangents[:, SOURCE], rows, (sources, len(rows)))  # a counting sort
    return Tangents(np.take(tangents, table.indices, axis=0), table.indptr.astype(np.intc))


def components_of(ones: np.ndarray, others: np.ndarray, count: int) -> Indices:
    """Label `count` nodes so that two share a label exactly if the given pairs connect them."""
    return connected_components(_sparse(ones, others, (count, count)), directed=False)[1]


def _sparse(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> csr_matrix:
    return csr_matrix((np.ones(len(rows), bool), (rows.astype(np.intc), columns.astype(np.intc))), shape)


def _seams(arcs: rim.Arcs) -> Floats:
    """Join, at no length, the arcs of a ball that meet where its angles start again."""
    _, _, radius, middle, half = arcs.rows.T
    _, firsts, counts = np.unique(arcs.walls, return_index=True, return_counts=True)
    lasts = firsts + counts - 1
    closed = (middle + half)[lasts] - (middle - half)[firsts] >= math.tau - 1e-13
    firsts, lasts, ends = firsts[closed], lasts[closed], radius * half
    return np.column_stack([firsts, -ends[firsts], lasts, ends[lasts], np.zeros(len(firsts))])
