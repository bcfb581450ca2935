"""The complete search, from the robots' starts over a roadmap to their goals."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.budget import Budget
from bap_certifier.traffic.inputs import separation_slack
from bap_certifier.traffic.mapf import lattices, layouts
from bap_certifier.traffic.mapf.lacam_kernel import Lacam
from bap_certifier.traffic.mapf.moves_kernel import in_sequence, spread_distances, without_loops
from bap_certifier.traffic.mapf.open_floor import OpenFloor, segment_distances, touched_discs
from bap_certifier.traffic.mapf.ramps import Boarding
from bap_certifier.traffic.mapf.roadmap import Roadmap
from bap_certifier.traffic.mapf.timing import LegSequence, trajectories
from bap_certifier.traffic.partial_schedule import NO_GOAL, PartialSchedule, TimedPath
from bap_certifier.traffic.track import as_stops

_LATTICES = 3  # that are tried
_RESTARTS = 3  # of the search on one roadmap, before robots are given up
_PATIENCE, _PATIENCE_PER_EDGE = 500, 3  # steps without progress; the edges are those of the longest way
_STEPS = 64  # between two checks of the budget
_ROOMY = 4  # edges of a vertex at which a robot can wait for its ramp, and be passed


def search(problem: PartialSchedule, budget: Budget) -> PartialSchedule | None:
    """Return a new schedule for the same goals in which all robots are placed, or None if none is found.

    A robot for which no roadmap has a way has no goal there, and makes way like an idle one.
    """
    best, fewest = None, np.count_nonzero(problem.goals != NO_GOAL)
    for layout in _layouts(problem):
        attempt = _Attempt(problem, layout, budget)
        if (plan := attempt.plan(fewest)) is not None:
            best, fewest = plan, np.count_nonzero(plan.goals != problem.goals)
        if not fewest:
            break
    return best


@dataclass(frozen=True, eq=False)
class _Layout:
    """How to lay a roadmap: on cells of this width and height, or else on this variant of the lattice."""

    cells: Floats | None = None
    variant: int = 0


def _layouts(problem: PartialSchedule) -> Iterator[_Layout]:
    fleet = problem.fleet
    if (cells := lattices.cell_pitch(fleet.planes[fleet.radii[fleet.mobile].max()])) is not None:
        yield _Layout(cells=cells)
    for variant in range(_LATTICES):
        yield _Layout(variant=variant)


class _Attempt:
    """The search on one layout. It gives robots up until the others have a plan."""

    def __init__(self, problem: PartialSchedule, layout: _Layout, budget: Budget) -> None:
        self._problem, self._fleet, self._layout, self._budget = problem, problem.fleet, layout, budget
        self._goals, self._moving = problem.goals.copy(), problem.fleet.mobile.copy()
        self._slack = separation_slack(self._fleet.radii) / 4

    def plan(self, most_lost: int) -> PartialSchedule | None:
        """Return a checked schedule in which fewer than `most_lost` robots lose their goals, or None."""
        while np.count_nonzero(self._goals != self._problem.goals) < most_lost and self._moving.any():
            outcome = self._legs()
            if isinstance(outcome, LegSequence):
                return self._checked(trajectories(outcome, self._fleet, self._budget))
        return None

    def _give_up(self, robots: list[int]) -> None:
        """Take the goals from robots. If none of them has one, they stay at their starts instead."""
        if (self._goals[robots] == NO_GOAL).all():
            self._moving[robots] = False
            del self._on_ramps
        self._goals[robots] = NO_GOAL

    def _legs(self) -> LegSequence | None:
        """Return all robots' legs in a safe order, or give some robots up and return None."""
        roadmap, on, stuck = self._on_ramps
        if stuck:
            self._goals[stuck] = NO_GOAL
            return self._give_up(stuck)
        off, stuck = self._off_ramps(roadmap)
        if stuck:
            return self._give_up(stuck)
        robots = np.flatnonzero(self._moving)
        starts = on.vertices[robots]
        for restart in range(_RESTARTS):
            if restart == (self._layout.cells is not None):
                radius = self._fleet.radii[robots].min()
                off.vacate(roadmap.degrees(radius) < _ROOMY, self._budget)
            off_legs = LegSequence.of_lines(off.moves).backwards()
            distances = self._distances(roadmap, robots, off.vertices, off_legs)
            if (cut_off := np.isinf(distances[np.arange(len(robots)), starts])).any():
                return self._give_up(robots[cut_off].tolist())
            plan, exhausted = self._configurations(roadmap, robots, starts, distances, restart)
            astray = distances[np.arange(len(robots)), plan[-1]]
            if not astray.any():
                moves = in_sequence(plan, len(roadmap))
                for _ in range(3):  # a loop that is gone may free another
                    moves = without_loops(moves, len(robots), len(roadmap))
                moves[:, 0] = robots[moves[:, 0]]
                return (
                    LegSequence.of_lines(on.moves)
                    + LegSequence.of_edges(moves, roadmap, self._fleet.radii)
                    + off_legs
                )
            if exhausted:
                break
        worst = robots[np.argsort(-astray, kind="stable")[: np.count_nonzero(astray)]]
        if (busy := self._goals[worst] != NO_GOAL).any():
            worst = worst[busy]
        return self._give_up(worst[: (len(worst) + 1) // 2].tolist())

    @cached_property
    def _on_ramps(self) -> tuple[Roadmap, Boarding, list[int]]:
        """The roadmap among the robots that stay, the ways onto it, and the robots that have none."""
        fleet = self._fleet
        standing = np.column_stack([fleet.starts, fleet.radii])[~self._moving]
        radii = np.unique(fleet.radii[self._moving])[::-1].tolist()
        spaces = [OpenFloor(fleet.planes[radius], standing, self._slack) for radius in radii]
        if self._layout.cells is not None:
            roadmap = layouts.on_cells(spaces, self._layout.cells)
        else:
            paths = {radius: self._paths(self._moving & (fleet.radii == radius)) for radius in radii}
            roadmap = layouts.on_lattice(spaces, paths, self._layout.variant, self._budget)
        on = Boarding(roadmap, fleet.radii, fleet.starts, fleet.snapped_starts, self._slack)
        return roadmap, on, on.board(np.flatnonzero(self._moving), self._budget)

    def _paths(self, robots: Mask) -> list[Floats]:
        """Return the own paths of those of some robots that have goals, from their first safe points."""
        snapped = (self._fleet.starts != self._fleet.snapped_starts).any(axis=1)
        return [
            self._problem.path((robot, int(self._goals[robot])))[int(snapped[robot]) :]
            for robot in np.flatnonzero(robots & (self._goals != NO_GOAL)).tolist()
        ]

    def _off_ramps(self, roadmap: Roadmap) -> tuple[Boarding, list[int]]:
        """Return the ways from the goals onto the roadmap, and the robots that have none."""
        busy = np.flatnonzero(self._goals != NO_GOAL)
        ends = np.where(self._moving[:, None], np.inf, self._fleet.starts)
        ends[busy] = self._problem.goal_costs.ends(busy, self._goals[busy])
        off = Boarding(roadmap, self._fleet.radii, ends, ends, self._slack)
        return off, off.board(busy, self._budget)

    def _distances(self, roadmap: Roadmap, robots: Indices, ends: Indices, off: LegSequence) -> np.ndarray:
        """Return each robot's metres from every vertex to its last. An idle one ends clear of the ramps."""
        radii, busy = self._fleet.radii, self._goals[robots] != NO_GOAL
        distances = np.full((len(robots), len(roadmap)), np.inf, np.float32)
        distances[busy, ends[robots[busy]]] = 0
        if not busy.all():
            needed = np.zeros(len(roadmap), bool)
            needed[ends[robots[busy]]] = True
            for radius in np.unique(radii[off.robots]):
                rows, room = off.rows[radii[off.robots] == radius], roadmap.sizes + radius - self._slack
                needed[touched_discs(rows[:, :2], rows[:, 2:], roadmap.tree, room)[1]] = True
            distances[np.ix_(~busy, ~needed)] = 0
        for robot, row in zip(robots.tolist(), distances, strict=True):
            self._budget.check()
            spread_distances(roadmap.edges, roadmap.offsets[radii[robot]], row)
        return distances

    def _configurations(
        self, roadmap: Roadmap, robots: Indices, starts: Indices, distances: np.ndarray, restart: int
    ) -> tuple[Indices, bool]:
        """Return LaCAM's best plan once it is complete or stalls, and whether there is no other."""
        fleet, metres = self._fleet, distances[np.arange(len(robots)), starts]
        layers = np.array([roadmap.offsets[radius] for radius in fleet.radii[robots]], np.intc)
        ranking = np.argsort(-metres / fleet.speeds[robots], kind="stable").astype(np.intc)
        lacam = Lacam(roadmap.edges, layers, distances, starts, ranking, restart)
        longest = metres.max() / roadmap.edges[2].mean() if metres.any() else 0.0
        patience = (_PATIENCE + _PATIENCE_PER_EDGE * longest) * 2**restart
        while lacam.astray and not lacam.exhausted and lacam.stalled < patience:
            self._budget.check()
            lacam.run(_STEPS)
        return lacam.plan(), lacam.exhausted

    def _checked(self, routes: list[Floats]) -> PartialSchedule | None:
        """Return the trajectories as a schedule, or None if any touches a wall or another robot."""
        fleet, plan = self._fleet, self._problem.emptied(self._goals)
        for robot in np.flatnonzero(fleet.mobile).tolist():
            self._budget.check()
            points = routes[robot][:, 1:]
            unsafe = ~fleet.planes[fleet.radii[robot]].walls.clear_segments(points[:-1], points[1:])
            on_snap = (
                segment_distances(fleet.starts[robot], fleet.snapped_starts[robot], points) <= self._slack
            )
            timed = TimedPath(plan.track(robot), as_stops(routes[robot]), len(points) > 1)
            if (unsafe & ~(on_snap[:-1] & on_snap[1:])).any() or plan.blockers(robot, timed):
                return None
            plan.place(robot, timed)
        return plan
