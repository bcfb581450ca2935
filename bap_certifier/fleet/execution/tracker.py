"""One robot under way: how far it has come, how far it may go, and where it may therefore be."""

import enum
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.fleet.execution.hazards import Corridor
from bap_certifier.fleet.execution.route import Route
from bap_certifier.fleet.settings import Settings

_THERE = 1e-3  # metres
_SETTLE_SECONDS = 0.5  # just short of the same clearance, after which a robot has stopped for it
_CORNER_SPAN = 0.1  # metres, for all but small robots
_PROBE = 3  # stop tolerances: the shortest clearance that every working robot acts on
_TURN_SECONDS, _TURNED = 5.0, 0.1  # on its goal: the time to turn, and the radians that will do


@dataclass(frozen=True, eq=False)
class Observation:
    """A robot's latest pose.

    Attributes:
        position, yaw: In the map's frame.
        stamp: Tells a new pose from one that was seen before; 0 is always new.
        age: The seconds since it was measured, or 0 if that is not known.
    """

    position: Floats
    yaw: float = 0.0
    stamp: float = 0.0
    age: float = 0.0


class Clearance(NamedTuple):
    """The waypoints that a robot may drive now, and its heading in radians at their end."""

    waypoints: Floats
    heading: float


class RobotState(enum.Enum):
    """What a robot is doing, as far as is known."""

    FOLLOWING = enum.auto()  # the schedule; it may be waiting, or at its end
    STOPPING = enum.auto()  # its clearance was revoked, but it may still be driving it
    STANDING = enum.auto()  # at rest, until a schedule takes it in
    STALLED = enum.auto()  # it did not drive; a short clearance lets it show that it can
    LOST = enum.auto()  # it may be anywhere on its last clearance


