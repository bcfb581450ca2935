"""Solve the same problems with and without `coordinate`, and check every schedule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from time import process_time

import numpy as np

from bap_certifier import Certifier, OccupancyGrid, Result, Schedule
from benchmarks.speed.floor import RADIUS, Problem
from benchmarks.speed.process import MemoryGauge
from benchmarks.speed.trials import WrongAnswer
from benchmarks.traffic.contact import any_nearer, at_once

_TOUCHING = 2 * RADIUS - 1e-6
_MOMENTS = 10  # of a schedule, at which `cleared` is timed


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One problem. Times are processor seconds on one thread; `megabytes` is the process's peak so far."""

    collides: bool  # without `coordinate`
    complete: bool
    optimal: bool
    stretch: float  # the makespan over its bound; infinite if incomplete
    plain: float
    coordinated: float
    cleared: float
    megabytes: float


def measure(grid: OccupancyGrid, problems: Sequence[Problem]) -> list[Trial]:
    """Raises `WrongAnswer` if two robots touch in a schedule."""
    gauge = MemoryGauge()
    plain = Certifier(grid, safety_distance=RADIUS, threads=1)
    plain.prepare()
    coordinating = plain.with_options(coordinate=True)
    # Each takes all problems in turn, so that neither finds the other's poses in a cache.
    without = [(seconds, _collides(result)) for seconds, result in (_solve(plain, each) for each in problems)]
    trials = []
    for problem, (plain_seconds, collides) in zip(problems, without, strict=True):
        seconds, result = _solve(coordinating, problem)
        schedule = result.schedule
        assert schedule is not None
        if any_nearer(list(schedule.trajectories.values()), _TOUCHING):
            raise WrongAnswer(f"two of {len(problem.robots):,} robots touch in a schedule")
        trials.append(
            Trial(
                collides=collides,
                complete=schedule.complete,
                optimal=schedule.optimal,
                stretch=schedule.makespan / schedule.lower if schedule.complete else math.inf,
                plain=plain_seconds,
                coordinated=seconds,
                cleared=_time_clearances(schedule),
                megabytes=gauge.read().whole,
            )
        )
    return trials


def _solve(certifier: Certifier, problem: Problem) -> tuple[float, Result]:
    started = process_time()
    result = certifier.solve(problem.robots, problem.goals)
    return process_time() - started, result


def _collides(result: Result) -> bool:
    return any_nearer(at_once([each.path for each in result.assignments]), _TOUCHING)


def _time_clearances(schedule: Schedule) -> float:
    """Return the median time of a call, with the fleet on time at moments throughout its schedule."""
    along = {name: at_once([rows[:, 1:]])[0][:, 0] for name, rows in schedule.trajectories.items()}
    times = []
    for moment in np.linspace(0, schedule.makespan, _MOMENTS, endpoint=False):
        progress = {
            name: float(np.interp(moment, rows[:, 0], along[name]))
            for name, rows in schedule.trajectories.items()
        }
        started = process_time()
        schedule.cleared(progress)
        times.append(process_time() - started)
    return median(times)
