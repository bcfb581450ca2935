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
from bap_certifier.jobs import Jobs
from bap_certifier.options import Options
from bap_certifier.result import Result
from bap_certifier.solver.constraints import Allowed, Constraints, PerRobot, checked_radii
from bap_certifier.solver.coordination import BOUNDS_SHARE, require_schedulable
from bap_certifier.solver.initial_solution import initial_solution
from bap_certifier.solver.loop import SolveState, iterate
from bap_certifier.solver.path_planners import PathPlanners
from bap_certifier.solver.placement import Placement
from bap_certifier.solver.poses import Points, Poses
from bap_certifier.solver.prepared_maps import PreparedMaps
from bap_certifier.solver.problem import Problem
from bap_certifier.solver.report import leave_time_to_report, report
from bap_certifier.solver.tours.lengths import LengthCache
from bap_certifier.solver.tours.request import Previous, TourRequest, checked_effort
from bap_certifier.solver.tours.steps import Progress, TourSolver
from bap_certifier.solver.warm_start import WarmStart
from bap_certifier.tour_result import TourResult
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.shapes import ShapeWorld


class Certifier:
    """Assigns robots to goals in one world so that the last arrives soonest, and proves it.

    Keep it between solves: it holds the prepared map. Calls from several threads take turns.

    Args:
        world: An occupancy grid or a world of shapes.
        **options: `safety_distance`, the usual radius in metres, and any others of docs/parameters.md.
            `method` may also be your own `BoundsMethod`.

    Raises:
        InputError: If an option is missing, unknown or out of range.
    """

    def __init__(self, world: OccupancyGrid | ShapeWorld, **options: Any) -> None:
        self._world = world
        self._stop_lengths: dict[float, LengthCache] = {}  # by radius
        self._configure(options, None, None)

    @property
    def world(self) -> OccupancyGrid | ShapeWorld:
        """The grid or the world of shapes that the certifier was given."""
        return self._world

    @property
    def options(self) -> Options:
        """Every option as a read-only attribute, defaults included."""
        return self._options

    def with_options(self, **changes: Any) -> "Certifier":
        """Return a certifier with other options. It shares the prepared map if the geometry is the same."""
        other = copy.copy(self)
        other._configure({**self._given, **changes}, self._prepared_maps, self._warm_start)
        if other._prepared_maps is not self._prepared_maps:
            other._stop_lengths = {}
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
        other._world, other._stop_lengths = world, {}
        other._configure(
            self._given, PreparedMaps(world, self._options, self._prepared_maps), self._warm_start
        )
        return other

    def prepare(self, cancel: threading.Event | None = None, *, radii: PerRobot = ()) -> None:
        """Prepare the map now, whatever the `time_limit`, so that the first solve is as quick as the rest.

        If `cancel` is set it returns early, and a later call or solve goes on from there. The map is
        prepared for `safety_distance`, and for any `radii` as `solve` takes them.
        """
        budget = Budget(0, self._options.threads, cancel)
        wanted = [self._options.safety_distance, *checked_radii(radii)]
        with self._prepared_maps.lock, contextlib.suppress(Interrupted):
            for planner in self._planners.of(wanted):
                planner.prepared_map.prepare(planner.method, budget)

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
        state = SolveState(
            self._problem(robots, goals, speeds=speeds, radii=radii, delays=delays, allowed=allowed)
        )
        previous_pairs = state.problem.pairs_of(previous)
        if self._options.coordinate:
            require_schedulable(state.problem)
        budget = leave_time_to_report(state.problem, self._options, budget)
        with self._prepared_maps.lock:
            try:
                early = budget.share(BOUNDS_SHARE) if self._options.coordinate else budget
                iterate(state, self._rounds(state, previous_pairs, early), self._options, early)
            except Interrupted as cause:
                state.interruption = str(cause)
            result = report(state, previous_pairs, self._prepared_maps.world, self._options, budget)
            self._warm_start.remember(state, previous_pairs, result)
            return result

    def solve_tours(
        self,
        robots: Points,
        jobs: Jobs,
        *,
        speeds: PerRobot | None = None,
        radii: PerRobot | None = None,
        delays: PerRobot | None = None,
        previous: Previous | None = None,
        cancel: threading.Event | None = None,
        effort: float = 1.0,
        progress: Progress | None = None,
    ) -> TourResult:
        """Return a tour of jobs for every robot, with a proven bound on how much better any plan could be.

        The options `coordinate`, `test` and `intervals` have no effect. With the tangent method, the lengths
        between this call's stops are kept for the next call.

        Args:
            robots, speeds, radii, delays, cancel: As for `solve`. Without speeds, all drive at 1 m/s.
            jobs: A mapping of name to job, or a sequence of jobs. Each is a `Job`, a mapping with the same
                keys, or a bare point.
            previous: An earlier result, or a mapping of robot to its jobs' names. The search starts there.
            effort: Scales the steps of the search and of the bound. It is not time, so answers repeat.
            progress: Called now and then with `lengths`, `search` or `bound`, and the share of it done.
                For the bound, that is the share of the gap closed. It must not call the certifier.

        Raises:
            InputError: If a pose, a job or a value is malformed, a name is unknown, or a limit is exceeded.
        """
        budget = Budget(self._options.time_limit, self._options.threads, cancel)
        dimension, radius = self._prepared_maps.world.dimension, self._options.safety_distance
        request = TourRequest.of(robots, jobs, dimension, radius, speeds=speeds, radii=radii, delays=delays)
        solver = TourSolver(
            self._prepared_maps, self._planners, self._stop_lengths, checked_effort(effort), progress
        )
        return solver.solve(request, request.orders_of(previous), budget)

    def bounds(self, robots: Points, goals: Points) -> tuple[Floats, Floats]:
        """Return the tightest lower and upper bounds on the path lengths in metres, robots by goals.

        The tangent method makes them equal, unless `time_limit` cuts it short. A pair with no path, or
        with a pose that is left out, is infinite. Raises as `solve` does.
        """
        budget = Budget(self._options.time_limit, self._options.threads)
        problem = self._problem(robots, goals)
        best = None
        with self._prepared_maps.lock, contextlib.suppress(Interrupted):
            problem = self._placed(problem, budget)
            for bounds in problem.refine(budget):
                best = _tighter(best or problem.trivial_bounds, bounds, budget)
                budget.check()
        best = best or problem.trivial_bounds
        return best.lower, best.upper

    def _configure(
        self, given: dict[str, Any], prepared_maps: PreparedMaps | None, warm_start: WarmStart | None
    ) -> None:
        """Set the options, and take over another certifier's prepared maps and warm start if they fit."""
        own = given["method"] if isinstance(given.get("method"), BoundsMethod) else None
        self._given = given
        self._options = Options.from_mapping(given if own is None else {**given, "method": "auto"})
        if prepared_maps is None or not prepared_maps.suits(self._options):
            prepared_maps = PreparedMaps(self._world, self._options)
        if self._options.coordinate and (dimension := prepared_maps.world.dimension) != 2:
            raise InputError(f"coordinate: schedules need a plane, and this world has {dimension} dimensions")
        self._prepared_maps = prepared_maps
        self._planners = PathPlanners(prepared_maps, self._options, own)
        self._warm_start = WarmStart(self._planners.default, warm_start)

    def _problem(self, robots: Points, goals: Points, **given: Any) -> Problem:
        """Return the caller's poses and constraints, checked but not yet placed."""
        dimension = self._prepared_maps.world.dimension
        fleet, targets = Poses.of(robots, "robot", dimension), Poses.of(goals, "goal", dimension)
        constraints = Constraints.of(fleet, targets, self._options.safety_distance, **given)
        return Problem(Placement.unplaced(fleet), Placement.unplaced(targets), constraints)

    def _rounds(self, state: SolveState, previous_pairs: list[Pair], budget: Budget) -> Iterator[Bounds]:
        """Yield bounds, the cheapest first. The loop stops asking once it has its certificate."""
        if unchanged := self._warm_start.after_map_change(state.problem, previous_pairs):
            state.problem, bounds = unchanged
            yield bounds
        problem = state.problem = self._placed(state.problem, budget)
        yield from self._warm_start.after_moves(problem, previous_pairs, budget)
        state.initial = initial_solution(problem, budget)
        if state.initial is not None:
            budget.check()  # it may have taken all the time
        yield from problem.refine(budget)

    def _placed(self, problem: Problem, budget: Budget) -> Problem:
        """Return the problem with its poses placed for each radius of its robots."""
        radii = problem.constraints.radii
        return problem.placed(
            [self._planners.default] if radii is None else self._planners.of(radii.tolist()), budget
        )


def _tighter(one: Bounds, other: Bounds, budget: Budget) -> Bounds:
    """Return the tighter of two lower bounds and of two upper bounds, pair by pair."""
    shape = one.lower.shape
    upper = budget.matrix(shape, lambda rows: np.minimum(one.upper[rows], other.upper[rows]))
    lower = budget.matrix(
        shape, lambda rows: np.maximum(one.lower[rows], other.lower[rows]).clip(max=upper[rows])
    )
    return dataclasses.replace(other, lower=lower, upper=upper)
