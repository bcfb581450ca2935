"""The robots of one radius, which share a prepared map and the points that stand for the goals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.verdict import checked_bounds
from bap_certifier.bounds.protocol import Bounds
from bap_certifier.budget import Budget
from bap_certifier.errors import InputError
from bap_certifier.solver.placement import Placement, place
from bap_certifier.solver.planners import Planner
from bap_certifier.solver.poses import Poses


@dataclass(frozen=True, eq=False)
class Size:
    """A solve's poses as robots of one radius meet them. The robots of all other radii are left out."""

    planner: Planner
    robots: Placement
    goals: Placement

    @classmethod
    def placed(
        cls, planner: Planner, robots: Poses, goals: Poses, others: list[int], budget: Budget
    ) -> "Size":
        """`others` are the robots of other radii."""
        means = planner.workspace, planner.options, budget
        own = place(robots, *means, skipped=others)
        return cls(planner, own, place(goals, *means, own))

    def refine(self, budget: Budget) -> Iterator[Bounds]:
        """Yield the method's rounds, from the usable robots to the usable goals."""
        robots, goals = self.robots.usable_points, self.goals.usable_points
        if len(robots) and len(goals):
            for bounds in self.planner.method.refine(robots, goals, budget):
                lower, upper = checked_bounds(bounds.lower, bounds.upper, budget)
                if lower.shape != (shape := (len(robots), len(goals))):
                    raise InputError(f"method: expected bounds of the shape {shape}, got {lower.shape}")
                yield replace(bounds, lower=lower, upper=upper)

    def paths(self, bounds: Bounds, pairs: list[Pair]) -> Sequence[Floats]:
        """Return the paths that one of its rounds has for pairs of the whole problem."""
        if self.robots.refusals or self.goals.refusals:
            rows = np.searchsorted(self.robots.usable, [robot for robot, _ in pairs]).tolist()
            columns = np.searchsorted(self.goals.usable, [goal for _, goal in pairs]).tolist()
            pairs = list(zip(rows, columns, strict=True))
        return bounds.paths(pairs)
