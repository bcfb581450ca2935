"""A robot's turn on its goal, and when that turn is over."""

import math

from bap_certifier.fleet.execution.progress import SETTLE_SECONDS
from bap_certifier.fleet.settings import Settings

_EXACT = 0.02  # radians from the heading, within which there is nothing left to turn
_TURNING = 0.05  # radians by which the yaw has to change to show that the robot still turns
_IDLE_SECONDS = 5.0  # without turning, after which the robot is not going to
_LONGEST_SECONDS = 30.0  # for a robot that turns and turns


class FinalTurn:
    """The watch on one turn. The robot's controller ends the turn, so it lasts for as long as the yaw moves.

    Attributes:
        heading: In radians.
        ended: Whether the turn is over. It never begins again.
        shortfall: A sentence, if the turn has ended further from the heading than `heading_tolerance`.
    """

    def __init__(self, heading: float, now: float) -> None:
        self.heading, self.ended, self.shortfall = heading, False, ""
        self._yaw: float | None = None
        self._began_at = self._turned_at = now

    def postpone(self, now: float) -> None:
        """Note that the robot has had no chance to turn yet."""
        self._began_at = self._turned_at = now

    def observe(self, yaw: float, metres: float, now: float, settings: Settings) -> None:
        """Take in the yaw of a robot that is free to turn, and how far from its goal the robot is."""
        if self.ended:
            return
        if self._yaw is None or _apart(yaw, self._yaw) > _TURNING:
            self._yaw, self._turned_at = yaw, now
        off, idle = _apart(yaw, self.heading), now - self._turned_at
        exact = off <= _EXACT and metres <= min(settings.stop_tolerance / 2, settings.arrival_distance)
        near = metres <= min(settings.stop_tolerance, settings.arrival_distance)
        settled = near and off <= settings.heading_tolerance and idle >= 2 * SETTLE_SECONDS
        self.ended = exact or settled or idle > _IDLE_SECONDS or now - self._began_at > _LONGEST_SECONDS
        if self.ended and off > max(settings.heading_tolerance, _EXACT):
            self.shortfall = f"it could not turn to its goal's heading, and stands {off:.2f} rad off"


def _apart(one: float, other: float) -> float:
    return abs(math.remainder(one - other, math.tau))
