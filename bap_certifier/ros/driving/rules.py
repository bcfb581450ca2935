"""What the node takes for granted about the robots that it clears, and what it learns of them."""

from dataclasses import dataclass

from bap_certifier.arrays import Floats

_LEAST_SILENCE = 1.0  # seconds


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The parameters of these names, in metres and seconds."""

    lookahead: float
    stop_tolerance: float
    stray_distance: float
    stop_time: float
    stall_timeout: float

    @property
    def silence(self) -> float:
        """The seconds without a pose after which a robot that may be moving is lost."""
        return max(2 * self.stop_time, _LEAST_SILENCE)


@dataclass(frozen=True, eq=False)
class Sighting:
    """A robot's latest pose.

    Attributes:
        place, yaw: In the map's frame.
        stamp: Tells a new pose from one that was seen before; 0 is always new.
        age: The seconds since it was measured, or 0 if that is not known.
    """

    place: Floats
    yaw: float = 0.0
    stamp: float = 0.0
    age: float = 0.0
