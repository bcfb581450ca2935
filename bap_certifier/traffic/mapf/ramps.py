"""Ramps: the moves that take robots from where they stand onto the roadmap, one robot at a time.

Driven backwards, the moves that take robots from their goals onto the roadmap take them off it.
"""

from collections import deque
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.budget import Budget
from bap_certifier.traffic.mapf.open_floor import segment_distances
from bap_certifier.traffic.mapf.roadmap import Roadmap
from bap_certifier.traffic.track import metres_along

OFF = -1  # the vertex of a robot that is not on the roadmap
_NEAREST = 18  # vertices to which a robot tries a straight ramp
_MOST_VERTICES = 600  # that one search for an empty vertex looks at
_ON_VERTEX = 1e-10  # metres


class Boarding:
    """Robots on their way onto a roadmap. A move comes no nearer to a robot than it is or than it may.

    Args:
        places: Where each robot stands. Those that are absent are infinitely far away.
        exits: For each robot, the point that it has to drive to first: its place, unless that is unsafe.

    Attributes:
        vertices: By robot, its vertex or `OFF`.
        moves: The robot and the waypoints of each move, in order.
    """

    def __init__(self, roadmap: Roadmap, radii: Floats, places: Floats, exits: Floats, slack: float) -> None:
        self._roadmap, self._radii, self._exits, self.slack = roadmap, radii, exits, slack
        self._places, self._present = places.copy(), np.flatnonzero(np.isfinite(places[:, 0]))
        self._occupants: dict[int, int] = {}
        self._ramps: dict[int, list[tuple[int, Floats]]] = {}
        # By ramp or edge, the robots that block it until they board.
        self._blocking: dict[tuple[float, ...], list[int]] = {}
        self.vertices = np.full(len(places), OFF, np.intc)
        self.moves: list[tuple[int, Floats]] = []

    def board(self, robots: Indices, budget: Budget) -> list[int]:
        """Take robots onto the roadmap, the nearest first, and return those that find no way."""
        if not len(self._roadmap):
            return robots.tolist()
        metres, nearest = self._roadmap.tree.query(self._places[robots])
        waiting = []
        for at in np.argsort(metres, kind="stable").tolist():
            robot, vertex = int(robots[at]), int(nearest[at])
            fits = self._radii[robot] <= self._roadmap.sizes[vertex] and vertex not in self._occupants
            if metres[at] <= _ON_VERTEX and fits:
                self.vertices[robot], self._occupants[vertex] = vertex, robot
            else:
                waiting.append(robot)
        evicting = False
        while waiting:
            left = [robot for robot in waiting if not self._take_ramp(robot, evicting, budget)]
            if evicting and left == waiting:
                break
            waiting, evicting = left, left == waiting
        return waiting

    def vacate(self, unwanted: Mask, budget: Budget) -> None:
        """Move robots from some vertices to others nearby, as far as there is room."""
        avoided = set(np.flatnonzero(unwanted).tolist())
        for _ in range(2):  # a robot that makes way may be followed by another
            for vertex in sorted(avoided & self._occupants.keys()):
                budget.check()
                if vertex in self._occupants:  # an earlier eviction may have emptied it
                    self._evict(vertex, avoided)

    def _take_ramp(self, robot: int, evicting: bool, budget: Budget) -> bool:
        """Drive a robot's shortest ramp that is free or, if `evicting`, that others can clear."""
        budget.check()
        roadmap = self._roadmap
        for index, (vertex, line) in enumerate(self._ramps_of(robot)):
            if self._waiting(self._blocking.get((robot, index), ())):
                continue
            in_the_way = self._touched(robot, line)
            self._blocking[robot, index] = self._waiting(in_the_way)
            if self._blocking[robot, index]:
                continue
            if len(in_the_way) or vertex in self._occupants:
                if not evicting:
                    continue
                gaps = segment_distances(line[:-1, None], line[1:, None], roadmap.points).min(axis=0)
                swept = set(np.flatnonzero(gaps < roadmap.sizes + self._radii[robot] - self.slack).tolist())
                if not all(self._evict(taken, swept) for taken in self._taken(swept)):
                    continue
            self._move(robot, vertex, line)
            return True
        return False

    def _taken(self, vertices: set[int]) -> Iterable[int]:
        """Yield one of some vertices that has a robot on it, for as long as there is one."""
        while taken := vertices & self._occupants.keys():
            yield min(taken)

    def _ramps_of(self, robot: int) -> list[tuple[int, Floats]]:
        """Return the vertex and the waypoints of a robot's ramps that clear the walls, the shortest first."""
        if robot not in self._ramps:
            roadmap, radius, outset = self._roadmap, self._radii[robot], self._exits[robot]
            layer = roadmap.layers[radius]
            walls = layer.space.plane.walls
            ends = roadmap.points[np.atleast_1d(roadmap.tree.query(outset, min(_NEAREST, len(roadmap)))[1])]
            seen = walls.clear_segments(np.broadcast_to(outset, ends.shape), ends)
            lines = [np.array([outset, end]) for end in ends[seen]]
            if layer.samples and len(lines) < _NEAREST // 3:
                bent = map(layer.space.straightened, layer.samples.ways_from(outset))
                lines += [line for line in bent if walls.clear_segments(line[:-1], line[1:]).all()]
                lines.sort(key=lambda line: metres_along(line)[-1])
            vertices = roadmap.tree.query([line[-1] for line in lines])[1].tolist() if lines else []
            if (outset != self._places[robot]).any():
                lines = [np.vstack([self._places[robot], line]) for line in lines]
            ramps = [ramp for ramp in zip(vertices, lines, strict=True) if roadmap.sizes[ramp[0]] >= radius]
            linked = [ramp for ramp in ramps if roadmap.neighbours(radius, ramp[0])]
            self._ramps[robot] = linked or ramps
        return self._ramps[robot]

    def _evict(self, vertex: int, avoided: set[int]) -> bool:
        """Empty a vertex by shifting robots towards the nearest empty one that is not avoided."""
        way = self._way_out(vertex, avoided)
        for at in reversed([at for at, each in enumerate(way) if each in self._occupants]):
            robot = self._occupants[way[at]]
            for tail, head in pairwise(way[at:]):
                if not self._may_drive(robot, tail, head):
                    return False
                self._move(robot, head, self._roadmap.waypoints(self._radii[robot], tail, head))
            way = way[: at + 1]
        return bool(way)

    def _way_out(self, vertex: int, avoided: set[int]) -> list[int]:
        """Return the vertices from one to the nearest that is empty and not avoided, or none."""
        robot = self._occupants[vertex]
        previous, queue = {vertex: vertex}, deque([vertex])
        while queue and len(previous) < _MOST_VERTICES + len(self._occupants):
            tail = queue.popleft()
            for head in self._roadmap.neighbours(self._radii[robot], tail):
                if head not in previous and self._may_drive(robot, tail, head):
                    previous[head] = tail
                    queue.append(head)
                    if head not in avoided and head not in self._occupants:
                        way = [head]
                        while way[-1] != vertex:
                            way.append(previous[way[-1]])
                        return way[::-1]
        return []

    def _may_drive(self, robot: int, tail: int, head: int) -> bool:
        """Tell whether a robot has an edge that passes all the robots that are off the roadmap."""
        if head not in self._roadmap.neighbours(self._radii[robot], tail):
            return False
        if len(self._occupants) == len(self._present):
            return True
        if (edge := (self._radii[robot], tail, head)) not in self._blocking:
            self._blocking[edge] = self._waiting(self._touched(robot, self._roadmap.waypoints(*edge)))
        return not self._waiting(self._blocking[edge])

    def _waiting(self, robots: Iterable[int]) -> list[int]:
        """Return those of some robots that are off the roadmap."""
        return [robot for robot in robots if self.vertices[robot] == OFF]

    def _touched(self, robot: int, line: Floats) -> Indices:
        """Return the robots to which a leg comes nearer than both their radii and where the leg begins."""
        others = self._present
        starts, places = line[:-1, None], self._places[others]
        at_first = np.hypot(starts[..., 0] - places[:, 0], starts[..., 1] - places[:, 1])
        owed = np.minimum(self._radii[others] + self._radii[robot], at_first) - self.slack
        return others[
            (segment_distances(starts, line[1:, None], places) < owed).any(axis=0) & (others != robot)
        ]

    def _move(self, robot: int, vertex: int, line: Floats) -> None:
        self._occupants.pop(int(self.vertices[robot]), None)
        self.vertices[robot], self._occupants[vertex], self._places[robot] = vertex, robot, line[-1]
        self.moves.append((robot, line))
