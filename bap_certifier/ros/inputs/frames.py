"""Poses from one frame into another, through tf2 where that is installed."""

import time
from contextlib import suppress
from dataclasses import replace

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from rclpy.time import Time

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.fleet.pose import Pose, Transforms
from bap_certifier.ros.messages.conversions import transform_from_ros
from bap_certifier.ros.messages.topics import robot_topic
from bap_certifier.ros.parameters import NodeSettings

try:
    import tf2_ros
    from tf2_msgs.msg import TFMessage
except ImportError:
    tf2_ros = None

_MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_WARM_UP_SECONDS = 2.0  # after subscribing, a missing transform may just not have come round yet
_IDLE_SECONDS = 10.0  # without a lookup, after which listening stops
_JUMP_SECONDS = 0.5  # a frame's stamps go back by more than this only when its clock has


class FrameTree:
    """The tree of frames on `topic` and on `topic` + "_static". tf2's own listener knows only /tf.

    Each message costs the executor much, so this listens only while transforms are asked for.
    """

    def __init__(self, node: Node, topic: str) -> None:
        self._node = node
        self._topic = ""
        self._subscriptions: list[Subscription] = []
        self._latest: dict[str, TransformStamped] = {}  # of each moving frame
        self._parents: dict[str, str] = {}  # of every frame that has arrived
        self._static: set[str] = set()  # those of them that do not move
        self._unmet: set[tuple[str, str]] = set()  # target and source of the lookups that failed in warm-up
        self._opened = self._used = 0.0
        self.follow(topic)

    @property
    def warming_up(self) -> bool:
        """Whether a transform was asked for that has not yet had the time to arrive."""
        return self._young and not all(
            self._buffer.can_transform_core(target, source, Time())[0] for target, source in self._unmet
        )

    @property
    def abandoned(self) -> bool:
        """Whether moving transforms have arrived, and all their publishers have gone since."""
        return bool(self._latest) and not self._subscriptions[0].get_publisher_count()

    def follow(self, topic: str) -> None:
        """Start afresh on `topic`, unless that is the present one."""
        if tf2_ros is not None and topic != self._topic:
            self._topic, self._buffer, self._parents, self._static = topic, tf2_ros.Buffer(), {}, set()
            self.close()

    def listen(self) -> None:
        """Start listening, or go on with it."""
        self._used = time.monotonic()
        if tf2_ros is not None and not self._subscriptions:
            self._opened = self._used
            self._subscriptions = [
                self._node.create_subscription(TFMessage, self._topic, self._take_waiting, _MOVING),
                self._node.create_subscription(
                    TFMessage, f"{self._topic}_static", self._take_static, _STATIC
                ),
            ]

    def express(self, pose: Pose, frame: str) -> Pose:
        """Return `pose` in `frame`, by the latest transform. A pose with no stamp gets the transform's.

        Raises:
            InputError: If there is no such transform. The message names both frames, and stays the same
                for as long as the cause does.
        """
        if pose.frame == frame:
            return pose
        refusal = f"cannot transform from frame {pose.frame!r} to the map's frame {frame!r}"
        if tf2_ros is None:
            raise InputError(f"{refusal}: tf2_ros is not installed")
        self.listen()
        try:
            origin = transform_from_ros(self._buffer.lookup_transform_core(frame, pose.frame, Time()))
        except (tf2_ros.TransformException, ValueError) as error:
            if self._young and isinstance(error, tf2_ros.TransformException):
                self._unmet.add((frame, pose.frame))
            raise InputError(f"{refusal}: {self._cause(error, pose.frame, frame)}") from None
        return replace(pose.transformed(origin), stamp=pose.stamp or origin.stamp)

    def forget(self) -> None:
        """Drop all but the static transforms, as is due when the clock jumps back."""
        self._latest = {}
        if tf2_ros is not None:
            self._buffer.clear()

    def close_if_idle(self) -> None:
        """Stop listening if no transform has been asked for in a while."""
        if self._subscriptions and time.monotonic() - self._used > _IDLE_SECONDS:
            self.close()

    def close(self) -> None:
        """Stop listening, and drop what would grow stale."""
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())
        self._unmet.clear()
        self.forget()

    @property
    def _young(self) -> bool:
        return time.monotonic() - self._opened < _WARM_UP_SECONDS

    def _cause(self, error: Exception, source: str, target: str) -> str:
        """Say why a lookup failed. tf2's own text has stamps, so each would be logged as a new fault."""
        if isinstance(error, ValueError):
            return f"the transform is not finite, or is longer than {limits.COORDINATE:g} m"
        if isinstance(error, tf2_ros.InvalidArgumentException):
            return "tf takes no frame that is empty or starts with a slash"
        for frame in (source, target):
            if frame not in self._parents and frame not in self._parents.values():
                return (
                    f"no transform on {self._subscriptions[0].topic_name} or its static topic has {frame!r}"
                )
        up, down = self._ancestry(source), self._ancestry(target)
        if any(chain[-1] in self._parents for chain in (up, down)):
            return "the transforms form a loop"
        if up[-1] != down[-1]:
            return f"they are in separate trees, with the roots {up[-1]!r} and {down[-1]!r}"
        between = sorted(set(up) ^ set(down))
        if silent := [each for each in between if each not in self._latest and each not in self._static]:
            return f"no recent transform leads from {self._parents[silent[0]]!r} to {silent[0]!r}"
        moving = [each for each in between if each in self._latest]
        if not moving or not isinstance(error, tf2_ros.ExtrapolationException):
            return (
                "tf has refused a transform between them; check that each is finite, with a unit quaternion"
            )
        oldest = min(moving, key=lambda each: _seconds(self._latest[each]))
        return (
            f"the transform from {self._parents[oldest]!r} to {oldest!r} lags behind the others; "
            "check that it is still published, and that all publishers agree on use_sim_time"
        )

    def _ancestry(self, frame: str) -> list[str]:
        """Return a frame and those above it, up to the root or to where they would repeat."""
        chain = [frame]
        while (parent := self._parents.get(chain[-1])) is not None and parent not in chain:
            chain.append(parent)
        return chain

    def _take_waiting(self, first: "TFMessage") -> None:
        """Empty the queue. The executor takes one message a turn, and a busy one falls seconds behind."""
        self._take_moving(first)
        with (handle := self._subscriptions[0].handle):
            for _ in range(_MOVING.depth):
                if (taken := handle.take_message(TFMessage, False)) is None:
                    break
                self._take_moving(taken[0])

    def _take_moving(self, message: "TFMessage") -> None:
        for transform in message.transforms:
            last = self._latest.get(_child(transform))
            if last is not None and _seconds(last) - _seconds(transform) > _JUMP_SECONDS:
                self._forget_after((_seconds(last) + _seconds(transform)) / 2)
            self._store(transform)

    def _forget_after(self, seconds: float) -> None:
        """Drop the later transforms. tf2 prefers the highest stamp, and some from before a jump come late."""
        kept = [each for each in self._latest.values() if _seconds(each) < seconds]
        self.forget()
        for transform in kept:
            self._store(transform)

    def _store(self, transform: TransformStamped) -> None:
        self._latest[_child(transform)] = transform
        self._parents[_child(transform)] = _parent(transform)
        self._buffer.set_transform(transform, "a publisher")

    def _take_static(self, message: "TFMessage") -> None:
        for transform in message.transforms:
            self._static.add(_child(transform))
            self._parents[_child(transform)] = _parent(transform)
            self._buffer.set_transform_static(transform, "a publisher")


