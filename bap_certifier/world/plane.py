"""The configuration space of a round robot in a planar world."""

import itertools
import math
from functools import cached_property

import numpy as np

from bap_certifier.arrays import Floats, Mask
from bap_certifier.budget import Budget
from bap_certifier.errors import LimitError
from bap_certifier.world.outline import Outline
from bap_certifier.world.protocol import World, slack
from bap_certifier.world.walls_kernel import Walls

# Generous bounds on the kernels' rounding errors, as shares of a coordinate and of a circle's radius.
_COORDINATE_ROUNDING = 2e-14
_ANGLE_ROUNDING = 1e-11


class Plane:
    """A planar world with its obstacles inflated by one radius. Points are in the world's own frame.

    The inflated outline and its index are each built on first use.
    """

    def __init__(self, world: World, radius: float) -> None:
        self.world, self.radius, self.slack = world, radius, slack(radius)

    @cached_property
    def outline(self) -> Outline:
        """The obstacles' boundaries, inflated by the radius.

        Raises `LimitError` for a world so large that rounding could close a gap that is open.
        """
        outline = self.world.outline(self.radius)
        for what, values, rounding in (
            ("coordinates", outline.walls[:, :4], _COORDINATE_ROUNDING),
            ("grown radii", outline.walls[:, 4], _ANGLE_ROUNDING),
        ):
            largest = np.abs(values).max(initial=0.0)
            if largest * rounding > self.slack:
                raise LimitError(
                    f"safety_distance: {self.radius:g} m can be kept exactly only with {what} up to "
                    f"{self.slack / rounding:g} m, and this world has {largest:g} m"
                )
        return outline

    @cached_property
    def walls(self) -> Walls:
        """The spatial index of the outline, which tests segments against it."""
        return Walls(self.outline.walls, self.slack)

    @cached_property
    def diameter(self) -> float:
        """The diagonal of the world's box, in metres. No straight line between free points is longer."""
        return math.dist(*self.world.box)

    def prepare(self, budget: Budget) -> None:
        """Build the outline and its index now, before several threads ask for them at once."""
        for part in ("outline", "walls"):
            budget.check()
            getattr(self, part)

    def is_safe(self, points: Floats) -> Mask:
        """Tell which points are free and keep the radius from every obstacle."""
        return self.world.is_free(points) & self.walls.clear_segments(points, points, self.slack / 4)

    def sees(self, point: Floats, targets: Floats) -> Mask:
        """Tell which targets a line from a free point reaches without entering an obstacle.

        The line may run along an obstacle's edge, but not through a seam where two of them meet. So it
        counts if it meets nothing, as it is or with its ends moved a hair to either side.
        """
        offsets = targets - point
        ahead = offsets * (self.slack / np.maximum(np.hypot(*offsets.T), self.slack))[:, None]
        aside = ahead[:, ::-1] * [-0.01, 0.01]
        hairline = self.radius - self.slack / 1000
        seen = np.zeros(len(targets), bool)
        for at_start, at_end in itertools.product((0, 1, -1), repeat=2):
            starts, ends = (point + ahead + at_start * aside)[~seen], (targets + at_end * aside)[~seen]
            seen[~seen] = self.world.is_free(starts) & self.walls.clear_segments(starts, ends, hairline)
            if seen.all():
                break
        return seen
