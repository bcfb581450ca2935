"""A robot with a real one's faults, which knows nothing but its clearances. It has no ROS in it."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

NO_PATH = np.empty((0, 2))


@dataclass(frozen=True)
class Faults:
    """In metres and seconds. The controller is a sloppier one than the Nav2 parameters that we ship give."""

    speed: float = 0.8
    braking: float = 2.5  # m/s per second; accelerating likewise
    turning: float = 1.8  # rad/s
    carrot: float = 0.45  # it steers for the point this far ahead, and so cuts corners
    swerve: float = 0.4  # radians to that point, beyond which it turns on the spot
    approach: float = 0.35  # it slows down this near its path's end
    goal_tolerance: float = 0.06  # it stops this far short of its path's end
    pose_error: float = 0.03  # at most
    pose_delay: float = 0.15  # at most
    clearance_delay: float = 0.2  # at most
    silence: float = 0.5  # without a clearance for this long, it stops
    stalls_every: float = 15.0  # on average, while driving
    longest_stall: float = 3.0


class Link:
    """Delays each message by a random time, but keeps their order."""

    def __init__(self, rng, longest):
        self._rng, self._longest, self._queue = rng, longest, deque()

    def send(self, now, message):
        self._queue.append((now + self._rng.uniform(0, self._longest), message))

    @property
    def undelivered(self):
        return [message for _, message in self._queue]

    def arrived(self, now):
        while self._queue and self._queue[0][0] <= now:
            yield self._queue.popleft()[1]


class Robot:
    """A differential drive under pure pursuit.

    Attributes:
        path: The clearance that it is driving, as rows of x, y.
        downlink, uplink: Clearances on their way to it, and rows of t, x, y, yaw on their way from it.
    """

    def __init__(self, place, faults, rng):
        self.place, self.yaw, self.speed = np.array(place[:2], float), rng.uniform(-math.pi, math.pi), 0.0
        self.path, self.alive, self.stalls = NO_PATH, True, 0
        self.downlink, self.uplink = Link(rng, faults.clearance_delay), Link(rng, faults.pose_delay)
        self._faults, self._rng = faults, rng
        self._heard = self._stalled_until = -math.inf

    def die(self, *, coasting):
        """Fall silent for good. A coasting robot drives to its path's end, as Nav2 does without a client."""
        self.alive = False
        if not coasting:
            self.path = NO_PATH

    def stall(self, until):
        self._stalled_until = until
        self.stalls += 1

    def step(self, now, seconds):
        """Hear, drive for these seconds, and report."""
        faults, rng = self._faults, self._rng
        if self.alive:
            for path in self.downlink.arrived(now):
                self.path, self._heard = path, now
            if now - self._heard > faults.silence:
                self.path = NO_PATH
        if self.speed and now > self._stalled_until and rng.random() < seconds / faults.stalls_every:
            self.stall(now + rng.uniform(0.3, faults.longest_stall))
        speed, turn = self._command() if now > self._stalled_until else (0.0, 0.0)
        self.speed += min(max(speed - self.speed, -faults.braking * seconds), faults.braking * seconds)
        self.yaw += turn * seconds
        self.place = self.place + self.speed * seconds * _towards(self.yaw)
        if self.alive:
            error = faults.pose_error * math.sqrt(rng.random()) * _towards(rng.uniform(0, math.tau))
            self.uplink.send(now, (now, *(self.place + error), self.yaw))

    def _command(self):
        """Return the speed and the rate of turn."""
        faults = self._faults
        if not len(self.path):
            return 0.0, 0.0
        distances = np.hypot(*(self.path - self.place).T)
        if distances[-1] <= faults.goal_tolerance:
            return 0.0, 0.0
        nearest = distances.argmin()
        beyond = np.flatnonzero(distances[nearest:] >= faults.carrot)
        carrot = nearest + beyond[0] if len(beyond) else -1
        dx, dy = self.path[carrot] - self.place
        bearing = math.remainder(math.atan2(dy, dx) - self.yaw, math.tau)
        if abs(bearing) > faults.swerve:
            return 0.0, math.copysign(faults.turning, bearing)
        curvature = 2 * math.sin(bearing) / distances[carrot]
        approach = max(distances[carrot] / faults.approach, 0.15)
        speed = faults.speed * min(approach, 1 / max(0.9 * abs(curvature), 1))
        return speed, max(self.speed, speed) * curvature


def _towards(angle):
    return np.array([math.cos(angle), math.sin(angle)])
