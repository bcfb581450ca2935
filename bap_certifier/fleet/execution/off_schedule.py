"""Robots that are not where the schedule has them: the floor that they take up, and whom they endanger."""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.fleet.execution.hazards import Corridor, free_ends
from bap_certifier.fleet.execution.tracker import RobotState, RobotTracker
from bap_certifier.fleet.settings import Settings
from bap_certifier.world.footprint import CHORD_CUT, is_clear
from bap_certifier.world.grid_world import GridWorld

Trackers: TypeAlias = Mapping[str, RobotTracker]


def granted(robots: Trackers) -> list[Corridor]:
    """Return what is left of every clearance."""
    return [
        Corridor(name, robot.progress.route, robot.progress.done, robot.progress.limit, robot.radius)
        for name, robot in robots.items()
        if robot.may_drive and robot.progress.remaining
    ]


def hazards(robots: Trackers, settings: Settings) -> list[Corridor]:
    """Return where robots may be that the schedule takes to be elsewhere."""
    found = []
    for name, robot in robots.items():
        progress = robot.progress
        if not robot.accounted:
            found += _claimed(name, robot, settings.stray_distance * robot.intrudes)
        elif robot.state is RobotState.FOLLOWING and progress.done < progress.lead:
            found.append(Corridor(name, progress.route, progress.done, progress.lead, robot.radius))
    return found


def obstacles(robots: Trackers, settings: Settings) -> list[Corridor]:
    """Return the floor that a new schedule has to leave to stuck robots, with room to spare if they roam."""
    return [
        corridor
        for name, robot in robots.items()
        if robot.stuck
        for corridor in _claimed(name, robot, settings.stray_distance * (robot.state is RobotState.ROAMING))
    ]


def account_for_roamers(robots: Trackers, allowed: Sequence[Corridor]) -> None:
    """Note which roaming robots are still wholly within the obstacles that the schedule has for them."""
    for name, robot in robots.items():
        if robot.state is RobotState.ROAMING:
            own, places = [each for each in allowed if each.robot == name], robot.poses.latest.positions
            robot.accounted = all(any(each.touches(at, -robot.radius) for each in own) for at in places)
            robot.intrudes = not robot.accounted


def passing_the_displaced(
    robots: Trackers, corridors: Sequence[Corridor], settings: Settings
) -> list[tuple[str, str]]:
    """Return each robot whose corridor crowds the body of a displaced robot, with that robot.

    A radius allows for `stop_tolerance`, so the body is at least that much smaller.
    """
    pairs = []
    for name, robot in robots.items():
        if robot.displaced and robot.state is not RobotState.LOST:
            body = max(robot.radius - settings.stop_tolerance, 0.0)
            near = settings.longest_clearance + settings.stray_limit + settings.separation + body
            pairs += [
                (each.robot, name)
                for each in corridors
                if each.robot != name and each.robot in robots
                if math.dist(robots[each.robot].position, robot.position) < near + each.radius
                if each.crowds(robot.position, body, settings.separation)
            ]
    return pairs


def stop_the_displaced(
    robots: Trackers, wishes: Sequence[Corridor], now: float, settings: Settings
) -> dict[str, str]:
    """Stop the displaced robots that are in the way of a clearance, or of a wish for one. Return the news."""
    corridors = [*granted(robots), *wishes] if any(robot.displaced for robot in robots.values()) else []
    in_the_way = {name for _, name in passing_the_displaced(robots, corridors, settings)}
    news = {name: robot.set_in_the_way(name in in_the_way, now) for name, robot in robots.items()}
    return {name: event for name, event in news.items() if event}


def stop_the_endangered(robots: Trackers, now: float, settings: Settings) -> dict[str, str]:
    """Revoke the clearances in which another robot has turned up. Return the news."""
    intruders = [
        Corridor.along(name, robot.position[None], robot.radius + settings.stray_distance)
        for name, robot in robots.items()
        if robot.intrudes
    ]
    corridors, news = granted(robots) if intruders else [], {}
    for corridor, end in zip(corridors, free_ends(corridors, intruders, settings.separation), strict=True):
        if end < corridor.end:
            robots[corridor.robot].revoke(now)
            news[corridor.robot] = "was stopped, because another robot is in its way"
    return news


def way_back(name: str, robots: Trackers, world: GridWorld, settings: Settings) -> Floats | None:
    """Return a stalled robot's probe turned away from what may halt it; None if there is no room for that."""
    robot = robots[name]
    start, end = robot.progress.ahead[[0, -1]]
    ahead = cmath.rect(settings.probe_length, cmath.phase(complex(*(end - start))))
    turned = (ahead * cmath.rect(1, math.radians(degrees)) for degrees in (180, 135, -135))
    wishes = [
        Corridor.along(name, np.add(start, [(0, 0), (each.real, each.imag)]), robot.radius) for each in turned
    ]
    taken = [
        corridor
        for other, each in robots.items()
        for corridor in _claimed(other, each, settings.stray_distance * each.intrudes)
    ]
    for wish, free in zip(wishes, free_ends(wishes, taken, settings.separation), strict=True):
        if free == wish.end and is_clear(world, wish.waypoints, max(robot.radius - CHORD_CUT, 0.0)):
            return wish.waypoints
    return None


def _claimed(name: str, robot: RobotTracker, spare: float) -> list[Corridor]:
    return [Corridor.along(name, line, robot.radius + spare) for line in robot.claims]
