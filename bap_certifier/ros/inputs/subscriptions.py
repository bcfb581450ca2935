"""Subscriptions that hear any publisher, whatever its quality of service."""

import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from bap_certifier.errors import InputError
from bap_certifier.ros.inputs.duplicates import DuplicateFilter, LatestOnlyFilter, MessageId

# No one profile will do: the first alone gets a volatile publisher's messages reliably, the second alone
# hears a best-effort publisher, and the third alone gets latched messages. So a best-effort publisher logs
# an "incompatible QoS" warning, as does a volatile one on a topic that has had a latched one. Sparing the
# former would risk the opening messages of reliable publishers.
_PROFILES = (
    (ReliabilityPolicy.RELIABLE, DurabilityPolicy.VOLATILE),
    (ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE),
    (ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL),
)
_RELIABLE, _BEST_EFFORT, _LATCHED = range(len(_PROFILES))
_SURVEY_SECONDS = 2.0  # between slow looks at the graph, while the publishers seem to stay the same


class _Copy(NamedTuple):
    message_id: MessageId
    route: int
    data: bytes


class Unattended(ReentrantCallbackGroup):
    """A callback group that hides its subscriptions from the executor."""

    def can_execute(self, entity: object) -> bool:
        return False


class AnyQosSubscription:
    """A subscription to all publishers of a topic, which gives each message to `accept` once.

    If `accept` raises, `refuse` gets the reason. Each message replaces the last, so one that was overtaken
    is passed over, unless they are `cumulative`. Up to `depth` of them can wait. Call `poll` a few times a
    second.

    A `polled` subscription delivers only in `poll`. rclpy's executor goes over every subscription for each
    message, so the poses of a large fleet would take all its time; of those, only the latest matters.

    Attributes:
        message_id: That of the message that was last given to `accept` or `refuse`.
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
        cumulative: bool = False,
        polled: bool = False,
    ) -> None:
        self._node, self._kind, self._accept, self._refuse = node, kind, accept, refuse
        self._name, self._depth, self._polled = topic, depth, polled
        self._filter = (DuplicateFilter if cumulative else LatestOnlyFilter)(len(_PROFILES) * depth + 64)
        self.message_id = MessageId(0, 0)
        self._surveyed, self._next_survey = 0, 0.0  # publishers in the graph; on the steady clock
        # The reliable one first: a publisher that waits for one subscriber then has that one.
        self._subscriptions = [self._subscribe(_RELIABLE), self._subscribe(_BEST_EFFORT)]
        self.topic: str = self._subscriptions[_RELIABLE].topic_name
        self._follow_publishers()

    @property
    def publishers(self) -> int:
        """How many publishers the topic has now."""
        return self._subscriptions[_BEST_EFFORT].get_publisher_count()  # it matches them all

    def poll(self) -> None:
        """Look for a publisher that latches, and deliver what has arrived."""
        if self.publishers != self._surveyed or time.monotonic() >= self._next_survey:
            self._follow_publishers()
        self._deliver()

    def close(self) -> None:
        """Stop listening."""
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _subscribe(self, route: int) -> Subscription:
        reliability, durability = _PROFILES[route]
        watches = route == _RELIABLE and not self._polled
        return self._node.create_subscription(
            self._kind,
            self._name,
            partial(self._receive, route),
            QoSProfile(depth=self._depth, reliability=reliability, durability=durability),
            callback_group=Unattended() if self._polled else None,
            event_callbacks=SubscriptionEventCallbacks(
                matched=(lambda _: self._follow_publishers()) if watches else None,
                use_default_callbacks=False,
            ),
            raw=True,
        )

    def _follow_publishers(self) -> None:
        """Ask for latched messages only once they are offered: they keep, and other publishers would warn."""
        self._surveyed = 0
        if len(self._subscriptions) > _LATCHED or not self.publishers:
            return
        offers = self._node.get_publishers_info_by_topic(self.topic)
        self._surveyed, self._next_survey = len(offers), time.monotonic() + _SURVEY_SECONDS
        if any(each.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in offers):
            self._subscriptions.append(self._subscribe(_LATCHED))

    def _receive(self, route: int, data: bytes, info: Mapping[str, Any]) -> None:
        self._deliver(_Copy(MessageId.of(info), route, data))

    def _deliver(self, *taken: _Copy) -> None:
        """Go through all that waits in the order of sending, since one route may lack what another has."""
        for copy in sorted([*taken, *self._waiting()], key=lambda copy: copy.message_id):
            if self._filter.admit(copy.message_id, copy.route):
                self.message_id = copy.message_id
                try:
                    self._accept(deserialize_message(copy.data, self._kind))
                except Exception as error:  # the node outlives any message
                    cause = str(error) if isinstance(error, InputError) else repr(error)
                    self._refuse(f"refused the message on {self.topic}: {cause}")

    def _waiting(self) -> Iterator[_Copy]:
        for route, subscription in enumerate(self._subscriptions):
            for _ in range(self._depth):
                with subscription.handle:
                    taken = subscription.handle.take_message(self._kind, True)
                if taken is None:
                    break
                data, info = taken
                yield _Copy(MessageId.of(info), route, data)
