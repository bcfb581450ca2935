"""Poses from one frame into another, through tf2 where that is installed."""

from dataclasses import replace

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from rclpy.time import Time

from bap_certifier.errors import InputError
from bap_certifier.ros.messages.conversions import transform_from_ros
from bap_certifier.ros.messages.pose import Pose

try:
    import tf2_ros
    from tf2_msgs.msg import TFMessage
except ImportError:
    tf2_ros = None

_MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Frames:
    """The tree of frames on `topic` and on `topic` + "_static". tf2's own listener knows only /tf."""

    def __init__(self, node: Node, topic: str) -> None:
        self._node = node
        self._topic = ""
        self._subscriptions: list[Subscription] = []
        self.listen(topic)

    def listen(self, topic: str) -> None:
        """Start afresh on `topic`, unless that is the present one."""
        if tf2_ros is not None and topic != self._topic:
            self.close()
            self._topic, self._buffer = topic, tf2_ros.Buffer()
            self._subscriptions = [
                self._node.create_subscription(TFMessage, topic, self._take_moving, _MOVING),
                self._node.create_subscription(TFMessage, f"{topic}_static", self._take_static, _STATIC),
            ]

    def express(self, pose: Pose, frame: str) -> Pose:
        """Return `pose` in `frame`, by the latest transform. A pose with no stamp gets the transform's.

        Raises:
            InputError: If there is no such transform. The message names both frames.
        """
        if pose.frame == frame:
            return pose
        refusal = f"cannot transform from frame {pose.frame!r} to the map's frame {frame!r}"
        if tf2_ros is None:
            raise InputError(f"{refusal}: tf2_ros is not installed")
        try:
            origin = transform_from_ros(self._buffer.lookup_transform_core(frame, pose.frame, Time()))
        except (tf2_ros.TransformException, ValueError) as error:
            raise InputError(f"{refusal}: {' '.join(str(error).split())}") from None
        return replace(pose.transformed(origin), stamp=pose.stamp or origin.stamp)

    def forget(self) -> None:
        """Drop all but the static transforms, as is due when the clock jumps back."""
        if tf2_ros is not None:
            self._buffer.clear()

    def close(self) -> None:
        """Stop listening."""
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _take_moving(self, message: "TFMessage") -> None:
        for transform in message.transforms:
            self._buffer.set_transform(transform, "a publisher")

    def _take_static(self, message: "TFMessage") -> None:
        for transform in message.transforms:
            self._buffer.set_transform_static(transform, "a publisher")
