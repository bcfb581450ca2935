"""The reasons for which a robot or a goal is left over: a code for programs, and a sentence for people."""

import enum
from collections.abc import Container, Iterable
from dataclasses import dataclass, field


class ReasonCode(enum.Enum):
    """The kind of a reason. Code branches on these, and never on the words of a sentence."""

    UNKNOWN = enum.auto()  # as in a result that was read from a file
    # The pose cannot be planned from or to.
    NO_POSE = enum.auto()
    OFF_MAP = enum.auto()
    IN_OBSTACLE = enum.auto()
    IN_ZONE = enum.auto()
    NO_SAFE_POINT = enum.auto()
    NO_WAY_OUT = enum.auto()  # there is a safe point, but a wall or a robot bars the leg to it
    STUCK = enum.auto()
    # The assignment leaves it over.
    NOT_NEEDED = enum.auto()
    QUEUED = enum.auto()  # a goal that is served once a robot is free
    UNREACHABLE = enum.auto()
    BLOCKED = enum.auto()  # it could be reached but for a blockage
    NOT_ALLOWED = enum.auto()
    ALLOWED_LEFT_OUT = enum.auto()
    NO_PATH_FOUND = enum.auto()  # none was found, but there may be one
    # The schedule holds the robot.
    NOT_SCHEDULED = enum.auto()  # the solve was interrupted first
    GOAL_CROWDED = enum.auto()
    NO_WAY_PAST = enum.auto()


# The codes with which a solve leaves a pose out, before it looks for any path.
UNUSABLE_POSE = frozenset(
    {
        ReasonCode.OFF_MAP,
        ReasonCode.IN_OBSTACLE,
        ReasonCode.IN_ZONE,
        ReasonCode.NO_SAFE_POINT,
        ReasonCode.NO_WAY_OUT,
    }
)
_SENTENCES = {
    ReasonCode.OFF_MAP: "off the map",
    ReasonCode.IN_OBSTACLE: "inside an obstacle or unknown space",
    ReasonCode.IN_ZONE: "inside a keep-out zone",
    ReasonCode.NO_SAFE_POINT: "too near an obstacle",
    ReasonCode.NOT_NEEDED: "not needed",
    ReasonCode.BLOCKED: "a blockage bars every way there; it will be tried again",
    ReasonCode.ALLOWED_LEFT_OUT: "every allowed robot is left out",
    ReasonCode.NO_PATH_FOUND: "no path found",
}


@dataclass(frozen=True)
class LeftOver:
    """A robot without a goal, a goal without a robot, or a robot that is held, with the reason."""

    name: str
    reason: str
    code: ReasonCode = field(default=ReasonCode.UNKNOWN, compare=False, repr=False)


class CodedNote(str):
    """A sentence of a result's notes that also has a code."""

    code = ReasonCode.UNKNOWN

    @classmethod
    def of(cls, sentence: str, code: ReasonCode) -> "CodedNote":
        """Return the sentence with its code."""
        note = cls(sentence)
        note.code = code
        return note


def left_over(name: str, code: ReasonCode, detail: str = "") -> LeftOver:
    """Return a `LeftOver` for a code that has one sentence in every case, with any `detail` appended."""
    return LeftOver(name, _SENTENCES[code] + detail, code)


def as_blocked(unserved: Iterable[LeftOver], names: Container[str]) -> tuple[LeftOver, ...]:
    """Return the unserved goals or jobs, with a blockage as the reason for those of these names."""
    return tuple(
        left_over(each.name, ReasonCode.BLOCKED) if each.name in names else each for each in unserved
    )
