"""Another node that publishes on the same robots' topics."""

import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from bap_certifier.ros.inputs.subscriptions import Unattended

_QUEUE = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
_SENDINGS_KEPT = 1000
_SURVEYED = 20  # topics in one review, since each look at the graph takes time
_MEMORY_SECONDS = 3.0  # for which a rival's last message counts


class RivalWatch:
    """A watch for messages on this node's path topics that this node has not sent.

    The graph alone would not do: it lists a killed node's publishers for a long time, as after a restart.
    So a topic with several publishers is listened to, and a message sent while this node was not sending is
    a rival's.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._sendings: deque[tuple[int, int]] = deque(maxlen=_SENDINGS_KEPT)  # from when to when, in ns
        self._listening: dict[str, Subscription] = {}  # by topic
        self._heard_at: dict[str, float] = {}  # by topic, on the steady clock
        self._unsurveyed: list[str] = []

    @contextmanager
    def sending(self) -> Iterator[None]:
        """Mark the messages that are published in this block as this node's own."""
        began = time.time_ns()
        try:
            yield
        finally:
            self._sendings.append((began, time.time_ns()))

    def review(self, publishers: Mapping[str, Publisher]) -> dict[str, str]:
        """Return, for each robot on whose topic a rival has lately published, a sentence that says so."""
        robots = {publisher.topic_name: robot for robot, publisher in publishers.items()}
        self._unsurveyed = self._unsurveyed or list(robots)
        surveyed, self._unsurveyed = self._unsurveyed[:_SURVEYED], self._unsurveyed[_SURVEYED:]
        for topic in {*surveyed, *self._listening}:
            self._listen(topic, wanted=topic in robots and self._node.count_publishers(topic) > 1)
        now = time.monotonic()
        self._heard_at |= {topic: now for topic, each in self._listening.items() if self._has_foreign(each)}
        self._heard_at = {topic: at for topic, at in self._heard_at.items() if now - at < _MEMORY_SECONDS}
        return {
            robots[topic]: f"another node also publishes on {topic}; end one of the two"
            for topic in self._heard_at
            if topic in robots
        }

    def _listen(self, topic: str, *, wanted: bool) -> None:
        if wanted and topic not in self._listening:
            self._listening[topic] = self._node.create_subscription(
                Path, topic, lambda _: None, _QUEUE, callback_group=Unattended(), raw=True
            )
        elif not wanted and topic in self._listening:
            self._node.destroy_subscription(self._listening.pop(topic))

    def _has_foreign(self, subscription: Subscription) -> bool:
        stamps: list[int] = []
        with subscription.handle:
            while len(stamps) < _QUEUE.depth and (taken := subscription.handle.take_message(Path, True)):
                stamps.append(taken[1]["source_timestamp"])  # 0 if the middleware does not tell
        return any(stamp and not self._is_own(stamp) for stamp in stamps)

    def _is_own(self, stamp: int) -> bool:
        return any(began <= stamp <= ended for began, ended in reversed(self._sendings))
