"""The parts of a `TourResult`: the visits of a plan, the jobs that it leaves out, the snaps and the notes."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.budget import Budget
from bap_certifier.options import Options
from bap_certifier.reasons import LeftOver, ReasonCode, left_over
from bap_certifier.result import Snap
from bap_certifier.solver.poses import Poses
from bap_certifier.solver.tours.legs import FleetLegs
from bap_certifier.solver.tours.request import TourRequest
from bap_certifier.solver.warnings import blocked_poses, likely_occupied_cells
from bap_certifier.tour_result import Visit
from bap_certifier.tours.problem import Orders
from bap_certifier.world.protocol import World


def timed_tours(legs: FleetLegs, orders: Orders, budget: Budget) -> dict[str, tuple[Visit, ...]]:
    """Return every robot's visits. Jobs are numbered as in the request. The caller holds the maps' lock."""
    request = legs.request
    driven: dict[int, list[tuple[float, Floats]]] = {}
    for size, group in enumerate(legs.groups):
        routes = {
            robot: np.concatenate([request.stops[job] for job in order])
            for robot, order in enumerate(orders)
            if len(order) and legs.placed.group_of[robot] == size
        }
        driven |= group.driven(routes, budget)
    names, tours = list(request.jobs), {}
    for robot, order in enumerate(orders):
        visits = _visits(request, robot, [names[job] for job in order], iter(driven.get(robot, ())))
        tours[request.robots.names[robot]] = tuple(visits)
    return tours


def _visits(
    request: TourRequest, robot: int, jobs: list[str], legs: Iterator[tuple[float, Floats]]
) -> Iterator[Visit]:
    speeds, delays = request.constraints.speeds, request.constraints.delays
    speed, now = 1.0 if speeds is None else speeds.item(robot), 0.0 if delays is None else delays.item(robot)
    for name in jobs:
        job = request.jobs[name]
        for stop, dwell in enumerate(job.dwells):
            length, path = next(legs)
            arrive = now + length / speed
            now = max(arrive, job.release) + dwell
            yield Visit(job=name, stop=stop, arrive=arrive, leave=now, path=path)


def without_path(name: str, interruption: str) -> LeftOver:
    """Return a job that a robot may be able to do, but for which no path was found."""
    return left_over(name, ReasonCode.NO_PATH_FOUND, interruption and f" yet: {interruption}")


def unserved_jobs(legs: FleetLegs, jobs: Indices, lower: Floats, interruption: str) -> tuple[LeftOver, ...]:
    """Return these jobs with their reasons. `lower` is infinite for a robot that cannot do a job."""
    names = list(legs.request.jobs)
    return tuple(
        without_path(names[job], interruption)
        if np.isfinite(lower[:, job]).any()
        else _impossible(legs, job, names[job])
        for job in jobs.tolist()
    )


def _impossible(legs: FleetLegs, job: int, name: str) -> LeftOver:
    """Return why it is proven that no robot can do a job."""
    spots, allowed, placed = legs.request.stops[job].tolist(), legs.request.allowed[:, job], legs.placed
    for stop, spot in enumerate(spots):
        if (left := placed.goals.left_out.get(spot)) is not None:
            return LeftOver(name, f"stop {stop} is " * (len(spots) > 1) + left.reason, left.code)
    if not allowed.all() and not allowed[placed.robots.usable].any():
        if allowed.any():
            return left_over(name, ReasonCode.ALLOWED_LEFT_OUT)
        return LeftOver(name, "no robot is allowed", ReasonCode.NOT_ALLOWED)
    robot = "robot" if allowed.all() else "allowed robot"
    reach = "can reach" if placed.constraints.radii is None else "fits through to"
    what = "all its stops" if len(spots) > 1 else "it"
    return LeftOver(name, f"no {robot} {reach} {what}", ReasonCode.UNREACHABLE)


def snaps(legs: FleetLegs, orders: Orders) -> tuple[Snap, ...]:
    """Return the robots that were snapped, and the stops that were for their robot, under the job's name."""
    names, found = list(legs.request.jobs), list(legs.placed.robots.snaps.values())
    for robot, order in enumerate(orders):
        moved = legs.placed.groups[legs.placed.group_of[robot]].goals.snaps
        for job in order if moved else ():
            spots = dict.fromkeys(legs.request.stops[job].tolist())
            found += [dataclasses.replace(moved[spot], name=names[job]) for spot in spots if spot in moved]
    return tuple(found)


def warning_notes(
    legs: FleetLegs, tours: dict[str, tuple[Visit, ...]], world: World, options: Options
) -> Iterator[str]:
    """Yield the warnings for a result's notes."""
    for each in legs.placed.robots.left_out.values():
        yield f"Robot {each.name} is left out: {each.reason}."
    yield from blocked_poses(legs.placed, world, options)
    stops = [(name, stop) for name, job in legs.request.jobs.items() for stop in job.stops]
    headed = [(name, stop) for name, stop in stops if len(stop) > world.dimension]
    names, headings = tuple(name for name, _ in headed), tuple(stop[-1] for _, stop in headed)
    yield from Poses("goal", names, np.empty((0, world.dimension)), headings).heading_warnings()
    ways = ((robot, np.vstack([visit.path for visit in visits])) for robot, visits in tours.items() if visits)
    yield from likely_occupied_cells(ways, world, options)
