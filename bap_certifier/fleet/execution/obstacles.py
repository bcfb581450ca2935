"""Robots that cannot move, drawn into the map, so that the bounds and the certificate allow for them."""

from collections.abc import Sequence

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.certifier import Certifier
from bap_certifier.world.footprint import swept_cells
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld


class RobotObstacles:
    """The map with stuck robots in it, which is kept because they usually stay stuck for many plans."""

    def __init__(self) -> None:
        self._last: tuple[Certifier, object, Certifier] | None = None

    def added_to(self, certifier: Certifier, claims: Sequence[tuple[Floats, float]]) -> Certifier:
        """Return a certifier whose map also blocks all within each radius of each line of waypoints.

        Paths keep only their radius from blocked cells, so the whole separation is blocked round each claim.
        """
        if not claims:
            self._last = None
            return certifier
        key = [(line.tobytes(), radius) for line, radius in claims]
        if self._last is None or self._last[:2] != (certifier, key):
            assert isinstance(certifier.world, OccupancyGrid)
            grid = _blocked(certifier.world, claims, certifier.options.separation)
            # While robots are obstacles, only these certifiers solve, so the last has the most to hand down.
            alike = self._last is not None and self._last[2].options == certifier.options
            parent = self._last[2] if self._last and alike else certifier
            self._last = certifier, key, parent.with_world(grid)
        return self._last[2]


def _blocked(grid: OccupancyGrid, claims: Sequence[tuple[Floats, float]], separation: float) -> OccupancyGrid:
    """Return the grid with the claims drawn in. It keeps their exact shapes too, for the legs of snaps."""
    world, cells, segments = GridWorld(grid), np.zeros(grid.data.shape, bool), []
    for waypoints, radius in claims:
        columns, rows = swept_cells(world, waypoints, radius + separation).T
        cells[rows, columns] = True
        starts, ends = (waypoints[:-1], waypoints[1:]) if len(waypoints) > 1 else (waypoints, waypoints)
        segments.append(np.column_stack([starts, ends, np.full(len(starts), radius)]))
    return grid._with_robots(cells, np.vstack(segments))
