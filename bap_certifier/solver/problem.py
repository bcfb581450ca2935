"""One solve's robots and goals, and the costs that the bounds methods give them."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bap_certifier.arrays import Floats, Indices, Pair
from bap_certifier.bounds.protocol import Bounds
from bap_certifier.budget import Budget
from bap_certifier.errors import InputError
from bap_certifier.result import Result
from bap_certifier.solver.constraints import Constraints
from bap_certifier.solver.placement import Placement
from bap_certifier.solver.planners import Planner
from bap_certifier.solver.sizes import Size

_MOST_COPIED = 1_000_000  # entries of a matrix


@dataclass(frozen=True, eq=False)
class Problem:
    """Indices, rows and columns count all robots and goals, those that are left out too.

    Attributes:
        robots: Each is placed for its own radius.
        goals: Each is placed for the narrowest robots that can stand for it; `end` has it for any robot.
        sizes: The narrowest first. There are none until the poses are placed.
    """

    robots: Placement
    goals: Placement
    constraints: Constraints
    sizes: Sequence[Size] = ()

    def placed(self, planners: Sequence[Planner], budget: Budget) -> "Problem":
        """Return it with a safe point for each pose, given a planner for each radius, the narrowest first."""
        robots, goals = self.robots.poses, self.goals.poses
        if len(planners) == 1:
            size = Size.placed(planners[0], robots, goals, [], budget)
            return Problem(size.robots, size.goals, self.constraints, [size])
        sizes = [
            Size.placed(planner, robots, goals, np.flatnonzero(self.size_of != number).tolist(), budget)
            for number, planner in enumerate(planners)
        ]
        narrowest = np.zeros(len(goals.names), np.intp)
        for number in reversed(range(len(sizes))):
            narrowest[sizes[number].goals.usable] = number
        return Problem(
            Placement.mixed([size.robots for size in sizes], self.size_of),
            Placement.mixed([size.goals for size in sizes], narrowest),
            self.constraints,
            sizes,
        )

    def as_served(self, pairs: Sequence[Pair]) -> "Problem":
        """Return it with each of these goals placed for its own robot."""
        if len(self.sizes) < 2:
            return self
        sources = np.full(self.shape[1], len(self.sizes))
        sources[[goal for _, goal in pairs]] = self.size_of[[robot for robot, _ in pairs]]
        goals = Placement.mixed([*(size.goals for size in self.sizes), self.goals], sources)
        return dataclasses.replace(self, goals=goals)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.robots.points), len(self.goals.points)

    @cached_property
    def size_of(self) -> Indices:
        """For each robot, the number of its size."""
        if self.constraints.radii is None:
            return np.zeros(self.shape[0], np.intp)
        return np.unique(self.constraints.radii, return_inverse=True)[1]

    def end(self, robot: int, goal: int) -> Floats:
        """Return the safe point that stands for a goal, for this robot."""
        return (self.sizes[self.size_of[robot]] if len(self.sizes) > 1 else self).goals.points[goal]

    def costs(self, lengths: Floats, budget: Budget) -> Floats:
        """Convert a matrix of metres to what the bottleneck measures."""
        if not self.constraints.are_timed:
            return lengths
        return budget.matrix(lengths.shape, lambda rows: self.constraints.costs(lengths[rows], (rows, None)))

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

    def refine(self, budget: Budget) -> Iterator[Bounds]:
        """Yield rounds for the whole problem. In each, every size that still can goes one round further."""
        rounds = {size: size.refine(budget) for size in self.sizes}
        latest: dict[Size, Bounds] = {}
        while fresh := {size: bounds for size, more in rounds.items() if (bounds := next(more, None))}:
            latest = latest | fresh
            yield self._whole(latest, budget)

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

    def from_pose(self, path: Floats, robot: int, goal: int) -> Floats:
        """Start at the robot's true pose, and undo the rounding that a change of frame gave the ends."""
        path = np.array(path, np.float64)
        path[0], path[-1] = self.robots.points[robot], self.end(robot, goal)
        return np.vstack([self.robots.poses.points[robot], path]) if robot in self.robots.snaps else path

    def _whole(self, parts: Mapping[Size, Bounds], budget: Budget) -> Bounds:
        def paths(pairs: Sequence[Pair]) -> list[Floats]:
            found: dict[Pair, Floats] = {}
            for size, bounds in parts.items():
                if own := [pair for pair in pairs if pair[0] not in size.robots.refusals]:
                    found.update(zip(own, size.paths(bounds, own), strict=True))
            return [self.from_pose(found[pair], *pair) for pair in pairs]

        rounds = list(parts.values())
        return Bounds(
            lower=self._spread({size: bounds.lower for size, bounds in parts.items()}, budget),
            upper=self._spread({size: bounds.upper for size, bounds in parts.items()}, budget),
            paths=paths,
            exact=all(bounds.exact for bounds in rounds),
            details=rounds[0].details,
            note=next((bounds.note for bounds in rounds if bounds.note), ""),
        )

    def _spread(self, parts: Mapping[Size, Floats], budget: Budget) -> Floats:
        """Join the sizes' lengths, with the robots' legs. Pairs left out or forbidden are infinite."""
        first, allowed = next(iter(parts.values())), self.constraints.allowed
        if first.shape == self.shape and not self.robots.snaps and allowed is None:
            return first
        whole, legs = budget.matrix(self.shape, lambda _: math.inf), self.robots.legs[:, None]
        for size, lengths in parts.items():
            robots, goals = size.robots.usable, size.goals.usable
            for block in budget.blocks(lengths.shape):
                rows = robots[block]
                pairs = np.ix_(rows, goals) if size.goals.refusals else rows
                values = lengths[block] + legs[rows]
                whole[pairs] = values if allowed is None else np.where(allowed[pairs], values, math.inf)
        return whole
