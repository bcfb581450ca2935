"""Robots' trajectories, and how near the robots come to each other in continuous time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from bap_certifier.arrays import Floats, Indices
from bap_certifier.verify.obstacles import ROUNDING

_MOST_SPANS = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class RobotTrajectory:
    """A robot's spec from the scenario, and its trajectory: linear between rows, then at rest."""

    name: str
    pose: tuple[float, ...]
    radius: float  # metres
    speed: float  # the greatest allowed, in metres a second
    delay: float = 0.0  # seconds before the robot may move
    rows: Floats  # of a time in seconds and a point

    @property
    def times(self) -> Floats:
        """The seconds of each row."""
        return self.rows[:, 0]

    @property
    def points(self) -> Floats:
        """The position of each row."""
        return self.rows[:, 1:]

    @property
    def steps(self) -> Floats:
        """The metres from each row to the next."""
        return np.linalg.norm(np.diff(self.points, axis=0), axis=1)

    @property
    def rest_time(self) -> float:
        """The time in seconds after which the robot is not busy, and never moves."""
        return float(self.times[1:][self.steps > 0].max(initial=self.delay))

    def metres_by(self, time: float) -> float:
        """Return the metres that the robot has driven by a time."""
        return float(np.interp(time, self.times, _distances_along(self.points)))

    def at(self, times: Floats) -> Floats:
        """Return the robot's position at each of the times."""
        return _interpolated(times, self.times, self.points)


def nearest_approach(
    first: RobotTrajectory, second: RobotTrajectory, since: float = 0.0
) -> tuple[float, float]:
    """Return the least distance between two robots' centres from a time on, and when they are so near.

    Between the times of their rows the offset from one to the other runs along a segment.
    """
    times = np.union1d(first.times, second.times)
    times = np.concatenate([[since], times[times > since], [max(since, times[-1])]])
    offsets = second.at(times) - first.at(times)
    starts, changes = offsets[:-1], np.diff(offsets, axis=0)
    squares = np.einsum("ij,ij->i", changes, changes)
    shares = np.clip(-np.einsum("ij,ij->i", starts, changes) / np.where(squares > 0, squares, 1), 0, 1)
    distances = np.linalg.norm(starts + shares[:, None] * changes, axis=1)
    least = distances.argmin()
    return float(distances[least]), float(times[least] + shares[least] * (times[least + 1] - times[least]))


def first_time_apart(first: RobotTrajectory, second: RobotTrajectory, distance: float) -> float | None:
    """Return the first time of a row at which two robots are a distance apart, or None if they never are.

    Between rows the distance is convex, so it only grows from when it is first reached until that time.
    """
    times = np.union1d(first.times, second.times)
    apart = np.linalg.norm(second.at(times) - first.at(times), axis=1) >= distance
    return float(times[apart.argmax()]) if apart.any() else None


def may_meet(trajectories: Sequence[RobotTrajectory], separation: float = 0.0) -> Indices:
    """Return pairs of indices that include every two robots whose discs ever come within `separation` metres.

    Time is cut into spans. Within one, a robot stays within half of the way that it travels in that span
    of the point halfway along that way. So the pairs that are left out are proved apart, not sampled.
    """
    touching, end = (
        2 * max(each.radius for each in trajectories) + separation,
        max(each.times[-1] for each in trajectories),
    )
    longest = max(each.steps.sum() for each in trajectories)
    edges = np.linspace(0, end, min(math.ceil(longest / touching), _MOST_SPANS) + 2)
    middles, ways = [], []
    for each in trajectories:
        marks = _distances_along(each.points)
        driven = np.interp(edges, each.times, marks)
        middles.append(_interpolated((driven[:-1] + driven[1:]) / 2, marks, each.points))
        ways.append(np.diff(driven))
    near = np.zeros((len(trajectories), len(trajectories)), bool)
    for points, way in zip(np.stack(middles, axis=1), np.max(ways, axis=0), strict=True):
        pairs = KDTree(points).query_pairs(touching + way + ROUNDING, p=math.inf, output_type="ndarray")
        near[tuple(pairs.T)] = True
    return np.argwhere(near)


def deviation(first: Floats, second: Floats) -> float:
    """Return how far apart two polylines get, in metres, when both are followed at the same pace."""
    marks, other_marks = _distances_along(first), _distances_along(second)
    both = np.union1d(marks, other_marks)
    offsets = _interpolated(both, marks, first) - _interpolated(both, other_marks, second)
    return float(np.linalg.norm(offsets, axis=1).max())


def _distances_along(points: Floats) -> Floats:
    return np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1).cumsum()


def _interpolated(wanted: Floats, marks: Floats, points: Floats) -> Floats:
    return np.column_stack([np.interp(wanted, marks, column) for column in points.T])
