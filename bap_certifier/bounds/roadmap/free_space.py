"""The part of a world that keeps some clearance: the sample space of Algorithm 2."""

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.world.plane import Plane
from bap_certifier.world.shapes import ShapeWorld
from bap_certifier.world.solids_kernel import Solids
from bap_certifier.world.space import index_solids
from bap_certifier.world.walls_kernel import Walls

_CHUNK = 2**16


class FreeSpace:
    """The points that keep `plane.radius - margin`, which is positive, from every obstacle.

    In other dimensions than two, `plane` only gives the world and the radius.

    Attributes:
        obstacles: Tests segments between such points, exactly.
        samples: Those of the given samples that lie in this space.
    """

    def __init__(self, plane: Plane, margin: float, samples: Floats, budget: Budget) -> None:
        self.obstacles = _index(plane, margin)

        def keep(start: int, stop: int) -> Floats:
            points = samples[start:stop]
            points = points[self.obstacles.clear_segments(points, points)]
            # Walls are only the obstacles' boundaries, so a point deep inside one is clear of them.
            return points[plane.world.is_free(points)] if isinstance(self.obstacles, Walls) else points

        self.samples = np.vstack(budget.map(keep, len(samples), _CHUNK))


def _index(plane: Plane, margin: float) -> Walls | Solids:
    if isinstance(plane.world, ShapeWorld) and plane.world.dimension != 2:
        return index_solids(plane.world, plane.radius - margin)
    # Thinning the walls in place moves a shape world's fence off its bounds, where samples lie.
    *ends, radius = plane.outline.walls.T
    return Walls(np.column_stack([*ends, radius - margin]), 0.0)
