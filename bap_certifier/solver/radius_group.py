"""The robots of one radius, which share a prepared map and the goals' safe points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.verdict import checked_bounds
from bap_certifier.bounds.protocol import Bounds, BoundsMethod
from bap_certifier.budget import Budget
from bap_certifier.errors import InputError
from bap_certifier.solver.path_planners import PathPlanner
from bap_certifier.solver.placement import Placement, place
from bap_certifier.solver.poses import Poses


@dataclass(frozen=True, eq=False)
class RadiusGroup:
    """The part of a problem that belongs to one radius. The robots of all other radii are left out."""

    planner: PathPlanner
    robots: Placement
    goals: Placement

    @classmethod
    def placed(
        cls,
        planner: PathPlanner,
        robots: Poses,
        goals: Poses,
        others: list[int],
        radii: Floats | None,
        budget: Budget,
    ) -> "RadiusGroup":
        """Return the group with its poses placed. `others` are the indices of the robots of other radii."""
        arguments = planner.prepared_map, planner.options, budget
        own = place(robots, *arguments, skipped=others, radii=radii)
        return cls(planner, own, place(goals, *arguments, own))

    def refine(self, budget: Budget) -> Iterator[Bounds]:
        """Yield the method's rounds, from the usable robots to the usable goals."""
        return checked_rounds(
            self.planner.method, self.robots.usable_points, self.goals.usable_points, budget
        )

    def paths(self, bounds: Bounds, pairs: list[Pair]) -> Sequence[Floats]:
        """Return the paths of pairs, indexed as in the whole problem, from one of this group's rounds."""
        if self.robots.left_out or self.goals.left_out:
            rows = np.searchsorted(self.robots.usable, [robot for robot, _ in pairs]).tolist()
            columns = np.searchsorted(self.goals.usable, [goal for _, goal in pairs]).tolist()
            pairs = list(zip(rows, columns, strict=True))
        return bounds.paths(pairs)


def checked_rounds(method: BoundsMethod, starts: Floats, ends: Floats, budget: Budget) -> Iterator[Bounds]:
    """Yield a method's rounds, or none if there are no pairs. Raises `InputError` for malformed bounds."""
    if len(starts) and len(ends):
        for bounds in method.refine(starts, ends, budget):
            lower, upper = checked_bounds(bounds.lower, bounds.upper, budget)
            if lower.shape != (shape := (len(starts), len(ends))):
                raise InputError(f"method: expected bounds of the shape {shape}, got {lower.shape}")
            yield replace(bounds, lower=lower, upper=upper)
