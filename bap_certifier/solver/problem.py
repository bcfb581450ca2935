"""One solve's robots and goals, and the costs that a bounds method gives them."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.verdict import checked_bounds
from bap_certifier.bounds.protocol import Bounds, BoundsMethod
from bap_certifier.budget import Budget
from bap_certifier.errors import InputError
from bap_certifier.result import Result
from bap_certifier.solver.placement import Placement


@dataclass(frozen=True, eq=False)
class Problem:
    """Indices, rows and columns count all robots and goals, those that are left out too."""

    robots: Placement
    goals: Placement
    speeds: Floats | None

    def costs(self, lengths: Floats) -> Floats:
        """Convert a matrix of metres to what the bottleneck measures."""
        return lengths if self.speeds is None else lengths / self.speeds[:, None]

    def no_bounds(self) -> Bounds:
        """Return what is known before any planning: no path, and no length below zero."""
        lower = self._spread(np.zeros((len(self.robots.usable), len(self.goals.usable))))
        return Bounds(lower=lower, upper=np.full(lower.shape, math.inf), paths=lambda pairs: [])

    def refine(self, method: BoundsMethod, budget: Budget) -> Iterator[Bounds]:
        """Yield the method's rounds for the whole problem, with the legs from snapped robots."""
        robots, goals = self.robots.points[self.robots.usable], self.goals.points[self.goals.usable]
        if len(robots) and len(goals):
            for bounds in method.refine(robots, goals, budget):
                yield self._whole(bounds, (len(robots), len(goals)))

    def pairs_of(self, previous: Result | Mapping[Any, Any] | None) -> list[Pair]:
        """Return the pairs of an earlier assignment whose robot and goal are both still here."""
        if isinstance(previous, Result):
            previous = {each.robot: each.goal for each in previous.assignments}
        if not isinstance(previous, Mapping | None):
            raise InputError(f"previous: expected a Result or a mapping, got {type(previous).__name__}")
        named = {str(robot): str(goal) for robot, goal in (previous or {}).items()}
        if len(set(named.values())) < len(named):
            raise InputError("previous: two robots have the same goal")
        goals = {name: index for index, name in enumerate(self.goals.poses.names)}
        robots = enumerate(self.robots.poses.names)
        return [(robot, goals[named[name]]) for robot, name in robots if named.get(name) in goals]

    def _whole(self, bounds: Bounds, shape: tuple[int, int]) -> Bounds:
        lower, upper = checked_bounds(bounds.lower, bounds.upper)
        if lower.shape != shape:
            raise InputError(f"method: expected bounds of the shape {shape}, got {lower.shape}")

        def paths(pairs: Sequence[Pair]) -> list[Floats]:
            rows = np.searchsorted(self.robots.usable, [robot for robot, _ in pairs]).tolist()
            columns = np.searchsorted(self.goals.usable, [goal for _, goal in pairs]).tolist()
            found = bounds.paths(list(zip(rows, columns, strict=True)))
            return [self._from_pose(path, *pair) for path, pair in zip(found, pairs, strict=True)]

        return dataclasses.replace(bounds, lower=self._spread(lower), upper=self._spread(upper), paths=paths)

    def _spread(self, lengths: Floats) -> Floats:
        """Give the poses that are left out infinite rows and columns, and add the robots' legs."""
        if self.robots.refusals or self.goals.refusals:
            whole = np.full((len(self.robots.points), len(self.goals.points)), math.inf)
            whole[np.ix_(self.robots.usable, self.goals.usable)] = lengths
            lengths = whole
        return lengths + self.robots.legs[:, None] if self.robots.snaps else lengths

    def _from_pose(self, path: Floats, robot: int, goal: int) -> Floats:
        """Start at the robot's true pose, and undo the rounding that a change of frame gave the ends."""
        path = np.array(path, np.float64)
        path[0], path[-1] = self.robots.points[robot], self.goals.points[goal]
        return np.vstack([self.robots.poses.points[robot], path]) if robot in self.robots.snaps else path
