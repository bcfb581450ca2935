"""The ng-routes that collect the most at given prices, and a pool of those found so far.

An ng-route read backwards obeys the same rule of memory, so the search runs from the last job to the first. A
label then has the latest time at which its first job may begin, which must not be before that job's release.
One such search serves all robots that have the same speed, radius and allowed jobs.
"""

import math
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.tours.problem import TourProblem
from bap_certifier.tours.relaxation import arrivals, earliest_begins, services, teams
from bap_certifier.tours.routes_kernel import RouteSearch

_MOST_LABELS = 400_000
_FIRST_NEIGHBOURS = 5
_MOST_NEIGHBOURS = 12
_ROUTES_A_ROBOT = 8  # that one search adds to the pool


@dataclass(frozen=True, eq=False)
class PricedRoute:
    """A robot's jobs in turn, which may repeat, and their largest cost.

    Attributes:
        row: How often it does each job, and then a 1 for its robot among 0s for the others.
        cycles: Each job that is done again, and the jobs in between.
    """

    robot: int
    jobs: list[int]
    cost: float
    row: Floats
    cycles: list[tuple[int, list[int]]]


class Routes:
    """A search for each team's routes, with the neighbourhoods that say which repeats are allowed.

    Attributes:
        pool: The routes found so far that the neighbourhoods allow.
        steps: [j, i] is the least time from beginning job i to arriving at another job j.
        labels: How many labels the searches have made, as a measure of work.
    """

    def __init__(self, problem: TourProblem, budget: Budget) -> None:
        count = len(problem.dues)
        self.pool: dict[tuple[int, ...], PricedRoute] = {}
        self.steps = np.full((count, count), np.inf)
        self.labels = 0
        self._budget, self._arrivals = budget, arrivals(problem)
        self._searches = []
        for team in teams(problem):
            budget.check()
            seconds = services(problem, team[0])
            travel = problem.between[problem.sizes[team[0]]] / problem.speeds[team[0]]
            steps = np.ascontiguousarray(travel.T + seconds)
            nearest = np.argsort(steps, axis=1, kind="stable").astype(np.intc)
            search = RouteSearch(steps, nearest, problem.dues - seconds, earliest_begins(problem, team))
            self._searches.append((team, search))
            self.steps = np.minimum(self.steps, steps)
        np.fill_diagonal(self.steps, np.inf)
        apart = self.steps + self.steps.T + np.abs(problem.dues - problem.dues[:, None])
        close = np.argsort(apart, axis=1, kind="stable")[:, :_FIRST_NEIGHBOURS].tolist()
        self.neighbours = [[other for other in row if other != job] for job, row in enumerate(close)]

    def collected(self, prices: Floats, limit: float, *, rough: bool = False) -> float:
        """Return the sum of the most that each robot collects within a limit, and pool the best routes.

        The sum is infinite if a search is too long. A `rough` one is quick, and may be too small.
        """
        neighbours = np.full((len(prices), max(1, *map(len, self.neighbours))), -1, np.intc)
        for row, own in zip(neighbours, self.neighbours, strict=True):
            row[: len(own)] = own
        total, sums, labels = 0.0, np.empty(len(prices)), np.empty(len(prices), np.intc)
        for team, search in self._searches:
            self._budget.check()
            made = search.run(prices, neighbours, limit, rough, _MOST_LABELS)
            self.labels += made
            if made >= _MOST_LABELS:
                return math.inf
            for robot in team:
                search.best(self._arrivals[robot], sums, labels)
                total += max(sums.max(), 0.0)
                for first in np.argsort(-sums, kind="stable")[:_ROUTES_A_ROBOT]:
                    if sums[first] > 0:
                        jobs, cost = search.route(labels[first], self._arrivals[robot])
                        self._keep(robot, jobs, min(cost, limit))
        return total

    def drop(self, routes: list[PricedRoute]) -> None:
        """Take routes out of the pool."""
        for route in routes:
            del self.pool[(route.robot, *route.jobs)]

    def forbid_cycles(self, routes: list[PricedRoute]) -> bool:
        """Grow the neighbourhoods, where there is room, so that these routes' cycles are not allowed.

        Returns whether any route has left the pool for that.
        """
        before = len(self.pool)
        for job, between in sorted(
            (each for route in routes for each in route.cycles), key=lambda c: len(c[1])
        ):
            forgetful = [self.neighbours[each] for each in set(between) if job not in self.neighbours[each]]
            if all(len(own) < _MOST_NEIGHBOURS for own in forgetful):
                for own in forgetful:
                    own.append(job)
        self.pool = {key: route for key, route in self.pool.items() if self._allows(route)}
        return len(self.pool) < before

    def _keep(self, robot: int, jobs: list[int], cost: float) -> None:
        if (robot, *jobs) not in self.pool:
            robots, count = self._arrivals.shape
            row = np.bincount([*jobs, count + robot], minlength=count + robots).astype(np.float64)
            self.pool[(robot, *jobs)] = PricedRoute(robot, jobs, cost, row, _cycles(jobs))

    def _allows(self, route: PricedRoute) -> bool:
        return not any(all(job in self.neighbours[each] for each in between) for job, between in route.cycles)


def _cycles(jobs: list[int]) -> list[tuple[int, list[int]]]:
    last_seen: dict[int, int] = {}
    cycles = []
    for at, job in enumerate(jobs):
        if job in last_seen:
            cycles.append((job, jobs[last_seen[job] + 1 : at]))
        last_seen[job] = at
    return cycles
