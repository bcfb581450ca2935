"""Optimal tours for a few jobs, by dynamic programming over their subsets.

Each robot's part follows Held and Karp, "A Dynamic Programming Approach to Sequencing Problems".
"""

import math

import numpy as np

from bap_certifier.budget import Budget
from bap_certifier.tours.problem import Orders, TourProblem
from bap_certifier.tours.relaxation import arrivals, services
from bap_certifier.tours.subsets_kernel import best_routes, share_out

MOST_JOBS = 12


def best_tours(
    problem: TourProblem, limit: float, budget: Budget, *, summed: bool = False
) -> tuple[float, Orders | None]:
    """Return the least bottleneck of the plans with no cost over `limit`, and such a plan.

    With `summed`, the sum of the costs takes the bottleneck's place. If no plan is within the limit, the
    answer is infinity and None.
    """
    sets = 1 << len(problem.dues)
    releases, dues = np.array(problem.releases, np.float64), np.array(problem.dues, np.float64)
    limit += 1e-12 * (
        abs(limit) + np.abs(dues).max()
    )  # a plan that is just at the limit must survive rounding
    best = np.full(sets, math.inf)
    best[0] = 0.0 if summed else -math.inf
    choices = []
    for robot, straight in enumerate(arrivals(problem)):
        budget.check()
        travel = np.ascontiguousarray(problem.between[problem.sizes[robot]] / problem.speeds[robot])
        values, routes, shares = np.empty(sets), np.zeros(sets, np.ulonglong), np.zeros(sets, np.ushort)
        best_routes(straight, travel, services(problem, robot), releases, dues, limit, summed, values, routes)
        share_out(best.copy(), values, summed, best, shares)
        choices.append((shares, routes))
    if best[-1] == math.inf:
        return math.inf, None
    orders, left = [], sets - 1
    for shares, routes in reversed(choices):
        share = int(shares[left])
        orders.append([int(digit, 16) - 1 for digit in f"{int(routes[share]):x}"] if share else [])
        left ^= share
    return float(best[-1]), orders[::-1]
