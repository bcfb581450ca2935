"""One plan: its inputs frozen at one moment, and the solve that the worker thread runs on them."""

import math
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from rclpy.clock import Clock
from std_msgs.msg import Header

from bap_certifier.arrays import Floats
from bap_certifier.certifier import Certifier
from bap_certifier.result import Assignment, LeftOver, Result
from bap_certifier.ros.planning.dense_paths import dense_paths
from bap_certifier.solver.leftovers import ALLOWED_LEFT_OUT, NOBODY_ALLOWED
from bap_certifier.solver.report import STOPPED_EARLY
from bap_certifier.traffic.scheduler import NOT_SCHEDULED
from bap_certifier.world.grid import OccupancyGrid


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """Everything that a plan depends on, in the map's frame."""

    certifier: Certifier
    grid: OccupancyGrid | None = None  # the map that it holds for, without the robots that are obstacles
    frame: str
    robots: Mapping[str, tuple[float, ...]]  # x, y
    goals: Mapping[str, tuple[float, ...]]  # x, y, yaw
    speeds: Mapping[str, float] | None
    left_out: tuple[LeftOver, ...]  # robots with no usable pose
    path_spacing: float
    # While driving, each robot's waypoints up to the place in `robots`: the end of its clearance.
    leads: Mapping[str, Floats] = field(default_factory=dict)
    # These may also name robots that are left out.
    radii: Mapping[str, float] = field(default_factory=dict)  # of those that have their own
    delays: Mapping[str, float] = field(default_factory=dict)  # the seconds that are left
    allowed: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by goal

    @property
    def traits(self) -> dict[str, Any]:
        """What sets `robots` apart, as keyword arguments of `Certifier.solve`."""
        robots = self.robots
        return {
            "speeds": self.speeds,
            "radii": {name: metres for name, metres in self.radii.items() if name in robots},
            "delays": {name: seconds for name, seconds in self.delays.items() if name in robots},
            "allowed": {
                goal: [name for name in names if name in robots] for goal, names in self.allowed.items()
            },
        }

    def radius(self, robot: str) -> float:
        """Return a robot's own radius, or else `safety_distance`."""
        return self.radii.get(robot, self.certifier.options.safety_distance)

    def may_take(self, robot: str, goal: str) -> bool:
        """Tell whether a robot is allowed a goal."""
        return goal not in self.allowed or robot in self.allowed[goal]

    def cost(self, robot: str, metres: Any) -> Any:
        """Convert a robot's length, or an array of them, to what the bottleneck measures."""
        return self.delays.get(robot, 0.0) + metres / (self.speeds[robot] if self.speeds else 1.0)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A result, ready to be published."""

    snapshot: Snapshot
    header: Header
    result: Result
    paths: Mapping[str, Floats]  # rows of x, y, yaw for each robot with a goal
    seconds: float
    current: bool = True  # false once its inputs no longer hold
    kept: frozenset[str] = frozenset()  # robots whose path is that of the plan before

    @property
    def timed_out(self) -> bool:
        """Whether the solve was cut short before it had a certificate."""
        result = self.result
        held = result.schedule.held if result.schedule else ()
        return not result.certified and (
            any(note.startswith(STOPPED_EARLY) for note in result.notes)
            or any(each.reason.startswith(NOT_SCHEDULED) for each in held)
        )

    @property
    def arriving(self) -> tuple[Assignment, ...]:
        """The assignments, less those of robots that the schedule holds."""
        held = {each.name for each in self.result.schedule.held} if self.result.schedule else ()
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

    def outdated(self, reason: str) -> "Plan":
        """Return this plan without its certificate, because its inputs no longer hold."""
        notes = (*self.result.notes, f"out of date: {reason}")
        result = replace(self.result, certified=False, gap=math.inf, notes=notes)
        return replace(self, result=result, current=False)


def make_plan(snapshot: Snapshot, previous: Plan | None, clock: Clock, cancel: threading.Event) -> Plan:
    """Solve, keeping the `previous` assignment while it is certified. Raises what `Certifier.solve` does."""
    started = time.perf_counter()
    kept = carried_over(previous, snapshot) if previous else None
    result = snapshot.certifier.solve(
        snapshot.robots, snapshot.goals, **snapshot.traits, previous=kept, cancel=cancel
    )
    if result.schedule and result.schedule.held:  # the flag must not promise goals that nobody drives to
        held = (f"{each.name!r} is held: {each.reason}" for each in result.schedule.held)
        result = replace(result, certified=False, gap=math.inf, notes=(*result.notes, *held))
    whole = [_with_lead(each, snapshot.leads.get(each.robot)) for each in result.assignments]
    return Plan(
        snapshot=snapshot,
        header=Header(frame_id=snapshot.frame, stamp=clock.now().to_msg()),
        result=_with_the_left_out(result, snapshot),
        paths=dense_paths(whole, snapshot.path_spacing),
        seconds=time.perf_counter() - started,
    )


def _with_the_left_out(result: Result, snapshot: Snapshot) -> Result:
    """The solve has not heard of these robots, so it takes a goal that only they may serve to be nobody's."""
    unserved = tuple(
        replace(each, reason=ALLOWED_LEFT_OUT)
        if each.reason == NOBODY_ALLOWED and snapshot.allowed[each.name]
        else each
        for each in result.unserved_goals
    )
    return replace(result, idle_robots=result.idle_robots + snapshot.left_out, unserved_goals=unserved)


def _with_lead(pair: Assignment, lead: Floats | None) -> Assignment:
    return pair if lead is None else replace(pair, path=np.vstack([lead, pair.path]))


def carried_over(previous: Plan, snapshot: Snapshot) -> dict[str, str]:
    """Return each robot's old goal, matched by place: taking one out of a PoseArray renames the rest."""
    names_at: dict[tuple[float, ...], list[str]] = {}
    for name, place in snapshot.goals.items():
        names_at.setdefault(place, []).append(name)
    kept = {}
    for each in previous.result.assignments:
        names = names_at.get(previous.snapshot.goals[each.goal])
        if names and each.robot in snapshot.robots:
            kept[each.robot] = names.pop(names.index(each.goal) if each.goal in names else 0)
    return kept
