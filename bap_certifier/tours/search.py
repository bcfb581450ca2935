"""The search for good tours: ruin and recreate, with simulated annealing.

A step takes strings of jobs out of a few neighbouring tours, and puts each job back where it does least
harm. That is the method of Jan Christiaens and Greet Vanden Berghe, "Slack Induction by String Removals for
Vehicle Routing Problems". Some steps first exchange two tours' tails, or reverse a part of one.

The bottleneck alone would be a poor guide, since most steps leave it as it is. So the search first
*shortens*: it presses on every tour within a band below the bottleneck, and the band narrows as the search
cools. Then it *tidies*: it makes the jobs end sooner, and gives none of the bottleneck away.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.budget import Budget, Interrupted
from bap_certifier.tours.problem import Orders, TourProblem
from bap_certifier.tours.search_kernel import Annealer

_STEPS_A_JOB = 1500
_MOST_STEPS = 600_000
_LONG_TOUR = 40  # jobs; a step takes longer in proportion beyond that, so there are fewer
_WITH_PREVIOUS = 0.15  # of the steps
_TIDYING = 0.1  # of the steps
_ROUND_A_JOB = 200  # steps of one hot round; several find a better division of the work than one long one
_STEPS_A_CHECK = 250
_NEIGHBOURS = 64
_ROUNDING = 1e-9  # seconds

# Seconds are counted here in typical drives from one job to the next.
_CHANGE = 0.1  # what a change to the previous tours has to gain
_TIDY_TEMPERATURES = (0.2, 0.005)
# While the search shortens, it also gives some weight to all driving and to all ends.
_DRIVING = 0.3
_ENDS = 0.1


class _Round(NamedTuple):
    """One cooling, with its values at the start and at the end, in typical drives."""

    temperatures: tuple[float, float]
    bands: tuple[float, float]


_QUICK = _Round((5.0, 0.1), (3.0, 0.3))  # for a good plan early
_HOT = _Round((15.0, 0.3), (3.0, 0.3))  # forgets the plan that it starts from
_POLISH = _Round((1.0, 0.03), (1.5, 0.2))


def find_tours(
    problem: TourProblem,
    budget: Budget,
    *,
    previous: Orders | None = None,
    effort: float = 1.0,
    floor: float = -math.inf,
    progress: Callable[[float], None] | None = None,
) -> list[list[int]]:
    """Return each robot's jobs in turn, with a small bottleneck and, within that, early ends.

    The same arguments give the same tours. If the budget runs out, they are the best so far, and complete.

    Args:
        previous: Tours to start from, which change only where that gains something. They may lack jobs.
            A job with a robot that cannot do it counts as lacking.
        effort: A factor on the number of steps. With 0, the lacking jobs are only put in.
        floor: A bottleneck that is good enough, such as a lower bound.
        progress: Is called now and then with the share of the steps that is done.
    """
    robots, jobs = problem.to_first.shape
    if not jobs:
        return [[] for _ in range(robots)]
    search = _Course(problem, [] if previous is None else previous, floor)
    with contextlib.suppress(Interrupted):
        budget.check()
        for share in search.run(effort if previous is None else effort * _WITH_PREVIOUS):
            if progress:
                progress(share)
            budget.check()
    return search.annealer.best_orders()


class _Course:
    """One search's course: its first tours, its temperatures and its weights."""

    def __init__(self, problem: TourProblem, previous: Orders, floor: float) -> None:
        alone = _costs_alone(problem)
        allowed = np.isfinite(alone)
        kept = _usable(previous, allowed)
        self.robots, self.jobs = alone.shape
        self.annealer = Annealer(problem, allowed.T, _neighbours(problem), alone.argmin(axis=0), kept)
        # Company does not make a job end sooner, so the search need not go below the worst job alone.
        least = alone.min(axis=0)
        self.floor = max(floor, float(least.max())) + _ROUNDING
        self.ends_weight = 2 / (1 + self.jobs / self.robots)  # a second of driving delays about half a tour

        lacking = np.setdiff1d(np.arange(self.jobs), [job for order in kept for job in order])
        self.mostly_new = 2 * len(lacking) > self.jobs
        urgent_first = lacking[np.lexsort((-least[lacking], problem.dues[lacking]))]
        weights = _weights(driving=0.1, ends=self.ends_weight, excess=10.0)
        self.annealer.complete(urgent_first.tolist(), weights, float(least.max()))
        self.unit = _typical_seconds(np.array(self.annealer.legs()), problem.dwells)

    def run(self, effort: float) -> Iterator[float]:
        """Improve the best tours, and yield the share done every few milliseconds."""
        usual = min(_STEPS_A_JOB * self.jobs, _MOST_STEPS) * min(_LONG_TOUR * self.robots / self.jobs, 1)
        steps = math.ceil(effort * usual)
        tidying = math.ceil(_TIDYING * steps)
        for done in self._shorten(steps - tidying):
            yield done / steps
        for done in self._tidy(tidying):
            yield (steps - tidying + done) / steps

    def _rounds(self, steps: int) -> list[tuple[_Round, int]]:
        """Divide the steps among rounds, each of which starts from the best tours so far."""
        if not self.mostly_new:
            return [(_QUICK, steps // 2), (_POLISH, steps - steps // 2)]
        quick, hot = steps // 25, 2 * steps // 3
        count = hot // (_ROUND_A_JOB * self.jobs)
        middle = [(_HOT, hot // count)] * count if count else [(_QUICK, hot)]
        return [(_QUICK, quick), *middle, (_POLISH, steps - quick - sum(each for _, each in middle))]

    def _shorten(self, steps: int) -> Iterator[int]:
        annealer, change = self.annealer, _CHANGE * self.unit
        weights = _weights(driving=_DRIVING, ends=_ENDS * self.ends_weight, changes=change)
        annealer.score_as_shortened(weights)
        done = 0
        for (temperatures, bands), length in self._rounds(steps):
            annealer.resume(annealer.best_orders())
            for count, cooled in _cooling(length):
                if annealer.best_bottleneck <= self.floor:
                    return
                band, temperature = (self.unit * _between(ends, cooled) for ends in (bands, temperatures))
                annealer.shorten(count, temperature, weights | {"excess_squared": 1 / band}, band, self.floor)
                done += count
                yield done

    def _tidy(self, steps: int) -> Iterator[int]:
        annealer, cap = self.annealer, self.annealer.best_bottleneck
        weights = _weights(ends=self.ends_weight, changes=_CHANGE * self.unit, excess=1e4)
        annealer.resume(annealer.best_orders())
        annealer.score_as_tidied(weights)
        done = 0
        for count, cooled in _cooling(steps):
            annealer.tidy(count, self.unit * _between(_TIDY_TEMPERATURES, cooled), weights, cap)
            done += count
            yield done


def _weights(**given: float) -> dict[str, float]:
    return dict.fromkeys(("driving", "ends", "changes", "excess", "excess_squared"), 0.0) | given


def _cooling(steps: int) -> Iterator[tuple[int, float]]:
    """Yield the steps in batches: how many, and the share of all that is done after them."""
    batch = min(steps // 8 + 1, _STEPS_A_CHECK)
    for start in range(0, steps, batch):
        stop = min(start + batch, steps)
        yield stop - start, stop / steps


def _between(ends: tuple[float, float], share: float) -> float:
    """Return the value at this share of a geometric progression from one end to the other."""
    return ends[0] * (ends[1] / ends[0]) ** share


def _costs_alone(problem: TourProblem) -> Floats:
    """Return, robots by jobs, the job's cost as the robot's first. It is infinite if the robot cannot."""
    speeds = problem.speeds[:, None]
    begins = np.maximum(problem.delays[:, None] + problem.to_first / speeds, problem.releases)
    return begins + problem.dwells + problem.within[problem.sizes] / speeds - problem.dues


def _usable(previous: Orders, allowed: np.ndarray) -> list[list[int]]:
    """Return an order for every robot, with the previous jobs that it can do, and no job twice."""
    orders: list[list[int]] = [[] for _ in allowed]
    lacking = set(range(allowed.shape[1]))
    for order, old, can in zip(orders, previous, allowed, strict=False):
        for job in old:
            if job in lacking and can[job]:
                lacking.remove(job)
                order.append(int(job))
    return orders


def _neighbours(problem: TourProblem) -> Indices:
    """Return, by job, that job and then those nearest to it in place and in release."""
    metres = problem.between.min(axis=0)
    apart = np.minimum(metres, metres.T) / problem.speeds.mean()
    if np.ptp(releases := np.maximum(problem.releases, problem.delays.min())):
        apart += np.abs(releases[:, None] - releases)
    np.fill_diagonal(apart, -1)
    count = min(_NEIGHBOURS, len(apart))
    nearest = np.argpartition(apart, count - 1, axis=1)[:, :count]
    ranks = np.lexsort((nearest, np.take_along_axis(apart, nearest, axis=1)))
    return np.take_along_axis(nearest, ranks, axis=1)


def _typical_seconds(legs: Floats, dwells: Floats) -> float:
    """Return the size of a typical difference between two plans, which is above zero."""
    return float(np.minimum(legs, np.quantile(legs, 0.9, method="lower")).mean() + 0.1 * dwells.mean()) or 1.0
