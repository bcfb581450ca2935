"""The result of a solve, and its JSON form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.reasons import LeftOver as LeftOver
from bap_certifier.traffic.schedule import Schedule

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Assignment:
    """One robot sent to one goal."""

    robot: str
    goal: str
    length: float  # of the path in metres, with the leg from a snapped pose
    lower: float  # no safe path between the two is shorter, in metres
    cost: float  # what the bottleneck measures: the length, or the seconds until the robot arrives
    path: Floats  # waypoints, from the robot's true pose to the goal's safe point
    heading: float | None = None  # the goal's final heading in radians, if it has one


@dataclass(frozen=True, kw_only=True)
class Snap:
    """A pose that was too near an obstacle, and the safe point to which it was moved."""

    name: str
    kind: Literal["robot", "goal"]
    original: tuple[float, ...]
    moved_to: tuple[float, ...]
    distance: float

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for `json.dump`."""
        return {**vars(self), "original": list(self.original), "moved_to": list(self.moved_to)}


@dataclass(frozen=True)
class Bottleneck:
    """Bounds on the largest cost: `lower` on the optimum's, and `upper` is that of the returned paths."""

    lower: float
    upper: float


@dataclass(frozen=True, kw_only=True)
class Iteration:
    """The record of one round of bounds: its gap, its verdict and the seconds that it took."""

    gap: float
    certified: bool
    seconds: float
    details: Mapping[str, float] = field(default_factory=dict)  # from the bounds method


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """An assignment, its paths, and what was proven about it.

    Attributes:
        status: `complete` if all goals are served, `infeasible` if it is proven that none can be, and
            else `partial`, as is a result that has found no path yet.
        certified: No assignment serves more goals, and none that serves as many has a bottleneck
            smaller by more than `tolerance`.
        gap: The most by which this bottleneck can exceed the optimum; infinite if that is unknown.
        unit: Of `gap`, `bottleneck` and every cost: metres, or seconds when speeds or delays were given.
        notes: Sentences for the operator, such as why there is no certificate.
        robots, goals: All names, in the order of the matrices' rows and columns.
        lower_bounds, upper_bounds: The path lengths in metres on which the verdict rests. With over a
            million pairs and no bounds yet, they may be read-only.
        intervals: With the option of that name, the least and the greatest cost that each pair may
            have while the assignment stays optimal.
        options: The options of the solve, by name.
        schedule: With the option `coordinate`, the collision-free trajectories that drive the assignments.
        radii, delays: Every robot's in metres and in seconds, if any were given; otherwise empty.
        interrupted: Whether `time_limit` or `cancel` stopped the search for the assignment.
    """

    status: Literal["complete", "partial", "infeasible"]
    certified: bool
    gap: float
    bottleneck: Bottleneck
    unit: Literal["m", "s"]
    assignments: tuple[Assignment, ...]
    idle_robots: tuple[LeftOver, ...]
    unserved_goals: tuple[LeftOver, ...]
    snapped: tuple[Snap, ...]
    iterations: tuple[Iteration, ...]
    notes: tuple[str, ...]
    robots: tuple[str, ...]
    goals: tuple[str, ...]
    lower_bounds: Floats = field(repr=False)
    upper_bounds: Floats = field(repr=False)
    intervals: tuple[Floats, Floats] | None = field(repr=False)
    options: Mapping[str, Any] = field(repr=False)
    schedule: Schedule | None = field(default=None, repr=False)
    radii: Mapping[str, float] = field(default_factory=dict, repr=False)
    delays: Mapping[str, float] = field(default_factory=dict, repr=False)
    interrupted: bool = field(default=False, repr=False)

    def to_dict(self, *, paths: bool = True, lower_bounds: bool = True) -> dict[str, Any]:
        """Return plain data for `json.dump`, with `None` for infinity; the two bulky parts are optional."""
        data: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "status": self.status,
            "certified": self.certified,
            "gap": finite_or_none(self.gap),
            "bottleneck": {
                "lower": finite_or_none(self.bottleneck.lower),
                "upper": finite_or_none(self.bottleneck.upper),
            },
            "unit": self.unit,
            "assignments": [_assignment(each, paths) for each in self.assignments],
            "idle_robots": [_left_over(each) for each in self.idle_robots],
            "unserved_goals": [_left_over(each) for each in self.unserved_goals],
            "snapped": [each.to_dict() for each in self.snapped],
            "iterations": [_iteration(each) for each in self.iterations],
            "notes": list(self.notes),
            "options": dict(self.options),
            "robots": list(self.robots),
            "goals": list(self.goals),
        }
        data |= {
            name: dict(given) for name, given in (("radii", self.radii), ("delays", self.delays)) if given
        }
        if lower_bounds:
            data["lower_bounds"] = _rows(self.lower_bounds)
        if self.intervals is not None:
            data["intervals"] = {"lower": _rows(self.intervals[0]), "upper": _rows(self.intervals[1])}
        if self.schedule is not None:
            data["schedule"] = _schedule(self.schedule, paths)
        return data


def _assignment(each: Assignment, with_path: bool) -> dict[str, Any]:
    data = {name: value for name, value in vars(each).items() if name != "path" and value is not None}
    return {**data, "path": each.path.tolist()} if with_path else data


def _left_over(each: LeftOver) -> dict[str, str]:
    return {"name": each.name, "reason": each.reason}


def _schedule(schedule: Schedule, with_trajectories: bool) -> dict[str, Any]:
    data = {
        "makespan": schedule.makespan,
        "lower": schedule.lower,
        "optimal": schedule.optimal,
        "complete": schedule.complete,
        "held": [_left_over(each) for each in schedule.held],
        "radii": dict(schedule.radii),
    }
    if schedule.separation:
        data["separation"] = schedule.separation
    if with_trajectories:
        data["trajectories"] = {name: rows.tolist() for name, rows in schedule.trajectories.items()}
    return data


def _iteration(each: Iteration) -> dict[str, Any]:
    details = {name: finite_or_none(value) for name, value in each.details.items()}
    return {**details, "gap": finite_or_none(each.gap), "certified": each.certified, "seconds": each.seconds}


def finite_or_none(value: float) -> float | None:
    """Return a number as JSON takes it, with None for infinity."""
    if isinstance(value, np.generic):
        value = value.item()
    return value if math.isfinite(value) else None


def _rows(matrix: Floats) -> list[list[float | None]]:
    cells = matrix.astype(object)
    cells[~np.isfinite(matrix)] = None
    return cells.tolist()
