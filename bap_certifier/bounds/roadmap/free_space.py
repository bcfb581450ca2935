"""The part of a world that keeps some clearance: the sample space of Algorithm 2."""

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.world.protocol import World
from bap_certifier.world.shapes import ShapeWorld
from bap_certifier.world.solids_kernel import Solids
from bap_certifier.world.space import index_solids
from bap_certifier.world.walls_kernel import Walls

_CHUNK = 2**16


class FreeSpace:
    """The points that keep `radius - margin`, which is positive, from every obstacle.

    Attributes:
        obstacles: Tests segments between such points, exactly.
        samples: Those of the given samples that lie in this space.
    """

    def __init__(self, world: World, radius: float, margin: float, samples: Floats, budget: Budget) -> None:
        self.obstacles = _index(world, radius, margin)

        def keep(start: int, stop: int) -> Floats:
            points = samples[start:stop]
            points = points[self.obstacles.clear_segments(points, points)]
            # Walls are only the obstacles' boundaries, so a point deep inside one is clear of them.
            return points[world.is_free(points)] if isinstance(self.obstacles, Walls) else points

        self.samples = np.vstack(budget.map(keep, len(samples), _CHUNK))


def _index(world: World, radius: float, margin: float) -> Walls | Solids:
    if isinstance(world, ShapeWorld) and world.dimension != 2:
        return index_solids(world, radius - margin)
    # Thinning the walls in place moves a shape world's fence off its bounds, where samples lie.
    return Walls(world.outline(radius).walls - [0, 0, 0, 0, margin], 0.0)
