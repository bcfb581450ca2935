"""The lower bound on the bottleneck of tours: which methods are tried, and on which jobs.

docs/tours-proof.md proves each method, and gives the format of its proof.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.budget import Budget, Interrupted
from bap_certifier.tours.forest import forest_proofs
from bap_certifier.tours.prices import price_proofs
from bap_certifier.tours.problem import Orders, TourProblem
from bap_certifier.tours.relaxation import Proof, alone_costs, keeping
from bap_certifier.tours.selection import distinct, hardest
from bap_certifier.tours.subsets import MOST_JOBS, best_tours

_QUICK = 0.1  # under this effort, only the bounds that take milliseconds are tried
_QUICK_SUBSETS = 300_000  # robots times the ways to take a share out of a set of jobs
_QUICK_EDGES = 2_000_000  # edges read by the spanning trees
_FOREST_STEPS = 300
_MOST_PRICED = 120  # jobs
_RUSH = 30  # jobs
_PRICING_WORK = 2_400_000  # labels
_CLOSED = 1e-9  # seconds; a smaller gap is rounding


@dataclass(frozen=True)
class TourBound:
    """A bottleneck that no plan beats.

    Attributes:
        lower: The bound in seconds, or minus infinity if there is none.
        proof: Its witness, as plain JSON data.
        orders: Optimal tours, if the exact method has found better ones than it was given: with a smaller
            bottleneck, or with the same and jobs that end sooner.
    """

    lower: float
    proof: Proof
    orders: Orders | None = None


def lower_bound(
    problem: TourProblem,
    orders: Orders,
    upper: float,
    budget: Budget,
    *,
    effort: float = 1.0,
    progress: Callable[[float], None] | None = None,
) -> TourBound:
    """Return the best bound that is found with this effort, or before the budget is interrupted.

    `problem` has the lower lengths. `orders` is the best plan known and `upper` its bottleneck; they only
    guide the search. Effort is counted in steps, so answers repeat. `progress` gets each better bound.
    """
    search = _Search(problem, orders, upper, budget, effort, progress)
    if len(problem.dues):
        with contextlib.suppress(Interrupted):
            search.run()
    return TourBound(search.lower, search.proof, search.better)


class _Search:
    """One search for a bound, which holds the best so far."""

    def __init__(
        self,
        problem: TourProblem,
        orders: Orders,
        upper: float,
        budget: Budget,
        effort: float,
        progress: Callable[[float], None] | None,
    ) -> None:
        self.problem, self.budget, self.effort, self.progress = problem, budget, effort, progress
        self.costs = _costs(problem, orders)
        self.upper = min(upper, float(self.costs.max(initial=-math.inf)))
        self.lower = -math.inf
        self.proof: Proof = {"method": "none"}
        self.better: Orders | None = None

    def run(self) -> None:
        """Try the methods from the quickest to the slowest, until the gap is closed."""
        robots, count = self.problem.to_first.shape
        everything, quick = np.arange(count), self.effort < _QUICK
        self.offer({"method": "alone", "T": float(alone_costs(self.problem, self.budget).max())})
        if count <= MOST_JOBS and (not quick or robots * 3**count <= _QUICK_SUBSETS):
            self.solve_exactly()
            return
        steps = min(_QUICK_EDGES // count**2, 20) if quick else int(_FOREST_STEPS * min(self.effort, 10))
        if self.is_open():
            for proof in forest_proofs(self.problem, max(steps, 1), self.budget):
                self.offer(proof, everything)
        if quick or not np.isfinite(self.costs).all():
            return
        latest = int(self.costs.argmax())
        if self.is_open():
            jobs = hardest(self.problem, latest, MOST_JOBS)
            optimum, _ = best_tours(keeping(self.problem, jobs, self.budget), self.upper, self.budget)
            self.offer({"method": "subsets", "T": optimum}, jobs)
        stream = count > _RUSH and (np.ptp(self.problem.dues) > 0 or np.ptp(self.problem.releases) > 0)
        if stream:  # one rush often decides the bottleneck, and prices for so few jobs settle sooner
            self.price(hardest(self.problem, latest, _RUSH), 0.5 if count <= _MOST_PRICED else 1.0)
        if count <= _MOST_PRICED:
            self.price(everything, 0.5 if stream else 1.0)

    def price(self, jobs: Indices, share: float) -> None:
        """Look for prices for some jobs, with this share of the work."""
        if self.is_open():
            jobs, work = distinct(self.problem, jobs), _PRICING_WORK * self.effort * share
            kept = keeping(self.problem, jobs, self.budget)
            for proof in price_proofs(kept, self.lower, self.upper, work, self.budget):
                self.offer(proof, jobs)

    def is_open(self) -> bool:
        return self.upper - self.lower > _CLOSED

    def offer(self, proof: Proof, jobs: Indices | None = None) -> None:
        """Take a proof about some jobs if its bound is the best so far."""
        if self.lower < proof["T"] < math.inf:
            self.lower = proof["T"]
            self.proof = proof if jobs is None else proof | {"jobs": jobs.tolist()}
            if self.progress:
                self.progress(self.lower)

    def solve_exactly(self) -> None:
        """Find the optimum, and then the optimal plan whose jobs end soonest."""
        optimum, best = best_tours(self.problem, self.costs.max(), self.budget)
        self.offer({"method": "subsets", "T": optimum}, np.arange(len(self.costs)))
        if optimum < self.costs.max() - _CLOSED:
            self.better = best
        total, soonest = best_tours(self.problem, optimum, self.budget, summed=True)
        if self.better is not None or total < self.costs.sum() - _CLOSED:
            self.better = soonest


def _costs(problem: TourProblem, orders: Orders) -> Floats:
    """Return each job's cost in a plan, or infinity if the plan leaves the job out."""
    ends = np.full(len(problem.dues), np.inf)
    for robot, order in enumerate(orders):
        ends[list(order)] = problem.ends(robot, order)
    return ends - problem.dues
