"""A robot's progress along its route, and how far along that it is cleared."""

import math
from typing import NamedTuple

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.fleet.execution.route import Route
from bap_certifier.fleet.settings import Settings

SETTLE_SECONDS = 0.5  # just short of the same clearance, after which a robot has stopped for it
_THERE, _FAR = 1e-3, 0.1  # metres short of a clearance's end
_CREEP = 0.03  # metres; a robot that gains more has not stopped
_CORNER_SPAN = 0.1  # metres, for all but small robots


class Clearance(NamedTuple):
    """The waypoints that a robot may drive now, and its heading in radians at their end."""

    waypoints: Floats
    heading: float


class RouteProgress:
    """A route with three marks on it, in metres from its start.

    Attributes:
        lead: Where what was left of the last clearance ends, and the schedule's trajectory begins.
        done: Where the robot is. It never goes back.
        limit: Where its clearance ends. It never goes back either.
    """

    def __init__(self, points: Floats, radius: float, lead: float = 0.0) -> None:
        self.route = Route(points)
        self.lead = self.limit = min(lead, self.route.length)
        self.done = 0.0
        self._corners = self.route.corners(min(_CORNER_SPAN, radius / 2))
        self._resting: tuple[float, float] | None = None  # where and since when, just short of the limit

    @property
    def remaining(self) -> float:
        """The metres of the clearance that have still to be driven."""
        return self.limit - self.done

    @property
    def finished(self) -> bool:
        """Whether nothing is left of the route."""
        return self.done >= self.route.length

    @property
    def ahead(self) -> Floats:
        """The waypoints of what is left of the clearance."""
        return self.route.between(self.done, self.limit)

    def furthest_limit(self, scheduled: float, settings: Settings) -> float:
        """Return the limit that the robot may have, if the schedule clears these metres of its trajectory.

        A clearance ends at a sharp corner: a controller would cut that, and a pose near a route that
        doubles back would not tell how far the robot has come.
        """
        corners = self._corners[self._corners > self.done]
        ends = (self.lead + scheduled, self.done + settings.longest_clearance, *corners[:1])
        end = self.route.length if min(ends) > self.route.length - 1e-9 else min(ends)
        return max(self.limit, end)

    def extend(self, limit: float) -> None:
        """Clear the robot up to here."""
        if limit > self.limit:
            self.limit, self._resting = limit, None

    def locate(self, position: Floats) -> tuple[float, float]:
        """Return the metres along to the place of the clearance that is nearest, and how far off that is."""
        return self.route.nearest(position, self.done, self.limit)

    def advance(self, along: float, position: Floats, now: float, settings: Settings) -> float:
        """Move `done` up to a robot that was located here, and return the metres gained."""
        before = self.done
        self.done = self.limit if self._has_stopped_at_limit(along, position, now, settings) else along
        return self.done - before

    def _has_stopped_at_limit(self, along: float, position: Floats, now: float, settings: Settings) -> bool:
        """Tell whether the robot counts as there: a controller stops short, and nobody must wait for that."""
        short = self.limit - along
        if short <= _THERE:
            return True
        if short > settings.stop_tolerance or self._resting is None or along > self._resting[0] + _CREEP:
            self._resting = along, now
        # Far from the limit, the robot may just not have heard of it yet.
        if now - self._resting[1] < max(SETTLE_SECONDS, settings.stop_time if short > _FAR else 0):
            return False
        x, y = self.route.at(np.array([self.limit]))[0] - position
        heading = self.route.heading(self.limit)
        return bool(x * math.cos(heading) + y * math.sin(heading) <= settings.stop_tolerance)