class RobotTracker:
    """One robot's progress and clearance. In every state the robot is near its `claim`.

    Methods that return a string return what has happened if that calls for a new schedule, and else nothing.

    Attributes:
        route: What was left of its last clearance, which is the `lead`, and then its trajectory.
        lead, progress, limit: Metres along the route: to the trajectory, the robot and its clearance's end.
        trouble: Why it is stalled or lost.
        barred: Why it must stand, whatever it seems able to do.
        accounted: Whether the schedule under way was made with its present claim in mind.
        intrudes: Whether it is where no schedule expects it, perhaps in another's clearance.
        busy: Whether its delay is still running. It then has no clearance, and so cannot stall.
        stuck_since: When it last got stuck; None while it is not.
        failures: How often it has got stuck since it last drove a route to its end.
    """

    state: RobotState
    limit: float

    def __init__(self, observation: Observation, radius: float, now: float) -> None:
        self.radius, self.observation = radius, observation
        self.trouble = self.barred = ""
        self.accounted, self.intrudes, self.busy = False, True, False
        self.stuck_since: float | None = None
        self.failures = 0
        self._heading: float | None = None
        self._mark, self._moved_at = (
            observation.position,
            now,
        )  # where and when it last moved by stop_tolerance
        self._advanced_at, self._advance = now, 0.0  # when it last got on by as much, and its metres since
        self._heard_at = self._measured_at = now  # when its last new pose came, and when that was taken
        self._revoked_at = self._idle_at = self._extended_at = self._arrived_at = now
        self._suspect = False  # of having stalled, while it is being stopped
        self._excused = False  # from stopping short once, since it last moved
        self._enter(RobotState.STANDING, observation.position[None])

    @property
    def claim(self) -> Floats:
        """The waypoints of where the robot may be, now or before it hears from the manager again."""
        ahead = self.route.between(self.progress, self.limit)
        return np.vstack([self.observation.position, ahead]) if self._astray else ahead

    @property
    def remaining(self) -> float:
        """The metres of its clearance that the robot has still to drive."""
        return self.limit - self.progress

    @property
    def finished(self) -> bool:
        """Whether nothing is left of the route."""
        return self.progress >= self.route.length

    @property
    def may_drive(self) -> bool:
        """Whether the robot is in a state in which it gets clearances."""
        return self.state in (RobotState.FOLLOWING, RobotState.STALLED)

    @property
    def stuck(self) -> str:
        """Why the robot cannot be given a goal; empty if it can."""
        return self.barred or self.trouble

    def corridor(self, name: str, end: float) -> Corridor:
        """Return the floor that the robot sweeps from where it is to a place on its route."""
        return Corridor(name, self.route, self.progress, end, self.radius)

    def follow(self, trajectory: Floats, heading: float | None, now: float) -> None:
        """Go on from the end of the clearance along these waypoints, and turn to `heading` at their end."""
        lead = self.route.between(self.progress, self.limit)
        if self.state is not RobotState.FOLLOWING:
            self._idle_at = now
        self._enter(RobotState.FOLLOWING, np.vstack([lead, trajectory]), Route(lead).length)
        if heading != self._heading and (heading is not None or self.route.length > self.lead):
            self._heading, self._arrived_at = heading, now

    def furthest_limit(self, scheduled: float, settings: Settings) -> float:
        """Return the limit that the robot may have, if the schedule clears these metres of its trajectory.

        A clearance ends at a sharp corner: a controller would cut that, and a pose near a route that
        doubles back would not tell how far the robot has come.
        """
        if self.busy:
            return self.limit
        corners = self._corners[self._corners > self.progress]
        ends = (self.lead + scheduled, self.progress + settings.lookahead, *corners[:1])
        end = self.route.length if min(ends) > self.route.length - 1e-9 else min(ends)
        return max(self.limit, end)

    def extend(self, limit: float, now: float) -> None:
        """Clear the robot up to here."""
        if limit > self.limit:
            self.limit, self._extended_at = limit, now

    def revoke(self, now: float) -> None:
        """Take the clearance back."""
        if self.may_drive:
            self._stop(now)
        self._suspect = False

    def clearance(self, now: float, settings: Settings) -> Clearance | None:
        """Return what the robot may drive, or None if it must stop."""
        if self.busy or not self.may_drive:
            return None
        ends_route = self.state is RobotState.FOLLOWING and self.limit >= self.route.length
        final = self._heading if ends_route else None
        if not self.remaining and (final is None or self._is_parked(final, now, settings)):
            return None
        heading = self.route.heading(self.limit) if final is None else final
        return Clearance(self.route.between(self.progress, self.limit), heading)

    def set_busy(self, busy: bool, now: float) -> str:
        """Take in whether the robot's delay is running."""
        if self.busy:
            self._arrived_at = now  # its time to turn on its goal is yet to come
        self.busy = busy
        if busy and self.remaining and self.may_drive:
            self.revoke(now)
            return "was stopped, because it has been given a delay"
        return ""

    def set_barred(self, reason: str, now: float) -> str:
        """Take in why the robot must stand; an empty reason lets it drive."""
        before, self.barred = self.barred, reason
        if bool(before) == bool(reason):
            return ""
        self.revoke(now)
        return f"cannot drive: {reason}" if reason else "can drive again"

    def count_failures(self, now: float) -> None:
        """Bring `stuck_since` and `failures` up to date."""
        if not self.stuck:
            self.stuck_since = None
        elif self.stuck_since is None:
            self.stuck_since, self.failures = now, self.failures + 1
        if self.state is RobotState.FOLLOWING and self.route.length and self.finished:
            self.failures = 0

    def lose(self, reason: str, now: float) -> str:
        """Go without the robot's pose."""
        if self.state is RobotState.LOST:
            return ""
        self.revoke(now)
        self.state, self.trouble, self.accounted = RobotState.LOST, reason, False
        return f"is lost: {reason}"

    def observe(self, observation: Observation, now: float, settings: Settings) -> str:
        """Take in the robot's latest pose."""
        fresh = self._note(observation, now, settings)
        if self.state is RobotState.LOST:
            if not fresh and self.remaining:
                return ""
            self.state, self.trouble, self.accounted = RobotState.STOPPING, "", False
            self._track(now, settings)
            return "is back"
        if self._track(now, settings) and self.state is not RobotState.STOPPING:
            self._stop(now)
            return f"is more than stray_distance, {settings.stray_distance:g} m, from where it should be"
        if self.state is RobotState.FOLLOWING:
            return self._check_pace(now, settings)
        if self.state is RobotState.STOPPING:
            return self._check_stop(now, settings)
        if self.state is RobotState.STALLED:
            come, _ = self.route.nearest(observation.position, self.progress, self.limit)
            if come > 0.6 * self.limit:
                self._stop(now)
                return "is moving again"
        return ""

    def _enter(self, state: RobotState, points: Floats, lead: float = 0.0) -> None:
        self.state, self.route, self._astray = state, Route(points), False
        self.lead = self.limit = min(lead, self.route.length)
        self.progress = 0.0
        self._corners = self.route.corners(min(_CORNER_SPAN, self.radius / 2))

    def _stop(self, now: float) -> None:
        self.state, self.trouble, self.accounted = RobotState.STOPPING, "", False
        self._revoked_at, self._heading = now, None

    def _note(self, observation: Observation, now: float, settings: Settings) -> bool:
        """Keep the pose, and return whether it is a new one."""
        last, self.observation = self.observation, observation
        if fresh := not observation.stamp or observation.stamp != last.stamp:
            self._heard_at, self._measured_at = now, now - observation.age
        if math.dist(observation.position, self._mark) > settings.stop_tolerance:
            self._mark, self._moved_at = observation.position, now
        return fresh

    def _track(self, now: float, settings: Settings) -> bool:
        """Move the progress up to the pose. Return whether that is too far from the clearance."""
        come, distance = self.route.nearest(self.observation.position, self.progress, self.limit)
        if distance > settings.stray_distance:
            self._astray = self.intrudes = True
            return True
        if self.state is not RobotState.STALLED and self.remaining:
            come = self.limit if self._has_stopped_at_limit(come, now, settings) else come
            self._advance += come - self.progress
            self.progress, self._arrived_at = come, now
        return False

    def _has_stopped_at_limit(self, come: float, now: float, settings: Settings) -> bool:
        """Tell whether the robot counts as there: a controller stops short, and nobody must wait for that."""
        if self.limit - come <= _THERE:
            return True
        if self.limit - come > settings.stop_tolerance:
            self._extended_at = now
        if now - self._extended_at < _SETTLE_SECONDS:
            return False
        x, y = self.route.at(np.array([self.limit]))[0] - self.observation.position
        heading = self.route.heading(self.limit)
        return bool(x * math.cos(heading) + y * math.sin(heading) <= settings.stop_tolerance)

    def _check_pace(self, now: float, settings: Settings) -> str:
        if not self.remaining:
            self._idle_at = now
            return ""
        # A pose that has not come since it set off may be AMCL's, which waits for the robot to move.
        if self._heard_at > self._idle_at and now - self._heard_at > settings.silence_timeout:
            return self.lose(f"no pose has come for {settings.silence_timeout:g} s", now)
        if self._advance >= settings.stop_tolerance:
            self._advance, self._advanced_at, self._excused = 0.0, now, False
        if now - max(self._advanced_at, self._idle_at) < settings.stall_timeout:
            return ""
        self._stop(now)
        if self.remaining < _PROBE * settings.stop_tolerance and not self._excused:
            self._excused = True
            return f"stops {self.remaining:.2f} m short of its clearance, which is more than stop_tolerance"
        self._suspect = True
        return f"has not moved for stall_timeout, {settings.stall_timeout:g} s"

    def _check_stop(self, now: float, settings: Settings) -> str:
        waited, still = now - self._revoked_at, now - self._moved_at >= settings.stop_time / 2
        if self.remaining:  # it was free to drive, so only a pose from after it must have stopped will do
            if now - max(self._heard_at, self._revoked_at) > settings.silence_timeout:
                return self.lose("no pose has come since it was told to stop", now)
            if self._measured_at < self._revoked_at + settings.stop_time:
                return ""
        if still or waited > settings.stall_timeout or not (self.remaining or self._astray):
            self._come_to_rest(settings)
        return ""

    def _come_to_rest(self, settings: Settings) -> None:
        """End the stop. The place on the route, which is known to be clear, beats a noisy pose beside it."""
        probe = min(self.limit, self.progress + _PROBE * settings.stop_tolerance)
        ahead, position = self.route.between(self.progress, probe), self.observation.position
        if self._suspect and self.remaining and not self._astray:
            self._enter(RobotState.STALLED, ahead, math.inf)
            self.trouble = f"it did not drive its clearance for {settings.stall_timeout:g} s"
        else:
            near = math.dist(position, ahead[0]) <= settings.stop_tolerance
            self._enter(RobotState.STANDING, ahead[:1] if near else position[None])
        self._suspect = False

    def _is_parked(self, heading: float, now: float, settings: Settings) -> bool:
        off = math.dist(self.observation.position, self.route.at(np.array([self.limit]))[0])
        turned = abs(math.remainder(self.observation.yaw - heading, math.tau)) <= _TURNED
        return now - self._arrived_at > _TURN_SECONDS or (turned and off <= settings.stop_tolerance / 2)
