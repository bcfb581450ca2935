"""The velocity driver's decisions: when the robot may drive, and when it is stuck."""

import math
from typing import NamedTuple

from bap_certifier.arrays import Floats
from bap_certifier.drive.follower import STOP, PathFollower, Velocity
from bap_certifier.drive.settings import VelocitySettings

_PROGRESS_METRES, _PROGRESS_RADIANS = 0.05, 0.3
_OVER_IT_METRES = 0.25  # from where it was stuck, at which a robot has got free
_LONGEST_BACKOFF = 8  # times `stuck_time`


class _Fix(NamedTuple):
    point: complex
    yaw: float
    stamp: float


class Pilot:
    """The part of a driver between its inputs and its `PathFollower`.

    `now` is seconds on a steady clock, by which silence is measured. Progress is measured by the poses'
    stamps, so that a slow or paused simulation makes no robot stuck.

    Attributes:
        stuck: Why the robot cannot drive, or "" if it is worth a try.
    """

    def __init__(self, settings: VelocitySettings) -> None:
        self._settings, self._follower = settings, PathFollower(settings)
        self._path: list[complex] = []
        self._heading = 0.0
        self._fix: _Fix | None = None
        self._cleared_at = self._located_at = self._stepped_at = -math.inf
        self._anchor: _Fix | None = None  # where the robot last made progress, while it is told to move
        self._setback: _Fix | None = None  # where it last got stuck
        self._backoff = settings.stuck_time
        self.stuck = ""

    def cleared(self, poses: Floats, now: float) -> None:
        """Take a clearance as rows of `x, y, yaw`. No rows mean stop."""
        self._path, self._cleared_at = [complex(x, y) for x, y, _ in poses.tolist()], now
        self._heading = float(poses[-1, 2]) if len(poses) else 0.0

    def located(self, x: float, y: float, yaw: float, stamp: float, now: float) -> None:
        """Take a pose in the clearance's frame. One with the last one's stamp does not break a silence."""
        if not self._fix or stamp != self._fix.stamp:
            self._located_at = now
        if self._fix and stamp < self._fix.stamp:  # the clock was reset
            self._anchor, self._setback, self.stuck = None, None, ""
        self._fix = _Fix(complex(x, y), yaw, stamp)

    def lacks_clearance(self, now: float) -> bool:
        """Tell whether clearances have ceased to arrive, or never have."""
        return now - self._cleared_at > self._settings.silence_timeout

    def lacks_pose(self, now: float) -> bool:
        """Tell whether poses have ceased to arrive, or never have."""
        return now - self._located_at > self._settings.silence_timeout

    def step(self, now: float) -> Velocity:
        """Return the command. Call this about 20 times a second, also when nothing arrives."""
        dt, self._stepped_at = min(now - self._stepped_at, self._settings.reaction_time), now
        fix = self._fix
        if fix and self._setback and fix.stamp - self._setback.stamp >= self._backoff:
            self.stuck = ""
        if not fix or not self._path or self.stuck or self.lacks_clearance(now) or self.lacks_pose(now):
            self._anchor = None
            return self._follower.stop()
        command = self._follower.command(fix.point, fix.yaw, self._path, self._heading, dt)
        if command == STOP or self._anchor is None or _has_progressed(self._anchor, fix):
            self._anchor = fix
        elif fix.stamp - self._anchor.stamp > self._settings.progress_timeout:
            self._give_up(fix)
            return self._follower.stop()
        return command

    def _give_up(self, fix: _Fix) -> None:
        """Stand for a while, and longer each time in one place, since each return disturbs the fleet."""
        first = self._settings.stuck_time
        again = self._setback and abs(fix.point - self._setback.point) < _OVER_IT_METRES
        self._backoff = min(2 * self._backoff, _LONGEST_BACKOFF * first) if again else first
        self._setback, self.stuck = fix, "the robot makes no progress"


def _has_progressed(before: _Fix, after: _Fix) -> bool:
    turned = abs(math.remainder(after.yaw - before.yaw, math.tau))
    return abs(after.point - before.point) > _PROGRESS_METRES or turned > _PROGRESS_RADIANS
