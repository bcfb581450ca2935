"""One plan: its inputs frozen at one moment, and the solve that the worker thread runs on them."""

import math
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

from rclpy.clock import Clock
from std_msgs.msg import Header

from bap_certifier.arrays import Floats
from bap_certifier.certifier import Certifier
from bap_certifier.result import LeftOver, Result
from bap_certifier.ros.planning.dense_paths import dense_paths


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """Everything that a plan depends on, in the map's frame."""

    certifier: Certifier
    frame: str
    robots: Mapping[str, tuple[float, ...]]  # x, y
    goals: Mapping[str, tuple[float, ...]]  # x, y, yaw
    speeds: Mapping[str, float] | None
    left_out: tuple[LeftOver, ...]  # robots with no usable pose
    path_spacing: float


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A result, ready to be published."""

    snapshot: Snapshot
    header: Header
    result: Result
    paths: Mapping[str, Floats]  # rows of x, y, yaw for each robot with a goal
    seconds: float

    @property
    def summary(self) -> str:
        """The result in one line."""
        result = self.result
        served = f"{len(result.assignments)} of {len(result.goals)} goals served"
        if not result.assignments:
            return f"not certified: {served}"
        verdict = "certified" if result.certified else f"not certified (gap {result.gap:.3g} {result.unit})"
        return f"{verdict}: {served}, bottleneck {result.bottleneck.upper:.3f} {result.unit}"

    def outdated(self, reason: str) -> "Plan":
        """Return this plan without its certificate, because its inputs no longer hold."""
        notes = (*self.result.notes, f"out of date: {reason}")
        return replace(self, result=replace(self.result, certified=False, gap=math.inf, notes=notes))


def make_plan(snapshot: Snapshot, previous: Plan | None, clock: Clock, cancel: threading.Event) -> Plan:
    """Solve, keeping the `previous` assignment while it is certified. Raises what `Certifier.solve` does."""
    started = time.perf_counter()
    kept = _carried_over(previous, snapshot) if previous else None
    result = snapshot.certifier.solve(
        snapshot.robots, snapshot.goals, speeds=snapshot.speeds, previous=kept, cancel=cancel
    )
    return Plan(
        snapshot=snapshot,
        header=Header(frame_id=snapshot.frame, stamp=clock.now().to_msg()),
        result=replace(result, idle_robots=result.idle_robots + snapshot.left_out),
        paths=dense_paths(result.assignments, snapshot.path_spacing),
        seconds=time.perf_counter() - started,
    )


def _carried_over(previous: Plan, snapshot: Snapshot) -> dict[str, str]:
    """Match goals by place: when one is taken out of a PoseArray, those after it get new names."""
    names_at: dict[tuple[float, ...], list[str]] = {}
    for name, place in snapshot.goals.items():
        names_at.setdefault(place, []).append(name)
    kept = {}
    for each in previous.result.assignments:
        names = names_at.get(previous.snapshot.goals[each.goal])
        if names and each.robot in snapshot.robots:
            kept[each.robot] = names.pop(names.index(each.goal) if each.goal in names else 0)
    return kept
