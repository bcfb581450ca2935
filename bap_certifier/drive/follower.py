"""The control law that keeps a differential drive on a path, and stops it at the end.

The steering is from Coulter, "Implementation of the Pure Pursuit Path Tracking Algorithm". Slowing in bends
and turning on the spot follow Macenski et al., "Regulated Pure Pursuit for Robot Path Tracking".
"""

import math
from cmath import phase
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from bap_certifier.drive.pursuit import from_nearest, pursuit_point
from bap_certifier.drive.settings import VelocitySettings

_LEAST_PURSUIT = 0.2  # metres ahead to the point for which the robot steers
_PURSUIT_REACTIONS = 2.0  # and reaction times ahead at its speed, or else it would weave
_TURN_SHARE = 0.6  # of an angle that is turned in one reaction time; more would overshoot
_SHARP, _ALIGNED = 0.5, 0.1  # radians of bearing at which a turn on the spot begins, and ends
_TIGHT_BEND = 0.6  # metres of radius, below which the robot slows down
_HOLD = 0.15  # seconds, for which a command may have to last
_NEAR_SHARE, _THERE_SHARE = 0.5, 0.15  # of `stop_tolerance`


class Velocity(NamedTuple):
    """A command, in m/s forwards and rad/s anticlockwise."""

    speed: float = 0.0
    turn_rate: float = 0.0


STOP = Velocity()


class PathFollower:
    """A controller for one robot. Points are complex numbers, x + iy in metres."""

    def __init__(self, settings: VelocitySettings) -> None:
        self._settings = settings
        self._speed = 0.0
        self._recent: deque[tuple[float, float]] = (
            deque()
        )  # seconds and speed of each command, the last first
        self._turning = False
        self._reached: complex | None = None  # the end at which the robot has stopped

    def stop(self) -> Velocity:
        """Return the command to stand, from which the next one starts."""
        self._speed = 0.0
        return STOP

    def command(self, point: complex, yaw: float, path: list[complex], heading: float, dt: float) -> Velocity:
        """Return the velocity for a robot at a pose, `dt` seconds after the last. `heading` is the end's."""
        settings, rest = self._settings, from_nearest(point, path)
        left = max(sum(abs(end - start) for start, end in pairwise(rest)), abs(rest[-1] - point))
        pending = self._pending_distance(dt)
        pursuit = max(_LEAST_PURSUIT, _PURSUIT_REACTIONS * settings.reaction_time * self._speed)
        target = pursuit_point(point, rest, pursuit) - point
        bearing = math.remainder(phase(target) - yaw, math.tau)
        if self._has_arrived(rest[-1], left, bearing):
            angle = math.remainder(heading - yaw, math.tau)
            return self._turn(angle) if abs(angle) > settings.yaw_tolerance else self.stop()
        self._turning = abs(bearing) > (_ALIGNED if self._turning else _SHARP)
        if self._turning:
            return self._turn(bearing)
        curvature = 2 * math.sin(bearing) / max(abs(target), _LEAST_PURSUIT / 2)
        self._speed = min(
            self._speed + settings.acceleration * dt,
            self._stopping_speed(max(left - pending, 0.0)),
            settings.speed / max(1.0, _TIGHT_BEND * abs(curvature)),
            settings.turn_rate / abs(curvature) if curvature else math.inf,
        )
        return Velocity(self._speed, self._speed * curvature)

    def _has_arrived(self, end: complex, left: float, bearing: float) -> bool:
        """Tell whether the robot is done with driving. Noise in its pose must not break off its last turn."""
        tolerance = self._settings.stop_tolerance
        there = _THERE_SHARE * tolerance
        if self._reached is None or abs(end - self._reached) > there or left > tolerance:
            arrived = left <= there or (left <= _NEAR_SHARE * tolerance and abs(bearing) > _SHARP)
            self._reached = end if arrived else None
        return self._reached is not None

    def _pending_distance(self, dt: float) -> float:
        """Return the metres that have been commanded, but that the pose may not show yet."""
        self._recent.appendleft((dt, self._speed))
        while (
            sum(seconds for seconds, _ in self._recent) - self._recent[-1][0] >= self._settings.reaction_time
        ):
            self._recent.pop()
        return sum(seconds * speed for seconds, speed in self._recent)

    def _stopping_speed(self, distance: float) -> float:
        """Return the highest speed that the robot can hold for a moment, and still stop within `distance`."""
        return 2 * distance / (_HOLD + math.sqrt(_HOLD**2 + 2 * distance / self._settings.acceleration))

    def _turn(self, angle: float) -> Velocity:
        self._speed, limit = 0.0, self._settings.turn_rate
        return Velocity(0.0, max(-limit, min(_TURN_SHARE * angle / self._settings.reaction_time, limit)))
