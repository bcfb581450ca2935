"""One solve's robots and goals, and the costs that a bounds method gives them."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.verdict import checked_bounds
from bap_certifier.bounds.protocol import Bounds, BoundsMethod
from bap_certifier.budget import Budget
from bap_certifier.errors import InputError
from bap_certifier.result import Result
from bap_certifier.solver.placement import Placement

_MOST_COPIED = 1_000_000  # entries of a matrix


@dataclass(frozen=True, eq=False)
class Problem:
    """Indices, rows and columns count all robots and goals, those that are left out too."""

    robots: Placement
    goals: Placement
    speeds: Floats | None

    def costs(self, lengths: Floats, budget: Budget) -> Floats:
        """Convert a matrix of metres to what the bottleneck measures."""
        if (speeds := self.speeds) is None:
            return lengths
        return budget.matrix(lengths.shape, lambda rows: lengths[rows] / speeds[rows, None])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.robots.points), len(self.goals.points)

    @cached_property
    def no_bounds(self) -> Bounds:
        """What is known before any planning: no path, and no length below zero.

        A large matrix whose rows or columns are all alike is a read-only view, which takes no time to make.
        """
        of_robots, of_goals = self.robots.legs[:, None], np.zeros(self.shape[1] if self.goals.refusals else 1)
        of_robots[list(self.robots.refusals)] = of_goals[list(self.goals.refusals)] = math.inf
        lower = of_robots + of_goals if of_robots.any() else of_goals
        lower, upper = np.broadcast_to(lower, self.shape), np.broadcast_to(math.inf, self.shape)
        if lower.size <= _MOST_COPIED:
            lower, upper = lower.copy(), upper.copy()
        return Bounds(lower=lower, upper=upper, paths=lambda pairs: [])

    def refine(self, method: BoundsMethod, budget: Budget) -> Iterator[Bounds]:
        """Yield the method's rounds for the whole problem, with the legs from snapped robots."""
        robots, goals = (
            side.points[side.usable] if side.refusals else side.points for side in (self.robots, self.goals)
        )
        if len(robots) and len(goals):
            for bounds in method.refine(robots, goals, budget):
                yield self._whole(bounds, (len(robots), len(goals)), budget)

    def pairs_of(self, previous: Result | Mapping[Any, Any] | None) -> list[Pair]:
        """Return the pairs of an earlier assignment whose robot and goal are both still here."""
        if previous is None:
            return []
        if isinstance(previous, Result):
            previous = {each.robot: each.goal for each in previous.assignments}
        if not isinstance(previous, Mapping):
            raise InputError(f"previous: expected a Result or a mapping, got {type(previous).__name__}")
        named = {str(robot): str(goal) for robot, goal in previous.items()}
        if len(set(named.values())) < len(named):
            raise InputError("previous: two robots have the same goal")
        goals = {name: index for index, name in enumerate(self.goals.poses.names)}
        robots = enumerate(self.robots.poses.names)
        return [(robot, goals[named[name]]) for robot, name in robots if named.get(name) in goals]

    def asks_the_same_as(self, other: "Problem") -> bool:
        """Whether the caller gave the same poses and speeds, however they were placed."""
        return (
            self.robots.poses.equals(other.robots.poses)
            and self.goals.poses.equals(other.goals.poses)
            and np.array_equal(self.speeds, other.speeds)
        )

    def from_pose(self, path: Floats, robot: int, goal: int) -> Floats:
        """Start at the robot's true pose, and undo the rounding that a change of frame gave the ends."""
        path = np.array(path, np.float64)
        path[0], path[-1] = self.robots.points[robot], self.goals.points[goal]
        return np.vstack([self.robots.poses.points[robot], path]) if robot in self.robots.snaps else path

    def _whole(self, bounds: Bounds, shape: tuple[int, int], budget: Budget) -> Bounds:
        lower, upper = checked_bounds(bounds.lower, bounds.upper, budget)
        if lower.shape != shape:
            raise InputError(f"method: expected bounds of the shape {shape}, got {lower.shape}")

        def paths(pairs: Sequence[Pair]) -> list[Floats]:
            found = bounds.paths(list(pairs) if shape == self.shape else self._among_usable(pairs))
            return [self.from_pose(path, *pair) for path, pair in zip(found, pairs, strict=True)]

        lower, upper = self._spread(lower, budget), self._spread(upper, budget)
        return dataclasses.replace(bounds, lower=lower, upper=upper, paths=paths)

    def _among_usable(self, pairs: Sequence[Pair]) -> list[Pair]:
        rows = np.searchsorted(self.robots.usable, [robot for robot, _ in pairs]).tolist()
        columns = np.searchsorted(self.goals.usable, [goal for _, goal in pairs]).tolist()
        return list(zip(rows, columns, strict=True))

    def _spread(self, lengths: Floats, budget: Budget) -> Floats:
        """Give the poses that are left out infinite rows and columns, and add the robots' legs."""
        if lengths.shape == self.shape and not self.robots.snaps:
            return lengths
        robots, goals, legs = self.robots.usable, self.goals.usable, self.robots.legs[:, None]
        if lengths.shape == self.shape:
            return budget.matrix(self.shape, lambda rows: lengths[rows] + legs[rows])
        whole = budget.matrix(self.shape, lambda _: math.inf)
        for rows in budget.blocks(lengths.shape):
            whole[np.ix_(robots[rows], goals)] = lengths[rows] + legs[robots[rows]]
        return whole
