"""A greedy first assignment with safe paths, which a solve returns if its time runs out early.

It joins robots to near goals in sight, and then the rest round obstacles, a few at a time. It comes first if
there are many robots or goals and the limit is tight for so many, or if a roadmap is used in the plane. A
caller's own bounds method gets none, and nor does a solve that is only cancelled. It is never certified.
"""

import contextlib
import math

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats, Indices, Mask, Pair
from bap_certifier.assignment.bottleneck import BottleneckMatching
from bap_certifier.bounds.protocol import BoundsMethod
from bap_certifier.bounds.roadmap import RoadmapBounds
from bap_certifier.budget import Budget, Interrupted
from bap_certifier.errors import LimitError
from bap_certifier.solver.problem import Problem
from bap_certifier.solver.radius_group import RadiusGroup

_FEW = 64  # robots and goals, for which exact lengths come as soon as a greedy choice would
_AMPLE_A_POSE, _AMPLE_A_PAIR = 1e-3, 3e-6  # seconds: several times what a whole solve takes
_NEIGHBOURS = 6  # goals to which a robot tries a straight line, in one pass
_BATCH = 96  # robots that look for goals round obstacles together
_ENDS_ONLY = np.zeros((2, 2))  # a straight path, whose ends `Problem.path_from_pose` puts in
_SHARE_BEFORE_ROADMAP = 0.5  # of the time that is left


