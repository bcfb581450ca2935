"""Each robot's two topics while it is driven: its clearance goes out, and word that it is stuck comes in."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from nav_msgs.msg import Path
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from std_msgs.msg import Header, String

from bap_certifier.errors import InputError
from bap_certifier.fleet.execution.progress import Clearance
from bap_certifier.fleet.planning.dense_paths import dense_path
from bap_certifier.ros.inputs.subscriptions import AnyQosSubscription
from bap_certifier.ros.messages import cdr
from bap_certifier.ros.messages.topics import CLEARED_TOPIC, STUCK_TOPIC, robot_topic

_LATEST = QoSProfile(depth=1)  # reliable and not latched: an old clearance must never reach a newcomer
_NO_PATH = np.empty((0, 3))


class DriverTopics:
    """The topics of the robots that were last named to `publish`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._open: dict[
            str, tuple[Publisher, AnyQosSubscription] | None
        ] = {}  # None if the name makes no topic
        self._reports: dict[str, str] = {}

    @property
    def stuck(self) -> Mapping[str, str]:
        """What the drivers of stuck robots say, as of the last `review`."""
        return {name: reason for name, reason in self._reports.items() if reason}

    @property
    def publishers(self) -> dict[str, Publisher]:
        """Those of the clearances, by robot."""
        return {name: topics[0] for name, topics in self._open.items() if topics}

    def review(self) -> None:
        """Take in the reports. One whose driver has gone no longer counts."""
        for name, topics in self._open.items():
            if topics and topics[1].publishers:
                topics[1].poll()
            else:
                self._reports.pop(name, None)

    def publish(self, frame: str, clearances: Mapping[str, Clearance | None], spacing: float) -> None:
        """Send each robot its clearance, with poses `spacing` apart. None or no entry means stop."""
        message = Path(header=Header(frame_id=frame, stamp=self._node.get_clock().now().to_msg()))
        stop = cdr.serialize(message, [_NO_PATH])
        for name in clearances.keys() - self._open.keys():
            self._open[name] = self._opened(name)
        for name, topics in list(self._open.items()):
            if topics:
                cleared = clearances.get(name)
                poses = None if cleared is None else dense_path(cleared.waypoints, spacing, cleared.heading)
                topics[0].publish(stop if poses is None else cdr.serialize(message, [poses]))
            if name not in clearances:
                self._close(name)

    def _opened(self, name: str) -> tuple[Publisher, AnyQosSubscription] | None:
        try:
            cleared, stuck = (robot_topic(self._node, each, name) for each in (CLEARED_TOPIC, STUCK_TOPIC))
        except InputError:  # that has been logged
            return None
        quiet = PublisherEventCallbacks(use_default_callbacks=False)  # less to wait on
        publisher = self._node.create_publisher(Path, cleared, _LATEST, event_callbacks=quiet)
        report = partial(self._reports.__setitem__, name)
        return publisher, AnyQosSubscription(
            self._node, String, stuck, lambda word: report(word.data), report, polled=True
        )

    def _close(self, name: str) -> None:
        self._reports.pop(name, None)
        if topics := self._open.pop(name):
            self._node.destroy_publisher(topics[0])
            topics[1].close()
