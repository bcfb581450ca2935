"""A bound on tours from prices: if the robots cannot collect them all within T, no plan is within T.

Column generation finds the prices. They are kept in a box around the best so far, as in Marsten, Hogan and
Blankenship, "The Boxstep Method for Large-Scale Optimization".

The prices are the dual values of a linear programme that covers the jobs with fractions of the routes found
so far, and a neighbourhood grows when the programme's routes repeat a job. The proof depends on none of that,
only on one complete search at the end.
"""

import math
from collections.abc import Iterator

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.tours.problem import TourProblem
from bap_certifier.tours.relaxation import Proof
from bap_certifier.tours.routes import PricedRoute, Routes

_PROVING = 1 - 1e-6  # the robots must collect less than this part of the prices
_ROUND = 6  # linear programmes between two changes of T
_FIRST_BOX, _LEAST_BOX, _SHRINKING = 0.25, 0.04, 0.93  # a box's reach is a part of each price
_ROUTES_A_JOB = 5  # in one linear programme
_PROGRAMME, _PROGRAMME_A_JOB = 5000, 70  # labels that take as long as a linear programme
_POOLED_A_JOB = 20
_BISECTIONS = 3
_DAMPING = 0.5
_SETTLED = 1e-3  # of the prices: the programme expects no more gain than this


def price_proofs(
    problem: TourProblem, lower: float, upper: float, work: float, budget: Budget
) -> Iterator[Proof]:
    """Yield ever better proofs of bounds between `lower` and `upper`, for the work of so many labels."""
    routes = Routes(problem, budget)
    master = _Master(routes, len(problem.speeds))
    span = upper + problem.dues.max() - max(problem.delays.min(), problem.releases.min())
    limit, precision = (lower + upper) / 2, (upper - lower) / 100

    def proof() -> Proof:
        neighbours = [list(own) for own in routes.neighbours]
        return {
            "method": "prices",
            "T": float(limit),
            "prices": master.centre.tolist(),
            "neighbours": neighbours,
        }

    while True:
        hoped = master.improve(limit)
        collected = routes.collected(master.centre, limit)
        if collected < _PROVING:
            lower = limit
            yield proof()
        if collected == math.inf or upper - lower <= precision:
            return
        # Robots collect about in proportion to the time that they have, which says how far to move T.
        step = _DAMPING * span * (1 - collected)
        limit = min(max(limit + step, (lower + limit) / 2, lower + precision / 2), (limit + upper) / 2)
        if routes.labels + master.work >= work:
            break
        grown = routes.forbid_cycles(master.used)
        if (
            not grown
            and collected - hoped < _SETTLED
            and collected >= _PROVING
            and limit - lower <= precision
        ):
            return
    for _ in range(_BISECTIONS):  # for the most that the last prices prove
        if routes.collected(master.centre, limit) < _PROVING:
            lower = limit
            yield proof()
        else:
            upper = limit
        limit = min((lower + upper) / 2, limit + 4 * precision)


class _Master:
    """The linear programme that finds the prices at which the pooled routes collect the least.

    Attributes:
        centre: The best prices so far, which add up to 1.
        used: The routes of the programme's last solution.
    """

    def __init__(self, routes: Routes, robots: int) -> None:
        self.routes, self.robots = routes, robots
        near = np.sort(routes.steps, axis=0)[:3]  # a job is first priced at the time to do it and go on
        self.centre: Floats = np.where(np.isfinite(near), near, 0).mean(axis=0) + 1e-9
        self.centre /= self.centre.sum()
        self.last, self.box, self.work = self.centre, _FIRST_BOX, 0
        self.used: list[PricedRoute] = []

    def improve(self, limit: float) -> float:
        """Move the prices to where less is collected within a limit, by a round of rough searches.

        Returns the least that the last programme hoped for.
        """
        self.routes.collected(self.centre, limit, rough=True)
        for _ in range(_ROUND):
            hoped = self._solve(limit)
            self.routes.collected(self.last, limit, rough=True)
            _, rows = self._rows(limit)
            if self._most(rows, self.last).sum() < self._most(rows, self.centre).sum():
                self.centre = self.last
            else:
                self.box = max(self.box * _SHRINKING, _LEAST_BOX)
        return hoped

    def _rows(self, limit: float) -> tuple[list[PricedRoute], Floats]:
        """Return the pooled routes that are within a limit, and their rows."""
        within = [route for route in self.routes.pool.values() if route.cost <= limit]
        return within, np.reshape([route.row for route in within], (-1, len(self.centre) + self.robots))

    def _most(self, rows: Floats, prices: Floats) -> Floats:
        """Return the most that each robot collects on these routes."""
        count = len(prices)
        most: Floats = (rows[:, count:] * (rows[:, :count] @ prices)[:, None]).max(axis=0, initial=0)
        return most

    def _solve(self, limit: float) -> float:
        """Set `last` to the best prices in the box, and return what the pooled routes collect at those."""
        from scipy.optimize import linprog  # slow to import, and most solves never need it

        count = len(self.centre)
        within, rows = self._rows(limit)
        behind = [rows @ np.r_[-prices, self._most(rows, prices)] for prices in (self.centre, self.last)]
        ranked = np.argsort(np.minimum(behind[0], behind[1]), kind="stable")
        chosen = ranked[: _ROUTES_A_JOB * count]
        self.routes.drop([within[at] for at in ranked[_POOLED_A_JOB * count :]])
        is_job = (np.arange(count + self.robots) < count).astype(float)
        centre = self.centre * count  # HiGHS's tolerances suit numbers near 1
        reach = self.box * (centre + 1) / 2
        bounds = [
            *zip(np.maximum(centre - reach, 0), centre + reach, strict=True),
            *[(0, None)] * self.robots,
        ]
        found = linprog(
            1 - is_job,
            rows[chosen] * (2 * is_job - 1),
            np.zeros(len(chosen)),
            is_job[None],
            [count],
            bounds,
            method="highs-ds",
            options={"presolve": False},
        )
        self.work += _PROGRAMME + _PROGRAMME_A_JOB * count
        if found.success:
            prices = np.maximum(found.x[:count], 0)
            self.last = prices / prices.sum()
            self.used = [within[at] for at in chosen[found.ineqlin.marginals < -1e-3]]
        return float(found.fun / count) if found.success else math.inf
