"""One robot's pose as the executor takes it, and what a series of them says of its motion."""

import math
from dataclasses import dataclass

from bap_certifier.arrays import Floats


@dataclass(frozen=True, eq=False)
class Observation:
    """A robot's latest pose.

    Attributes:
        position, yaw: In the map's frame.
        stamp: Tells a new pose from one that was seen before; 0 is always new.
        age: The seconds since it was measured, or 0 if that is not known.
        jumped_from: Where the robot was before its pose jumped, for as long as the jump is in doubt.
    """

    position: Floats
    yaw: float = 0.0
    stamp: float = 0.0
    age: float = 0.0
    jumped_from: Floats | None = None

    @property
    def positions(self) -> list[Floats]:
        """Each place at which the robot may be, by its own word."""
        return [self.position] if self.jumped_from is None else [self.position, self.jumped_from]


class PoseHistory:
    """A robot's latest observation, and when it was last heard from and last moved.

    Attributes:
        fresh: Whether the latest observation has brought a new pose.
        heard_at, measured_at: When the last new pose came, and when that was taken.
        moved_at: When the robot last left the place where it had been.
    """

    def __init__(self, first: Observation, now: float) -> None:
        self.latest, self.fresh = first, True
        self.heard_at = self.measured_at = self.moved_at = now
        self._place = first.position

    def add(self, observation: Observation, now: float, tolerance: float) -> None:
        """Take in an observation. A robot that stays within `tolerance` metres has not moved."""
        self.fresh = not observation.stamp or observation.stamp != self.latest.stamp
        self.latest = observation
        if self.fresh:
            self.heard_at, self.measured_at = now, now - observation.age
        if math.dist(observation.position, self._place) > tolerance:
            self._place, self.moved_at = observation.position, now
