"""The entry point of the library."""

import contextlib
import copy
import dataclasses
import threading
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.bounds.protocol import Bounds, BoundsMethod
from bap_certifier.budget import Budget, Interrupted
from bap_certifier.errors import InputError
from bap_certifier.options import Options
from bap_certifier.result import Result
from bap_certifier.solver.constraints import Allowed, Constraints, PerRobot, checked_radii
from bap_certifier.solver.coordination import BOUNDS_SHARE, require_schedulable
from bap_certifier.solver.draft import drafted
from bap_certifier.solver.loop import Progress, iterate
from bap_certifier.solver.placement import Placement
from bap_certifier.solver.planners import Planners
from bap_certifier.solver.poses import Points, Poses
from bap_certifier.solver.problem import Problem
from bap_certifier.solver.recall import Recall
from bap_certifier.solver.report import before_report, report
from bap_certifier.solver.workspaces import Workspaces
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.shapes import ShapeWorld


class Certifier:
    """Assigns robots to goals in one world so that the last arrives soonest, and proves it.

    Keep it between solves: it holds the prepared map. Calls from several threads take turns.

    Args:
        world: An occupancy grid or a world of shapes.
        **options: `safety_distance`, the usual radius in metres, and any others of docs/library.md.
            `method` may also be your own `BoundsMethod`.

    Raises:
        InputError: If an option is missing, unknown or out of range.
    """

    def __init__(self, world: OccupancyGrid | ShapeWorld, **options: Any) -> None:
        self._world = world
        self._configure(options, None, None)

    @property
    def world(self) -> OccupancyGrid | ShapeWorld:
        """The world that it was given."""
        return self._world

    @property
    def options(self) -> Options:
        """Every option as a read-only attribute, defaults included."""
        return self._options

    def with_options(self, **changes: Any) -> "Certifier":
        """Return a certifier with other options. It shares the prepared map if the geometry is the same."""
        other = copy.copy(self)
        other._configure({**self._given, **changes}, self._workspaces, self._recall)
        return other

    def with_world(self, world: OccupancyGrid | ShapeWorld) -> "Certifier":
        """Return a certifier for a changed map, with the same options. This one stays as it is.

        Its answers are those of a new certifier, but it keeps whatever the change leaves valid, also when
        a grid has grown or its origin has moved. The call returns at once: the first solve does the work.

        Raises:
            InputError: If the options do not suit the world, or `method` is your own.
        """
        if isinstance(self._given.get("method"), BoundsMethod):
            raise InputError("method: your own bounds method is for one world; make a new Certifier instead")
        other = copy.copy(self)
        other._world = world
        other._configure(self._given, Workspaces(world, self._options, self._workspaces), self._recall)
        return other

    def prepare(self, cancel: threading.Event | None = None, *, radii: PerRobot = ()) -> None:
        """Prepare the map now, whatever the `time_limit`, so that the first solve is as quick as the rest.

        If `cancel` is set it returns early, and a later call or solve goes on from there. The map is
        prepared for `safety_distance`, and for any `radii` as `solve` takes them.
        """
        budget = Budget(0, self._options.threads, cancel)
        wanted = [self._options.safety_distance, *checked_radii(radii)]
        with self._workspaces.lock, contextlib.suppress(Interrupted):
            for planner in self._planners.of(wanted):
                planner.workspace.prepare(planner.method, budget)

    def solve(
        self,
        robots: Points,
        goals: Points,
        *,
        speeds: PerRobot | None = None,
        radii: PerRobot | None = None,
        delays: PerRobot | None = None,
        allowed: Allowed | None = None,
        previous: Result | Mapping[Any, Any] | None = None,
        cancel: threading.Event | None = None,
    ) -> Result:
        """Return the best assignment found, with its paths and its certificate.

        Args:
            robots: Rows of coordinates in metres, or a mapping of name to row.
            goals: Likewise. In the plane, a third number is the final heading in radians.
            speeds: Each robot's, in metres per second. The bottleneck is then the time of arrival.
            radii: In metres, by name or for every robot in turn. The others have `safety_distance`.
            delays: Likewise, the seconds before a robot can start. The bottleneck is then a time too.
            allowed: For a goal's name, the names of the robots that may take it. All may take the others.
            previous: An earlier result, or a mapping of robot to goal; kept while it is still certified.
            cancel: Set it from another thread to get the best answer so far, as `time_limit` does.

        Raises:
            InputError: If a pose or a value is malformed, a name is unknown, or a limit is exceeded.
        """
        budget = Budget(self._options.time_limit, self._options.threads, cancel)
        progress = Progress(
            self._problem(robots, goals, speeds=speeds, radii=radii, delays=delays, allowed=allowed)
        )
        kept = progress.problem.pairs_of(previous)
        if self._options.coordinate:
            require_schedulable(progress.problem)
        budget = before_report(progress.problem, self._options, budget)
        with self._workspaces.lock:
            try:
                early = budget.share(BOUNDS_SHARE) if self._options.coordinate else budget
                iterate(progress, self._rounds(progress, kept, early), self._options, early)
            except Interrupted as cause:
                progress.stopped = str(cause)
            result = report(progress, kept, self._workspaces.world, self._options, budget)
            self._recall.note(progress, kept, result)
            return result

    def bounds(self, robots: Points, goals: Points) -> tuple[Floats, Floats]:
        """Return the tightest lower and upper bounds on the path lengths in metres, robots by goals.

        The tangent method makes them equal, unless `time_limit` cuts it short. A pair with no path, or
        with a pose that is left out, is infinite. Raises as `solve` does.
        """
        budget = Budget(self._options.time_limit, self._options.threads)
        problem = self._problem(robots, goals)
        best = None
        with self._workspaces.lock, contextlib.suppress(Interrupted):
            problem = self._placed(problem, budget)
            for bounds in problem.refine(budget):
                best = _tighter(best or problem.no_bounds, bounds, budget)
                budget.check()
        best = best or problem.no_bounds
        return best.lower, best.upper

    def _configure(self, given: dict[str, Any], workspaces: Workspaces | None, recall: Recall | None) -> None:
        own = given["method"] if isinstance(given.get("method"), BoundsMethod) else None
        self._given = given
        self._options = Options.from_mapping(given if own is None else {**given, "method": "auto"})
        if workspaces is None or not workspaces.suits(self._options):
            workspaces = Workspaces(self._world, self._options)
        if self._options.coordinate and (dimension := workspaces.world.dimension) != 2:
            raise InputError(f"coordinate: schedules need a plane, and this world has {dimension} dimensions")
        self._workspaces = workspaces
        self._planners = Planners(workspaces, self._options, own)
        self._recall = Recall(self._planners.usual, recall)

    def _problem(self, robots: Points, goals: Points, **given: Any) -> Problem:
        dimension = self._workspaces.world.dimension
        fleet, targets = Poses.of(robots, "robot", dimension), Poses.of(goals, "goal", dimension)
        constraints = Constraints.of(fleet, targets, self._options.safety_distance, **given)
        return Problem(Placement.untested(fleet), Placement.untested(targets), constraints)

    def _rounds(self, progress: Progress, kept: list[Pair], budget: Budget) -> Iterator[Bounds]:
        """Yield bounds, the cheapest first. The loop stops asking once it has its certificate."""
        if unchanged := self._recall.after_change(progress.problem, kept):
            progress.problem, bounds = unchanged
            yield bounds
        problem = progress.problem = self._placed(progress.problem, budget)
        yield from self._recall.after_moves(problem, kept, budget)
        progress.draft = drafted(problem, budget)
        if progress.draft is not None:
            budget.check()  # it may have taken all the time
        yield from problem.refine(budget)

    def _placed(self, problem: Problem, budget: Budget) -> Problem:
        radii = problem.constraints.radii
        return problem.placed(
            [self._planners.usual] if radii is None else self._planners.of(radii.tolist()), budget
        )


def _tighter(one: Bounds, other: Bounds, budget: Budget) -> Bounds:
    shape = one.lower.shape
    upper = budget.matrix(shape, lambda rows: np.minimum(one.upper[rows], other.upper[rows]))
    lower = budget.matrix(
        shape, lambda rows: np.maximum(one.lower[rows], other.lower[rows]).clip(max=upper[rows])
    )
    return dataclasses.replace(other, lower=lower, upper=upper)
