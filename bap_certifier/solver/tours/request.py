"""A caller's robots, jobs and earlier plan, checked and numbered."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from bap_certifier import limits
from bap_certifier.arrays import Indices, Mask
from bap_certifier.errors import InputError
from bap_certifier.jobs import Job, Jobs, checked_jobs
from bap_certifier.solver.constraints import Constraints, PerRobot
from bap_certifier.solver.poses import Points, Poses
from bap_certifier.tour_result import TourResult

Previous: TypeAlias = TourResult | Mapping[Any, Iterable[Any]]


@dataclass(frozen=True, kw_only=True, eq=False)
class TourRequest:
    """The robots and jobs of one solve of tours.

    Attributes:
        spots: The different points among the stops, each named after the first job that has it.
        stops: For each job, its stops as indices into `spots`.
        allowed: Robots by jobs.
    """

    robots: Poses
    constraints: Constraints
    jobs: Mapping[str, Job]
    spots: Poses
    stops: tuple[Indices, ...]
    allowed: Mask

    @classmethod
    def of(
        cls, robots: Points, jobs: Jobs, dimension: int, radius: float, **specs: PerRobot | None
    ) -> "TourRequest":
        """Return the request, given any `speeds`, `radii` and `delays`. Raises `InputError`."""
        fleet = Poses.of(robots, "robot", dimension)
        rows = {name: row for row, name in enumerate(fleet.names)}
        checked = checked_jobs(jobs, rows, dimension)
        spots, stops = _spots(checked, dimension)
        constraints = Constraints.of(fleet, spots, radius, allowed=None, **specs)
        sizes = 1 if constraints.radii is None else len(set(constraints.radii.tolist()))
        limits.require_within(
            sizes * max(len(spots.names), len(checked)) ** 2,
            limits.STOP_PAIRS,
            f"pairs of stops, over {sizes} radii,",
            "round the radii up to fewer sizes, or plan fewer jobs at once",
        )
        allowed = np.ones((len(rows), len(checked)), bool)
        for column, job in enumerate(checked.values()):
            if job.allowed is not None:
                allowed[:, column] = False
                allowed[[rows[name] for name in job.allowed], column] = True
        return cls(
            robots=fleet, constraints=constraints, jobs=checked, spots=spots, stops=stops, allowed=allowed
        )

    def orders_of(self, previous: Previous | None) -> list[list[int]] | None:
        """Return each robot's jobs in an earlier plan, without those that are gone. Raises `InputError`."""
        if previous is None:
            return None
        if isinstance(previous, TourResult):
            previous = previous.orders
        if not isinstance(previous, Mapping):
            raise InputError(f"previous: expected a TourResult or a mapping, got {type(previous).__name__}")
        named = {str(robot): _job_names(jobs, robot) for robot, jobs in previous.items()}
        seen: set[str] = set()
        for name in (name for names in named.values() for name in names):
            if name in seen:
                raise InputError(f"previous: job {name!r} is there twice")
            seen.add(name)
        columns = {name: column for column, name in enumerate(self.jobs)}
        return [
            [columns[job] for job in named.get(robot, ()) if job in columns] for robot in self.robots.names
        ]


def checked_effort(effort: Any) -> float:
    """Return a caller's effort as a float, or raise `InputError`."""
    is_number = isinstance(effort, numbers.Real) and not isinstance(effort, bool)
    if not (is_number and 0 < effort <= limits.EFFORT):
        raise InputError(f"effort: must be above 0 and at most {limits.EFFORT:g}, got {effort!r:.40}")
    return float(effort)


def _spots(jobs: Mapping[str, Job], dimension: int) -> tuple[Poses, tuple[Indices, ...]]:
    """Return the different points among the stops, and each job's stops as indices into those."""
    indices: dict[tuple[float, ...], int] = {}
    names: dict[int, str] = {}
    stops = []
    for name, job in jobs.items():
        own = [indices.setdefault(tuple(stop[:dimension]), len(indices)) for stop in job.stops]
        names |= {index: name for index in own if index not in names}
        stops.append(np.array(own, np.intp))
    points = np.array(list(indices), np.float64).reshape(-1, dimension)
    return Poses("goal", tuple(names.values()), points, (None,) * len(points)), tuple(stops)


def _job_names(given: object, robot: object) -> list[str]:
    if isinstance(given, str):
        return [given]
    if not isinstance(given, Iterable) or isinstance(given, Mapping | bytes):
        raise InputError(f"previous: for robot {robot!r}, expected a list of jobs' names, got {given!r:.40}")
    return list(map(str, given))
