"""The tangent graph of a plane: safe arcs, and the clear tangents between them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from bap_certifier import limits
from bap_certifier.arrays import Floats, Indices
from bap_certifier.bounds.tangent.search_kernel import Tangents
from bap_certifier.bounds.tangent.sweep_kernel import Sweep
from bap_certifier.budget import Budget, PerThread
from bap_certifier.world import rim
from bap_certifier.world.plane import Plane

# The columns of a table of tangents. A place is the distance anticlockwise from the middle of an arc.
SOURCE, DEPARTURE, TARGET, ARRIVAL, LENGTH = range(5)

_ARC_CHUNK = 128
_POINT_CHUNK = 16
_SAMPLE = 256  # arcs from which the size of a large graph is foreseen
_ADVICE = "remove the map's speckle, or raise safety_distance"


@dataclass(frozen=True, eq=False)
class Graph:
    """Arcs as in `rim.Arcs.rows`, each tangent in both directions, and each arc's connected component."""

    arcs: Floats
    edges: Tangents
    components: Indices


class GraphBuilder:
    """Builds the graph once. After an interruption, the next call goes on where this one stopped."""

    def __init__(self, plane: Plane) -> None:
        self._plane = plane
        self._arc_parts: dict[int, rim.Arcs] = {}
        self._edge_parts: dict[int, Floats] = {}
        self._arcs: rim.Arcs | None = None
        self._first_arc = np.zeros(1, np.intc)
        self.graph: Graph | None = None

    def build(self, budget: Budget) -> Graph:
        """Return the graph. Raises `LimitError` if it would be too large."""
        if self.graph is None:
            arcs = self._find_arcs(budget)
            self._refuse_if_hopeless(arcs.rows, budget)
            found = self._tangents(arcs.rows, _ARC_CHUNK, budget, self._edge_parts)
            edges = np.vstack([found, _seams(arcs)])
            both_ways = grouped(np.vstack([edges, reversed_tangents(edges)]), len(arcs.rows))
            components = components_of(edges[:, SOURCE], edges[:, TARGET], len(arcs.rows))
            self.graph, self._edge_parts = Graph(arcs.rows, both_ways, components), {}
        return self.graph

    def links(self, points: Floats, budget: Budget, done: dict[int, Floats]) -> Floats:
        """Return the clear tangents from safe points to the arcs. `done` is as in `Budget.map`."""
        self.build(budget)
        return self._tangents(np.hstack([points, np.zeros((len(points), 3))]), _POINT_CHUNK, budget, done)

    def _find_arcs(self, budget: Budget) -> rim.Arcs:
        if self._arcs is None:
            plane, count = self._plane, len(self._plane.outline)

            def cut(start: int, stop: int) -> rim.Arcs:
                return rim.safe_arcs(plane, start, stop, plane.slack / 2)

            plane.prepare(budget)
            arcs = rim.Arcs.joined(budget.map(cut, count, rim.CHUNK, self._arc_parts))
            self._first_arc = np.searchsorted(arcs.walls, np.arange(count + 1)).astype(np.intc)
            self._arcs, self._arc_parts = arcs, {}
        return self._arcs

    def _refuse_if_hopeless(self, arcs: Floats, budget: Budget) -> None:
        """Refuse early if a sample is past the limit beyond doubt; the count itself decides the rest."""
        if len(arcs) > 64 * _SAMPLE and not self._edge_parts:
            sample = arcs[np.random.default_rng(0).choice(len(arcs), _SAMPLE)]
            sources = self._tangents(sample, _POINT_CHUNK, budget, {})[:, SOURCE].astype(np.intp)
            counts = np.bincount(sources, minlength=_SAMPLE)
            at_least = len(arcs) * (counts.mean() - 4 * counts.std() / math.sqrt(_SAMPLE))
            limits.require_within(int(at_least), limits.TANGENTS, "or more tangents", _ADVICE)

    def _tangents(self, sources: Floats, chunk: int, budget: Budget, done: dict[int, Floats]) -> Floats:
        assert self._arcs is not None
        arcs, counts = self._arcs.rows, [sum(map(len, done.values()))]
        sweeps = PerThread(lambda: Sweep(self._plane.walls, arcs, self._first_arc))

        def sweep(start: int, stop: int) -> Floats:
            found = sweeps.get().tangents(sources, start, stop)
            counts.append(len(found))
            limits.require_within(sum(counts), limits.TANGENTS, "or more tangents", _ADVICE)
            return found

        return np.vstack(budget.map(sweep, len(sources), chunk, done))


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
