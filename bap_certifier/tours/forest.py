"""A bound on tours from a spanning forest: the metres that must be driven, against those that can be.

The multipliers follow Held and Karp, "The Traveling-Salesman Problem and Minimum Spanning Trees".
"""

import math
from collections.abc import Iterator

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.tours.problem import TourProblem
from bap_certifier.tours.relaxation import Proof, services, teams
from bap_certifier.tours.trees_kernel import span

_MOMENTUM = 0.7  # the part of its direction that a step takes from the step before
_FIRST_STEP, _LAST_STEP = 0.3, 0.003  # in mean edges of the first tree


def forest_proofs(problem: TourProblem, steps: int, budget: Budget) -> Iterator[Proof]:
    """Yield ever better proofs, from so many steps of subgradient ascent on the multipliers."""
    robots, count = problem.to_first.shape
    starts = np.maximum(problem.delays, problem.releases.min())
    leads = np.maximum(problem.to_first - (problem.speeds * (starts - problem.delays))[:, None], 0.0)
    work = np.min([services(problem, r) * problem.speeds[r] for r, *_ in teams(problem)], axis=0).sum()
    gaps = np.ascontiguousarray(problem.between[np.unique(problem.sizes)].min(axis=0))
    reverse = np.ascontiguousarray(gaps.T)
    symmetric = np.allclose(gaps, reverse)
    multipliers, direction = np.zeros(2 * count + robots), np.zeros(2 * count + robots)
    enter, leave, start = np.split(multipliers, [count, 2 * count])  # views
    parents, best, edge = np.empty(count, np.intc), -math.inf, 0.0
    for step in np.geomspace(_FIRST_STEP, _LAST_STEP, steps):
        budget.check()
        charged = leads + start[:, None]
        weight = span(gaps, reverse, charged.min(axis=0) + enter, enter, leave, parents)
        edge = edge or weight / count
        if (demand := work + weight - multipliers.sum()) > best:
            best = demand
            bound = _time_to_drive(demand, starts, problem.speeds) - problem.dues.max()
            if not math.isfinite(bound):
                return
            witness = {"enter": enter.tolist(), "leave": leave.tolist(), "start": start.tolist()}
            yield {"method": "forest", "T": float(bound), **witness}

        rooted, child = np.flatnonzero(parents < 0), np.flatnonzero(parents >= 0)
        parent = parents[child]
        down = gaps[parent, child] + leave[parent] + enter[child]
        forward = down <= gaps[child, parent] + leave[child] + enter[parent]
        entered = np.bincount(np.r_[rooted, np.where(forward, child, parent)], minlength=count) - 1.0
        left = np.bincount(np.where(forward, parent, child), minlength=count) - 1.0
        if symmetric:  # edges have no direction, so only a job's degree counts
            entered = left = entered + left
        started = np.bincount(charged[:, rooted].argmin(axis=0), minlength=robots) - 1.0
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * np.r_[entered, left, started]
        multipliers += step * edge * direction
        floored = multipliers if symmetric else multipliers[count:]
        np.maximum(floored, 0.0, out=floored)


def _time_to_drive(metres: float, starts: Floats, speeds: Floats) -> float:
    """Return the time by which robots that begin at `starts` can have driven so many metres together."""
    if metres <= 0:
        return -math.inf
    order = np.argsort(starts)
    return float(((metres + np.cumsum((starts * speeds)[order])) / np.cumsum(speeds[order])).min())
