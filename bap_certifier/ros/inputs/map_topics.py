"""The topics that make up the map: whole maps with their updates, and a keep-out mask."""

import math
import time
from collections.abc import Callable
from typing import Any

from nav_msgs import msg as nav_msgs
from rclpy.node import Node

from bap_certifier.errors import InputError
from bap_certifier.ros.inputs.duplicates import MessageId
from bap_certifier.ros.inputs.patches import GapDetector, Patch, PatchedMap
from bap_certifier.ros.inputs.subscriptions import AnyQosSubscription
from bap_certifier.ros.messages.conversions import grid_from_ros, origin_warnings
from bap_certifier.world.grid import OccupancyGrid

try:
    from map_msgs.msg import OccupancyGridUpdate
except ImportError:
    OccupancyGridUpdate = None

_UPDATES_WAITING = 100
_RESEND_SECONDS = 3.0  # within which a costmap that always sends its whole grid has sent the next


class MapTopic:
    """The subscriptions to `map` and its updates, which call `on_message` after each of either."""

    def __init__(self, node: Node, on_message: Callable[[], None]) -> None:
        self._node, self._on_message = node, on_message
        self._map = PatchedMap()
        self._started = time.time_ns()
        self._old_map_since = math.inf  # when a map arrived that is older than this node; on the steady clock
        # Two deep, or of two latched maps that arrive together one would go unseen.
        self._maps = AnyQosSubscription(
            node, nav_msgs.OccupancyGrid, "map", self._accept, self._refuse, depth=2
        )
        self._refusal = f"no map has arrived on {self._maps.topic}"
        self._contested = False  # whether the map has changed while it had several publishers
        self._last: OccupancyGrid | None = None  # as it was sent
        self._updates_topic = _updates_topic(node)
        self._updates: AnyQosSubscription | None = None
        self._gaps = GapDetector()
        if OccupancyGridUpdate is not None:
            self._updates = AnyQosSubscription(
                node,
                OccupancyGridUpdate,
                self._updates_topic,
                self._accept_update,
                self._add,
                depth=_UPDATES_WAITING,
                cumulative=True,
            )

    @property
    def problem(self) -> str:
        """Why there is no map; empty if there is one."""
        if self._refusal or not self._map.fault:
            return self._refusal
        return (
            f"refused an update on {self._updates_topic}: {self._map.fault}; "
            f"the map is out of date until a whole one arrives on {self._maps.topic}"
        )

    def current(self) -> tuple[OccupancyGrid, str]:
        """Return the map and its frame, or raise `InputError` with the `problem`."""
        if self.problem or self._map.grid is None:
            raise InputError(self.problem)
        return self._map.grid, self._map.frame

    def review(self) -> list[str]:
        """Take in what has arrived, and return a warning for each doubt about the publishers."""
        self._maps.poll()
        if self._updates:
            self._updates.poll()
        count, warnings = self._maps.publishers, []
        self._contested &= count > 1
        if self._contested:
            warnings.append(
                f"map: {count} publishers are on {self._maps.topic} and different maps have arrived, so "
                "plans follow whichever came last; remap all but one"
            )
        if self._updates is None and self._node.count_publishers(self._updates_topic):
            warnings.append(
                f"map: the updates on {self._updates_topic} are not read, because map_msgs is not installed; "
                "install it, or set the costmap's always_send_full_costmap"
            )
        if self._started_late:
            warnings.append(
                f"map: the map on {self._maps.topic} was sent before this node started, and a costmap does "
                "not repeat its updates, so cells may be out of date until the next whole map; "
                "start this node first, or set the costmap's always_send_full_costmap"
            )
        elif self._gaps.review():
            warnings.append(
                f"map: some updates on {self._updates_topic} never arrived, so cells may be out of date "
                "until the next whole map; set the costmap's always_send_full_costmap"
            )
        return warnings

    @property
    def _started_late(self) -> bool:
        """Whether the map may have changed before this node listened.

        The updates' numbers cannot tell, because Nav2 sends no update while nobody listens.
        """
        waited = time.monotonic() - self._old_map_since > _RESEND_SECONDS
        return waited and self._updates is not None and self._updates.publishers > 0

    def _accept(self, message: nav_msgs.OccupancyGrid) -> None:
        grid, frame = grid_from_ros(message)
        if self._last is not None and self._maps.publishers > 1:
            self._contested |= (grid, frame) != (self._last, self._map.frame)
        self._last, self._refusal, sent = grid, "", _sent(self._maps)
        self._old_map_since = time.monotonic() if sent.sent < self._started else math.inf
        self._gaps.supersede(sent.sent)
        self._map.replace(grid, frame, sent)
        self._on_message()

    def _refuse(self, problem: str) -> None:
        self._refusal = problem
        self._on_message()

    def _accept_update(self, message: Any) -> None:
        assert self._updates is not None
        sent = _sent(self._updates)
        if self._updates.publishers > 1:  # their numbers cannot be told apart
            self._gaps.lose_count()
        else:
            self._gaps.count(sent.number, sent.sent)
        fields = {name: getattr(message, name) for name in ("x", "y", "width", "height", "data")}
        self._add(Patch(frame=message.header.frame_id.removeprefix("/"), **fields))

    def _add(self, patch: Patch | str) -> None:
        assert self._updates is not None
        self._map.add(patch, _sent(self._updates))
        self._on_message()


