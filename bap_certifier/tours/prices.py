"""A bound on tours from prices: if the robots cannot collect them all within T, no plan is within T.

Column generation finds the prices. They are kept in a box around the best so far, as in Marsten, Hogan and
Blankenship, "The Boxstep Method for Large-Scale Optimization".
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linprog

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.tours.problem import TourProblem
from bap_certifier.tours.relaxation import Proof, arrivals, earliest_begins, services, teams
from bap_certifier.tours.routes_kernel import RouteSearch

_MOST_LABELS = 400_000
_NEIGHBOURS = 8
_PROVING = 1 - 1e-6  # the robots must collect less than this part of the prices
_COARSENESS = 0.05  # of a mean price
_BOX = 0.25
_ROUTES_A_ROBOT = 6
_POOL = 4


class _Pricer:
    """The search for each robot's most valuable routes, and the pool of the routes that it has found."""

    def __init__(self, problem: TourProblem, budget: Budget) -> None:
        self.budget, self.arrivals, self.work = budget, arrivals(problem), 0
        self.searches = []
        robots, count = problem.to_first.shape
        least = np.full((count, count), np.inf)
        for team in teams(problem):
            budget.check()
            seconds = services(problem, team[0])
            travel = problem.between[problem.sizes[team[0]]] / problem.speeds[team[0]]
            steps = np.ascontiguousarray(travel.T + seconds)
            nearest = np.argsort(steps, axis=1, kind="stable").astype(np.intc)
            search = RouteSearch(steps, nearest, problem.dues - seconds, earliest_begins(problem, team))
            self.searches.append((team, search))
            least = np.minimum(least, steps)
        np.fill_diagonal(least, np.inf)
        self.steps = least
        apart = least + least.T + np.abs(problem.dues - problem.dues[:, None])
        close = np.argsort(apart, axis=1, kind="stable")[:, :_NEIGHBOURS]
        self.neighbours = np.where(close == np.arange(count)[:, None], -1, close).astype(np.intc)
        self.rows = np.empty((0, count + robots))  # how often a route does each job, and -1 for its robot
        self.costs = np.empty(0)

    def collected(self, prices: Floats, limit: float, coarseness: float = 0.0, routes: int = 0) -> float:
        """Return the sum of the most that each robot collects within a limit, and pool so many routes each.

        The sum is infinite if a search is too long, and may be too small unless `coarseness` is 0.
        """
        count = len(prices)
        total, sums, labels, rows, costs = 0.0, np.empty(count), np.empty(count, np.intc), [], []
        for team, search in self.searches:
            self.budget.check()
            made = search.run(prices, self.neighbours, limit, coarseness / count, _MOST_LABELS)
            self.work += made
            if made >= _MOST_LABELS:
                return math.inf
            for robot in team:
                search.best(self.arrivals[robot], sums, labels)
                total += max(sums.max(), 0.0)
                for first in np.argsort(-sums, kind="stable")[:routes]:
                    if sums[first] > 0:
                        jobs, cost = search.route(labels[first], self.arrivals[robot])
                        rows.append(np.bincount(jobs, minlength=self.rows.shape[1]))
                        rows[-1][count + robot] = -1
                        costs.append(min(cost, limit))
        if rows:
            self.rows, self.costs = np.vstack([self.rows, rows]), np.r_[self.costs, costs]
        return total

    def cheapest(self, centre: Floats, box: float, limit: float) -> tuple[Floats, float]:
        """Return the prices near `centre` at which the pooled routes collect the least, and that sum."""
        count = len(centre)
        rows = self.rows[self.costs <= limit]
        sums = rows[:, :count] @ centre
        own = rows[:, count:] < 0
        most = (own * sums[:, None]).max(axis=0, initial=0)
        rows = rows[np.argsort(own @ most - sums, kind="stable")[: _POOL * count]]
        reach = box * (centre + 1 / count) / 2
        bounds = np.zeros((rows.shape[1], 2))
        bounds[:count, 0], bounds[:count, 1], bounds[count:, 1] = (
            np.maximum(centre - reach, 0),
            centre + reach,
            np.inf,
        )
        is_job = (np.arange(rows.shape[1]) < count).astype(float)
        found = linprog(
            1 - is_job,
            rows,
            np.zeros(len(rows)),
            is_job[None],
            [count],
            bounds * count,
            method="highs-ds",
            options={"presolve": False},
        )
        self.work += 10_000 + found.nit * np.count_nonzero(rows) // 30
        if not found.success:
            return centre, math.inf
        prices = np.maximum(found.x[:count], 0)
        return prices / prices.sum(), found.fun / count


def price_proofs(
    problem: TourProblem, lower: float, upper: float, work: float, budget: Budget
) -> Iterator[Proof]:
    """Yield ever better proofs of bounds between `lower` and `upper`, until about `work` labels are made."""
    pricer = _Pricer(problem, budget)
    near = np.sort(pricer.steps, axis=0)[:3]
    centre = np.where(np.isfinite(near), near, 0).mean(axis=0) + 1e-9
    centre /= centre.sum()
    precision = max(0.002 * abs(upper), 0.01 * (upper - lower))
    while upper - lower > precision and pricer.work < work:
        limit = lower + 0.6 * (upper - lower)
        least, box = pricer.collected(centre, limit, _COARSENESS, _ROUTES_A_ROBOT), _BOX
        while pricer.work < work and least < math.inf:
            if least < _PROVING:
                least = pricer.collected(centre, limit, 0, _ROUTES_A_ROBOT)
                if least < _PROVING:
                    break
            prices, hoped = pricer.cheapest(centre, box, limit)
            if hoped > least - 1e-4 or (hoped >= _PROVING and least - hoped < 0.3 * (hoped - 1) + 0.002):
                break
            value = pricer.collected(prices, limit, _COARSENESS, _ROUTES_A_ROBOT)
            if value < least:
                centre, least = prices, value
            else:
                box = max(box * 0.9, 0.03)
        low, high = (limit, upper) if least < _PROVING else (lower, limit)
        upper = high
        proven = least < _PROVING
        while high - low > precision / 2:
            middle = (low + high) / 2
            if pricer.collected(centre, middle) < _PROVING:
                low, proven = middle, True
            else:
                high = middle
        if proven:
            lower = low
            yield {
                "method": "prices",
                "T": lower,
                "prices": centre.tolist(),
                "neighbours": [row[row >= 0].tolist() for row in pricer.neighbours],
            }