class FrameTrees(Transforms):
    """The tree of frames that goals and robots share, and the trees of robots that have their own."""

    def __init__(self, node: Node, settings: NodeSettings) -> None:
        self._node = node
        self._shared = FrameTree(node, settings.shared_tf_topic)
        self._own: dict[str, FrameTree] = {}
        self._made_for: object = None
        self.configure(settings)

    @property
    def warming_up(self) -> bool:
        """Whether the shared tree was asked for a transform that may be about to arrive."""
        return self._shared.warming_up

    @property
    def any_warming_up(self) -> bool:
        """Whether any tree was."""
        return any(tree.warming_up for tree in self._all)

    def configure(self, settings: NodeSettings) -> None:
        """Follow new settings."""
        self._shared.follow(settings.shared_tf_topic)
        if self._made_for == (settings.robot_names, settings.tf_topic):
            return
        self._made_for = settings.robot_names, settings.tf_topic
        while self._own:
            self._own.popitem()[1].close()
        for name in settings.robot_names if settings.own_trees else ():
            with suppress(InputError):  # such a robot is left out
                self._own[name] = FrameTree(self._node, robot_topic(self._node, settings.tf_topic, name))

    def of(self, robot: str) -> FrameTree:
        """Return the tree that has a robot's transforms."""
        return self._own.get(robot, self._shared)

    def express(self, pose: Pose, frame: str, robot: str = "") -> Pose:
        """Return the pose of a goal, or of the named robot, in `frame`; or raise `InputError`."""
        return self.of(robot).express(pose, frame)

    def forget(self) -> None:
        """Drop all but the static transforms of every tree."""
        for tree in self._all:
            tree.forget()

    def close_idle(self) -> None:
        """Stop listening to the trees that nobody has asked in a while."""
        for tree in self._all:
            tree.close_if_idle()

    @property
    def _all(self) -> tuple[FrameTree, ...]:
        return self._shared, *self._own.values()


def _parent(transform: TransformStamped) -> str:
    return str(transform.header.frame_id).removeprefix("/")


def _child(transform: TransformStamped) -> str:
    return str(transform.child_frame_id).removeprefix("/")


def _seconds(transform: TransformStamped) -> float:
    return transform.header.stamp.sec + transform.header.stamp.nanosec * 1e-9
