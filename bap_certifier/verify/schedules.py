"""Checks of a schedule, with none of the code that made it. Each yields a sentence for every fault.

- Start: every robot has the scenario's radius, and a trajectory that begins at its pose at time 0.
- Speed: time never runs backwards, no robot exceeds its speed, and none moves or arrives within its delay.
- Walls: as for paths.
- Contact: robots stay apart as `Schedule` promises, in continuous time and for ever after the last row.
- Arrival: the assigned robots that end short of their goals are exactly those in `held`; `complete` agrees.
- Routes: a robot that arrives drives the path of its assignment. A held one may go wherever is safe.
- `makespan`: it is when the last robot that arrives stops moving.

`optimality.py` checks `lower` and `optimal`.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

import numpy as np

from bap_certifier.arrays import Floats, Mask
from bap_certifier.files import Scenario
from bap_certifier.options import Options
from bap_certifier.result import Result
from bap_certifier.traffic.schedule import Schedule
from bap_certifier.verify.by_radius import radii_of
from bap_certifier.verify.obstacles import ROUNDING, ObstacleSet
from bap_certifier.verify.paths import CHORD_CUT, least_clearance, point_text, same_point
from bap_certifier.verify.trajectories import (
    RobotTrajectory,
    deviation,
    first_time_apart,
    may_meet,
    nearest_approach,
)

OVERLAP = 2 * CHORD_CUT  # metres by which two discs may overlap: each may be on a chord
_SPEEDING = 1e-6  # the share by which a speed may be exceeded
_INSTANT = 1e-6  # seconds by which two times may differ and still be the same


def schedule_faults(
    scenario: Scenario, result: Result, schedule: Schedule, obstacles: ObstacleSet, options: Options
) -> Iterator[str]:
    """Yield every fault of a schedule but in its `lower`. The names, snaps and paths must have passed."""
    radii = radii_of(scenario, options)
    trajectories = {
        name: RobotTrajectory(
            name=name,
            pose=pose[: obstacles.dimension],
            radius=radii[name],
            speed=scenario.speeds[name] if scenario.speeds else 1.0,
            delay=(scenario.delays or {}).get(name, 0.0),
            rows=np.asarray(schedule.trajectories[name], float),
        )
        for name, pose in scenario.robots.items()
    }
    safe_points = {snap.name: snap.moved_to for snap in result.snapped if snap.kind == "robot"}
    faults = [
        f"the trajectory of {name} {fault}"
        for name, each in trajectories.items()
        if (
            fault := _form_fault(each)
            or _speed_fault(each)
            or _delay_fault(each)
            or _wall_fault(each, safe_points, obstacles)
        )
    ]
    yield from faults
    if not faults:
        yield from _radius_faults(schedule, trajectories)
        if schedule.separation != options.separation:  # clearances use the stated one
            yield (
                f"the schedule has the separation {schedule.separation}, "
                f"but the scenario has {options.separation}"
            )
        yield from _separation_faults(list(trajectories.values()), options.separation)
        yield from _arrival_faults(result, schedule, trajectories)
        yield from _flag_faults(result, schedule, options.tolerance)


def _form_fault(trajectory: RobotTrajectory) -> str | None:
    if trajectory.rows.shape[1:] != (1 + len(trajectory.pose),) or not np.isfinite(trajectory.rows).all():
        return f"is not rows of a time and {len(trajectory.pose)} coordinates"
    if (
        not len(trajectory.rows)
        or trajectory.times[0] != 0
        or not same_point(trajectory.points[0], trajectory.pose)
    ):
        return f"does not start at {point_text(trajectory.pose)} at time 0"
    if (backwards := np.diff(trajectory.times) < 0).any():
        return f"goes back in time after {trajectory.times[backwards.argmax()]:.6f} s"
    return None


def _speed_fault(trajectory: RobotTrajectory) -> str | None:
    """Return a fault if a robot exceeds its speed.

    Rounding is allowed for once, and not in each row, or many short rows could add up to a jump.
    """
    seconds, metres = np.diff(trajectory.times), trajectory.steps
    excess = np.maximum(metres - seconds * trajectory.speed * (1 + _SPEEDING), 0)
    if excess.sum() <= ROUNDING:
        return None
    worst = excess.argmax()
    return (
        f"covers {metres[worst]:.6g} m in {seconds[worst]:.6g} s after {trajectory.times[worst]:.6f} s; "
        f"its speed is {trajectory.speed:g} m/s"
    )


def _delay_fault(trajectory: RobotTrajectory) -> str | None:
    if (early := trajectory.metres_by(trajectory.delay)) <= ROUNDING:
        return None
    return f"covers {early:.6g} m while the robot is still busy; its delay is {trajectory.delay:g} s"


def _wall_fault(
    trajectory: RobotTrajectory, safe_points: Mapping[str, Sequence[float]], obstacles: ObstacleSet
) -> str | None:
    """Return a fault if a robot drives off the map or too near an obstacle.

    A robot may stand where it was found, and use the leg of its snap, which has its own check.
    """
    on_leg = _on_segment(
        trajectory.points, np.array([trajectory.pose, safe_points.get(trajectory.name, trajectory.pose)])
    )
    driven = (trajectory.steps > 0) & ~(on_leg[:-1] & on_leg[1:])
    if not driven.any():
        return None
    if not obstacles.within_bounds(trajectory.points):
        return "leaves the map"
    rooms = obstacles.clearances(trajectory.points[:-1][driven], trajectory.points[1:][driven])
    if rooms.min() >= least_clearance(trajectory.radius):
        return None
    room, time = rooms.min(), trajectory.times[:-1][driven][rooms.argmin()]
    return (
        f"comes within {room:.6f} m of an obstacle after {time:.6f} s; its radius is {trajectory.radius:g} m"
    )


def _on_segment(points: Floats, ends: Floats) -> Mask:
    offsets, step = points - ends[0], ends[1] - ends[0]
    shares = np.clip(offsets @ step / (step @ step or 1.0), 0, 1)
    return np.linalg.norm(offsets - shares[:, None] * step, axis=1) <= ROUNDING


def _radius_faults(schedule: Schedule, trajectories: Mapping[str, RobotTrajectory]) -> Iterator[str]:
    """Yield a fault for each stated radius that is not the scenario's, since clearances use those."""
    for name, each in trajectories.items():
        if (stated := schedule.radii.get(name)) != each.radius:
            yield f"the schedule gives {name} the radius {stated}, but the scenario has {each.radius}"