class InitialSolution:
    """Pairs of robots and nearby goals, found a few at a time. An interruption keeps those found.

    Attributes:
        paths: By pair, from the robot's true pose.
    """

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.paths: dict[Pair, Floats] = {}
        self._problem = problem
        self._lengths: dict[Pair, float] = {}
        self._snap_distances = problem.robots.snap_distances.tolist()
        self._robots: set[int] = set()  # those of the present group that have no goal yet
        self._goals: set[int] = set()  # those that the group can use, and that have no robot yet
        # What the result needs is made now, while there is time.
        self._upper = budget.matrix(problem.shape, lambda _: math.inf)
        self._costs = problem.costs(self._upper, budget)
        _ = problem.trivial_bounds

    @property
    def bottleneck(self) -> float:
        """The largest cost among the pairs; infinite if there are none."""
        costs = (
            self._problem.constraints.costs(length, robot) for (robot, _), length in self._lengths.items()
        )
        return max(costs, default=math.inf)

    def matrices(self, lower: Floats) -> tuple[Floats, Floats]:
        """Return the lengths and the costs as upper bounds, which no rounding puts under `lower`."""
        for pair, length in self._lengths.items():
            self._upper[pair] = length = max(length, lower.item(pair))
            self._costs[pair] = self._problem.constraints.costs(length, pair[0])
        return self._upper, self._costs

    def fill(self, group: RadiusGroup, method: BoundsMethod, budget: Budget) -> None:
        """Pair a group's robots with goals in sight, and the rest round obstacles, until no more can be."""
        self._robots = set(group.robots.usable.tolist())
        self._goals = set(group.goals.usable.tolist()) - {goal for _, goal in self.paths}
        if group.planner.prepared_map.world.dimension == 2:
            while (left := min(len(self._robots), len(self._goals))) and self._join_in_sight(
                group, budget
            ) > left / 8:
                pass
        for batch in (_BATCH, None):  # at last all that are left together, since the nearest may be cut off
            robots = sorted(self._robots)
            for start in range(0, len(robots), batch or max(len(robots), 1)):
                if self._goals:
                    self._join_round_obstacles(np.array(robots[start:][:batch]), batch, group, method, budget)

    def _join_in_sight(self, group: RadiusGroup, budget: Budget) -> int:
        """Pair robots with near goals along clear straight lines, shortest first. Return how many."""
        budget.check()
        robots, goals = np.array(sorted(self._robots)), np.array(sorted(self._goals))
        starts, ends, prepared_map = (
            group.robots.points[robots],
            group.goals.points[goals],
            group.planner.prepared_map,
        )
        lengths, nearest = cKDTree(ends).query(starts, list(range(1, min(_NEIGHBOURS, len(goals)) + 1)))
        order = lengths.argsort(axis=None)
        rows, columns, lengths = order // lengths.shape[1], nearest.ravel()[order], lengths.ravel()[order]
        here, there = prepared_map.world.to_local(starts), prepared_map.world.to_local(ends)
        before, step = len(self.paths), 2048
        for first in range(0, len(order), step):
            budget.check()
            some = slice(first, first + step)
            row, column = rows[some], columns[some]
            clear = prepared_map.walls.clear_segments(here[row], there[column]).astype(bool)
            clear &= self._are_allowed(robots[row], goals[column])
            found = robots[row[clear]].tolist(), goals[column[clear]].tolist(), lengths[some][clear].tolist()
            for robot, goal, length in zip(*found, strict=True):
                if robot in self._robots and goal in self._goals:
                    self._add(robot, goal, length, _ENDS_ONLY)
        return len(self.paths) - before

    def _join_round_obstacles(
        self, robots: Indices, batch: int | None, group: RadiusGroup, method: BoundsMethod, budget: Budget
    ) -> None:
        """Match these robots to the free goals nearest to them or, with no `batch` size, to any."""
        budget.check()
        goals = np.array(sorted(self._goals))
        starts, ends = group.robots.points[robots], group.goals.points[goals]
        if batch and len(goals) > batch:
            nearest = cKDTree(starts).query(ends)[0].argsort()[: batch + batch // 2]
            goals, ends = goals[nearest], ends[nearest]
        forbidden = np.where(self._are_allowed(robots[:, None], goals), 0.0, math.inf)
        for bounds in method.refine(starts, ends, budget):
            pairs = BottleneckMatching(bounds.upper + forbidden, budget=budget).pairs
            enough = len(pairs) >= len(BottleneckMatching(bounds.lower + forbidden, budget=budget).pairs)
            if enough or not bounds.exact:
                break
            budget.check()
        for first in range(0, len(pairs), _BATCH):
            if first:
                budget.check()
            some = pairs[first : first + _BATCH]
            for (row, column), path in zip(some, bounds.paths(some), strict=True):
                self._add(int(robots[row]), int(goals[column]), bounds.upper.item(row, column), path)

    def _are_allowed(self, robots: Indices, goals: Indices) -> Mask | bool:
        allowed = self._problem.constraints.allowed
        return True if allowed is None else allowed[robots, goals]

    def _add(self, robot: int, goal: int, length: float, path: Floats) -> None:
        self._robots.remove(robot)
        self._goals.remove(goal)
        self._lengths[robot, goal] = length + self._snap_distances[robot]
        self.paths[robot, goal] = self._problem.path_from_pose(path, robot, goal)


def initial_solution(problem: Problem, budget: Budget) -> InitialSolution | None:
    """Return an initial solution, or None if the time limit and the method leave no need for one."""
    if not budget.time_limit:
        return None
    prepared_map, method = problem.groups[0].planner.prepared_map, problem.groups[0].planner.method
    if not prepared_map.is_built_in(method):  # a caller's own has rules of its own
        return None
    robots, goals = len(problem.robots.usable), len(problem.goals.usable)
    sampled = isinstance(method, RoadmapBounds)
    if not (sampled and prepared_map.world.dimension == 2):  # a roadmap may find no path in any time
        ample = _AMPLE_A_POSE * (robots + goals) + _AMPLE_A_PAIR * robots * goals
        if max(robots, goals) <= _FEW or (budget.time_limit >= ample and not sampled):
            return None
    initial = InitialSolution(problem, budget)
    with contextlib.suppress(Interrupted, LimitError):  # a map with too many tangents may suit a roadmap
        budget = budget.share(_SHARE_BEFORE_ROADMAP) if sampled else budget
        for group in reversed(problem.groups):  # the widest have the fewest goals to choose from
            initial.fill(group, group.planner.prepared_map.quickest(group.planner.method), budget)
    return initial
