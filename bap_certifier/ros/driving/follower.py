"""One robot under way: how far it has come, how far it may go, and where it may therefore be."""

import enum
import math

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.ros.driving.route import Route
from bap_certifier.ros.driving.rules import Rules, Sighting

_THERE = 1e-3  # metres
_DWELL = 0.5  # seconds just short of the same clearance, after which a robot has stopped for it
_CORNER_SPAN = 0.1  # metres, for all but small robots
_PROBE = 3  # stop tolerances: the shortest clearance that every working robot acts on
_TURN_SECONDS, _TURNED = 5.0, 0.1  # on its goal: the time to turn, and the radians that will do


class State(enum.Enum):
    """What a robot is doing, as far as is known."""

    FOLLOWING = enum.auto()  # the schedule; it may be waiting, or at its end
    STOPPING = enum.auto()  # its clearance was taken back, but it may still be driving it
    STANDING = enum.auto()  # at rest, until a schedule takes it in
    STALLED = enum.auto()  # it did not drive; a short clearance lets it show that it can
    LOST = enum.auto()  # it may be anywhere on its last clearance


class Follower:
    """Whatever its state, the robot is near its `claim`, and nobody else may be cleared into that.

    Attributes:
        route: What was left of its last clearance, which is the `lead`, and then its trajectory.
        lead, progress, limit: Metres along the route: to the trajectory, the robot and its clearance's end.
        trouble: Why it is stalled or lost.
        accounted: Whether the schedule under way was made with its present claim in mind.
        intrudes: Whether it is where no schedule expects it, perhaps in another's clearance.
        busy: Whether its delay is still running. It then has no clearance, and so cannot stall.
    """

    state: State
    limit: float

    def __init__(self, sighting: Sighting, radius: float, now: float) -> None:
        self.radius, self.sighting, self.trouble = radius, sighting, ""
        self.accounted, self.intrudes, self.busy = False, True, False
        self._heading: float | None = None
        self._mark, self._moved = sighting.place, now  # where and when it last moved by stop_tolerance
        self._gained, self._unrecorded = now, 0.0  # when it last got on by as much, and its metres since
        self._heard = self._measured = now  # when its last new pose came, and when that was taken
        self._recalled = self._idled = self._extended = self._arrived = now  # when each last held
        self._suspect = False  # of having stalled, while it is being stopped
        self._excused = False  # from stopping short once, since it last moved
        self._take(State.STANDING, sighting.place[None])

    @property
    def claim(self) -> Floats:
        """The waypoints of where it may be, now or before it hears from us again."""
        stretch = self.route.between(self.progress, self.limit)
        return np.vstack([self.sighting.place, stretch]) if self._astray else stretch

    @property
    def gap(self) -> float:
        """The metres of its clearance that it has still to drive."""
        return self.limit - self.progress

    @property
    def finished(self) -> bool:
        """Whether nothing is left of its route."""
        return self.progress >= self.route.length

    def follow(self, trajectory: Floats, heading: float | None, now: float) -> None:
        """Go on from the end of the clearance along these waypoints, and turn to `heading` at their end."""
        lead = self.route.between(self.progress, self.limit)
        if self.state is not State.FOLLOWING:
            self._idled = now
        self._take(State.FOLLOWING, np.vstack([lead, trajectory]), Route(lead).length)
        if heading != self._heading and (heading is not None or self.route.length > self.lead):
            self._heading, self._arrived = heading, now

    def reach(self, scheduled: float, rules: Rules) -> float:
        """Return the limit that it may have, if the schedule clears these metres of its trajectory.

        A clearance ends at a sharp corner: a controller would cut that, and a pose near a route that
        doubles back would not tell how far the robot has come.
        """
        if self.busy:
            return self.limit
        corners = self._corners[self._corners > self.progress]
        ends = (self.lead + scheduled, self.progress + rules.lookahead, *corners[:1])
        end = self.route.length if min(ends) > self.route.length - 1e-9 else min(ends)
        return max(self.limit, end)

    def extend(self, limit: float, now: float) -> None:
        """Clear it up to here."""
        if limit > self.limit:
            self.limit, self._extended = limit, now

    def recall(self, now: float) -> None:
        """Take its clearance back."""
        if self.state in (State.FOLLOWING, State.STALLED):
            self._stop(now)
        self._suspect = False

    def occupy(self, busy: bool, now: float) -> str:
        """Take in whether it is busy. Return the news, if it had to be stopped for that."""
        if self.busy:
            self._arrived = now  # its time to turn on its goal is yet to come
        self.busy = busy
        if busy and self.gap and self.state in (State.FOLLOWING, State.STALLED):
            self.recall(now)
            return "was stopped, because it has been given a delay"
        return ""

    def clearance(self, now: float, rules: Rules) -> tuple[Floats, float] | None:
        """Return the waypoints that it may drive and its heading at their end, or None if it must stop."""
        if self.busy or self.state not in (State.FOLLOWING, State.STALLED):
            return None
        final = self._heading if self.state is State.FOLLOWING and self.limit >= self.route.length else None
        if not self.gap and (final is None or self._is_parked(final, now, rules)):
            return None
        heading = self.route.heading(self.limit) if final is None else final
        return self.route.between(self.progress, self.limit), heading

    def lose(self, reason: str, now: float) -> str:
        """Go without its pose. Return the news, if it is that."""
        if self.state is State.LOST:
            return ""
        self.recall(now)
        self.state, self.trouble, self.accounted = State.LOST, reason, False
        return f"is lost: {reason}"

    def watch(self, sighting: Sighting, now: float, rules: Rules) -> str:
        """Take in its latest pose. Return what has happened, if that calls for a new schedule."""
        fresh = self._note(sighting, now, rules)
        if self.state is State.LOST:
            if not fresh and self.gap:
                return ""
            self.state, self.trouble, self.accounted = State.STOPPING, "", False
            self._track(now, rules)
            return "is back"
        if self._track(now, rules) and self.state is not State.STOPPING:
            self._stop(now)
            return f"is more than stray_distance, {rules.stray_distance:g} m, from where it should be"
        if self.state is State.FOLLOWING:
            return self._watch_pace(now, rules)
        if self.state is State.STOPPING:
            return self._watch_stop(now, rules)
        if self.state is State.STALLED and self._come(sighting.place) > 0.6 * self.limit:
            self._stop(now)
            return "is moving again"
        return ""

    def _take(self, state: State, points: Floats, lead: float = 0.0) -> None:
        self.state, self.route, self._astray = state, Route(points), False
        self.lead = self.limit = min(lead, self.route.length)
        self.progress = 0.0
        self._corners = self.route.corners(min(_CORNER_SPAN, self.radius / 2))

    def _stop(self, now: float) -> None:
        self.state, self.trouble, self.accounted = State.STOPPING, "", False
        self._recalled, self._heading = now, None

    def _note(self, sighting: Sighting, now: float, rules: Rules) -> bool:
        """Return whether the pose is a new one."""
        last, self.sighting = self.sighting, sighting
        if fresh := not sighting.stamp or sighting.stamp != last.stamp:
            self._heard, self._measured = now, now - sighting.age
        if math.dist(sighting.place, self._mark) > rules.stop_tolerance:
            self._mark, self._moved = sighting.place, now
        return fresh

    def _come(self, place: Floats) -> float:
        return self.route.nearest(place, self.progress, self.limit)[0]

    def _track(self, now: float, rules: Rules) -> bool:
        """Move the progress up to the pose. Return whether that is too far from the clearance."""
        come, distance = self.route.nearest(self.sighting.place, self.progress, self.limit)
        if distance > rules.stray_distance:
            self._astray = self.intrudes = True
            return True
        if self.state is not State.STALLED and self.gap:
            come = self.limit if self._has_stopped_for_it(come, now, rules) else come
            self._unrecorded += come - self.progress
            self.progress, self._arrived = come, now
        return False

    def _has_stopped_for_it(self, come: float, now: float, rules: Rules) -> bool:
        """A controller stops short of a clearance's end, and others must not wait for those centimetres."""
        if self.limit - come <= _THERE:
            return True
        if self.limit - come > rules.stop_tolerance:
            self._extended = now
        if now - self._extended < _DWELL:
            return False
        x, y = self.route.at(np.array([self.limit]))[0] - self.sighting.place
        heading = self.route.heading(self.limit)
        return bool(x * math.cos(heading) + y * math.sin(heading) <= rules.stop_tolerance)

    def _watch_pace(self, now: float, rules: Rules) -> str:
        if not self.gap:
            self._idled = now
            return ""
        # A pose that has not come since it set off may be AMCL's, which waits for the robot to move.
        if self._heard > self._idled and now - self._heard > rules.silence:
            return self.lose(f"no pose has come for {rules.silence:g} s", now)
        if self._unrecorded >= rules.stop_tolerance:
            self._unrecorded, self._gained, self._excused = 0.0, now, False
        if now - max(self._gained, self._idled) < rules.stall_timeout:
            return ""
        self._stop(now)
        if self.gap < _PROBE * rules.stop_tolerance and not self._excused:
            self._excused = True
            return f"stops {self.gap:.2f} m short of its clearance, which is more than stop_tolerance"
        self._suspect = True
        return f"has not moved for stall_timeout, {rules.stall_timeout:g} s"

    def _watch_stop(self, now: float, rules: Rules) -> str:
        waited, still = now - self._recalled, now - self._moved >= rules.stop_time / 2
        if self.gap:  # it was free to drive, so only a pose from after it must have stopped will do
            if now - max(self._heard, self._recalled) > rules.silence:
                return self.lose("no pose has come since it was told to stop", now)
            if self._measured < self._recalled + rules.stop_time:
                return ""
        if still or waited > rules.stall_timeout or not (self.gap or self._astray):
            self._settle(rules)
        return ""

    def _settle(self, rules: Rules) -> None:
        """Prefer the place on its route, which is known to be clear, to a noisy pose right beside it."""
        probe = min(self.limit, self.progress + _PROBE * rules.stop_tolerance)
        ahead, place = self.route.between(self.progress, probe), self.sighting.place
        if self._suspect and self.gap and not self._astray:
            self._take(State.STALLED, ahead, math.inf)
            self.trouble = f"it did not drive its clearance for {rules.stall_timeout:g} s"
        else:
            near = math.dist(place, ahead[0]) <= rules.stop_tolerance
            self._take(State.STANDING, ahead[:1] if near else place[None])
        self._suspect = False

    def _is_parked(self, heading: float, now: float, rules: Rules) -> bool:
        off = math.dist(self.sighting.place, self.route.at(np.array([self.limit]))[0])
        turned = abs(math.remainder(self.sighting.yaw - heading, math.tau)) <= _TURNED
        return now - self._arrived > _TURN_SECONDS or (turned and off <= rules.stop_tolerance / 2)
