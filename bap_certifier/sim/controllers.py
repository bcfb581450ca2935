"""The two ways in which a simulated robot drives a path: exactly, or by pure pursuit.

Points are complex numbers, x + iy in metres. On paths this short they are far cheaper than arrays.
"""

import math
from cmath import phase, rect
from dataclasses import dataclass
from itertools import pairwise

from bap_certifier.drive.pursuit import from_nearest, pursuit_point
from bap_certifier.sim.model import RobotModel

_TINY = 1e-9  # metres, or m/s
_SHARP = 0.4  # radians; a robot takes a sharper turn on the spot
_MERGE = 4.0  # metres that a robot drives along its path for each metre that it has to move sideways onto it


@dataclass
class Base:
    """A differential drive: its true pose, and its speeds in m/s and rad/s over the last step."""

    model: RobotModel
    point: complex
    yaw: float
    speed: float = 0.0
    turn_rate: float = 0.0

    def reachable_speed(self, wanted: float, dt: float) -> float:
        """Return the speed nearest to `wanted` that the acceleration allows within `dt` seconds."""
        return self.speed + _clip(wanted - self.speed, self.model.acceleration * dt)

    def stopping_speed(self, distance: float, dt: float) -> float:
        """Return the highest speed for the next `dt` seconds that still allows a stop within `distance`."""
        if distance <= self.model.acceleration * dt * dt:
            return distance / dt
        return 2 * distance / (dt + math.sqrt(dt * dt + 2 * distance / self.model.acceleration))

    def angle_to(self, heading: float) -> float:
        """Return the shortest turn to a heading, in radians."""
        return math.remainder(heading - self.yaw, math.tau)

    def turn_to(self, heading: float, dt: float) -> None:
        """Turn towards a heading for `dt` seconds."""
        angle = self.angle_to(heading)
        turn = _clip(angle, self.model.turn_rate * dt)
        self.yaw = math.remainder(heading if turn == angle else self.yaw + turn, math.tau)
        self.turn_rate = turn / dt

    def roll(self, speed: float, turn_rate: float, dt: float) -> None:
        """Drive an arc for `dt` seconds, as near to these speeds as the limits allow."""
        self.speed, self.turn_rate = self.reachable_speed(speed, dt), _clip(turn_rate, self.model.turn_rate)
        self.point += rect(self.speed * dt, self.yaw + self.turn_rate * dt / 2)
        self.yaw = math.remainder(self.yaw + self.turn_rate * dt, math.tau)

    def obey(self, speed: float, turn_rate: float, dt: float) -> None:
        """Drive a velocity command for `dt` seconds, through a velocity smoother."""
        change = _clip(turn_rate - self.turn_rate, self.model.turn_acceleration * dt)
        self.roll(_clip(speed, self.model.speed), self.turn_rate + change, dt)


class ExactTracker:
    """A controller that keeps the robot on its path.

    A robot with limits stops at sharp corners. One that is too fast for a new path, or is told to stop,
    brakes along the path that it had, on which there is always room for that.
    """

    def __init__(self, base: Base) -> None:
        self._base = base
        self._stops_at_corners = min(base.model.acceleration, base.model.turn_rate) < math.inf
        self._ahead: list[complex] = []  # the waypoints that are still to come
        self._pending: list[complex] | None = None  # a path that has not been taken up yet
        self._heading: float | None = None
        self._course = base.yaw  # the direction in which the robot last moved

    @property
    def idle(self) -> bool:
        """Whether there is no distance left to drive."""
        return not (self._ahead if self._pending is None else self._way_along(self._pending))

    def follow(self, path: list[complex], heading: float | None) -> None:
        """Replace the path and the heading at its end. An empty path stops the robot."""
        self._pending, self._heading = path, heading

    def step(self, dt: float, *, hold: bool) -> None:
        """Drive for `dt` seconds, or brake if told to `hold`."""
        base = self._base
        if self._pending is not None:
            self._take_up(self._pending, dt)
        hold = hold or self._pending is not None
        base.turn_rate = 0.0
        if not self._ahead:
            base.speed = 0.0
            if self._heading is not None and not hold:
                base.turn_to(self._heading, dt)
            return
        course = phase(self._ahead[0] - base.point)
        aligned = abs(base.angle_to(course)) <= _SHARP or base.model.turn_rate == math.inf
        speed = base.reachable_speed(base.model.speed if aligned and not hold else 0.0, dt)
        base.speed = min(speed, base.stopping_speed(self._distance_to_stop(self._ahead, dt), dt))
        if base.speed:
            self._advance(base.speed * dt)
            base.turn_to(self._course, dt)
        elif not hold:
            base.turn_to(course, dt)

    def _take_up(self, path: list[complex], dt: float) -> None:
        """Switch to a path, unless the robot has to slow down first."""
        base = self._base
        ahead, slowest = self._way_along(path), base.reachable_speed(0.0, dt)
        if slowest > _TINY and (
            not ahead
            or abs(math.remainder(phase(ahead[0] - base.point) - self._course, math.tau)) > _SHARP
            or slowest > base.stopping_speed(self._distance_to_stop(ahead, dt), dt) + _TINY
        ):
            return
        self._ahead, self._pending = ahead, None

    def _way_along(self, path: list[complex]) -> list[complex]:
        """Return the waypoints from the robot to the place on a path where it is to stop."""
        base = self._base
        return _shortened(base.point, _joined(base.point, path), base.model.goal_tolerance) if path else []

    def _distance_to_stop(self, ahead: list[complex], dt: float) -> float:
        """Return the metres to the next stop, or to a waypoint that is too far off to call for braking."""
        model = self._base.model
        horizon = model.speed * (dt + model.speed / model.acceleration)
        leg = ahead[0] - self._base.point
        distance = abs(leg)
        for start, end in pairwise(ahead):
            if distance > horizon or (self._stops_at_corners and abs(phase((end - start) / leg)) > _SHARP):
                break
            leg = end - start
            distance += abs(leg)
        return distance

    def _advance(self, distance: float) -> None:
        base, ahead = self._base, self._ahead
        while ahead and distance >= _TINY:
            leg = ahead[0] - base.point
            self._course = phase(leg)
            base.point = (
                ahead.pop(0) if abs(leg) <= distance + _TINY else base.point + leg * (distance / abs(leg))
            )
            distance -= abs(leg)


