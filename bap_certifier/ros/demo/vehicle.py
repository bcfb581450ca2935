"""A disc that follows a path at a constant speed."""

import math
from collections import deque
from collections.abc import Iterable, Sequence

from nav_msgs.msg import Path

from bap_certifier.ros.messages.conversions import pose_from_ros

_CATCH_UP = 40  # poses at the start of a new path that the vehicle may have passed since it was planned


class Vehicle:
    """Stands at `pose`, which is `x, y, yaw`, and drives at `speed` in metres per second."""

    def __init__(self, place: Sequence[float], speed: float) -> None:
        self.pose = (float(place[0]), float(place[1]), float(place[2]) if len(place) > 2 else 0.0)
        self._speed = speed
        self._ahead: deque[tuple[float, float, float]] = deque()

    def follow(self, path: Path) -> None:
        """Take up a new path, just past its pose nearest to the vehicle. An empty path stops it."""
        self.take_up([pose_from_ros(each.header, each.pose).planar for each in path.poses])

    def take_up(self, rows: Iterable[Sequence[float]]) -> None:
        """Like `follow`, for rows of `x, y, yaw`."""
        poses = [(x, y, yaw) for x, y, yaw in rows]
        distances = [math.dist(pose[:2], self.pose[:2]) for pose in poses[:-1][:_CATCH_UP]]
        self._ahead = deque(poses[distances.index(min(distances)) + 1 :] if distances else poses)

    def drive(self, seconds: float) -> None:
        """Move on by this much time."""
        reach = self._speed * seconds
        while self._ahead and reach > 0:
            (x, y, _), (to_x, to_y, yaw) = self.pose, self._ahead[0]
            distance = math.hypot(to_x - x, to_y - y)
            if distance <= reach:
                self.pose = self._ahead.popleft()
            else:
                self.pose = (x + (to_x - x) * reach / distance, y + (to_y - y) * reach / distance, yaw)
            reach -= distance
