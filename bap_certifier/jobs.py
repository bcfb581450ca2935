"""A job: one or more stops, done in order and in one go by one robot. And the checks of a caller's jobs."""

import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, TypeAlias

import numpy as np

from bap_certifier import limits
from bap_certifier.arrays import as_floats
from bap_certifier.errors import InputError, suggestion
from bap_certifier.robot_specs import Location, unknown_name


@dataclass(frozen=True)
class Job:
    """Work for one robot. Its cost is when it ends, less `due`.

    Attributes:
        stops: Points in metres. In the plane, a third number is a heading in radians.
        dwell: The seconds at a stop: one number, or one for each.
        release: No dwell of the job begins before this time, in seconds.
        due: In seconds; the default is `release`. An urgent job is one with an early `due`.
        allowed: The robots that may do it; None if all may.
    """

    stops: Sequence[Sequence[float]]
    _: KW_ONLY
    dwell: float | Sequence[float] = 0.0
    release: float = 0.0
    due: float | None = None
    allowed: Sequence[str] | None = None

    @property
    def dwells(self) -> tuple[float, ...]:
        """The seconds at each stop."""
        return tuple(self.dwell) if isinstance(self.dwell, Iterable) else (self.dwell,) * len(self.stops)

    @property
    def due_time(self) -> float:
        """The time from which the job's cost is counted: `due`, or else `release`."""
        return self.release if self.due is None else self.due


JOB_KEYS = tuple(each.name for each in fields(Job))
Jobs: TypeAlias = Mapping[Any, Any] | Sequence[Any] | np.ndarray  # each a `Job`, its keys, or a point


def checked_jobs(given: Jobs, robots: Collection[str], dimension: int) -> dict[str, Job]:
    """Return a caller's jobs by name, in plain numbers. Those of a sequence are `job_0`, `job_1` and so on.

    Raises:
        InputError: If a job is malformed or names an unknown robot, or a limit is exceeded.
    """
    if not isinstance(given, Mapping) and not _is_list(given):
        raise InputError(f"jobs: expected a list of jobs or a mapping, got {type(given).__name__}")
    limits.require_within(len(given), limits.JOBS, "jobs")
    named = given.items() if isinstance(given, Mapping) else ((f"job_{at}", j) for at, j in enumerate(given))
    jobs: dict[str, Job] = {}
    for key, each in named:
        if (name := str(key)) in jobs:
            raise InputError(f"jobs: the name {name!r} is used twice")
        location = _in_job(name)
        jobs[name] = checked_job(_as_job(each, location), robots, dimension, location)
    require_few_enough(jobs.values())
    return jobs


def require_few_enough(jobs: Collection[Job]) -> None:
    """Raise `LimitError` if there are too many jobs, or too many stops in all."""
    limits.require_within(len(jobs), limits.JOBS, "jobs")
    limits.require_within(sum(len(job.stops) for job in jobs), limits.STOPS, "stops")


def checked_job(job: Job, robots: Collection[str], dimension: int, location: Location) -> Job:
    """Return a job in tuples of plain numbers and names, or raise `InputError`.

    `location` gives the start of the message: where a key of the job was given or, for None, the job.
    """
    stops = _stops(job.stops, dimension, location("stops"))
    return Job(
        stops,
        dwell=_dwell(job.dwell, len(stops), location("dwell")),
        release=_seconds(job.release, limits.TIMES, location("release")),
        due=None if job.due is None else _seconds(job.due, limits.TIMES, location("due")),
        allowed=None if job.allowed is None else _allowed(job.allowed, robots, location("allowed")),
    )


def _in_job(name: str) -> Location:
    return lambda key: f"job {name!r}" if key is None else f"job {name!r}: {key}"


def _is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _as_job(given: Any, location: Location) -> Job:
    """Return a `Job`, a mapping with its keys or a bare point as a `Job` that is not checked yet."""
    if isinstance(given, Job):
        return given
    if isinstance(given, Mapping):
        for key in given:
            if key not in JOB_KEYS:
                raise InputError(f"{location(None)}: unknown key {key!r}; {suggestion(key, JOB_KEYS)}")
        return Job(**{"stops": (), **given})
    if not _is_list(given) or any(map(_is_list, given)):
        got = "several points" if _is_list(given) else type(given).__name__
        raise InputError(f"{location(None)}: expected a Job, a mapping with 'stops', or one point, got {got}")
    return Job([given])


def _stops(given: Any, dimension: int, where: object) -> tuple[tuple[float, ...], ...]:
    if not _is_list(given) or any(isinstance(each, numbers.Real) for each in given):
        raise InputError(f"{where}: expected a list of points, such as [[1.0, 2.0]], got {given!r:.40}")
    if not len(given):
        raise InputError(f"{where}: there are none; a job needs one stop or more")
    return tuple(_point(each, dimension, f"{where}[{index}]") for index, each in enumerate(given))


def _point(given: object, dimension: int, where: str) -> tuple[float, ...]:
    if isinstance(given, str):
        raise InputError(
            f"{where}: expected a point, got the name {given[:40]!r}; only scenarios have places"
        )
    values = as_floats(given, where)
    if values.shape != (dimension,) and (dimension, values.shape) != (2, (3,)):
        expected = "x, y and an optional heading" if dimension == 2 else f"{dimension} coordinates"
        raise InputError(f"{where}: expected {expected}, got {np.array2string(values.ravel(), threshold=6)}")
    point = values.tolist()
    if not all(abs(each) <= limits.COORDINATE for each in point):
        raise InputError(f"{where}: must be finite and within {limits.COORDINATE:g} m, got {point}")
    return tuple(point)


def _dwell(given: Any, stops: int, where: object) -> float | tuple[float, ...]:
    if not _is_list(given):
        return _seconds(given, limits.DWELLS, where)
    if len(given) != stops:
        expected = "one number" + f", or one for each of {stops} stops" * (stops > 1)
        raise InputError(f"{where}: expected {expected}, got {len(given)}")
    return tuple(_seconds(each, limits.DWELLS, where) for each in given)


def _seconds(given: Any, ends: tuple[float, float], where: object) -> float:
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        raise InputError(f"{where}: expected a number of seconds, got {given!r:.40}")
    seconds: Any = given
    if not ends[0] <= seconds <= ends[1]:
        raise InputError(f"{where}: must be from {ends[0]:g} to {ends[1]:g} s, got {given!s:.40}")
    return float(seconds)


def _allowed(given: object, robots: Collection[str], where: object) -> tuple[str, ...]:
    if not isinstance(given, Iterable) or isinstance(given, Mapping | bytes):
        raise InputError(f"{where}: expected a list of robots' names, got {given!r:.40}")
    names = (given,) if isinstance(given, str) else tuple(dict.fromkeys(map(str, given)))
    for name in names:
        if name not in robots:
            raise InputError(f"{where}: {unknown_name('robot', name, list(robots))}")
    return names
