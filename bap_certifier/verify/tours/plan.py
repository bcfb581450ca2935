"""Checks of the tours as a plan: who does what, along which paths, and when."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from bap_certifier.tour_result import TourResult, Visit
from bap_certifier.verify.by_radius import RadiusSubproblem
from bap_certifier.verify.claims import first_mismatch
from bap_certifier.verify.obstacles import ObstacleSet
from bap_certifier.verify.paths import bounds_fault, clearance_fault, length_fault, point_text, same_point
from bap_certifier.verify.tours.workload import Workload


def order_faults(workload: Workload, result: TourResult) -> Iterator[str]:
    """Yield a fault unless each job is unserved, or done once, in one go and by an allowed robot."""
    if fault := first_mismatch("robot", workload.speeds, result.tours):
        yield f"{fault} the tours"
    moved = [snap.name for snap in result.snapped if snap.kind == "robot"]
    if fault := first_mismatch("robot", workload.speeds.keys() & moved, moved):
        yield f"{fault} the snapped robots"
    done = [
        (robot, name, [visit.stop for visit in visits])
        for robot, tour in result.tours.items()
        for name, visits in groupby(tour, lambda visit: visit.job)
    ]
    listed = [*(name for _, name, _ in done), *(each.name for each in result.unserved_jobs)]
    if fault := first_mismatch("job", workload.jobs, listed):
        yield f"{fault} the tours and the unserved jobs"
        return
    for robot, name, stops in done:
        if stops != list(range(len(workload.jobs[name].stops))):
            yield f"{robot} does not visit each stop of {name} once and in order"
        if robot not in workload.jobs[name].allowed:
            yield f"{robot} is not allowed to do {name}"


def extent_faults(result: TourResult, obstacles: ObstacleSet) -> Iterator[str]:
    """Yield a fault for each path that is no list of waypoints within the world."""
    for robot, tour in result.tours.items():
        for visit in tour:
            has_waypoints = np.ndim(visit.path) == 2 and len(visit.path)
            if fault := bounds_fault(visit.path, obstacles) if has_waypoints else "has no waypoints":
                yield f"{_path_name(robot, visit)} {fault}"


def route_faults(subproblem: RadiusSubproblem, workload: Workload, result: TourResult) -> Iterator[str]:
    """Yield a fault for each path that has wrong ends or too little clearance, for one radius."""
    obstacles, options = subproblem.obstacles, subproblem.options
    moved = {(snap.kind, snap.name): snap.moved_to for snap in subproblem.snapped}
    for robot, pose in subproblem.scenario.robots.items():
        start: Sequence[float] = pose[: obstacles.dimension]
        safe_start = moved.get(("robot", robot), start)
        for visit in result.tours[robot]:
            place, path = workload.jobs[visit.job].stops[visit.stop], visit.path
            end = moved.get(("goal", workload.labels[place]), workload.places[place])
            if not same_point(path[0], start):
                yield f"{_path_name(robot, visit)} starts at {point_text(path[0])}, not {point_text(start)}"
            elif not same_point(path[-1], end):
                yield f"{_path_name(robot, visit)} ends at {point_text(path[-1])}, not {point_text(end)}"
            elif fault := clearance_fault(path, safe_start, obstacles, options):
                yield f"{_path_name(robot, visit)} {fault}"
            start = safe_start = end


def time_faults(workload: Workload, result: TourResult) -> Iterator[str]:
    """Yield a fault for each time that does not follow from the last, and for a wrong bottleneck."""
    costs = []
    for robot, tour in result.tours.items():
        sets_off, speed = workload.delays[robot], workload.speeds[robot]
        for visit in tour:
            job = workload.jobs[visit.job]
            if fault := length_fault(visit.path, (visit.arrive - sets_off) * speed):
                yield f"{_path_name(robot, visit)} {fault} that its times give at {speed:g} m/s"
            leaves = max(visit.arrive, job.release) + job.dwells[visit.stop]
            if not same_time(visit.leave, leaves):
                stop = f"stop {visit.stop} of {visit.job}"
                yield f"{robot} leaves {stop} at {leaves:.6f} s, not at the stated {visit.leave:.6f} s"
            if visit.stop == len(job.stops) - 1:
                costs.append(visit.leave - job.due)
            sets_off = visit.leave
    if costs and not same_time(max(costs), result.bottleneck.upper):
        yield f"the largest cost is {max(costs):.6f} s, not bottleneck.upper"


def same_time(first: float, second: float) -> bool:
    """Tell whether two times differ only by rounding."""
    return math.isclose(first, second, rel_tol=1e-12, abs_tol=1e-7)


def _path_name(robot: str, visit: Visit) -> str:
    return f"the path of {robot} to stop {visit.stop} of {visit.job}"
