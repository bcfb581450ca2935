"""The four tests of docs/tours-proof.md. Each tells whether no plan keeps every cost within `limit`."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.verify.tours.relaxation import Relaxation

MOST_LABELS = 4_000_000  # that a search keeps, or has waiting: ten times what the solver allows itself
_PRICE_ROUNDING = 1e-9  # of the sum of the prices
_SUM_ROUNDING = 1e-14  # of the magnitudes in a sum


class SearchTooLong(Exception):
    """Raised if the search for the most that a robot collects needs more than `MOST_LABELS`."""


def by_one_job(problem: Relaxation, limit: float) -> bool:
    """Tell whether some job is too late even if the best robot goes straight to it."""
    ends = np.maximum(problem.arrivals(), problem.releases) + problem.durations()
    return bool((ends.min(axis=0) > problem.dues + limit).any())


def by_subsets(problem: Relaxation, limit: float) -> bool:
    """Tell whether the jobs cannot be shared out in sets that each robot does in time."""
    count = len(problem.dues)
    earlier, own = np.zeros((2, 1), np.intp)  # every two disjoint sets of jobs, as bits
    for bit in 1 << np.arange(count):
        earlier, own = (
            np.concatenate([earlier, earlier | bit, earlier]),
            np.concatenate([own, own, own | bit]),
        )
    covered = np.arange(1 << count) == 0
    for robot, (arrivals, durations) in enumerate(zip(problem.arrivals(), problem.durations(), strict=True)):
        in_time = _sets_in_time(problem, arrivals, problem.transfers(robot), durations, limit)
        covered[(earlier | own)[covered[earlier] & in_time[own]]] = True
        if covered[-1]:
            return False
    return True


def _sets_in_time(
    problem: Relaxation, arrivals: Floats, transfers: Floats, durations: Floats, limit: float
) -> Mask:
    """Tell for each set of jobs whether one robot can do it in time, by Held and Karp's recursion."""
    count = len(arrivals)
    members = (np.arange(1 << count)[:, None] >> np.arange(count)) & 1 == 1
    sizes, ends = members.sum(axis=1), np.full(members.shape, math.inf)  # by set and last job
    for size in range(count):
        for job in np.flatnonzero(np.isfinite(arrivals)):
            before = np.flatnonzero((sizes == size) & ~members[:, job])
            there = (ends[before] + transfers[:, job]).min(axis=1) if size else arrivals[job]
            end = np.maximum(there, problem.releases[job]) + durations[job]
            ends[before | 1 << job, job] = np.where(end <= problem.dues[job] + limit, end, math.inf)
    return np.isfinite(ends).any(axis=1) | (sizes == 0)


def by_prices(problem: Relaxation, limit: float, prices: Floats, neighbours: Sequence[Sequence[int]]) -> bool:
    """Tell whether the most that each robot can collect in time adds up to less than all the prices.

    Raises:
        SearchTooLong: If a search is past its limit.
    """
    if not prices.any():
        return False
    prices = prices / prices.max()
    arrivals, durations, alike = problem.arrivals(), problem.durations(), defaultdict(list)
    for robot, times in enumerate(arrivals):
        alike[problem.speeds[robot], problem.sizes[robot], np.isfinite(times).tobytes()].append(robot)
    spare = prices.sum() * (1 - _PRICE_ROUNDING)
    for robots in alike.values():
        earliest = np.maximum(arrivals[robots].min(axis=0), problem.releases)
        latest = problem.dues + limit - durations[robots[0]]
        jobs = np.flatnonzero((prices > 0) & (earliest <= latest))  # no other job adds to a robot's most
        if not len(jobs):
            continue
        # A label holds a route's first job and its latest start, so one search serves all these robots.
        steps = (durations[robots[0], :, None] + problem.transfers(robots[0]))[np.ix_(jobs, jobs)]
        first, starts, collected = _routes(
            steps, earliest[jobs], latest[jobs], prices[jobs], _memory_bits(neighbours, jobs)
        )
        spare -= sum(collected[arrivals[robot, jobs[first]] <= starts].max(initial=0.0) for robot in robots)
        if spare <= 0:
            return False
    return True


def _memory_bits(neighbours: Sequence[Sequence[int]], jobs: Indices) -> Indices:
    """Return, jobs by jobs, the bit that stands for the second in the memory at the first, or 0."""
    positions = {job: position for position, job in enumerate(jobs.tolist())}
    bits = np.zeros((len(jobs), len(jobs)), np.intc)
    for job, position in positions.items():
        others = sorted({positions[other] for other in neighbours[job] if other in positions} - {position})
        bits[position, others] = 1 << np.arange(len(others))
    return bits


def _routes(
    steps: Floats, earliest: Floats, latest: Floats, prices: Floats, bits: Indices
) -> tuple[Indices, Floats, Floats]:
    """Return the first job, the latest start and the sum collected of each ng-route that none dominates."""
    from bap_certifier.verify.tours.routes_kernel import undominated_routes

    routes = undominated_routes(np.ascontiguousarray(steps.T), earliest, latest, prices, bits, MOST_LABELS)
    if routes is None:
        raise SearchTooLong
    return routes[:, 0].astype(np.intp), routes[:, 1], routes[:, 2]


def by_forest(problem: Relaxation, limit: float, enter: Floats, leave: Floats, start: Floats) -> bool:
    """Tell whether the robots cannot drive, in time, the metres that a spanning forest demands."""
    may_do, speeds = np.isfinite(problem.first), problem.speeds
    busy = may_do.any(axis=1)
    counted_from = np.maximum(problem.delays, problem.releases.min())
    supply = (speeds * np.maximum(problem.dues.max() + limit - counted_from, 0.0))[busy]
    work = np.where(may_do, problem.durations() * speeds[:, None], math.inf).min(axis=0)
    leads = np.maximum(problem.first - (speeds * (counted_from - problem.delays))[:, None], 0.0)
    weights = np.minimum.reduce(problem.between) + leave[:, None] + enter
    tree = _spanning_tree(np.minimum(weights, weights.T), (leads + start[:, None]).min(axis=0) + enter)
    terms = np.concatenate([work, tree, -enter, -leave, -start[busy], -supply])
    if np.isposinf(terms).any():
        return True
    # Huge multipliers would drown the lengths in rounding, in any edge that the tree could have had.
    magnitude = np.abs(terms).sum() + len(tree) * sum(np.abs(each).max() for each in (enter, leave, start))
    return bool(math.fsum(terms) > _SUM_ROUNDING * magnitude)


def _spanning_tree(weights: Floats, to_root: Floats) -> Floats:
    """Return the weights in a minimum spanning tree, by Prim's method. SciPy's takes 0 for no edge."""
    outside, nearest, tree = np.arange(len(to_root)), to_root, []
    while len(outside):
        index = nearest.argmin()
        tree.append(nearest[index])
        joined, outside = outside[index], np.delete(outside, index)
        nearest = np.minimum(np.delete(nearest, index), weights[joined, outside])
    return np.array(tree)
