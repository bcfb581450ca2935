"""Checks of the paths and snaps of a result. Each yields a sentence for every fault found."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.options import Options
from bap_certifier.result import Assignment, Snap
from bap_certifier.verify.by_radius import RadiusSubproblem
from bap_certifier.verify.obstacles import ROUNDING, ObstacleSet

CHORD_CUT = 1e-4  # metres by which the straight line between two waypoints may cut inside a curve
_TOUCHING = 1e-9  # metres from an obstacle at which a pose may count as blocked


def snap_faults(subproblem: RadiusSubproblem) -> Iterator[str]:
    """Yield a fault for each snap that was not needed, or did not go straight to the first safe point.

    Only a blocked pose may cross obstacles on its way, and only with `snap_blocked`. `leg_faults` checks
    which ones a robot crosses.
    """
    scenario, obstacles, options = subproblem.scenario, subproblem.obstacles, subproblem.options
    for snap in subproblem.snapped:
        pose = (scenario.robots if snap.kind == "robot" else scenario.goals)[snap.name]
        if fault := _snap_fault(snap, pose[: obstacles.dimension], obstacles, options):
            yield f"{snap.kind} {snap.name} {fault}"


def path_faults(subproblem: RadiusSubproblem) -> Iterator[str]:
    """Yield a fault for each path with wrong ends, a wrong length or too little clearance."""
    scenario, obstacles, options = subproblem.scenario, subproblem.obstacles, subproblem.options
    moved = {(snap.kind, snap.name): snap.moved_to for snap in subproblem.snapped}
    axes = obstacles.dimension
    for each in subproblem.assignments:
        pose, goal = scenario.robots[each.robot][:axes], scenario.goals[each.goal]
        end = moved.get(("goal", each.goal), goal[:axes])
        fault = (
            bounds_fault(each.path, obstacles)
            or _ends_fault(each, pose, end, goal[axes:])
            or length_fault(each.path, each.length)
            or clearance_fault(each.path, moved.get(("robot", each.robot), pose), obstacles, options)
        )
        if fault:
            yield f"the path from {each.robot} to {each.goal} {fault}"


def _snap_fault(snap: Snap, pose: Sequence[float], obstacles: ObstacleSet, options: Options) -> str | None:
    if not same_point(snap.original, pose) or len(snap.moved_to) != len(pose):
        origin, target = point_text(snap.original), point_text(snap.moved_to)
        return f"is at {point_text(pose)}, but was moved from {origin} to {target}"
    leg = np.array([pose, snap.moved_to])
    if not obstacles.within_bounds(leg):
        return "was moved from or to a point off the map"
    radius, distance = options.safety_distance, math.dist(*leg)
    reach = options.snap_reach
    if abs(distance - snap.distance) > ROUNDING:
        return f"was moved by {distance:.6f} m, not the stated {snap.distance:.6f} m"
    if distance > reach + 2 * ROUNDING:
        return f"was moved by {distance:.6f} m, but snap_distance is {reach:g} m"
    before, after = obstacles.clearance(leg[:1])[0], obstacles.clearance(leg[1:])[0]
    if not (options.snap_blocked and before <= _TOUCHING) and obstacles.entered_by(*leg):
        return "was moved through an obstacle"
    if before > radius + ROUNDING:
        return "was moved, but was safe where it stood"
    if after < least_clearance(radius):
        return f"was moved to a point only {after:.6f} m from an obstacle"
    if after > radius + CHORD_CUT:
        return "was moved past the first safe point"
    return None


def bounds_fault(path: Floats, obstacles: ObstacleSet) -> str | None:
    """Return a fault if a path is not within the world."""
    if path.shape[1] != obstacles.dimension:
        return f"has {path.shape[1]} coordinates a waypoint, but the world has {obstacles.dimension}"
    return None if obstacles.within_bounds(path) else "leaves the map"


def _ends_fault(
    each: Assignment, start: Sequence[float], end: Sequence[float], heading: Sequence[float]
) -> str | None:
    if not same_point(each.path[0], start):
        return f"starts at {point_text(each.path[0])}, not at {point_text(start)}"
    if not same_point(each.path[-1], end):
        return f"ends at {point_text(each.path[-1])}, not at {point_text(end)}"
    if not same_point([] if each.heading is None else [each.heading], heading):
        return "does not end with the goal's heading"
    return None


def length_fault(path: Floats, length: float) -> str | None:
    """Return a fault if the stated length does not fit the waypoints.

    A length follows the arcs, so it exceeds the chords by up to a third of their cut per radian.
    """
    steps = np.diff(path, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    directions = steps[lengths > 0] / lengths[lengths > 0, None]
    turning = np.linalg.norm(np.diff(directions, axis=0), axis=1).sum()
    if -ROUNDING <= length - lengths.sum() <= ROUNDING + CHORD_CUT * (turning + 1):
        return None
    return f"is {lengths.sum():.6f} m long, not the stated {length:.6f} m"


def clearance_fault(
    path: Floats, safe_start: Sequence[float], obstacles: ObstacleSet, options: Options
) -> str | None:
    """Return a fault if a path comes too near an obstacle, once it has reached `safe_start`."""
    if not same_point(path[0], safe_start):
        path = path[1:]  # the leg from a snapped pose has its own check
        if not len(path) or not same_point(path[0], safe_start):
            return f"does not go straight to the robot's safe point, {point_text(safe_start)}"
    room, segment = obstacles.clearance(path)
    if room >= least_clearance(options.safety_distance):
        return None
    return (
        f"comes within {room:.6f} m of an obstacle after {point_text(path[segment])}; "
        f"the robot's radius is {options.safety_distance:g} m"
    )


def least_clearance(radius: float) -> float:
    """Return the metres that a polyline must keep from obstacles."""
    return max(radius - CHORD_CUT - 2 * ROUNDING, radius / 2)  # the smallest robots must not touch either


def same_point(first: Sequence[float] | Floats, second: Sequence[float] | Floats) -> bool:
    """Tell whether two points differ only by rounding."""
    return len(first) == len(second) and math.dist(first, second) <= ROUNDING


def point_text(point: Sequence[float] | Floats) -> str:
    """Return a point as text."""
    return "(" + ", ".join(f"{value:.9g}" for value in point) + ")"
