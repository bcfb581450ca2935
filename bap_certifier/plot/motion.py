"""A fleet in motion, planned or recorded: where each robot is at a given time, and what it is doing."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats, Mask
from bap_certifier.result import Assignment, Result

_CREEPING = 0.02  # of a robot's top speed: below it the robot stands, for recorded poses jitter
_ROUNDING = 1e-6  # metres of overlap that are no collision


class Activity(IntEnum):
    """What a robot is doing at one moment, which gives its colour in an animation."""

    DRIVING = 0
    WAITING = 1
    ARRIVED = 2
    IDLE = 3
    HELD = 4
    COLLIDING = 5
    BUSY = 6


@dataclass(frozen=True, kw_only=True, eq=False)
class FleetMotion:
    """The trajectories, radii and goals of a fleet: all that an animation shows but the world.

    Attributes:
        trajectories: By robot, rows of t, x, y in seconds and metres. A robot moves evenly between
            rows, and rests before the first and after the last.
        radii: By robot, in metres.
        goals: By goal, its x and y.
        destinations: By robot, the point at which the robot has arrived. A robot without one is idle.
        held: The robots that have a goal and cannot go there.
        delays: By robot, the time until which the robot is busy.
        work: In a shift, by robot, rows of the start and the end of each job. Between them it is idle.
        stops: Likewise, of each stay on a stop.
    """

    trajectories: Mapping[str, Floats]
    radii: Mapping[str, float]
    goals: Mapping[str, Floats] = field(default_factory=dict)
    destinations: Mapping[str, Floats] = field(default_factory=dict)
    held: Collection[str] = ()
    delays: Mapping[str, float] = field(default_factory=dict)
    work: Mapping[str, Floats] = field(default_factory=dict)
    stops: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result, robots: Mapping[str, Floats], goals: Mapping[str, Floats]) -> "FleetMotion":
        """Return a result's schedule or, without one, its paths driven all at once and at full speed."""
        destinations = {each.robot: each.path[-1] for each in result.assignments}
        if (schedule := result.schedule) is not None:
            trajectories, radii = schedule.trajectories, schedule.radii
        else:
            trajectories = {name: np.array([[0.0, *point]]) for name, point in robots.items()}
            trajectories |= {
                each.robot: _trajectory_at_full_speed(each, result.delays.get(each.robot, 0.0))
                for each in result.assignments
            }
            radii = result.radii or dict.fromkeys(robots, result.options["safety_distance"])
        held = [each.name for each in schedule.held] if schedule else []
        return cls(
            trajectories=trajectories,
            radii=radii,
            goals=goals,
            destinations=destinations,
            held=held,
            delays=result.delays,
        )

    def span(self) -> tuple[float, float]:
        """Return the times of the first row and of the last."""
        ends = [time for rows in self.trajectories.values() for time in rows[[0, -1], 0]]
        return float(min(ends, default=0)), float(max(ends, default=0))

    def positions(self, times: Floats) -> Floats:
        """Return x and y by time and robot."""
        points = np.empty((len(times), len(self.trajectories), 2))
        for robot, rows in enumerate(self.trajectories.values()):
            for axis in range(2):
                points[:, robot, axis] = np.interp(times, rows[:, 0], rows[:, axis + 1])
        return points

    def way_ahead(self, robot: str, time: float) -> Floats:
        """Return the x and y that a robot has yet to pass. In a shift, that is up to its next stop."""
        rows = self.trajectories[robot]
        if robot not in self.stops:
            return rows[rows[:, 0] > time, 1:]
        on_a_job = _within(np.array([time]), self.work[robot])[0]
        arrivals = self.stops[robot][self.stops[robot][:, 1] >= time, 0]
        until = max(arrivals[0], time) if on_a_job and len(arrivals) else time
        end = [np.interp(until, rows[:, 0], rows[:, axis]) for axis in (1, 2)]
        return np.vstack([rows[(time < rows[:, 0]) & (rows[:, 0] < until), 1:], end])

    def activities(self, times: Floats) -> NDArray[np.intp]:
        """Return an `Activity` by time and robot. The times are evenly spaced, and only they are seen."""
        points = self.positions(times)
        steps = np.linalg.norm(np.diff(points, axis=0, append=points[-1:]), axis=2)
        standing = steps <= _CREEPING * steps.max(axis=0)
        activities = np.where(standing, Activity.WAITING, Activity.DRIVING)
        radii = np.array([self.radii[name] for name in self.trajectories])
        for robot, name in enumerate(self.trajectories):
            if name in self.work:
                activities[~_within(times, self.work[name]), robot] = Activity.IDLE
                activities[_within(times, self.stops[name]), robot] = Activity.ARRIVED
            elif name in self.held or name not in self.destinations:
                activities[:, robot] = Activity.HELD if name in self.held else Activity.IDLE
            else:
                there = np.linalg.norm(points[:, robot] - self.destinations[name], axis=1) <= radii[robot]
                activities[there & standing[:, robot], robot] = Activity.ARRIVED
            if self.delays.get(name):
                activities[times < self.delays[name], robot] = Activity.BUSY
        for now, at in zip(activities, points, strict=True):
            now[_colliding(at, points[0], radii)] = Activity.COLLIDING
        return activities


def waits(trajectory: Floats, delay: float = 0.0) -> Floats:
    """Return a row of seconds, x, y for each stop between the end of a robot's delay and its last move."""
    steps = np.diff(trajectory, axis=0)
    moves = np.flatnonzero(steps[:, 1:].any(axis=1))
    reached = np.r_[0, moves + 1][:-1]  # the row at which the robot came to where each move starts
    seconds = trajectory[moves, 0] - np.maximum(trajectory[reached, 0], delay)
    return np.column_stack([seconds, trajectory[moves, 1:]])[seconds > 0]


def _trajectory_at_full_speed(pair: Assignment, delay: float) -> Floats:
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(pair.path, axis=0), axis=1))]
    rows = np.column_stack([delay + along * (pair.cost - delay) / (along[-1] or 1.0), pair.path])
    return np.vstack([[0.0, *pair.path[0]], rows]) if delay else rows


def _within(times: Floats, spans: Floats) -> Mask:
    return np.logical_or.reduce((spans[:, :1] <= times) & (times <= spans[:, 1:]), axis=0)


def _colliding(points: Floats, starts: Floats, radii: Floats) -> NDArray[np.intp]:
    """Return the robots that overlap another, and by more than they did at the start."""
    pairs = cKDTree(points).query_pairs(2 * radii.max(initial=0.0), output_type="ndarray")
    now, at_first = (np.linalg.norm(at[pairs[:, 0]] - at[pairs[:, 1]], axis=1) for at in (points, starts))
    return pairs[now < np.minimum(radii[pairs].sum(axis=1), at_first) - _ROUNDING].ravel()
