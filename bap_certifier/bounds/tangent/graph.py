"""The tangent graph of a plane: safe arcs, and the clear tangents between them."""

import math
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.bounds.tangent.sweeper import Sweeper
from bap_certifier.bounds.tangent.tangents import (
    ARRIVAL,
    COLUMNS,
    DEPARTURE,
    SOURCE,
    TARGET,
    grouped,
    reversed_tangents,
)
from bap_certifier.bounds.tangent.taut_kernel import Lanes
from bap_certifier.budget import Budget
from bap_certifier.world import rim
from bap_certifier.world.plane import Plane


@dataclass(frozen=True, eq=False)
class Graph:
    """Arcs as in `rim.Arcs.rows`, each tangent in both directions, and the means to link points to them."""

    arcs: Floats
    lanes: Lanes
    sweeper: Sweeper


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
            self._sweeper, self._arc_parts = Sweeper(self._plane, rim.Arcs.joined(parts), budget), {}
        if self.graph is None:
            arcs = self._sweeper.arcs
            edges = np.vstack([self._sweeper.between_arcs(budget, self._edge_parts), _seams(arcs)])
            edges = np.vstack([edges, reversed_tangents(edges)])
            rows, first = grouped(edges, 2 * len(arcs.rows), then_by=-edges[:, DEPARTURE])
            _, _, radius, _, _ = arcs.rows.T
            # Where a tangent has hardly any length, the slack can move its place by about sqrt(radius slack).
            leeway = np.repeat(4 * np.sqrt(radius * self._plane.slack), 2)
            self.graph, self._edge_parts = Graph(arcs.rows, Lanes(rows, first, leeway), self._sweeper), {}
        return self.graph

    def _safe_arcs(self, start: int, stop: int) -> rim.Arcs:
        return rim.safe_arcs(self._plane, start, stop, self._plane.slack / 2)


def _seams(arcs: rim.Arcs) -> Floats:
    """Join, at no length, the arcs of a ball that meet where its angles start again."""
    _, _, radius, middle, half = arcs.rows.T
    _, firsts, counts = np.unique(arcs.walls, return_index=True, return_counts=True)
    lasts = firsts + counts - 1
    closed = (middle + half)[lasts] - (middle - half)[firsts] >= math.tau - 1e-13
    firsts, lasts, ends = firsts[closed], lasts[closed], radius * half
    seams = np.zeros((len(firsts), len(COLUMNS)))
    seams[:, SOURCE], seams[:, DEPARTURE] = 2 * lasts, ends[lasts]
    seams[:, TARGET], seams[:, ARRIVAL] = 2 * firsts, -ends[firsts]
    return seams
