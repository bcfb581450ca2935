"""A planar world as a robot of one radius meets it."""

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
    """The grown outline and its index, each built on first use. Points are in the world's own frame."""

    def __init__(self, world: World, radius: float) -> None:
        self.world, self.radius, self.slack = world, radius, slack(radius)

    @cached_property
    def outline(self) -> Outline:
        """Raises `LimitError` for a world so large that rounding could close a gap that is open."""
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
        return Walls(self.outline.walls, self.slack)

    def prepare(self, budget: Budget) -> None:
        """Build both now, before several threads ask for them at once."""
        for part in ("outline", "walls"):
            budget.check()
            getattr(self, part)

    def is_safe(self, points: Floats) -> Mask:
        """Tell which points are free and keep the radius from every obstacle."""
        return self.world.is_free(points) & self.walls.clear_segments(points, points, self.slack / 4)

    def sees(self, point: Floats, targets: Floats) -> Mask:
        """Tell which targets a line from a free point reaches without meeting an obstacle."""
        # Setting off a little way along, the line may start on an obstacle's edge.
        offsets = targets - point
        starts = point + offsets * (self.slack / np.maximum(np.hypot(*offsets.T), self.slack))[:, None]
        hairline = self.radius - self.slack / 1000
        return self.world.is_free(starts) & self.walls.clear_segments(starts, targets, hairline)
