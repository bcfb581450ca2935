"""The fleet's scene as markers for RViz, on `~/markers`."""

import math
import time
from collections.abc import Mapping

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from bap_certifier.fleet.events import Event
from bap_certifier.fleet.execution.progress import Clearance
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.ros.messages.marker_array import serialize_markers
from bap_certifier.ros.messages.topics import LATCHED
from bap_certifier.scene.scene import Scene

_MOST_LOAD = 0.1  # of the node's time goes on drawing
_LEAST_SECONDS = 0.08  # between drawings, however fast simulated time makes the steps
_REFRESH_SECONDS = 1.0  # after which a picture that has not changed is sent again
_LIFETIME = 3  # times the longest wait for the next picture
_LONGEST_LIFETIME = 60  # seconds


class Markers:
    """The publisher of `~/markers`, which draws only while somebody listens.

    Each message holds the whole picture, since a subscriber that comes late gets only the last. Markers
    expire, so that a node that was killed leaves none. RViz may count their lifetimes on the steady clock or
    in simulated time, so they are refreshed by whichever runs the faster.
    """

    def __init__(self, node: Node, manager: FleetManager) -> None:
        self._manager, self._scene = manager, Scene(manager)
        self._publisher = node.create_publisher(MarkerArray, "~/markers", LATCHED)
        self._shown = b""  # the last picture, while it is out
        self._shown_certified = False
        self._drawn_at = self._sent_at = (0.0, 0.0)  # on the steady clock, and on the node's
        self._rested = 0.0  # on the steady clock

    def note(self, event: Event) -> None:
        """Take in one of the manager's events."""
        self._scene.tally.note(event)

    def show(self, clearances: Mapping[str, Clearance | None]) -> None:
        """Draw the fleet, once a step's clearances are out. A large fleet is drawn less often.

        A picture of a certificate that has fallen is replaced at once, and the next rest is the longer.
        """
        site, certified = self._manager.site, self._manager.active.certified
        now = time.monotonic(), site.time.stamp
        if site.closed or not self._publisher.get_subscription_count():
            self._withdraw()
        elif now[0] >= self._rested or (self._shown_certified and not certified):
            message = serialize_markers(self._scene.draw(clearances), site.map.frame, self._lifetime(now))
            if message != self._shown or _seconds(self._sent_at, now) >= _REFRESH_SECONDS:
                self._publisher.publish(message)
                self._shown, self._sent_at = message, now
            self._shown_certified, self._drawn_at = certified, now
            rest = (time.monotonic() - now[0]) / _MOST_LOAD
            self._rested = max(max(self._rested, now[0]) + rest, now[0] + _LEAST_SECONDS)

    def _withdraw(self) -> None:
        """Delete the markers, also from the latch, where the next subscriber would find them out of date."""
        if self._shown:
            self._publisher.publish(serialize_markers([], self._manager.site.map.frame, 0))
            self._shown = b""

    def _lifetime(self, now: tuple[float, float]) -> int:
        wait = _seconds(self._drawn_at, now) if self._shown else 0.0
        return min(_LIFETIME * math.ceil(max(wait, _REFRESH_SECONDS)), _LONGEST_LIFETIME)


def _seconds(then: tuple[float, float], now: tuple[float, float]) -> float:
    """Return the time that has passed, by the clock on which that is the more."""
    return max(now[0] - then[0], now[1] - then[1])
