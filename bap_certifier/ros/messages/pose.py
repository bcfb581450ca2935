"""A pose in a named frame, as plain numbers."""

import math
from dataclasses import dataclass, field

from scipy.spatial.transform import Rotation


@dataclass(frozen=True)
class Pose:
    """A position in metres and a unit quaternion `x, y, z, w`. Poses that differ only in stamp are equal."""

    frame: str
    position: tuple[float, ...] = (0.0, 0.0, 0.0)
    orientation: tuple[float, ...] = (0.0, 0.0, 0.0, 1.0)
    stamp: float = field(default=0.0, compare=False)  # seconds; 0 is none

    @property
    def planar(self) -> tuple[float, float, float]:
        """`x, y, yaw` of the pose as seen from above."""
        x, y, z, w = self.orientation
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return self.position[0], self.position[1], yaw

    def transformed(self, origin: "Pose") -> "Pose":
        """Return this pose in the frame of `origin`, which is where this pose's own frame lies."""
        turn = Rotation.from_quat(origin.orientation)
        position = turn.apply(self.position) + origin.position
        orientation = (turn * Rotation.from_quat(self.orientation)).as_quat()
        return Pose(origin.frame, tuple(position.tolist()), tuple(orientation.tolist()), self.stamp)
