"""The discrete part of the complete search: robots on vertices, and the vertices on which each may end."""

from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.budget import Budget
from bap_certifier.traffic.inputs import RobotTable
from bap_certifier.traffic.mapf.lacam_kernel import Lacam
from bap_certifier.traffic.mapf.moves_kernel import in_sequence, spread_distances, without_loops
from bap_certifier.traffic.mapf.open_floor import touched_discs
from bap_certifier.traffic.mapf.ramps import OFF, Boarding
from bap_certifier.traffic.mapf.roadmap import Roadmap
from bap_certifier.traffic.mapf.timing import LegSequence

_PATIENCE, _PATIENCE_PER_EDGE = 500, 3  # steps without progress; the edges are those of the longest way
_STEPS = 64  # between two checks of the budget
_LOOP_PASSES = 3  # since a loop that is gone may free another


@dataclass(frozen=True, eq=False)
class GraphOutcome:
    """What one run of LaCAM found.

    Attributes:
        legs: The whole plan, ramps included, or None if there is none.
        astray: The robots that the best attempt left short of their ends, the furthest first.
        hopeless: Whether the roadmap is proven to have no plan.
    """

    legs: LegSequence | None
    astray: Indices
    hopeless: bool


class GraphProblem:
    """The way from the vertices that robots board at to those that they leave from.

    Args:
        on: The ramps from the starts. Only the robots on the roadmap take part.
        off: The ramps from the goals. A robot that has none may end on any vertex that those do not need.
    """

    def __init__(
        self, fleet: RobotTable, roadmap: Roadmap, on: Boarding, off: Boarding, budget: Budget
    ) -> None:
        self._fleet, self._roadmap, self._budget = fleet, roadmap, budget
        self._robots = np.flatnonzero(on.vertices != OFF)
        self._starts = on.vertices[self._robots]
        self._before, self._after = (
            LegSequence.of_lines(on.moves),
            LegSequence.of_lines(off.moves).backwards(),
        )
        self._layers = np.array([roadmap.offsets[radius] for radius in fleet.radii[self._robots]], np.intc)
        self._distances = self._zero_at_ends(off.vertices[self._robots], off.slack)
        for layer, row in zip(self._layers.tolist(), self._distances, strict=True):
            budget.check()
            spread_distances(roadmap.edges, layer, row)

    def solve(self, seed: int, effort: int = 1) -> GraphOutcome:
        """Run LaCAM until it has a plan, or stalls for a number of steps in proportion to `effort`."""
        roadmap, robots, metres = self._roadmap, self._robots, self._metres_left(self._starts)
        if np.isinf(metres).any():
            return GraphOutcome(None, robots[np.isinf(metres)], True)
        ranking = np.argsort(-metres / self._fleet.speeds[robots], kind="stable").astype(np.intc)
        lacam = Lacam(roadmap.edges, self._layers, self._distances, self._starts, ranking, seed)
        longest = metres.max() / roadmap.edges[2].mean() if metres.any() else 0.0
        patience = effort * (_PATIENCE + _PATIENCE_PER_EDGE * longest)
        while lacam.astray and not lacam.exhausted and lacam.stalled < patience:
            self._budget.check()
            lacam.run(_STEPS)
        plan = lacam.plan()
        astray = robots[np.argsort(-self._metres_left(plan[-1]), kind="stable")[: lacam.astray]]
        if lacam.astray:
            return GraphOutcome(None, astray, lacam.exhausted)
        moves = in_sequence(plan, len(roadmap))
        for _ in range(_LOOP_PASSES):
            moves = without_loops(moves, len(robots), len(roadmap))
        moves[:, 0] = robots[moves[:, 0]]
        between = LegSequence.of_edges(moves, roadmap, self._fleet.radii)
        return GraphOutcome(self._before + between + self._after, astray, False)

    def _metres_left(self, vertices: Indices) -> Floats:
        return self._distances[np.arange(len(vertices)), vertices]

    def _zero_at_ends(self, ends: Indices, slack: float) -> np.ndarray:
        """Return a table of robots by vertices: 0 where the robot may end, and infinity elsewhere."""
        roadmap, busy = self._roadmap, ends != OFF
        table = np.full((len(ends), len(roadmap)), np.inf, np.float32)
        table[busy, ends[busy]] = 0
        if not busy.all():
            needed = np.zeros(len(roadmap), bool)
            needed[ends[busy]] = True
            radii = self._fleet.radii[self._after.robots]
            for radius in np.unique(radii):
                rows, room = self._after.rows[radii == radius], roadmap.sizes + radius - slack
                needed[touched_discs(rows[:, :2], rows[:, 2:], roadmap.tree, room)[1]] = True
            table[np.ix_(~busy, ~needed)] = 0
        return table
