"""The tangent graph of a plane: safe arcs, and the clear tangents between them, found as they are needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.bounds.tangent.incremental import IncrementalUpdate
from bap_certifier.bounds.tangent.lanes_kernel import Lanes
from bap_certifier.bounds.tangent.subgraph_kernel import Subgraph
from bap_certifier.bounds.tangent.sweeper import Sweeper
from bap_certifier.bounds.tangent.tangents import ARRIVAL, COLUMNS, DEPARTURE, SOURCE, TARGET
from bap_certifier.bounds.tangent.taut_kernel import TautPaths
from bap_certifier.budget import Budget
from bap_certifier.world import rim
from bap_certifier.world.plane import Plane


@dataclass(frozen=True, eq=False)
class TangentGraph:
    """A plane's safe arcs, the lanes along them with their known tangents, and the sweeper for the rest."""

    plane: Plane
    arcs: rim.Arcs
    lanes: Lanes
    sweeper: Sweeper

    def between(
        self, points: tuple[Floats, Floats], links: Sequence[Floats], reach: float, budget: Budget
    ) -> Subgraph:
        """Return the subgraph that shortest paths within `reach` can use, given the points and links."""
        paths = TautPaths(self.lanes, self.arcs.rows, links[0], points, reach)
        while len(stretches := paths.follow()):
            self.sweeper.explore(self.lanes, stretches, budget)
        subgraph = Subgraph(self.plane.walls, self.arcs.rows, *points)
        subgraph.fill(paths, *links)
        return subgraph

    def explore_all(self, budget: Budget) -> None:
        """Find every tangent now, so that no solve has to."""
        self.sweeper.explore(self.lanes, self.lanes.unexplored(), budget)


class GraphBuilder:
    """The builder of one plane's graph. After an interruption, the next `build` goes on from there.

    Args:
        earlier: The builder for a map from which this one may differ only here and there.
    """

    def __init__(self, plane: Plane, earlier: "GraphBuilder | None" = None) -> None:
        self._plane = plane
        # Only a graph is kept, and not its builder, so that no chain of old maps builds up.
        self._earlier: TangentGraph | None = (earlier._earlier or earlier.graph) if earlier else None
        self._update: IncrementalUpdate | None = None
        self._arc_parts: dict[int, rim.Arcs] = {}
        self.graph: TangentGraph | None = None

    def build(self, budget: Budget) -> TangentGraph:
        """Return the graph. Raises `LimitError` if it would be too large."""
        if self.graph is not None:
            return self.graph
        plane = self._plane
        plane.prepare(budget)
        if (earlier := self._earlier) and not self._update:
            self._update = IncrementalUpdate.of(earlier.plane, earlier.arcs, plane)
        corners = (
            self._update.changed_corners if self._update else np.flatnonzero(plane.outline.corners[:, 1])
        )

        def cut(start: int, stop: int) -> rim.Arcs:
            return rim.safe_arcs(plane, corners[start:stop], plane.slack / 2)

        arcs = rim.Arcs.joined(budget.map(cut, len(corners), rim.CHUNK // 2, self._arc_parts))
        if earlier and self._update:
            arcs = self._update.with_arcs(arcs)
        sweeper, lanes = Sweeper(plane, arcs, budget), _unexplored_lanes(arcs, plane)
        if earlier and self._update:
            self._update.reuse_lanes(earlier.lanes, lanes)
        if len(corners) > len(arcs.rows) / 2:
            sweeper.refuse_if_too_large(budget)
        self.graph = TangentGraph(plane, arcs, lanes, sweeper)
        self._earlier, self._update, self._arc_parts = None, None, {}
        return self.graph


def _unexplored_lanes(arcs: rim.Arcs, plane: Plane) -> Lanes:
    """Return lanes with no tangents yet but the seams. Those of vacant arcs count as explored."""
    _, _, radius, _, _ = arcs.rows.T
    # Where a tangent has hardly any length, the slack can move its place by about sqrt(radius slack).
    lanes = Lanes(np.repeat(4 * np.sqrt(radius * plane.slack), 2))
    seams = _seams(arcs, plane.outline.corners[:, 1])
    beyond = np.full((len(seams), 2), math.inf)
    lanes.add(np.column_stack([seams[:, SOURCE], beyond]), seams, np.hstack([beyond, -beyond]))
    vacant = np.flatnonzero(np.repeat(arcs.walls < 0, 2))
    beyond = np.full((len(vacant), 2), math.inf)
    lanes.add(np.column_stack([vacant, -beyond]), seams[:0], np.hstack([beyond, -beyond]))
    return lanes


def _seams(arcs: rim.Arcs, turns: Floats) -> Floats:
    """Return tangents of no length that join, both ways, a ball's arcs where its angles start again."""
    _, _, radius, middle, half = arcs.rows.T
    ends, round_ = radius * half, np.flatnonzero((arcs.walls >= 0) & (turns[arcs.walls] >= math.tau))
    _, index, counts = np.unique(arcs.walls[round_], return_index=True, return_counts=True)
    firsts, lasts = round_[index], round_[index + counts - 1]
    closed = (middle + half)[lasts] - (middle - half)[firsts] >= math.tau - 1e-13
    firsts, lasts = firsts[closed], lasts[closed]
    seams = np.zeros((2 * len(firsts), len(COLUMNS)))
    seams[:, SOURCE], seams[:, DEPARTURE] = (
        np.append(2 * lasts, 2 * firsts + 1),
        ends[np.append(lasts, firsts)],
    )
    seams[:, TARGET], seams[:, ARRIVAL] = (
        np.append(2 * firsts, 2 * lasts + 1),
        -ends[np.append(firsts, lasts)],
    )
    return seams
