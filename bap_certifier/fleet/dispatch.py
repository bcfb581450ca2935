"""A dispatch: a mission that is seen to its end, and what has become of each of its goals."""

from collections.abc import Mapping
from dataclasses import dataclass

from bap_certifier.fleet.goal import Goal
from bap_certifier.fleet.mission import Mission
from bap_certifier.traffic.schedule import Schedule


class Dispatch:
    """The goals of one mission, each in exactly one of `open`, `reached` and `unreached`.

    Attributes:
        reached: In the order of arrival.
        unreached: By name, the reason why each was given up.
        admitted: Whether its goals are among the manager's, which takes a map to fix them to.
        cause: Why it was refused or cut short.
        hindrance: What it waits for, if it cannot go on.
    """

    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self.open = {
            name: Goal(name, pose, mission.allowed.get(name), dispatched=True)
            for name, pose in mission.goals.items()
        }
        self.reached: list[Goal] = []
        self.unreached: dict[str, str] = {}
        self.admitted = False
        self.cause = self.hindrance = ""
        self._hindered_since = 0.0

    @property
    def success(self) -> bool:
        """Whether every goal has been reached."""
        return not (self.open or self.unreached or self.cause)

    @property
    def tally(self) -> str:
        """How many goals have been reached, in words."""
        return f"{len(self.reached)} of {len(self.mission.goals)} goals reached"

    @property
    def outcome(self) -> str:
        """How the dispatch has ended, in one line."""
        if self.cause:
            return f"{self.tally}: {self.cause}" if self.admitted else self.cause
        if not self.unreached:
            return self.tally
        name, reason = next(iter(self.unreached.items()))
        more = len(self.unreached) - 1
        return f"{self.tally}; {name!r}: {reason}" + (f"; and {more:,} more" if more else "")

    def reach(self, name: str) -> None:
        """Close an open goal as reached."""
        self.reached.append(self.open.pop(name))

    def give_up(self, reasons: Mapping[str, str]) -> None:
        """Close these open goals as not reached."""
        for name in reasons:
            self.open.pop(name).dispatched = False
        self.unreached |= reasons

    def cut_short(self, cause: str) -> None:
        """Close every open goal as not reached."""
        self.cause = cause
        self.give_up(dict.fromkeys(self.open, cause))

    def hinder(self, hindrance: str, now: float, *, counts: bool = True) -> float:
        """Note what the dispatch waits for, if anything. Return the seconds of that wait that count."""
        if not (counts and hindrance and self.hindrance):
            self._hindered_since = now
        self.hindrance = hindrance
        return now - self._hindered_since


@dataclass(frozen=True, kw_only=True)
class DispatchProgress:
    """How the open goals of a dispatch stand, and the fleet."""

    status: str
    trips: Mapping[str, str]  # by goal, the robot on its way there
    waiting: Mapping[str, str]  # the other goals, and why
    waits: Mapping[str, str]  # by robot, the robot that it waits for
    delays: Mapping[str, float]  # by robot, the seconds for which it is still busy
    stuck: Mapping[str, str]  # robots, and why
    certified: bool
    schedule: Schedule | None
