"""The complete search, from the robots' starts over a roadmap to their goals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.budget import Budget
from bap_certifier.traffic.inputs import separation_slack
from bap_certifier.traffic.mapf import lattices, layouts
from bap_certifier.traffic.mapf.graph_problem import GraphProblem
from bap_certifier.traffic.mapf.open_floor import OpenFloor, segment_distances
from bap_certifier.traffic.mapf.ramps import Boarding
from bap_certifier.traffic.mapf.roadmap import Roadmap
from bap_certifier.traffic.mapf.timing import LegSequence, trajectories
from bap_certifier.traffic.partial_schedule import NO_GOAL, PartialSchedule, TimedPath
from bap_certifier.traffic.track import as_stops

_LATTICES = 3  # that are tried
_RESTARTS = 3  # of LaCAM on one roadmap, each twice as patient, before robots are given up
_ROOMY = 4  # edges of a vertex at which a robot can wait for its ramp, and be passed
_MOST_RERUNS, _LEGS_OF_RERUNS = 8, 60_000  # in search of a quicker plan: so many, or so many legs in all


class CompleteSearch:
    """The search for new schedules with a problem's present goals, in which all robots are placed.

    A robot for which no roadmap has a way has no goal in those, and makes way like an idle one.
    """

    def __init__(self, problem: PartialSchedule, budget: Budget) -> None:
        self._problem, self._budget = problem.emptied(problem.goals), budget
        self._best: _Attempt | None = None

    def first_plan(self) -> PartialSchedule | None:
        """Try one layout after another, and return the plan that keeps the most goals, if one keeps any."""
        best, fewest = None, int(np.count_nonzero(self._problem.goals != NO_GOAL))
        for layout in self._layouts() if fewest else ():
            attempt = _Attempt(self._problem, layout, self._budget)
            if (legs := attempt.legs(fewest)) and (plan := attempt.checked(attempt.timed(legs))):
                self._best, best, fewest = attempt, plan, attempt.lost
            if not fewest:
                break
        return best

    def quicker_plan(self, makespan: float) -> PartialSchedule | None:
        """Return the quickest plan of some more runs, if it beats a makespan and keeps as many goals.

        On cells these also try diagonal edges, which shorten the ways but hold a dense crowd up.
        """
        if self._best is None:
            return None
        attempts, quickest = [self._best], None
        if self._best.layout.cells is not None and not self._best.lost:
            attempts.append(_Attempt(self._problem, replace(self._best.layout, diagonals=True), self._budget))
        for attempt in attempts:
            for legs in attempt.reruns():
                routes = attempt.timed(legs)
                if (end := attempt.makespan(routes)) < makespan:
                    makespan, quickest = end, (attempt, routes)
        return quickest[0].checked(quickest[1]) if quickest else None

    def _layouts(self) -> list["_Layout"]:
        fleet = self._problem.fleet
        widest = fleet.radii[fleet.mobile].max()
        cells = lattices.cell_pitch(fleet.planes[widest], widest)
        on_cells = [] if cells is None else [_Layout(cells=cells)]
        return on_cells + [_Layout(variant=variant) for variant in range(_LATTICES)]


@dataclass(frozen=True, eq=False)
class _Layout:
    """How to lay a roadmap: on cells of this width and height, or else on this variant of the lattice."""

    cells: Floats | None = None
    diagonals: bool = False
    variant: int = 0


class _Attempt:
    """The search on one layout. It gives robots up until the others have a plan."""

    def __init__(self, problem: PartialSchedule, layout: _Layout, budget: Budget) -> None:
        self._problem, self._fleet, self.layout, self._budget = problem, problem.fleet, layout, budget
        self._goals, self._moving = problem.goals.copy(), problem.fleet.mobile.copy()
        self._slack = separation_slack(self._fleet.radii) / 4
        self._solved: GraphProblem | None = None

    @property
    def lost(self) -> int:
        """The number of robots that have been given up."""
        return int(np.count_nonzero(self._goals != self._problem.goals))

    def legs(self, too_many: int) -> LegSequence | None:
        """Return all robots' legs in a safe order, or None once `too_many` robots have been given up."""
        while self.lost < too_many:
            if legs := self._legs_or_give_up():
                return legs
        return None

    def reruns(self) -> Iterator[LegSequence]:
        """Yield the legs of more plans for the same goals."""
        if self._solved is None and (legs := self.legs(1)):
            yield legs
        count = 0
        for seed in range(_RESTARTS, _RESTARTS + _MOST_RERUNS):
            if not self._solved or count > _LEGS_OF_RERUNS or not (legs := self._solved.solve(seed).legs):
                return
            count += len(legs.robots)
            yield legs

    def timed(self, legs: LegSequence) -> list[Floats]:
        """Return each robot's rows of t, x, y."""
        return trajectories(legs, self._fleet, self._budget)

    def makespan(self, routes: list[Floats]) -> float:
        """Return the second at which the last robot that has a goal arrives."""
        return max(float(routes[robot][-1, 0]) for robot in np.flatnonzero(self._goals != NO_GOAL))

    def checked(self, routes: list[Floats]) -> PartialSchedule | None:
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

    def _legs_or_give_up(self) -> LegSequence | None:
        """Return all robots' legs in a safe order, or give some robots up and return None."""
        roadmap, on, stuck = self._on_ramps
        if stuck:
            self._goals[stuck] = NO_GOAL
        else:
            off, stuck = self._off_ramps(roadmap)
        if stuck:
            self._give_up(np.array(stuck))
            return None
        for restart in range(_RESTARTS):
            if restart == (self.layout.cells is not None):  # goals on cells are first tried as they are
                off.vacate(roadmap.degrees(min(roadmap.layers)) < _ROOMY, self._budget)
            problem = GraphProblem(self._fleet, roadmap, on, off, self._budget)
            outcome = problem.solve(restart, 2**restart)
            if outcome.legs:
                self._solved = problem
                return outcome.legs
            if outcome.hopeless:
                break
        busy = outcome.astray[self._goals[outcome.astray] != NO_GOAL]
        worst = busy if len(busy) else outcome.astray
        self._give_up(worst[: (len(worst) + 1) // 2])
        return None

    def _give_up(self, robots: Indices) -> None:
        """Take the goals from robots. If none of them has one, they stay at their starts instead."""
        if (self._goals[robots] == NO_GOAL).all():
            self._moving[robots] = False
            del self._on_ramps
        self._goals[robots] = NO_GOAL

    @cached_property
    def _on_ramps(self) -> tuple[Roadmap, Boarding, list[int]]:
        """The roadmap among the robots that stay, the ways onto it, and the robots that have none."""
        fleet = self._fleet
        standing = np.column_stack([fleet.starts, fleet.radii])[~self._moving]
        radii = np.unique(fleet.radii[self._moving])[::-1].tolist()
        spaces = [OpenFloor(fleet.planes[radius], radius, standing, self._slack) for radius in radii]
        if self.layout.cells is not None:
            roadmap = layouts.on_cells(spaces, self.layout.cells, self.layout.diagonals)
        else:
            paths = {radius: self._paths(self._moving & (fleet.radii == radius)) for radius in radii}
            roadmap = layouts.on_lattice(spaces, paths, self.layout.variant, self._budget)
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
        """Return the ways from the goals onto the roadmap, and the robots that have none.

        No ramp leads to a goal on which a robot would overlap another.
        """
        radii, busy = self._fleet.radii, self._goals != NO_GOAL
        robots, present = np.flatnonzero(busy), np.flatnonzero(busy | ~self._moving)
        ends = np.where(self._moving[:, None], np.inf, self._fleet.starts)
        ends[robots] = self._problem.goal_costs.ends(robots, self._goals[robots])
        off = Boarding(roadmap, radii, ends, ends, self._slack)
        one, other = present[cKDTree(ends[present]).query_pairs(2 * radii.max(), output_type="ndarray").T]
        overlap = np.hypot(*(ends[one] - ends[other]).T) < radii[one] + radii[other] - self._slack
        crowded = np.unique(np.where(busy[other], other, one)[overlap & (busy[one] | busy[other])])
        return off, crowded.tolist() or off.board(robots, self._budget)
