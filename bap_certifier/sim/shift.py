"""The record of a shift, simulated or real, and the figures that follow from it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.fleet.job import StopTimes
from bap_certifier.reasons import LeftOver
from bap_certifier.result import FORMAT_VERSION, finite_or_none
from bap_certifier.tour_result import Visit

FORECAST_TOLERANCE = 0.15  # of the time that a job took: an expected end that is off by no more is good
_NO_PATH = np.empty((0, 2))


@dataclass(frozen=True, kw_only=True)
class DrivenJob:
    """A job of which a robot has finished a stop or more. Times are seconds from the start of the shift.

    Attributes:
        visits: For each stop that was finished.
        done: Whether that is all of them.
        started: When the robot set off.
        ended: When the robot left the last of those stops.
        expected: When the job was expected to end as its robot set off, if that is known.
    """

    name: str
    robot: str
    visits: tuple[StopTimes, ...]
    done: bool
    due: float
    started: float
    ended: float
    expected: float | None = None


class Contact(NamedTuple):
    """The deepest overlap of two robots' discs."""

    robots: tuple[str, str]
    time: float  # seconds
    depth: float  # metres


class RobotUse(NamedTuple):
    """What one robot has done. The shares are of the whole shift."""

    jobs: int  # that are done
    busy: float  # from setting off for a job to the job's end
    at_stops: float  # the part of the shift, within `busy`, that it stood on stops


@dataclass(frozen=True, kw_only=True)
class ShiftFigures:
    """How a shift went. A figure is None if there is no job to take it from.

    Attributes:
        seconds: From the start to the end of the last job.
        mean_time, worst_time: Of the jobs that are done, the seconds from `due` to the end.
        busy: The mean of the robots' busy shares.
        good_forecasts: The share of expected ends that were within `FORECAST_TOLERANCE`.
        forecast_error: The median of their errors, each as a share of the time from setting off to the end.
    """

    jobs_done: int
    seconds: float
    jobs_per_hour: float | None
    mean_time: float | None
    worst_time: float | None
    busy: float | None
    good_forecasts: float | None
    forecast_error: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Shift:
    """What a fleet has done. Times are seconds from the start of the shift.

    Attributes:
        unserved_jobs: Those that were not done, and why.
        lower: No planner that knows all jobs from the start has a smaller worst time for the jobs that were
            done. It is minus infinity if no bound is known.
        trajectories: By robot, rows of t, x, y. Only a simulated shift has them.
        contacts: For each two robots that have touched, the deepest first. None if that is not known.
        notes: Sentences for the operator.
    """

    robots: tuple[str, ...]
    jobs: tuple[DrivenJob, ...]
    unserved_jobs: tuple[LeftOver, ...] = ()
    lower: float = -math.inf
    trajectories: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    contacts: tuple[Contact, ...] | None = None
    notes: tuple[str, ...] = ()

    @property
    def went_well(self) -> bool:
        """Whether every job was done, and no robots are known to have touched."""
        return not (self.unserved_jobs or self.contacts)

    @property
    def tours(self) -> dict[str, tuple[Visit, ...]]:
        """For every robot, the stops that it has finished, without paths."""
        return {
            robot: tuple(
                Visit(job=job.name, stop=stop, arrive=arrive, leave=leave, path=_NO_PATH)
                for job in jobs
                for stop, (arrive, leave) in enumerate(job.visits)
            )
            for robot, jobs in self._jobs_by_robot.items()
        }

    @property
    def departures(self) -> dict[str, float]:
        """By job, when its robot set off for it."""
        return {job.name: job.started for job in self.jobs}

    @cached_property
    def seconds(self) -> float:
        """The time from the start to the end of the last job."""
        return max((job.ended for job in self.jobs), default=0.0)

    @cached_property
    def use(self) -> dict[str, RobotUse]:
        """For every robot, how many jobs it has done and how busy it was."""
        return {robot: _use(jobs, self.seconds) for robot, jobs in self._jobs_by_robot.items()}

    @cached_property
    def figures(self) -> ShiftFigures:
        """The figures of the whole fleet."""
        done = [job for job in self.jobs if job.done]
        times = [job.ended - job.due for job in done]
        errors = [
            abs(job.expected - job.ended) / (job.ended - job.started)
            for job in done
            if job.expected is not None and job.ended > job.started
        ]
        return ShiftFigures(
            jobs_done=len(done),
            seconds=self.seconds,
            jobs_per_hour=3600 * len(done) / self.seconds if self.seconds > 0 else None,
            mean_time=_mean(times),
            worst_time=max(times, default=None),
            busy=_mean([each.busy for each in self.use.values()]),
            good_forecasts=_mean([error <= FORECAST_TOLERANCE for error in errors]),
            forecast_error=float(np.median(errors)) if errors else None,
        )

    def to_dict(self, *, motion: bool = True) -> dict[str, Any]:
        """Return plain data for `json.dump`. The bulky tours and trajectories are optional."""
        data = {
            "format_version": FORMAT_VERSION,
            "unit": "s",
            "bottleneck": {"lower": finite_or_none(self.lower), "upper": self.figures.worst_time},
            "figures": asdict(self.figures),
            "robots": {robot: each._asdict() for robot, each in self.use.items()},
            "unserved_jobs": [{"name": each.name, "reason": each.reason} for each in self.unserved_jobs],
            "contacts": None if self.contacts is None else [each._asdict() for each in self.contacts],
            "notes": list(self.notes),
        }
        if not motion:
            return data
        return data | {
            "tours": {
                robot: [visit.to_dict(path=False) for visit in visits] for robot, visits in self.tours.items()
            },
            "trajectories": {robot: rows.tolist() for robot, rows in self.trajectories.items()},
        }

    @cached_property
    def _jobs_by_robot(self) -> dict[str, list[DrivenJob]]:
        by_robot: dict[str, list[DrivenJob]] = {robot: [] for robot in self.robots}
        for job in sorted(self.jobs, key=lambda job: (job.ended, not job.done, job.started)):
            by_robot.setdefault(job.robot, []).append(job)
        return by_robot


def _use(jobs: list[DrivenJob], seconds: float) -> RobotUse:
    """Return one robot's use. It may be sent on to a job before its last one ends, which counts once."""
    busy = free = 0.0
    for job in jobs:
        busy, free = busy + job.ended - max(job.started, free), job.ended
    standing = sum(leave - arrive for job in jobs for arrive, leave in job.visits)
    return RobotUse(sum(job.done for job in jobs), busy / (seconds or 1.0), standing / (seconds or 1.0))


def _mean(values: list[Any]) -> float | None:
    return float(np.mean(values)) if values else None
