"""The robots' local costmaps: what they show that lasts, and whose pose they contradict."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats
from bap_certifier.errors import InputError
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.sensing.view import View
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld

_LOOK_SECONDS = 0.29  # between two looks at one robot's costmap
_MOST_LOOKS = 4  # in one step; a larger fleet takes turns
_FRESH_SECONDS = 3.0  # for which a costmap counts
_LASTING_SECONDS = 0.85  # for which a hit or a contradiction has to last; a person has walked on by then
_TRAIL_SECONDS = 2.0  # for which a costmap may go on showing a robot that has driven on
_MISMATCH = "it is badly localised: its costmap does not match the map"


class Sighting(NamedTuple):
    """A robot's view, and the centres of the cells in which it has lastingly seen something unmapped."""

    robot: str
    view: View
    lasting: Floats


@dataclass
class _Costmap:
    """One robot's latest costmap, and what the looks so far have found. Times are by `ElapsedTime.now`."""

    grid: OccupancyGrid
    frame: str
    arrived_at: float
    looked_at: float = -math.inf
    hits: Floats = field(default_factory=lambda: np.empty((0, 2)))
    hit_since: Floats = field(default_factory=lambda: np.empty(0))
    contradicts_since: float = math.inf


class Costmaps:
    """The keeper of each robot's latest local costmap.

    Attributes:
        problems: By robot, a sentence if its costmap cannot be used.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self._latest: dict[str, _Costmap] = {}
        self._trails: deque[tuple[float, dict[str, tuple[float, ...]]]] = deque()  # robots' places, and when
        self.problems: dict[str, str] = {}

    def put(self, robot: str, grid: OccupancyGrid, frame: str) -> None:
        """Take a costmap that has just arrived."""
        now = self._site.time.now
        costmap = self._latest.setdefault(robot, _Costmap(grid, frame, now))
        costmap.grid, costmap.frame, costmap.arrived_at = grid, frame, now

    def clear(self) -> None:
        """Drop every costmap, and all that was concluded about poses."""
        self._latest, self.problems = {}, {}
        for robot in self._site.robots.records.values():
            robot.doubt = ""

    def look(self) -> Iterator[Sighting]:
        """Yield the sightings of the robots whose turn it is, and judge the poses of those robots."""
        site, now = self._site, self._site.time.now
        for name in self._latest.keys() - site.robots.names if self._latest else ():
            del self._latest[name]
            self.problems.pop(name, None)
        fresh = [name for name, each in self._latest.items() if now - each.arrived_at <= _FRESH_SECONDS]
        if not fresh:
            return
        places = {
            name: pose.position[:2] for name in site.robots.names if (pose := site.robots[name].reported)
        }
        self._extend_trails(places, now)
        due = [
            name for name in fresh if name in places and now - self._latest[name].looked_at >= _LOOK_SECONDS
        ]
        for name in sorted(due, key=lambda name: self._latest[name].looked_at)[:_MOST_LOOKS]:
            costmap = self._latest[name]
            costmap.looked_at = now
            if (view := self._view(name, costmap, np.array(places[name]))) and self._trusts(
                name, costmap, view
            ):
                yield Sighting(name, view, self._lasting(costmap, view.unmapped))

    def _extend_trails(self, places: dict[str, tuple[float, ...]], now: float) -> None:
        if not self._trails or now - self._trails[-1][0] >= _LOOK_SECONDS:
            self._trails.append((now, places))
        while now - self._trails[0][0] > _TRAIL_SECONDS:
            self._trails.popleft()

    def _view(self, robot: str, costmap: _Costmap, position: Floats) -> View | None:
        site, grid, floor = self._site, costmap.grid, self._site.map.unblocked_world.floor
        try:
            origin = site.transforms.express(
                Pose.in_plane(costmap.frame, *grid.origin), site.map.frame, robot
            )
            on_map = GridWorld(OccupancyGrid(grid.data, grid.resolution, origin.planar))
        except InputError as error:
            self.problems[robot] = f"the costmap of {robot!r} is not used: {error}"
            return None
        self.problems.pop(robot, None)
        if not floor.on_map(floor.to_local(position[None]))[0]:
            return None
        radius = site.radii
        others = [
            (*place, radius[name])
            for _, places in self._trails
            for name, place in places.items()
            if name != robot and name in radius
        ]
        discs = np.unique(np.reshape(others, (-1, 3)).round(2), axis=0)
        return View(floor, on_map, position, discs, site.settings.stray_limit)

    def _trusts(self, name: str, costmap: _Costmap, view: View) -> bool:
        """Judge a robot's pose by its view, and tell whether what it sees is where it says."""
        robot, now, most = self._site.robots[name], self._site.time.now, self._site.settings.max_pose_error
        contradicts = bool(most) and view.contradicts_map(most)
        costmap.contradicts_since = min(costmap.contradicts_since, now) if contradicts else math.inf
        robot.doubt = _MISMATCH if now - costmap.contradicts_since >= _LASTING_SECONDS else ""
        return not contradicts and isinstance(robot.pose, Pose) and robot.jumps.origin is None

    def _lasting(self, costmap: _Costmap, hits: Floats) -> Floats:
        """Return the hits that every look has found for long enough, give or take a cell."""
        now, reach = self._site.time.now, 1.5 * self._site.map.grid.resolution
        _, earlier = cKDTree(costmap.hits).query(hits, distance_upper_bound=reach)
        costmap.hits, costmap.hit_since = hits, np.append(costmap.hit_since, now)[earlier]
        return hits[now - costmap.hit_since >= _LASTING_SECONDS]
