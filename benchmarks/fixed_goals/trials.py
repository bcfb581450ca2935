"""Solve a problem with each goal fixed to one robot, and check the schedule."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import process_time
from types import SimpleNamespace
from unittest.mock import patch

from bap_certifier import Certifier, OccupancyGrid, budget
from benchmarks.speed.floor import Problem
from benchmarks.speed.trials import WrongAnswer
from benchmarks.traffic.contact import any_nearer

_SLACK = 1e-6  # metres


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One solve. Unless every robot arrives, `makespan` and `first_seconds` are infinite."""

    held: int  # robots that do not end on their goals
    makespan: float
    lower: float
    first_seconds: float  # of processor time, from the grid to the first complete plan
    seconds: float  # likewise, to the end of the solve

    @property
    def stretch(self) -> float:
        """The makespan over its bound."""
        return math.inf if self.held else self.makespan / self.lower if self.lower else 1.0


def measure(grid: OccupancyGrid, problem: Problem, radius: float, time_limit: float) -> Trial:
    """Solve from cold on one thread, at 1 m/s, within `time_limit` seconds of processor time.

    Raises `WrongAnswer` if two robots touch.
    """
    robots = {f"r{index}": point for index, point in enumerate(problem.robots)}
    goals = {f"g{index}": point for index, point in enumerate(problem.goals)}
    allowed = {goal: [robot] for robot, goal in zip(robots, goals, strict=True)}
    started = process_time()
    certifier = Certifier(grid, safety_distance=radius, coordinate=True, threads=1, time_limit=time_limit)
    with patch.object(budget, "time", SimpleNamespace(monotonic=process_time)), _complete_plans() as moments:
        schedule = certifier.solve(robots, goals, allowed=allowed).schedule
    seconds = process_time() - started
    assert schedule is not None
    trajectories = [schedule.trajectories[robot] for robot in robots]
    if any_nearer(trajectories, 2 * radius - _SLACK):
        raise WrongAnswer(f"two of {len(robots):,} robots touch in a schedule")
    ends = zip(trajectories, problem.goals, strict=True)
    held = sum(math.dist(rows[-1, 1:], goal) > _SLACK for rows, goal in ends)
    return Trial(
        held=held,
        makespan=math.inf if held else max(rows[-1, 0] for rows in trajectories),
        lower=schedule.lower,
        first_seconds=math.inf if held else min(moments, default=started + seconds) - started,
        seconds=seconds,
    )


@contextmanager
def _complete_plans() -> Iterator[list[float]]:
    """Collect the processor times at which the scheduler logs that it has a complete plan."""
    moments = []

    def note(record: logging.LogRecord) -> bool:
        if record.getMessage().startswith("first complete plan"):
            moments.append(process_time())
        return False

    logger = logging.getLogger("bap_certifier.traffic.scheduler")
    level = logger.level
    logger.setLevel(logging.DEBUG)
    logger.addFilter(note)
    try:
        yield moments
    finally:
        logger.removeFilter(note)
        logger.setLevel(level)
