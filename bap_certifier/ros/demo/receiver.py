"""A subscription that reads paths as arrays, quickly enough for one Python process to play a whole fleet."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from nav_msgs.msg import Path
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import QoSProfile

from bap_certifier.arrays import Floats
from bap_certifier.ros.inputs.subscriptions import Unattended
from bap_certifier.ros.messages.topics import robot_topic
from bap_certifier.sim.robot import SimulatedRobot

_PREAMBLE = 4  # bytes; alignment counts from its end
_POSE = 56  # bytes: a position and a quaternion


class ReceivedPath(NamedTuple):
    """A path message, as an array and two times."""

    poses: Floats  # rows of x, y, yaw
    stamp: float  # seconds on the node's clock
    sent: float  # seconds on the system's clock


class PathReceiver:
    """A subscription to one of a robot's paths, which keeps up to `depth` messages until they are taken."""

    def __init__(
        self, node: Node, robot: str, pattern: str = "{robot}/cleared_path", depth: int = 10
    ) -> None:
        self._subscription = node.create_subscription(
            Path,
            robot_topic(node, pattern, robot),
            lambda _: None,
            QoSProfile(depth=depth),
            callback_group=Unattended(),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=True,
        )

    def take(self) -> Iterator[ReceivedPath]:
        """Yield the paths that have arrived, the oldest first."""
        while True:
            with self._subscription.handle:
                taken = self._subscription.handle.take_message(Path, True)
            if taken is None:
                return
            data, info = taken
            yield ReceivedPath(*read_path(data), info["source_timestamp"] * 1e-9)


def deliver(poses: Floats, robot: SimulatedRobot) -> None:
    """Send a simulated robot a path's rows of `x, y, yaw`, of which the last yaw is its final heading."""
    robot.receive(poses[:, :2], float(poses[-1, 2]) if len(poses) else None)


def read_path(data: bytes) -> tuple[Floats, float]:
    """Return the rows of `x, y, yaw` and the stamp of a path in the plane, from its CDR."""
    order = "<" if data[1] else ">"
    seconds, nanoseconds, frame = struct.unpack_from(f"{order}iII", data, _PREAMBLE)
    offset = _aligned(12 + frame, 4)
    (count,) = struct.unpack_from(f"{order}I", data, _PREAMBLE + offset)
    offset, pieces, length = offset + 4, [], struct.Struct(f"{order}8xI")
    for _ in range(count):
        (frame,) = length.unpack_from(data, _PREAMBLE + offset)
        offset = _aligned(offset + length.size + frame, 8) + _POSE
        pieces.append(data[_PREAMBLE + offset - _POSE : _PREAMBLE + offset])
    x, y, _, _, _, z, w = np.frombuffer(b"".join(pieces), f"{order}f8").reshape(-1, 7).T
    return np.column_stack([x, y, np.arctan2(2 * z * w, w * w - z * z)]), seconds + nanoseconds * 1e-9


def _aligned(offset: int, size: int) -> int:
    return offset + -offset % size