class MaskTopic:
    """The subscription to a keep-out mask, if a topic is named. It calls `on_message` after each message."""

    def __init__(self, node: Node, on_message: Callable[[], None]) -> None:
        self._node, self._on_message = node, on_message
        self._name = ""
        self._subscription: AnyQosSubscription | None = None
        self._mask: tuple[OccupancyGrid, str] | None = None
        self.problem = ""

    def follow(self, name: str) -> None:
        """Wait for a mask on this topic, unless it is the present one."""
        if name == self._name:
            return
        if self._subscription:
            self._subscription.close()
        self._name, self._subscription, self._mask, self.problem = name, None, None, ""
        if name:
            self._subscription = AnyQosSubscription(
                self._node, nav_msgs.OccupancyGrid, name, self._accept, self._refuse
            )
            self.problem = f"no keep-out mask has arrived on {self._subscription.topic}"

    def current(self, frame: str) -> OccupancyGrid | None:
        """Return the mask for a map in `frame`. Raises `InputError` if one is named and none can be used."""
        if self.problem:
            raise InputError(self.problem)
        if self._subscription is None or self._mask is None:
            return None
        mask, own = self._mask
        if own != frame:
            raise InputError(
                f"the keep-out mask on {self._subscription.topic} is in frame {own!r}, "
                f"and the map in {frame!r}; publish both in one frame"
            )
        return mask

    def review(self) -> list[str]:
        """Take in what has arrived, and return a warning if Nav2 lays the mask elsewhere."""
        if self._subscription:
            self._subscription.poll()
        if self._mask is None or self.problem:
            return []
        return [f"keep-out mask: {warning}" for warning in origin_warnings(self._mask[0])]

    def _accept(self, message: nav_msgs.OccupancyGrid) -> None:
        self._mask, self.problem = grid_from_ros(message), ""
        self._on_message()

    def _refuse(self, problem: str) -> None:
        self.problem = f"keep-out mask: {problem}"
        self._on_message()


def _updates_topic(node: Node) -> str:
    """Follow a remapped `map`, as RViz does, unless `map_updates` has a remap of its own."""
    own = node.resolve_topic_name("map_updates")
    remapped = own != node.resolve_topic_name("map_updates", only_expand=True)
    return own if remapped else f"{node.resolve_topic_name('map')}_updates"


def _sent(subscription: AnyQosSubscription) -> MessageId:
    """Return when a message was sent, by the middleware, since a header's stamp may stand or jump."""
    return subscription.message_id if subscription.message_id.sent else MessageId(time.time_ns(), 0)
