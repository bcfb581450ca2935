"""Subscriptions that hear any publisher, whatever its quality of service."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from bap_certifier.errors import InputError

# No one profile will do: the first alone gets latched messages, the second alone gets a volatile
# publisher's reliably, and the third alone hears a best-effort publisher.
_PROFILES = (
    (ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL),
    (ReliabilityPolicy.RELIABLE, DurabilityPolicy.VOLATILE),
    (ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE),
)
_OVERTAKING_SECONDS = 1.0  # how long one subscription may lag behind another


class _Unattended(ReentrantCallbackGroup):
    """Hides its subscriptions from the executor."""

    def can_execute(self, entity: object) -> bool:
        return False


class Inlet:
    """Gives each message on a topic to `accept` once. If that raises, `refuse` gets the reason.

    A `polled` inlet does that only in `poll`. rclpy's executor goes over every subscription for each
    message, so the poses of a large fleet would take all its time; of those, only the latest matters.
    """

    def __init__(
        self,
        node: Node,
        kind: type,
        topic: str,
        accept: Callable[[Any], None],
        refuse: Callable[[str], None],
        *,
        depth: int = 1,
        polled: bool = False,
    ) -> None:
        self._node, self._kind, self._accept, self._refuse = node, kind, accept, refuse
        self._delivered: deque[int] = deque(maxlen=depth + 8)  # when the latest messages were sent
        self._last_index, self._last_taken = 0, 0.0
        self._subscriptions = [
            node.create_subscription(
                kind,
                topic,
                partial(self._receive, index),
                QoSProfile(depth=depth, reliability=reliability, durability=durability),
                callback_group=_Unattended() if polled else None,
                event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
                raw=True,
            )
            for index, (reliability, durability) in enumerate(_PROFILES)
        ]
        self.topic: str = self._subscriptions[0].topic_name

    def poll(self) -> None:
        """Take the next message, if one has arrived."""
        for index, subscription in enumerate(self._subscriptions):
            with subscription.handle:
                taken = subscription.handle.take_message(self._kind, True)
            if taken is not None:
                self._receive(index, *taken)

    def close(self) -> None:
        """Stop listening."""
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _receive(self, index: int, data: bytes, info: Mapping[str, Any]) -> None:
        sent = info["source_timestamp"]
        if self._is_echo(index, sent):
            return
        try:
            self._accept(deserialize_message(data, self._kind))
        except Exception as error:  # the node outlives any message
            cause = str(error) if isinstance(error, InputError) else repr(error)
            self._refuse(f"refused the message on {self.topic}: {cause}")
        self._delivered.append(sent)
        self._last_index, self._last_taken = index, time.monotonic()

    def _is_echo(self, index: int, sent: int) -> bool:
        """Whether another subscription has delivered this message, or just now a later one.

        The clocks of two publishers need not agree, so an earlier stamp counts for a moment only.
        """
        if not sent or not self._delivered:
            return False
        recent = index != self._last_index and time.monotonic() - self._last_taken < _OVERTAKING_SECONDS
        return sent in self._delivered or (recent and sent < self._delivered[-1])
