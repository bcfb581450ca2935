"""One dispatch: a set of goals, and what has become of each. These are plain values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from bap_certifier.ros.messages.pose import Pose
from bap_certifier.ros.messages.traits import Traits
from bap_certifier.traffic.schedule import Schedule


@dataclass(frozen=True)
class Arrival:
    """A goal that was reached, and when by the node's clock."""

    goal: str
    robot: str
    nanoseconds: int


@dataclass(eq=False)
class Dispatch:
    """Every goal is in exactly one of `open`, `reached` and `unreached`. It has ended once none is open."""

    open: dict[str, Pose]
    traits: Traits
    on_end: Callable[["Dispatch"], None]
    reached: list[Arrival] = field(default_factory=list)
    unreached: dict[str, str] = field(default_factory=dict)  # and why
    admitted: bool = False  # whether its goals are among the node's, which takes a map to fix them to
    cause: str = ""  # why it was refused or cut short
    hindrance: str = ""  # what it waits for, if it cannot go on
    hindered_since: float = 0.0  # seconds by the node's clock

    @property
    def success(self) -> bool:
        """Whether every goal has been reached."""
        return not (self.open or self.unreached or self.cause)

    @property
    def tally(self) -> str:
        """How many goals have been reached, in words."""
        total = len(self.open) + len(self.reached) + len(self.unreached)
        return f"{len(self.reached)} of {total} goals reached"

    @property
    def outcome(self) -> str:
        """How it has ended, in one line."""
        if self.cause:
            return f"{self.tally}: {self.cause}" if self.admitted else self.cause
        if not self.unreached:
            return self.tally
        name, reason = next(iter(self.unreached.items()))
        more = len(self.unreached) - 1
        return f"{self.tally}; {name!r}: {reason}" + (f"; and {more:,} more" if more else "")

    def reach(self, arrival: Arrival) -> None:
        """Close an open goal as reached."""
        del self.open[arrival.goal]
        self.reached.append(arrival)
        if not self.open:
            self.on_end(self)

    def give_up(self, reasons: Mapping[str, str]) -> None:
        """Close these open goals as not reached."""
        for goal in reasons:
            del self.open[goal]
        self.unreached |= reasons
        if not self.open:
            self.on_end(self)

    def cut_short(self, cause: str) -> None:
        """Close every open goal as not reached."""
        self.cause = cause
        self.give_up(dict.fromkeys(self.open, cause))

    def hinder(self, hindrance: str, now: float, *, counts: bool = True) -> float:
        """Note what it waits for, if anything. Return the seconds that count of its present wait."""
        # A simulated clock reads 0 until it is first heard, and may jump back.
        if not (counts and hindrance and self.hindrance and 0 < self.hindered_since <= now):
            self.hindered_since = now
        self.hindrance = hindrance
        return now - self.hindered_since


@dataclass(frozen=True, kw_only=True)
class Progress:
    """How the open goals of a dispatch stand, and the fleet."""

    status: str
    trips: Mapping[str, str]  # by goal, the robot on its way there
    waiting: Mapping[str, str]  # the other goals, and why
    waits: Mapping[str, str]  # by robot, the robot that it waits for
    delays: Mapping[str, float]  # by robot, the seconds for which it is still busy
    stuck: Mapping[str, str]  # robots, and why
    certified: bool
    schedule: Schedule | None
