"""A schedule in the making: the goal of each robot, and the timed paths that are placed so far."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.traffic import roads
from bap_certifier.traffic.inputs import GoalCosts, RobotTable, separation_slack
from bap_certifier.traffic.overlaps import Overlaps, stops_from
from bap_certifier.traffic.reservations_kernel import Reservations
from bap_certifier.traffic.roads import Floor, SearchScope
from bap_certifier.traffic.roads_kernel import Roads
from bap_certifier.traffic.search_kernel import Search
from bap_certifier.traffic.track import Track, as_stops, metres_along

NO_GOAL = -1
# The most legs that one search tests, beyond some for each station.
_MOST_WORK = {
    SearchScope.PATH: 10_000,
    SearchScope.LANES: 1_500,
    SearchScope.WIDE: 20_000,
    SearchScope.FLOOR: 600_000,
}
_WORK_PER_STATION = 20
_MOST_PARTINGS = 6  # searches for a timed path that stays apart from the robots that it has parted from


@dataclass(frozen=True, eq=False)
class TimedPath:
    """One robot's whole motion, waits included, in the coarse form that the search returns.

    Attributes:
        track: The robot's own path, which holds the waypoints that curved legs leave out.
        stops: Rows of `Stop` (traffic_rows.pxd), which begin with t, x, y.
        detoured: Whether the robot leaves its own path.
    """

    track: Track
    stops: Floats
    detoured: bool

    @property
    def arrival(self) -> float:
        """The time in seconds at which the robot comes to rest for good."""
        return float(self.stops[-1, 0])

    def trajectory(self, speed: float) -> Floats:
        """Return the exact motion, as rows of t, x, y."""
        return self.track.trajectory(self.stops, speed)


class PartialSchedule:
    """The goals of all robots, and conflict-free timed paths for the robots that are placed.

    A mobile robot that is not placed takes up no room, except at its start while its delay lasts.

    The reservations let two robots that start overlapping come as near as they started, at any time. To keep
    them apart once they have parted, a search reserves the rest of the other's timed path for that robot's
    *double*: a body of the same radius that starts nowhere, and so is owed the full distance.

    Attributes:
        goals: For each robot, the goal that the robot is to reach, or `NO_GOAL`.
        placed: The timed path of each mobile robot that is placed.
    """

    def __init__(self, fleet: RobotTable, goal_costs: GoalCosts, pairs: Sequence[Pair]) -> None:
        self.fleet, self.goal_costs = fleet, goal_costs
        self.goals = np.full(len(fleet), NO_GOAL)
        self.goals[[robot for robot, _ in pairs]] = [goal for _, goal in pairs]
        self.placed: dict[int, TimedPath] = {}
        self._overlaps = Overlaps(fleet.starts, fleet.radii)
        self._fixed = ~fleet.mobile
        starts = np.vstack([fleet.starts, np.full_like(fleet.starts, math.inf)])  # robots, then doubles
        bodies = np.column_stack([starts, np.tile(fleet.radii, 2)])
        self._reservations = Reservations(bodies, fleet.box, separation_slack(fleet.radii))
        self._search = Search(self._reservations)
        self._paths = dict(zip(pairs, goal_costs.paths(pairs), strict=True)) if pairs else {}
        self._tracks: dict[Pair, Track] = {}
        self._roads: dict[tuple[int, int, SearchScope], Roads] = {}
        self._at_start = as_stops(np.column_stack([np.zeros(len(fleet)), fleet.starts]))
        self._avoid_all = np.full(len(bodies), math.inf)
        for robot in np.flatnonzero(~fleet.mobile | (fleet.delays > 0)).tolist():
            self._reservations.fix(robot, fleet.delays[robot] if fleet.mobile[robot] else math.inf)

    @property
    def work(self) -> int:
        """The number of legs that all searches have tested."""
        return self._search.work

    @property
    def fixed(self) -> np.ndarray:
        """Which robots stay at their starts and cannot make way."""
        return self._fixed

    def cost(self, robot: int) -> float:
        """Return the seconds in which a robot would reach its goal with no traffic; 0 without a goal."""
        goal = self.goals[robot]
        return 0.0 if goal == NO_GOAL else float(self.goal_costs.costs[robot, goal])

    def arrivals(self) -> Floats:
        """Return each robot's time of arrival in seconds; 0 for a robot that is idle or not placed."""
        arrivals = np.zeros(len(self.fleet))
        arrivals[list(self.placed)] = [timed.arrival for timed in self.placed.values()]
        return np.where(self.goals == NO_GOAL, 0.0, arrivals)

    def path(self, pair: Pair) -> Floats:
        """Return the waypoints of a robot's shortest path to a goal, with no traffic."""
        if pair not in self._paths:
            (self._paths[pair],) = self.goal_costs.paths([pair])
        return self._paths[pair]

    def track(self, robot: int) -> Track:
        """Return the track to the robot's goal or, for an idle robot, to its snapped start."""
        fleet, pair = self.fleet, (robot, int(self.goals[robot]))
        if pair not in self._tracks:
            if pair[1] == NO_GOAL:
                path = np.array([fleet.starts[robot], fleet.snapped_starts[robot]])
                length = metres_along(path)[-1]
            else:
                path, length = self.path(pair), self.goal_costs.lengths[pair]
            snapped = fleet.starts[robot].tolist() != fleet.snapped_starts[robot].tolist()
            self._tracks[pair] = Track(path, length, roads.spacing(fleet.radii[robot], length), snapped)
        return self._tracks[pair]

    def staying_at_start(self, robot: int) -> TimedPath:
        """Return the timed path on which a robot stays at its start."""
        return TimedPath(self.track(robot), self._at_start[robot : robot + 1], False)

    def ignoring_traffic(self, robot: int) -> TimedPath:
        """Return the timed path along the robot's own path with no wait, whatever is in the way."""
        track = self.track(robot)
        times = self.fleet.delays[robot] + track.along / self.fleet.speeds[robot]
        return TimedPath(track, as_stops(np.column_stack([times, track.points])), False)

    def search(
        self,
        robot: int,
        scope: SearchScope,
        deadline: float,
        *,
        margin: float = 0.0,
        ignoring: Collection[int] = (),
        pause: float = 0.0,
        yielding_to: Sequence[int] = (),
    ) -> TimedPath | None:
        """Return a timed path for a robot that conflicts with no placed one, or None if none is found.

        Args:
            scope: How far the robot may leave its own path.
            deadline: The time in seconds by which a robot that has a goal must arrive.
            margin: Metres to keep from other robots, beyond the least separation.
            ignoring: Robots with whose timed paths the result may conflict.
            pause: Seconds that the robot waits at its start, after its delay.
            yielding_to: Robots along whose paths this one may back away. An idle robot ends off them.
        """
        tolls = self._avoid_all
        if ignoring:
            tolls = tolls.copy()
            tolls[list(ignoring)] = 0
        window = (self.fleet.delays[robot] + pause, math.inf if self.goals[robot] == NO_GOAL else deadline)
        most_work = _MOST_WORK[scope] + _WORK_PER_STATION * len(self.track(robot).along)
        graph = self._roads_for(robot, scope, yielding_to)
        return self._run_search(robot, graph, window, margin, tolls, most_work, soft=False)

    def search_with_tolls(
        self, robot: int, graph: Roads, deadline: float, tolls: Floats, most_work: int
    ) -> TimedPath | None:
        """Return a timed path that weighs lost time against conflicts, or None. `blockers` names those.

        Args:
            graph: Roads that begin with the robot's track.
            deadline: The time in seconds by which the robot must be at rest.
            tolls: For each robot, the seconds that are worth losing to avoid that robot.
            most_work: The most legs to test.
        """
        tolls = np.concatenate([tolls, self._avoid_all[len(tolls) :]])
        window = (self.fleet.delays[robot], deadline)
        return self._run_search(robot, graph, window, 0.0, tolls, most_work, soft=True)

    def blockers(self, robot: int, timed: TimedPath) -> dict[int, bool]:
        """Return the robots that a timed path would touch, and for each whether that robot is fixed."""
        again = {other: bool(self._fixed[other]) for other in self._partings_undone(robot, timed)}
        return again | self._reservations.blockers(robot, timed.stops)

    def place(self, robot: int, timed: TimedPath) -> None:
        """Add a robot's timed path, which must conflict with no placed one."""
        self.placed[robot] = timed
        self._reservations.reserve(robot, timed.stops)

    def unplace(self, robots: Iterable[int]) -> None:
        """Remove the timed paths of those of the robots that are placed."""
        for robot in robots:
            if self.placed.pop(robot, None) is not None:
                self._reservations.release(robot)

    def fix_at_start(self, robot: int) -> list[int]:
        """Keep a robot at its start for good, and return the robots that this has displaced.

        Those include all that it starts overlapping, unchecked, since this also runs when the time is up.
        """
        self.unplace([robot])
        touched = self._reservations.blockers(robot, self._stops(robot)) if self.placed else {}
        near = dict.fromkeys([*touched, *self._overlaps.partners(robot)] if self.placed else ())
        displaced = [other for other in near if other in self.placed]
        self.unplace(displaced)
        self.goals[robot], self._fixed[robot] = NO_GOAL, True
        self._reservations.fix(robot, math.inf)
        return displaced

    def emptied(self, goals: np.ndarray) -> "PartialSchedule":
        """Return a schedule of the same problem with these goals, in which no robot is placed or fixed."""
        other = PartialSchedule(self.fleet, self.goal_costs, [])
        other.goals[:], other._paths, other._tracks, other._roads = (
            goals,
            self._paths,
            self._tracks,
            self._roads,
        )
        return other

    def snapshot(self) -> tuple[np.ndarray, dict[int, TimedPath]]:
        """Return a copy of the goals and the placed paths, for `restore`."""
        return self.goals.copy(), dict(self.placed)

    def restore(self, snapshot: tuple[np.ndarray, dict[int, TimedPath]]) -> None:
        """Go back to a snapshot. No robot may have been fixed at its start since then."""
        self.goals[:], placed = snapshot
        self.unplace([robot for robot, timed in self.placed.items() if placed.get(robot) is not timed])
        for robot in placed.keys() - self.placed.keys():
            self.place(robot, placed[robot])

    def _run_search(
        self,
        robot: int,
        graph: Roads,
        window: tuple[float, float],
        margin: float,
        tolls: Floats,
        most_work: int,
        *,
        soft: bool,
    ) -> TimedPath | None:
        """Run the search, and again with doubles while the result returns to a robot that it parts from."""
        speed, doubles = self.fleet.speeds[robot], set()
        try:
            for _ in range(_MOST_PARTINGS):
                stops = self._search.run(robot, graph, speed, window, margin, tolls, most_work, soft)
                if stops is None:
                    break
                timed = TimedPath(self.track(robot), stops, self._search.detoured)
                undone = self._partings_undone(robot, timed)
                if not (heeded := [other for other in undone if self._fixed[other] or tolls[other]]):
                    return timed
                for other in heeded:
                    doubles.add(double := len(self.fleet) + other)
                    self._reservations.reserve(double, stops_from(self._stops(other), undone[other]))
            return None
        finally:
            for double in doubles:
                self._reservations.release(double)

    def _stops(self, robot: int) -> Floats:
        """Return the stops of a robot that is placed or fixed."""
        return self.placed[robot].stops if robot in self.placed else self._at_start[robot : robot + 1]

    def _partings_undone(self, robot: int, timed: TimedPath) -> dict[int, float]:
        """Return, by robot that a timed path parts from and overlaps again, a time just after they part."""
        undone, speeds = {}, self.fleet.speeds
        for other in self._overlaps.partners(robot):
            if theirs := self.placed.get(other):
                rows = theirs.trajectory(speeds[other])
            elif self._fixed[other]:
                rows = self._stops(other)
            else:
                continue
            spans = self._overlaps.spans((robot, other), timed.trajectory(speeds[robot]), rows)
            if len(spans) > 1:
                undone[other] = float(0.9 * spans[0, 1] + 0.1 * spans[1, 0])
        return undone

    def _roads_for(self, robot: int, scope: SearchScope, yielding_to: Sequence[int]) -> Roads:
        """Return the graph that a robot's search runs on."""
        track, goal = self.track(robot), int(self.goals[robot])
        floor = Floor(self.fleet.walls[self.fleet.radii[robot]], track.spacing, self.fleet.box)
        others = [self.track(other) for other in yielding_to]
        if goal == NO_GOAL:
            room = self.fleet.radii[list(yielding_to)] + self.fleet.radii[robot]
            return roads.to_rest(track, scope, others, room.tolist(), floor)
        if scope > SearchScope.LANES:  # too large to keep
            return roads.to_goal(track, scope, others, floor)
        if (robot, goal, scope) not in self._roads:
            self._roads[robot, goal, scope] = roads.to_goal(track, scope, (), floor)
        return self._roads[robot, goal, scope]
