"""A plan, and the snapshot of the inputs that it was made for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.certifier import Certifier
from bap_certifier.fleet.goal import Goal
from bap_certifier.reasons import LeftOver, ReasonCode
from bap_certifier.result import Assignment, Result
from bap_certifier.solver.renewal import renewed
from bap_certifier.world.grid import OccupancyGrid


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """Everything that a plan depends on, in the map's frame."""

    certifier: Certifier
    unblocked: Certifier | None = None  # the same without the blockages, if there are any
    grid: OccupancyGrid  # the map that the plan holds for, without the robots that are obstacles
    frame: str
    stamp: float = 0.0  # when it was taken, by the caller's clock
    robots: Mapping[str, tuple[float, ...]]  # x, y
    goals: Mapping[str, tuple[float, ...]]  # x, y, yaw
    records: Mapping[str, Goal] = field(default_factory=dict)  # of the goals, if they are the manager's own
    speeds: Mapping[str, float] | None = None
    left_out: tuple[LeftOver, ...] = ()  # robots with no usable pose
    path_spacing: float
    # While driving, each robot's waypoints up to the place in `robots`: the end of its clearance.
    leads: Mapping[str, Floats] = field(default_factory=dict)
    # These may also name robots that are left out.
    radii: Mapping[str, float] = field(default_factory=dict)  # of those that have their own
    delays: Mapping[str, float] = field(default_factory=dict)  # the seconds that are left
    allowed: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by goal
    reserved: frozenset[str] = frozenset()  # robots that are at a job, and so take no goal but their leg

    @property
    def constraints(self) -> dict[str, Any]:
        """What sets `robots` apart, as keyword arguments of `Certifier.solve`."""
        robots = self.robots
        limited = self.goals if self.reserved else self.allowed
        return {
            "speeds": self.speeds,
            "radii": {name: metres for name, metres in self.radii.items() if name in robots},
            "delays": {name: seconds for name, seconds in self.delays.items() if name in robots},
            "allowed": {goal: self._takers(goal) for goal in limited},
        }

    def radius(self, robot: str) -> float:
        """Return a robot's own radius, or else `safety_distance`."""
        return self.radii.get(robot, self.certifier.options.safety_distance)

    def may_take(self, robot: str, goal: str) -> bool:
        """Tell whether a robot is allowed a goal."""
        if robot in self.reserved and not self.records[goal].leg:
            return False
        return goal not in self.allowed or robot in self.allowed[goal]

    def cost(self, robot: str, metres: Any) -> Any:
        """Convert a robot's length, or an array of them, to what the bottleneck measures."""
        return self.delays.get(robot, 0.0) + metres / (self.speeds[robot] if self.speeds else 1.0)

    def _takers(self, goal: str) -> list[str]:
        names = self.allowed.get(goal, self.robots)
        return [name for name in names if name in self.robots and self.may_take(name, goal)]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A result, ready to be published."""

    snapshot: Snapshot
    result: Result
    paths: Mapping[str, Floats]  # rows of x, y, yaw for each robot with a goal
    seconds: float = 0.0  # that the solve took, if its caller has measured them
    current: bool = True  # false once its inputs no longer hold
    kept: frozenset[str] = frozenset()  # robots whose path is that of the plan before

    @property
    def timed_out(self) -> bool:
        """Whether the solve was cut short before it had a certificate."""
        result = self.result
        held = result.schedule.held if result.schedule else ()
        unscheduled = any(each.code is ReasonCode.NOT_SCHEDULED for each in held)
        return not result.certified and (result.interrupted or unscheduled)

    @property
    def held(self) -> dict[str, str]:
        """The robots that have a goal but are held by the schedule, and why."""
        return {each.name: each.reason for each in self.result.schedule.held} if self.result.schedule else {}

    @property
    def arriving(self) -> tuple[Assignment, ...]:
        """The assignments, less those of robots that the schedule holds."""
        held = self.held
        return tuple(each for each in self.result.assignments if each.robot not in held)

    @property
    def summary(self) -> str:
        """The result in one line."""
        result = self.result
        served = f"{len(result.assignments)} of {len(result.goals)} goals served"
        if self.timed_out:
            served = f"time ran out with {served}"
        if not result.assignments:
            return f"not certified: {served}"
        verdict = "certified" if result.certified else f"not certified (gap {result.gap:.3g} {result.unit})"
        line = f"{verdict}: {served}, bottleneck {result.bottleneck.upper:.3f} {result.unit}"
        if (schedule := result.schedule) is None:
            return line
        proof = "is proven fastest" if schedule.optimal else f"has a bound of {schedule.lower:.3f} s"
        return f"{line}; the schedule of {schedule.makespan:.3f} s {proof}"

    def renewed_for(self, grid: OccupancyGrid) -> "Plan | None":
        """Return this plan as it holds on another map, or None if its certificate takes a new solve."""
        then, given = self.snapshot, self.snapshot.constraints
        result = renewed(
            self.result,
            then.grid,
            grid,
            then.robots,
            then.goals,
            speeds=given["speeds"],
            allowed=given["allowed"],
            leads=then.leads,
        )
        return replace(self, snapshot=replace(then, grid=grid), result=result) if result else None

    def outdated(self, reason: str) -> "Plan":
        """Return this plan without its certificate, because its inputs no longer hold."""
        notes = (*self.result.notes, f"out of date: {reason}")
        result = replace(self.result, certified=False, gap=math.inf, notes=notes)
        return replace(self, result=result, current=False)


def cut_off_goals(result: Result) -> set[str]:
    """Return the goals to which no robot that may take them has a path."""
    if not result.unserved_goals:
        return set()
    return {result.goals[at] for at in np.flatnonzero(np.isinf(result.lower_bounds).all(axis=0))}


def carried_over(previous: Plan, snapshot: Snapshot) -> dict[str, str]:
    """Return each robot's old goal, matched by place: taking one out of a list renames the rest."""
    names_at: dict[tuple[float, ...], list[str]] = {}
    for name, place in snapshot.goals.items():
        names_at.setdefault(place, []).append(name)
    kept = {}
    for each in previous.result.assignments:
        names = names_at.get(previous.snapshot.goals[each.goal])
        if names and each.robot in snapshot.robots:
            kept[each.robot] = names.pop(names.index(each.goal) if each.goal in names else 0)
    return kept
