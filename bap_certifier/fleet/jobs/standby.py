"""Where robots stand that cannot have their stop yet, or have nothing to do."""

import math
from collections.abc import Mapping
from itertools import compress

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from bap_certifier.arrays import Floats
from bap_certifier.fleet.goal import Goal
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.jobs.crew import Crew
from bap_certifier.fleet.jobs.waiting_places import waiting_places
from bap_certifier.fleet.pose import Pose

_MOST_STOPS_KEPT = 256  # whose waiting places are remembered
_MOST_SEARCHES = 4  # for the waiting places of new stops in one step, since each takes about 10 ms
_CLEAR = 2  # times the sum of two padded radii: the least from a waiting place to a stop or another such
_PAST_THE_STOP = 10.0  # metres that a waiting place costs more if the way there passes the stop
_ROUNDING = 1e-9  # metres

Point = tuple[float, ...]


class Standby:
    """The keeper of waiting and parking places. A robot keeps its place for as long as it needs one."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._waiting: dict[str, tuple[Point, Goal]] = {}  # by robot, the stop that it waits near, and where
        self._parked: dict[str, Goal] = {}
        self._places: dict[tuple[Point, float], tuple[Floats, Floats]] = {}
        self._world: object = None  # for which they were found
        self._separation = site.settings.separation  # likewise

    def waits_near(self, robot: str) -> Point | None:
        """Return the stop near which a robot has a waiting place."""
        return self._waiting[robot][0] if robot in self._waiting else None

    def waiting_legs(self, stops: Mapping[str, Point], crew: Crew) -> dict[str, Goal]:
        """Return a goal near its stop for each of these robots, where there is room. Others lose theirs."""
        self._follow_separation()
        if self._world is not self._site.map.world:
            self._world, self._places = self._site.map.world, {}
            self._waiting = {name: held for name, held in self._waiting.items() if self._is_free(held[1])}
        self._waiting = {name: held for name, held in self._waiting.items() if stops.get(name) == held[0]}
        searches = 0
        for robot, stop in stops.items():
            is_new = robot not in self._waiting and (stop, crew.radius(robot)) not in self._places
            searches += is_new
            if robot in self._waiting or (is_new and searches > _MOST_SEARCHES):
                continue
            if (place := self._best_place(robot, stop, crew)) is not None:
                facing = math.atan2(stop[1] - place[1], stop[0] - place[0])
                self._waiting[robot] = stop, self._leg(robot, "waits", (*place, facing))
        return {robot: goal for robot, (_, goal) in self._waiting.items()}

    def parking_legs(self, idle: list[str], crew: Crew) -> dict[str, Goal]:
        """Return the nearest free place of `parking` for each idle robot, as far as they go round."""
        self._follow_separation()
        free = {self._pose(place): place for place in self._site.settings.parking_places}
        self._parked = {
            name: goal for name, goal in self._parked.items() if name in idle and goal.pose in free
        }
        for goal in self._parked.values():
            del free[goal.pose]
        for robot in idle:
            if robot not in self._parked and (roomy := self._apart_from_parked(list(free), robot, crew)):
                nearest = min(roomy, key=lambda pose: math.dist(pose.position[:2], crew.positions[robot]))
                self._parked[robot] = self._leg(robot, "parks", free.pop(nearest))
        return dict(self._parked)

    def _follow_separation(self) -> None:
        """Give up all places if they were chosen for another separation."""
        if self._separation != (separation := self._site.settings.separation):
            self._separation, self._waiting, self._parked, self._places = separation, {}, {}, {}

    def _apart_from_parked(self, places: list[Pose], robot: str, crew: Crew) -> list[Pose]:
        """Return the places at which a robot would keep the separation from those that others have."""
        if not (self._separation and self._parked and places):
            return places
        taken = [goal.pose.position[:2] for goal in self._parked.values()]
        room = crew.padded_radius(robot) + np.array([crew.padded_radius(name) for name in self._parked])
        apart = (cdist([pose.position[:2] for pose in places], taken) >= room - _ROUNDING).all(axis=1)
        return list(compress(places, apart))

    def _best_place(self, robot: str, stop: Point, crew: Crew) -> Point | None:
        """Return a waiting place that is near the stop and the robot, and clear of all that others need."""
        radius = crew.radius(robot)
        if (stop, radius) not in self._places:
            if len(self._places) >= _MOST_STOPS_KEPT:
                del self._places[next(iter(self._places))]
            self._places[stop, radius] = waiting_places(self._site.map.world, stop, radius, self._separation)
        places, costs = self._places[stop, radius]
        held = [goal.pose for goal in (*(goal for _, goal in self._waiting.values()), *self._parked.values())]
        wanted = [
            each.pose for tour in self._site.jobs.tours.values() for job in tour[:2] for each in job.stops
        ]
        taken = [pose.position[:2] for pose in (*held, *wanted)]
        taken += [at for name, at in crew.positions.items() if name in crew.unavailable]
        room = _CLEAR * (crew.padded_radius(robot) + max(map(crew.padded_radius, crew.positions)))
        clear = cdist(places, np.reshape(taken, (-1, 2))).min(axis=1, initial=math.inf) >= room
        if not clear.any():
            return None
        # A robot that drove over the stop on its way to wait would hold up the one whose turn it is.
        here = np.array(crew.positions[robot])
        ways = shapely.linestrings(np.stack([np.broadcast_to(here, places.shape), places], axis=1))
        passes = shapely.distance(shapely.Point(stop), ways) < min(room, math.dist(here, stop)) - radius / 2
        costs = costs + shapely.length(ways) / 2 + _PAST_THE_STOP * passes
        return tuple(places[clear][costs[clear].argmin()].tolist())

    def _is_free(self, goal: Goal) -> bool:
        world, point = self._site.map.world, np.array([goal.pose.position[:2]])
        return goal.pose.frame == self._site.map.frame and bool(world.is_free(world.to_local(point))[0])

    def _pose(self, place: Point) -> Pose:
        return Pose.in_plane(self._site.map.frame, *place)

    def _leg(self, robot: str, verb: str, place: Point) -> Goal:
        return Goal(f"{robot} {verb}", self._pose(place), (robot,), leg=True)
