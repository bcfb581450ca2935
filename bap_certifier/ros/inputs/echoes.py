"""One message reaches an inlet over several subscriptions. This tells the first copy from the rest."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

_OVERTAKING_SECONDS = 1.0  # how long one subscription is expected to lag behind another


class Postmark(NamedTuple):
    """What all copies of a message share. rclpy does not say who sent it."""

    sent: int  # nanoseconds, by the publisher's clock; 0 if the middleware does not tell
    number: int  # as the publisher counts; likewise

    @classmethod
    def of(cls, info: Mapping[str, Any]) -> "Postmark":
        """Read the information that rclpy gives with a message."""
        return cls(info["source_timestamp"], info.get("publication_sequence_number") or 0)

    def precedes(self, other: "Postmark") -> bool:
        """Whether one publisher can have sent this message before the other."""
        return self.sent < other.sent and (self.number < other.number or not self.number)


class Echoes:
    """Admits every message once, however late it comes. It remembers the last `memory` of them."""

    def __init__(self, memory: int) -> None:
        self._memory = memory
        self._admitted: dict[Postmark, None] = {}  # the oldest first

    def admit(self, postmark: Postmark, route: int) -> bool:
        """Whether to deliver this copy, which came over the subscription numbered `route`."""
        if postmark.sent and postmark in self._admitted:
            return False
        self._admitted[postmark] = None
        if len(self._admitted) > self._memory:
            del self._admitted[next(iter(self._admitted))]
        return True


class EchoesAndStragglers(Echoes):
    """For a topic on which each message replaces the last, so that an overtaken one must not prevail."""

    def __init__(self, memory: int) -> None:
        super().__init__(memory)
        self._latest, self._route, self._when = Postmark(0, 0), 0, 0.0

    def admit(self, postmark: Postmark, route: int) -> bool:
        """See `Echoes.admit`."""
        if not super().admit(postmark, route):
            return False
        if postmark.precedes(self._latest):
            if route != self._route and time.monotonic() - self._when < _OVERTAKING_SECONDS:
                return False
            # Either another publisher's clock is behind, or this route is very late. If it is late, it
            # has yet to bring its copy of the latest message, which must then count again.
            self._admitted.pop(self._latest, None)
        self._latest, self._route, self._when = postmark, route, time.monotonic()
        return True
