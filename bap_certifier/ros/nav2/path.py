"""A cleared path as plain geometry, for the driver to compare with the one that the controller has."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

_SAME_METRES = 0.01
_SAME_RADIANS = 0.02
_GOAL_TOLERANCE = 0.3  # metres; a little more than Nav2's default


@dataclass(frozen=True, eq=False)
class ControllerPath:
    """A path for the controller: two or more rows of `x, y, yaw`, from the robot to its clearance's end."""

    frame: str
    poses: np.ndarray

    @classmethod
    def drivable(cls, frame: str, poses: np.ndarray) -> "ControllerPath":
        """Return a path of one or more poses, in a form that a controller drives.

        A controller reports success at once if a path comes back to near its start, so such a path is cut
        at its farthest pose. The rest follows in a later clearance.
        """
        away = np.hypot(*(poses[:, :2] - poses[0, :2]).T)
        if away[-1] < min(_GOAL_TOLERANCE, away.max() - _SAME_METRES):
            poses = poses[: away.argmax() + 1]
        return cls(frame, poses if len(poses) > 1 else poses[[0, 0]])

    @property
    def start(self) -> tuple[float, float]:
        """The first x and y, which is where the robot is."""
        return self.poses[0, 0], self.poses[0, 1]

    @property
    def length(self) -> float:
        """The length in metres."""
        return float(np.hypot(*np.diff(self.poses[:, :2], axis=0).T).sum())

    def ends_like(self, other: "ControllerPath") -> bool:
        """Whether both paths end in one place and with one heading."""
        dx, dy, turn = self.poses[-1] - other.poses[-1]
        return (
            self.frame == other.frame
            and math.hypot(dx, dy) <= _SAME_METRES
            and abs(math.remainder(turn, math.tau)) <= _SAME_RADIANS
        )

    def shared_with(self, older: "ControllerPath") -> float | None:
        """Return the metres of this path that `older` covers, or None if that leads anywhere else."""
        if self.frame != older.frame or min(self.length, older.length) <= _SAME_METRES:
            return None
        line, points = shapely.LineString(self.poses[:, :2]), shapely.points(older.poses[:, :2])
        passed = shapely.distance(points, shapely.Point(self.start)).argmin()
        ahead = points[min(passed + 1, len(points) - 1) :]
        return line.project(points[-1]) if shapely.dwithin(line, ahead, _SAME_METRES).all() else None
