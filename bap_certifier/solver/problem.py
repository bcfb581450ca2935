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
from bap_certifier.options import Options
from bap_certifier.result import Result
from bap_certifier.solver.constraints import Constraints
from bap_certifier.solver.path_planners import PathPlanner
from bap_certifier.solver.placement import Placement
from bap_certifier.solver.radius_group import RadiusGroup

_MOST_COPIED = 1_000_000  # entries of a matrix


@dataclass(frozen=True, eq=False)
class Problem:
    """The robots, goals and constraints of one solve.

    Indices, rows and columns count all robots and goals, also those that are left out.

    Attributes:
        robots: Each is placed for its own radius.
        goals: Each is placed for the narrowest robots that can use it; see `goal_point` for the others.
        groups: One for each radius, the narrowest first. There are none until the poses are placed.
    """

    robots: Placement
    goals: Placement
    constraints: Constraints
    groups: Sequence[RadiusGroup] = ()

    def placed(self, planners: Sequence[PathPlanner], budget: Budget) -> "Problem":
        """Return the problem with its poses placed, given a planner for each radius, narrowest first."""
        robots, goals, radii = self.robots.poses, self.goals.poses, self.constraints.radii
        if len(planners) == 1:
            group = RadiusGroup.placed(planners[0], robots, goals, [], radii, budget)
            return Problem(group.robots, group.goals, self.constraints, [group])
        groups = [
            RadiusGroup.placed(
                planner, robots, goals, np.flatnonzero(self.group_of != number).tolist(), radii, budget
            )
            for number, planner in enumerate(planners)
        ]
        narrowest = np.zeros(len(goals.names), np.intp)
        for number in reversed(range(len(groups))):
            narrowest[groups[number].goals.usable] = number
        return Problem(
            Placement.merged([group.robots for group in groups], self.group_of),
            Placement.merged([group.goals for group in groups], narrowest),
            self.constraints,
            groups,
        )

    def with_goals_placed_for(self, pairs: Sequence[Pair]) -> "Problem":
        """Return the problem with each goal of these pairs placed for the radius of its own robot."""
        if len(self.groups) < 2:
            return self
        sources = np.full(self.shape[1], len(self.groups))
        sources[[goal for _, goal in pairs]] = self.group_of[[robot for robot, _ in pairs]]
        goals = Placement.merged([*(group.goals for group in self.groups), self.goals], sources)
        return dataclasses.replace(self, goals=goals)

    def radii(self, options: Options) -> Floats:
        """Return every robot's radius in metres: its own, or else `safety_distance`."""
        own = self.constraints.radii
        return np.full(self.shape[0], options.safety_distance) if own is None else own

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of robots and of goals."""
        return len(self.robots.points), len(self.goals.points)

    @cached_property
    def group_of(self) -> Indices:
        """For each robot, the index of its radius group."""
        if self.constraints.radii is None:
            return np.zeros(self.shape[0], np.intp)
        return np.unique(self.constraints.radii, return_inverse=True)[1]

    def goal_point(self, robot: int, goal: int) -> Floats:
        """Return the safe point on which this robot's path to this goal ends."""
        return (self.groups[self.group_of[robot]] if len(self.groups) > 1 else self).goals.points[goal]

    def costs(self, lengths: Floats, budget: Budget) -> Floats:
        """Return a matrix of lengths as costs: the metres themselves, or seconds with speeds or delays."""
        if not self.constraints.are_timed:
            return lengths
        return budget.matrix(lengths.shape, lambda rows: self.constraints.costs(lengths[rows], (rows, None)))

    @cached_property
    def trivial_bounds(self) -> Bounds:
        """The bounds before any planning: no path is known, and none is shorter than its robot's snap.

        A large matrix whose rows or columns are all alike is a read-only view, which takes no time to make.
        """
        of_robots, of_goals = (
            self.robots.snap_distances[:, None],
            np.zeros(self.shape[1] if self.goals.left_out else 1),
        )
        of_robots[list(self.robots.left_out)] = of_goals[list(self.goals.left_out)] = math.inf
        lower = of_robots + of_goals if of_robots.any() else of_goals
        lower, upper = np.broadcast_to(lower, self.shape), np.broadcast_to(math.inf, self.shape)
        if lower.size <= _MOST_COPIED:
            lower, upper = lower.copy(), upper.copy()
        return Bounds(lower=lower, upper=upper, paths=lambda pairs: [])

    def refine(self, budget: Budget) -> Iterator[Bounds]:
        """Yield ever tighter bounds on the whole problem. In each round, every group refines its own."""
        rounds = {group: group.refine(budget) for group in self.groups}
        latest: dict[RadiusGroup, Bounds] = {}
        while fresh := {group: bounds for group, more in rounds.items() if (bounds := next(more, None))}:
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

    def path_from_pose(self, path: Floats, robot: int, goal: int) -> Floats:
        """Return a path between safe points with its ends exact, and the robot's true pose in front.

        A change of frame has rounded the ends. The pose is added only if it was snapped.
        """
        path = np.array(path, np.float64)
        path[0], path[-1] = self.robots.points[robot], self.goal_point(robot, goal)
        return np.vstack([self.robots.poses.points[robot], path]) if robot in self.robots.snaps else path

    def _whole(self, parts: Mapping[RadiusGroup, Bounds], budget: Budget) -> Bounds:
        """Return the bounds of the whole problem, given those of each radius group."""

        def paths(pairs: Sequence[Pair]) -> list[Floats]:
            found: dict[Pair, Floats] = {}
            for group, bounds in parts.items():
                if own := [pair for pair in pairs if pair[0] not in group.robots.left_out]:
                    found.update(zip(own, group.paths(bounds, own), strict=True))
            return [self.path_from_pose(found[pair], *pair) for pair in pairs]

        rounds = list(parts.values())
        return Bounds(
            lower=self._spread({group: bounds.lower for group, bounds in parts.items()}, budget),
            upper=self._spread({group: bounds.upper for group, bounds in parts.items()}, budget),
            paths=paths,
            exact=all(bounds.exact for bounds in rounds),
            details=rounds[0].details,
            note=next((bounds.note for bounds in rounds if bounds.note), ""),
        )

    def _spread(self, parts: Mapping[RadiusGroup, Floats], budget: Budget) -> Floats:
        """Return the groups' lengths as one matrix, snaps added. Left-out or forbidden pairs are infinite."""
        first, allowed = next(iter(parts.values())), self.constraints.allowed
        if first.shape == self.shape and not self.robots.snaps and allowed is None:
            return first
        whole, legs = budget.matrix(self.shape, lambda _: math.inf), self.robots.snap_distances[:, None]
        for group, lengths in parts.items():
            robots, goals = group.robots.usable, group.goals.usable
            for block in budget.blocks(lengths.shape):
                rows = robots[block]
                pairs = np.ix_(rows, goals) if group.goals.left_out else rows
                values = lengths[block] + legs[rows]
                whole[pairs] = values if allowed is None else np.where(allowed[pairs], values, math.inf)
        return whole
