"""The robots and the jobs for clients and operators, on `~/fleet_state`."""

import math
import time

from rclpy.node import Node
from std_msgs.msg import Header

from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.status import FleetStatus, fleet_status
from bap_certifier.ros.messages import typed
from bap_certifier.ros.messages.jobs import FleetStateWriter
from bap_certifier.ros.messages.topics import LEASED

_HEARTBEAT_SECONDS = 0.9  # just short of a second, so that every fifth review sends
_SECONDS_PER_JOB = 1e-3  # between looks, so that a long list takes no time from the clearances


class FleetStatePublisher:
    """The publisher of the latched state, where its type is built."""

    def __init__(self, node: Node, manager: FleetManager) -> None:
        self._clock, self._manager, self._writer = node.get_clock(), manager, FleetStateWriter()
        self._publisher = (
            node.create_publisher(typed.msg.FleetState, "~/fleet_state", LEASED) if typed.HAS_JOBS else None
        )
        self._sent: FleetStatus | None = None
        self._sent_at = self._looked_at = -math.inf  # on the steady clock

    def review(self) -> None:
        """Publish the state if it has changed, or has not gone out for a second."""
        now, rest = time.monotonic(), _SECONDS_PER_JOB * len(self._manager.site.jobs.open)
        if self._publisher is None or now - self._looked_at < min(rest, _HEARTBEAT_SECONDS):
            return
        status, self._looked_at = fleet_status(self._manager), now
        if status != self._sent or now - self._sent_at >= _HEARTBEAT_SECONDS:
            self._sent, self._sent_at = status, now
            header = Header(frame_id=self._manager.site.map.frame, stamp=self._clock.now().to_msg())
            self._publisher.publish(self._writer.to_ros(header, status))
