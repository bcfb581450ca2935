"""Filters that tell the first copy of a message from the rest, when several subscriptions bring it."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

_OVERTAKING_SECONDS = 1.0  # how long one subscription is expected to lag behind another


class MessageId(NamedTuple):
    """What all copies of a message share. rclpy does not say who sent it."""

    sent: int  # nanoseconds, by the publisher's clock; 0 if the middleware does not tell
    number: int  # as the publisher counts; likewise

    @classmethod
    def of(cls, info: Mapping[str, Any]) -> "MessageId":
        """Read the information that rclpy gives with a message."""
        return cls(info["source_timestamp"], info.get("publication_sequence_number") or 0)

    def precedes(self, other: "MessageId") -> bool:
        """Whether one publisher can have sent this message before the other."""
        return self.sent < other.sent and (self.number < other.number or not self.number)


class DuplicateFilter:
    """A filter that admits every message once, however late it comes. It remembers the last `memory`."""

    def __init__(self, memory: int) -> None:
        self._memory = memory
        self._admitted: dict[MessageId, None] = {}  # the oldest first

    def admit(self, message_id: MessageId, route: int) -> bool:
        """Whether to deliver this copy, which came over the subscription numbered `route`."""
        if message_id.sent and message_id in self._admitted:
            return False
        self._admitted[message_id] = None
        if len(self._admitted) > self._memory:
            del self._admitted[next(iter(self._admitted))]
        return True


class LatestOnlyFilter(DuplicateFilter):
    """The filter for a topic on which each message replaces the last, so an overtaken one must not count."""

    def __init__(self, memory: int) -> None:
        super().__init__(memory)
        self._latest, self._route, self._when = MessageId(0, 0), 0, 0.0

    def admit(self, message_id: MessageId, route: int) -> bool:
        """Whether to deliver this copy, which has to be the first and not overtaken."""
        if not super().admit(message_id, route):
            return False
        if message_id.precedes(self._latest):
            if route != self._route and time.monotonic() - self._when < _OVERTAKING_SECONDS:
                return False
            # Either another publisher's clock is behind, or this route is very late. If it is late, it
            # has yet to bring its copy of the latest message, which must then count again.
            self._admitted.pop(self._latest, None)
        self._latest, self._route, self._when = message_id, route, time.monotonic()
        return True
