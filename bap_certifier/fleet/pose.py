"""A pose in a named frame as plain numbers, and the way from one frame into another."""

import math
from dataclasses import dataclass, field

from scipy.spatial.transform import Rotation

from bap_certifier.errors import InputError


@dataclass(frozen=True)
class Pose:
    """A position in metres and a unit quaternion `x, y, z, w`. Stamp and error do not count for `==`."""

    frame: str
    position: tuple[float, ...] = (0.0, 0.0, 0.0)
    orientation: tuple[float, ...] = (0.0, 0.0, 0.0, 1.0)
    stamp: float = field(default=0.0, compare=False)  # seconds; 0 is none
    error: float = field(default=0.0, compare=False)  # metres: the position's standard deviation, if known

    @classmethod
    def in_plane(cls, frame: str, x: float, y: float, yaw: float = 0.0, stamp: float = 0.0) -> "Pose":
        """Return the pose of a position in metres and a heading in radians."""
        return cls(frame, (x, y, 0.0), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)), stamp)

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


class Transforms:
    """The transforms of a site that has one frame. A caller that knows more frames gives a subclass."""

    @property
    def warming_up(self) -> bool:
        """Whether a goal has needed a transform that may be about to arrive."""
        return False

    def express(self, pose: Pose, frame: str, robot: str = "") -> Pose:
        """Return the pose of a goal, or of the named robot, in `frame`; or raise `InputError`."""
        if pose.frame != frame:
            raise InputError(f"cannot transform from frame {pose.frame!r} to the map's frame {frame!r}")
        return pose
