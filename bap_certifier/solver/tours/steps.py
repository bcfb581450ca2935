"""The steps of a solve of tours, and their shares of its time.

Lengths from the robots come first, and may take all of a time limit. Tracing the plan's paths comes last, and
cannot be interrupted.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from bap_certifier.arrays import Indices
from bap_certifier.bounds.tangent import TangentBounds
from bap_certifier.budget import Budget, Interrupted
from bap_certifier.errors import CertifierError
from bap_certifier.options import Options
from bap_certifier.reasons import ReasonCode
from bap_certifier.result import Bottleneck
from bap_certifier.solver.path_planners import PathPlanners
from bap_certifier.solver.placement import Placement
from bap_certifier.solver.prepared_maps import PreparedMaps
from bap_certifier.solver.problem import Problem
from bap_certifier.solver.tours import report
from bap_certifier.solver.tours.legs import FleetLegs, GroupLegs
from bap_certifier.solver.tours.lengths import LengthCache
from bap_certifier.solver.tours.request import TourRequest
from bap_certifier.tour_result import TourResult
from bap_certifier.tours.bound import lower_bound
from bap_certifier.tours.problem import Orders, TourProblem
from bap_certifier.tours.search import find_tours

Progress: TypeAlias = Callable[[str, float], None]  # gets a step's name, and the share of it that is done

_LENGTHS_SHARE, _SEARCH_SHARE = 0.7, 0.4  # of the time that is left when the step begins
_SECONDS_A_STOP = 150e-6  # that the paths and the report take, roughly
_ROUNDING = 1e-9  # of a cost, relative to the times that it is made of


@dataclass(frozen=True)
class _BoundedOrders:
    """Orders, their bottleneck, and the proven bound on that of any others."""

    orders: Orders
    upper: float
    lower: float
    proof: dict[str, Any]


class TourSolver:
    """One solve of tours. It holds the prepared maps' lock only for the lengths and for the paths.

    Args:
        caches: By radius, the certifier's kept lengths. Only the radii of this solve are left in it.
    """

    def __init__(
        self,
        prepared_maps: PreparedMaps,
        planners: PathPlanners,
        caches: dict[float, LengthCache],
        effort: float,
        progress: Progress | None,
    ) -> None:
        self._maps, self._planners, self._caches = prepared_maps, planners, caches
        self._options: Options = planners.default.options
        self._effort, self._progress = effort, progress or (lambda step, done: None)
        self._interruption = ""

    def solve(self, request: TourRequest, previous: Orders | None, budget: Budget) -> TourResult:
        """Return the best tours found within the budget, and what was proven about them."""
        reserve = min(_SECONDS_A_STOP * sum(map(len, request.stops)), budget.time_limit / 4)
        budget = budget.leaving(reserve)
        self._progress("lengths", 0.0)
        with self._maps.lock:
            legs = self._legs(request, budget)
        if legs is None:
            return self._without_paths(request)
        for group in legs.groups:
            group.table.settle()
        self._progress("lengths", 1.0)
        upper = legs.to_first("upper")
        lower = upper if legs.are_exact else legs.to_first("lower")
        has_path = np.isfinite(upper).any(axis=0)
        unserved = report.unserved_jobs(legs, np.flatnonzero(~has_path), lower, self._interruption)
        jobs = np.flatnonzero(has_path)
        plan = _BoundedOrders([[] for _ in request.robots.names], -math.inf, -math.inf, {"method": "none"})
        if len(jobs):
            problem = legs.problem("upper", upper, jobs)
            relaxed = problem if legs.are_exact else legs.problem("lower", lower, jobs)
            plan = self._plan(problem, relaxed, _still_possible(previous, problem, jobs), budget)
        orders = [jobs[list(order)].tolist() for order in plan.orders]
        with self._maps.lock:
            tours = report.timed_tours(legs, orders, budget.without_limit())
        undecided = any(each.code is ReasonCode.NO_PATH_FOUND for each in unserved)
        gap = math.inf if undecided or plan.proof["method"] == "none" else plan.upper - plan.lower
        certified, names = gap <= self._options.tolerance, list(request.jobs)
        loose = [group.table.note for group in legs.groups if group.table.note and not certified]
        warnings = report.warning_notes(legs, tours, self._maps.world, self._options)
        return TourResult(
            tours=tours,
            bottleneck=Bottleneck(plan.lower, plan.upper),
            certified=certified,
            gap=gap,
            unserved_jobs=unserved,
            snapped=report.snaps(legs, orders),
            notes=(*self._stopped_early(), *loose[:1], *warnings),
            proof={**plan.proof, "robot_names": list(tours), "job_names": [names[job] for job in jobs]},
            options=vars(self._options).copy(),
            interrupted=bool(self._interruption),
        )

    def _legs(self, request: TourRequest, budget: Budget) -> FleetLegs | None:
        """Return the legs with the lengths that there was time for, or None if the poses were not placed."""
        radii, legs = request.constraints.radii, None
        planners = [self._planners.default] if radii is None else self._planners.of(radii.tolist())
        caches = {
            each.options.safety_distance: self._caches.get(each.options.safety_distance)
            or LengthCache(each.method.aside())
            for each in planners
            if isinstance(each.method, TangentBounds)
        }
        self._caches.clear()
        self._caches.update(caches)
        with self._interruptible():
            poses = Placement.unplaced(request.robots), Placement.unplaced(request.spots)
            placed = Problem(*poses, request.constraints).placed(planners, budget)
            groups = [
                GroupLegs(each, caches.get(each.planner.options.safety_distance)) for each in placed.groups
            ]
            legs = FleetLegs(request, placed, groups)
        if legs is not None:
            self._measure(legs, budget)
        return legs

    def _measure(self, legs: FleetLegs, budget: Budget) -> None:
        """Measure the lengths. Those from the robots come first, since there is no plan without them."""
        tables, early = [group.table for group in legs.groups], budget.share(_LENGTHS_SHARE)
        for done, table in enumerate(tables):
            with self._interruptible():  # the rounds of other methods may take any time, so each has its part
                table.measure_from_robots(budget if self._caches else early.share(1 / (len(tables) - done)))
        with self._interruptible():
            for done, table in enumerate(tables):
                for share in table.measure_between_spots(early):
                    self._progress("lengths", (done + share) / len(tables))

    def _plan(
        self, problem: TourProblem, relaxed: TourProblem, previous: Orders | None, budget: Budget
    ) -> _BoundedOrders:
        """Return the best plan on the upper lengths, and the bound that the lower lengths prove."""
        early, effort = budget.share(_SEARCH_SHARE), self._effort
        orders = find_tours(
            problem, early, previous=previous, effort=effort, progress=partial(self._progress, "search")
        )
        with self._interruptible():
            early.check()
        upper = problem.bottleneck(orders)
        bound = lower_bound(relaxed, orders, upper, budget, effort=effort, progress=self._closing(upper))
        rounding = _ROUNDING * (1 + abs(upper) + np.abs(problem.dues).max())
        if bound.orders is not None and (exact := problem.bottleneck(bound.orders)) <= upper + rounding:
            orders, upper = list(map(list, bound.orders)), exact
        with self._interruptible():
            budget.check()
        if bound.lower > upper + rounding:
            raise CertifierError("a plan beats the bound that was proven for it; please report this")
        return _BoundedOrders(orders, upper, min(bound.lower, upper), dict(bound.proof))

    def _closing(self, upper: float) -> Callable[[float], None]:
        """Return a function that reports a new bound as the share of the first bound's gap that it closes."""
        first = math.inf

        def report_bound(lower: float) -> None:
            nonlocal first
            first = min(first, lower)
            self._progress("bound", (lower - first) / (upper - first) if lower < upper else 1.0)

        return report_bound

    def _without_paths(self, request: TourRequest) -> TourResult:
        return TourResult(
            tours=dict.fromkeys(request.robots.names, ()),
            bottleneck=Bottleneck(-math.inf, -math.inf),
            certified=False,
            gap=math.inf,
            unserved_jobs=tuple(report.without_path(name, self._interruption) for name in request.jobs),
            notes=self._stopped_early(),
            proof={"method": "none", "robot_names": list(request.robots.names), "job_names": []},
            options=vars(self._options).copy(),
            interrupted=True,
        )

    def _stopped_early(self) -> tuple[str, ...]:
        return (f"Stopped early: {self._interruption}.",) if self._interruption else ()

    @contextmanager
    def _interruptible(self) -> Iterator[None]:
        """Let a step end early, and remember why."""
        try:
            yield
        except Interrupted as cause:
            self._interruption = str(cause)


def _still_possible(previous: Orders | None, problem: TourProblem, jobs: Indices) -> Orders | None:
    """Return earlier orders in the problem's numbers, without the jobs that their robot cannot do now."""
    if previous is None:
        return None
    numbers = {job: number for number, job in enumerate(jobs.tolist())}
    return [
        [numbers[job] for job in order if job in numbers and problem.to_first[robot, numbers[job]] < math.inf]
        for robot, order in enumerate(previous)
    ]
