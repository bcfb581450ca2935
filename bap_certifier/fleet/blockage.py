"""A blockage: something on the floor that stops robots, and that the map does not show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld

_OCCUPIED = 100


@dataclass(eq=False, kw_only=True)
class Blockage:
    """Square cells that are planned round as walls are. A blockage whose cells change becomes a new one.

    Attributes:
        centres: Rows of x, y in the map's frame.
        size: The side of a cell, in metres.
        robot: The one that has found it.
        seen_at: When it was last seen or inferred, by `ElapsedTime.now`.
        halted_at: Where the robot stood, if the blockage was inferred from that; None if a costmap shows it.
        place: The x and y by which it is named. That is its middle as it was found, so that the name lasts.
    """

    centres: Floats
    size: float
    robot: str
    seen_at: float
    halted_at: Floats | None = None
    place: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        self.place = self.place or tuple(self.centres.mean(axis=0).tolist())

    @property
    def inferred(self) -> bool:
        """Whether no sensor has shown it, so that its shape is a guess."""
        return self.halted_at is not None

    def __str__(self) -> str:
        x, y = self.place
        found = "was stopped by" if self.inferred else "has seen"
        return f"{self.robot!r} {found} a blockage near ({x:.1f}, {y:.1f})"


def with_blockages(world: GridWorld, blockages: Sequence[Blockage]) -> OccupancyGrid:
    """Return the world's grid with blockages as real walls, which also bar the way out of a zone."""
    grid = world.grid
    cells = np.floor(world.to_local(np.vstack([each.centres for each in blockages])) / grid.resolution)
    x, y = cells[((cells >= 0) & (cells < grid.data.shape[::-1])).all(axis=1)].astype(np.intp).T
    data = grid.floor.data.copy()
    data[y, x] = _OCCUPIED
    floor = OccupancyGrid(data, grid.resolution, grid.origin)
    return floor if grid.zones is None else floor._covered(grid.zones, zones=grid.zones & (data < _OCCUPIED))