class PurePursuit:
    """A controller that steers for a point some way ahead on the path, and so cuts corners.

    The method is from Coulter, "Implementation of the Pure Pursuit Path Tracking Algorithm". Slowing in
    bends and near the end follows Macenski et al., "Regulated Pure Pursuit for Robot Path Tracking".
    """

    _APPROACH = 0.35  # metres from the end, within which the robot slows down
    _CRAWL = 0.15  # the least share of its speed to which it slows there
    _TIGHT_BEND = 0.9  # metres of radius, below which it slows down
    _LEAST_TOLERANCE = 1e-3  # metres

    def __init__(self, base: Base) -> None:
        self._base = base
        self._path: list[complex] = []
        self._heading: float | None = None

    @property
    def idle(self) -> bool:
        """Whether there is no distance left to drive."""
        tolerance = max(self._base.model.goal_tolerance, self._LEAST_TOLERANCE)
        return not self._path or abs(self._path[-1] - self._base.point) <= tolerance

    def follow(self, path: list[complex], heading: float | None) -> None:
        """Replace the path and the heading at its end. An empty path stops the robot."""
        self._path, self._heading = path, heading

    def step(self, dt: float, *, hold: bool) -> None:
        """Drive for `dt` seconds, or brake if told to `hold`."""
        base = self._base
        if hold or self.idle:
            base.roll(0.0, 0.0, dt)
            if self._heading is not None and not hold and not base.speed:
                base.turn_to(self._heading, dt)
            return
        self._path = from_nearest(base.point, self._path)
        target = pursuit_point(base.point, self._path, base.model.pursuit_distance) - base.point
        bearing = base.angle_to(phase(target))
        if abs(bearing) > _SHARP:
            base.roll(0.0, bearing / dt, dt)
            return
        curvature = 2 * math.sin(bearing) / abs(target)
        left = abs(self._path[-1] - base.point)
        share = min(max(left / self._APPROACH, self._CRAWL), 1 / max(self._TIGHT_BEND * abs(curvature), 1))
        speed = min(share * base.model.speed, base.stopping_speed(left, dt), abs(target) / dt)
        base.roll(speed, base.reachable_speed(speed, dt) * curvature, dt)


def _clip(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))


def _joined(point: complex, path: list[complex]) -> list[complex]:
    """Return the waypoints that lead from a point onto a path, at a shallow angle, and on to its end."""
    rest = from_nearest(point, path)
    rest = rest[:1] + [end for start, end in pairwise(rest) if abs(end - start) > _TINY]
    offset = abs(rest[0] - point)
    if offset <= _TINY:
        return rest[1:]
    run, course = _MERGE * offset, rest[1] - rest[0] if len(rest) > 1 else 1
    for index, (start, end) in enumerate(pairwise(rest)):
        if abs(phase((end - start) / course)) > _TINY**0.5:  # to merge beyond a bend would cut it
            return rest[index:]
        if abs(end - start) > run + _TINY:
            return [start + rect(run, phase(end - start)), *rest[index + 1 :]]
        run = max(run - abs(end - start), 0.0)
    return rest[-1:]


def _shortened(point: complex, waypoints: list[complex], distance: float) -> list[complex]:
    """Return the waypoints of a way from a point, less its last metres."""
    if not distance:
        return waypoints
    way = [point, *waypoints]
    while len(way) > 1:
        leg = way.pop() - way[-1]
        if abs(leg) > distance + _TINY:
            return [*way[1:], way[-1] + rect(abs(leg) - distance, phase(leg))]
        distance -= abs(leg)
    return []