def _separation_faults(trajectories: Sequence[RobotTrajectory], separation: float) -> Iterator[str]:
    for one, other in may_meet(trajectories, separation).tolist() if trajectories else ():
        first, second = trajectories[one], trajectories[other]
        full = first.radius + second.radius + separation
        owed = min(full, math.dist(first.pose, second.pose))
        distance, time = nearest_approach(first, second)
        if distance < max(owed - OVERLAP, owed / 2):
            yield (
                f"{first.name} and {second.name} come within {distance:.6f} m of each other at {time:.3f} s; "
                f"they must stay {owed:.6g} m apart"
            )
        elif owed < full and (parted := first_time_apart(first, second, full)) is not None:
            distance, time = nearest_approach(first, second, parted)
            if distance < max(full - OVERLAP, full / 2):
                yield (
                    f"{first.name} and {second.name} have parted by {parted:.3f} s, but come within "
                    f"{distance:.6f} m of each other at {time:.3f} s; they must stay {full:.6g} m apart"
                )


def _arrival_faults(
    result: Result, schedule: Schedule, trajectories: Mapping[str, RobotTrajectory]
) -> Iterator[str]:
    """Yield a fault unless each robot is held, or arrives along its path within the makespan."""
    pairs, held = result.assignments, {each.name for each in schedule.held}
    arrives = [same_point(trajectories[each.robot].points[-1], each.path[-1]) for each in pairs]
    for each, arrived in zip(pairs, arrives, strict=True):
        points = trajectories[each.robot].points
        if arrived and each.robot in held:
            yield f"{each.robot} is held, but arrives at {each.goal}"
        elif not arrived and each.robot not in held:
            yield f"{each.robot} stops at {point_text(points[-1])}, short of {each.goal}, but is not held"
        elif arrived and (astray := deviation(points, each.path)) > CHORD_CUT:
            yield f"{each.robot} does not drive its path to {each.goal}: the two get {astray:.6f} m apart"
    if schedule.complete != all(arrives):
        called = "complete" if schedule.complete else "incomplete"
        yield f"the schedule is called {called}, but {sum(arrives)} of {len(pairs)} robots arrive"
    last = max((trajectories[each.robot].rest_time for each in compress(pairs, arrives)), default=0.0)
    if not abs(schedule.makespan - last) <= _INSTANT:
        yield f"the last robot arrives at {last:.6f} s, but the makespan is {schedule.makespan:.6f} s"


def _flag_faults(result: Result, schedule: Schedule, tolerance: float) -> Iterator[str]:
    if not schedule.optimal:
        return
    if not result.assignments:
        yield "the schedule is called optimal, but serves no goal"
    elif not schedule.complete:
        yield "the schedule is called optimal, but is not complete"
    elif not (late := schedule.makespan - schedule.lower) <= tolerance + 1e-12 * schedule.makespan:
        yield f"the schedule is called optimal, but ends {late:.6g} s after its bound"
