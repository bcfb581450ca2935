"""Poses that move further than a robot can have driven."""

import math

from bap_certifier.fleet.pose import Pose

_DOUBT_SECONDS = 1.0  # for which a pose has to hold after a jump, before it is believed
_USUAL_SPEED = 1.0  # m/s


class JumpDetector:
    """A watch on one robot's poses. A jump is a step at over twice the speed of the last, or the usual one.

    Attributes:
        origin: The x and y from which the pose has jumped, for as long as the jump is in doubt.
    """

    def __init__(self) -> None:
        self.origin: tuple[float, ...] | None = None
        self._last: Pose | None = None
        self._seen_at = self._jumped_at = self._speed = 0.0

    def add(self, pose: Pose, now: float, noise: float) -> None:
        """Take in the latest pose, which may be off by `noise` metres. `now` is in seconds."""
        if now - self._jumped_at >= _DOUBT_SECONDS:
            self.origin = None
        last = self._last
        if last is not None and (pose.stamp, pose.position) == (last.stamp, last.position):
            return
        if last is not None and last.frame == pose.frame:
            seconds = max(pose.stamp - last.stamp if last.stamp else 0.0, now - self._seen_at)
            metres = math.dist(pose.position[:2], last.position[:2])
            if metres > noise + 2 * max(self._speed, _USUAL_SPEED) * seconds:
                self.origin, self._jumped_at = last.position[:2], now
            elif seconds:
                self._speed = max(metres - noise / 2, 0.0) / seconds
        self._last, self._seen_at = pose, now
