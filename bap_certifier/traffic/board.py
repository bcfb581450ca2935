"""A schedule in the making: who has which goal, and the moves that are placed so far."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.traffic import roads
from bap_certifier.traffic.fleet import Errands, Fleet, rounding
from bap_certifier.traffic.reservations_kernel import Reservations
from bap_certifier.traffic.roads import Site, Width
from bap_certifier.traffic.roads_kernel import Roads
from bap_certifier.traffic.search_kernel import Search
from bap_certifier.traffic.track import Track, metres_along, plain_stops

NO_GOAL = -1
# The most legs that one search tests, beyond some for each station.
_EFFORT = {Width.PATH: 10_000, Width.LANES: 1_500, Width.WIDE: 20_000, Width.FLOOR: 600_000}
_EFFORT_A_STATION = 20


@dataclass(frozen=True, eq=False)
class Move:
    """All that one robot does. `stops` has rows of `Stop`."""

    track: Track
    stops: Floats
    detoured: bool

    @property
    def arrival(self) -> float:
        return float(self.stops[-1, 0])


class Board:
    """The placed moves never conflict. A robot without one is nowhere, until it is placed.

    Attributes:
        goals: For each robot, the goal that it is to reach, or `NO_GOAL`.
        moves: By robot, for the mobile robots that are placed.
    """

    def __init__(self, fleet: Fleet, errands: Errands, pairs: Sequence[Pair]) -> None:
        self.fleet, self.errands = fleet, errands
        self.goals = np.full(len(fleet), NO_GOAL)
        self.goals[[robot for robot, _ in pairs]] = [goal for _, goal in pairs]
        self.moves: dict[int, Move] = {}
        self._taken = Reservations(
            np.column_stack([fleet.starts, fleet.radii]), fleet.box, rounding(fleet.radii)
        )
        self._search = Search(self._taken)
        self._paths = dict(zip(pairs, errands.paths(pairs), strict=True)) if pairs else {}
        self._tracks: dict[Pair, Track] = {}
        self._roads: dict[tuple[int, int, Width], Roads] = {}
        self._sites = {radius: Site(walls, radius, fleet.box) for radius, walls in fleet.walls.items()}
        self._at_start = plain_stops(np.column_stack([np.zeros(len(fleet)), fleet.starts]))
        self._nobody = np.zeros(len(fleet), np.uint8)
        for robot in np.flatnonzero(~fleet.mobile | (fleet.delays > 0)).tolist():
            self._taken.fix(robot, fleet.delays[robot] if fleet.mobile[robot] else math.inf)

    @property
    def work(self) -> int:
        """The legs that all searches have tested."""
        return self._search.work

    def cost(self, robot: int) -> float:
        """Return when the robot would arrive with the floor to itself; 0 if it has no goal."""
        goal = self.goals[robot]
        return 0.0 if goal == NO_GOAL else float(self.errands.costs[robot, goal])

    def arrivals(self) -> Floats:
        """Return when each robot reaches its goal; 0 if it has none, or is not placed."""
        arrivals = np.zeros(len(self.fleet))
        arrivals[list(self.moves)] = [move.arrival for move in self.moves.values()]
        return np.where(self.goals == NO_GOAL, 0.0, arrivals)

    def path(self, pair: Pair) -> Floats:
        """Return a robot's way to a goal with the floor to itself."""
        if pair not in self._paths:
            (self._paths[pair],) = self.errands.paths([pair])
        return self._paths[pair]

    def track(self, robot: int) -> Track:
        """Return the track to the robot's goal or, if it has none, to safe floor."""
        fleet, pair = self.fleet, (robot, int(self.goals[robot]))
        if pair not in self._tracks:
            if pair[1] == NO_GOAL:
                path = np.array([fleet.starts[robot], fleet.entries[robot]])
                length = metres_along(path)[-1]
            else:
                path, length = self.path(pair), self.errands.lengths[pair]
            snapped = fleet.starts[robot].tolist() != fleet.entries[robot].tolist()
            self._tracks[pair] = Track(path, length, roads.SPACING * fleet.radii[robot], snapped)
        return self._tracks[pair]

    def standing(self, robot: int) -> Move:
        """Return the move of staying at the start."""
        return Move(self.track(robot), self._at_start[robot : robot + 1], False)

    def unhindered(self, robot: int) -> Move:
        """Return the move along the robot's own path with no wait, whatever is in the way."""
        track = self.track(robot)
        times = self.fleet.delays[robot] + track.along / self.fleet.speeds[robot]
        return Move(track, plain_stops(np.column_stack([times, track.points])), False)

    def find(
        self,
        robot: int,
        width: Width,
        deadline: float,
        *,
        margin: float = 0.0,
        ignoring: Collection[int] = (),
        pause: float = 0.0,
        yielding_to: Sequence[int] = (),
    ) -> Move | None:
        """Search for a move that conflicts with none that is placed.

        Args:
            deadline: By when a robot that has a goal must be there.
            margin: Metres to keep from others beyond the least.
            ignoring: Robots whose moves it may conflict with.
            pause: Seconds to wait before it leaves.
            yielding_to: Robots along whose paths it may back away and, if it has no goal, off which it ends.
        """
        ignored = self._nobody
        if ignoring:
            ignored = ignored.copy()
            ignored[list(ignoring)] = 1
        track, idle = self.track(robot), self.goals[robot] == NO_GOAL
        window = (self.fleet.delays[robot] + pause, math.inf if idle else deadline)
        effort = _EFFORT[width] + _EFFORT_A_STATION * len(track.along)
        network = self._network(robot, width, yielding_to)
        stops = self._search.run(robot, network, self.fleet.speeds[robot], window, margin, ignored, effort)
        return None if stops is None else Move(track, stops, self._search.detoured)

    def blockers(self, robot: int, move: Move) -> dict[int, bool]:
        """Return the robots that a move would touch, and for each whether it cannot make way."""
        return self._taken.blockers(robot, move.stops)

    def place(self, robot: int, move: Move) -> None:
        """Place a move that conflicts with none."""
        self.moves[robot] = move
        self._taken.reserve(robot, move.stops)

    def lift(self, robots: Iterable[int]) -> None:
        """Take the robots' moves off the board, where they have any."""
        for robot in robots:
            if self.moves.pop(robot, None) is not None:
                self._taken.release(robot)

    def pin(self, robot: int) -> list[int]:
        """Keep a robot at its start for good, and return those that had to be lifted for that."""
        self.lift([robot])
        touched = self._taken.blockers(robot, self._at_start[robot : robot + 1]) if self.moves else ()
        evicted = [other for other in touched if other in self.moves]
        self.lift(evicted)
        self.goals[robot] = NO_GOAL
        self._taken.fix(robot, math.inf)
        return evicted

    def snapshot(self) -> tuple[np.ndarray, dict[int, Move]]:
        return self.goals.copy(), dict(self.moves)

    def restore(self, snapshot: tuple[np.ndarray, dict[int, Move]]) -> None:
        """Go back to a snapshot since which nobody was pinned."""
        self.goals[:], moves = snapshot
        self.lift([robot for robot, move in self.moves.items() if moves.get(robot) is not move])
        for robot in moves.keys() - self.moves.keys():
            self.place(robot, moves[robot])

    def _network(self, robot: int, width: Width, yielding_to: Sequence[int]) -> Roads:
        track, site, goal = self.track(robot), self._sites[self.fleet.radii[robot]], int(self.goals[robot])
        others = [self.track(other) for other in yielding_to]
        if goal == NO_GOAL:
            room = self.fleet.radii[list(yielding_to)] + self.fleet.radii[robot]
            return roads.to_rest(track, width, others, room.tolist(), site)
        if width > Width.LANES:  # too large to keep
            return roads.to_goal(track, width, others, site)
        if (robot, goal, width) not in self._roads:
            self._roads[robot, goal, width] = roads.to_goal(track, width, (), site)
        return self._roads[robot, goal, width]
