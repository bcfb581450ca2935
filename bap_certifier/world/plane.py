"""A planar world as a robot of one radius meets it."""

from functools import cached_property

import numpy as np

from bap_certifier.arrays import Floats, Mask
from bap_certifier.budget import Budget
from bap_certifier.world.outline import Outline
from bap_certifier.world.protocol import World, slack
from bap_certifier.world.walls_kernel import Walls


class Plane:
    """The grown outline and its index, each built on first use. Points are in the world's own frame."""

    def __init__(self, world: World, radius: float) -> None:
        self.world, self.radius, self.slack = world, radius, slack(radius)

    @cached_property
    def outline(self) -> Outline:
        return self.world.outline(self.radius)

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
