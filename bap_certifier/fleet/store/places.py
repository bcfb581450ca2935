"""The floor on which each robot may be, kept ahead of its clearance so that few steps need a write."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bap_certifier.fleet.execution.progress import RouteProgress
from bap_certifier.fleet.execution.tracker import RobotState, RobotTracker
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.store.database import Record

_RESERVE = 2.0  # metres of a route, beyond the clearance, that are stored with it


@dataclass(frozen=True)
class _Place:
    """A robot's record, and the stretch of its route, in metres, that is the record's first line."""

    record: Record
    progress: RouteProgress
    start: float
    end: float


class Places:
    """The records of the robots' places. Each covers all of its robot's `claims` at every step."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._places: dict[str, _Place] = {}

    def records(self, robots: Mapping[str, RobotTracker], *, afresh: bool) -> dict[str, Record]:
        """Return each robot's record. One that still holds stays as it is, unless all are made `afresh`."""
        old = self._places
        new = {
            name: old[name]
            if name in old and not afresh and self._holds(old[name], robot)
            else self._of(robot)
            for name, robot in robots.items()
        }
        if any(name not in old or place.record != old[name].record for name, place in new.items()):
            # There will be a write anyway, so every robot that drives gets its whole reserve again.
            new |= {name: self._of(robot) for name, robot in robots.items() if _drives(robot)}
        self._places = new
        return {name: place.record for name, place in new.items()}

    def _of(self, robot: RobotTracker) -> _Place:
        progress, lines, end = robot.progress, robot.claims, robot.progress.limit
        if _drives(robot):
            end = min(end + _RESERVE, progress.route.length)
            lines[0] = progress.route.between(progress.done, end)
        record = {
            "frame": self._site.map.frame,
            "radius": robot.radius,
            "lines": [line.tolist() for line in lines],
        }
        return _Place(record, progress, progress.done, end)

    def _holds(self, place: _Place, robot: RobotTracker) -> bool:
        """Tell whether a record covers the robot's claims, and no more if the robot will not get on."""
        progress, record = robot.progress, place.record
        if (place.progress, record["radius"], record["frame"]) != (
            progress,
            robot.radius,
            self._site.map.frame,
        ):
            return False
        stays = robot.state is RobotState.LOST or progress.finished
        if progress.limit > place.end or (
            stays and (place.start, place.end) != (progress.done, progress.limit)
        ):
            return False
        # A radius allows for stop_tolerance, so the noise of a pose beside the route needs no write.
        stored, near = record["lines"][1:], self._site.settings.stop_tolerance
        return all(any(math.dist(at[0], each[0]) <= near for each in stored) for at in robot.claims[1:])


def tracker_from_record(record: Record, now: float) -> RobotTracker:
    """Return the tracker of a robot that is lost, on the floor of its record."""
    return RobotTracker.recalled([np.array(line, float) for line in record["lines"]], record["radius"], now)


def _drives(robot: RobotTracker) -> bool:
    return robot.state is RobotState.FOLLOWING and robot.progress.remaining > 0
