"""One robot's view of the floor: its local costmap, held against the map."""

import math
from functools import cached_property

import numpy as np
from scipy import ndimage

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.world.grid_world import GridWorld

RANGE = 2.5  # metres; further off, an error of the heading moves a wall by too much
_LETHAL = 100  # a costmap's value for what a sensor has hit; lower ones are inflation
_FEW = 10  # cells, which prove nothing about a pose


class View:
    """The map's cells round a robot, and what its costmap says of each.

    Args:
        floor: The map without zones and blockages.
        costmap: With its origin in the map's frame.
        position: The robot's x and y.
        others: Rows of x, y and radius: the discs in which a hit may be another robot.
        tolerance: The metres by which a hit may lie beside what was hit.
    """

    def __init__(
        self, floor: GridWorld, costmap: GridWorld, position: Floats, others: Floats, tolerance: float
    ) -> None:
        self._floor, self._side, self._tolerance = floor, floor.grid.resolution, tolerance
        shape, centre = floor.grid.data.shape[::-1], floor.to_local(position) / self._side
        half = math.ceil((RANGE + min(tolerance, RANGE)) / self._side) + 1
        # One row of cells beyond the map is kept, since the map's edge is a wall.
        self._corner, far = (np.clip(centre.astype(int) + by, -1, np.add(shape, 1)) for by in (-half, half))
        self._robot = centre - self._corner
        self._cells = np.stack(np.meshgrid(*map(np.arange, far - self._corner), indexing="ij"), axis=-1)
        centres = self._centres(self._cells)
        on_map = _values(floor, centres)
        self._mapped = (on_map >= 0) & ~floor.is_free_value(on_map)
        inner = self._cells + self._corner
        self._walls = ~floor.is_free_value(on_map) | ((inner < 0) | (inner >= shape)).any(axis=-1)
        sensed = _values(costmap, centres)
        self._known = (sensed >= 0) & (np.linalg.norm(centres - position, axis=-1) <= RANGE)
        self._hits = sensed >= _LETHAL
        cells, inside = self._cells_of(_lethal_points(costmap, position))  # or thin lines would be missed
        self._hits[tuple(cells[inside].T)] = True
        self._robots = np.zeros(on_map.shape, bool)
        for x, y, radius in others[np.hypot(*(others[:, :2] - position).T) < RANGE + others[:, 2]]:
            self._robots |= np.hypot(centres[..., 0] - x, centres[..., 1] - y) <= radius + tolerance

    @property
    def unmapped(self) -> Floats:
        """The centres of the cells in sight that were hit, and are neither the map nor another robot."""
        cells = np.argwhere(self._foreign)
        return self._centres(cells[self._in_sight(cells, self._walls)])

    def confirms(self, points: Floats) -> bool:
        """Tell whether something unmapped was hit at any of these points."""
        cells, inside = self._cells_of(points)
        return bool(self._near_foreign[tuple(cells[inside].T)].any())

    def shows_free(self, points: Floats) -> Mask:
        """Tell at which points the robot would see an obstacle, and sees none.

        A costmap shows floor that was never seen as free, so a point counts only along a clear line of sight.
        """
        cells, free = self._cells_of(points)
        free[free] = (self._known & ~self._near_foreign)[tuple(cells[free].T)]
        free[free] = self._in_sight(cells[free], self._walls | self._hits | self._robots, up_to=0.0)
        return free

    def contradicts_map(self, error: float) -> bool:
        """Tell whether most hits and most walls in sight are over `error` metres from each other.

        A pallet gives hits without a wall, and an open door a wall without hits. A wrong pose gives both.
        """
        hits = self._hits & self._known & ~self._robots
        stray = hits & ~self._within(error, self._walls)
        if stray.sum() < max(_FEW, hits.sum() / 2):
            return False
        faces = np.argwhere(self._mapped & self._known & ndimage.binary_dilation(~self._walls))
        faces = faces[self._in_sight(faces, self._walls | self._robots | self._within(0.0, stray))]
        return len(faces) >= _FEW and self._within(error, hits)[tuple(faces.T)].mean() < 0.5

    @cached_property
    def _foreign(self) -> Mask:
        hits = self._hits & self._known & ~self._robots
        return hits & ~self._within(self._tolerance, self._walls) if hits.any() else hits

    @cached_property
    def _near_foreign(self) -> Mask:
        return self._within(self._tolerance, self._foreign)

    def _within(self, metres: float, cells: Mask) -> Mask:
        """Return the cells whose centre is within about these metres of any of the given ones."""
        if not cells.any():
            return cells
        near: Mask = ndimage.distance_transform_edt(~cells) <= metres / self._side + 1
        return near

    def _in_sight(self, cells: Indices, opaque: Mask, up_to: float = 1.5) -> Mask:
        """Tell to which cells the line from the robot meets nothing opaque, `up_to` so many cells short."""
        rays = cells + 0.5 - self._robot
        lengths = np.maximum(np.hypot(*rays.T), 1e-9)
        shares = np.linspace(0, 1, 2 * math.ceil(lengths.max(initial=1))) * (1 - up_to / lengths)[:, None]
        points = self._robot + shares.clip(0)[..., None] * rays[:, None]
        x, y = np.moveaxis(points.astype(np.intp).clip(0, np.subtract(opaque.shape, 1)), -1, 0)
        clear: Mask = ~opaque[x, y].any(axis=1)
        return clear

    def _centres(self, cells: Indices) -> Floats:
        return self._floor.to_world((cells + self._corner + 0.5) * self._side)

    def _cells_of(self, points: Floats) -> tuple[Indices, Mask]:
        """Return each point's cell, and whether that is among those of the view."""
        cells = np.floor(self._floor.to_local(points) / self._side).astype(np.intp) - self._corner
        return cells, ((cells >= 0) & (cells < self._cells.shape[:2])).all(axis=1)


def _lethal_points(costmap: GridWorld, position: Floats) -> Floats:
    """Return the centres of the lethal cells within range. The costmap may be that of a whole building."""
    grid, centre = costmap.grid, costmap.to_local(position)
    ends = ((centre + reach) / grid.resolution for reach in (-RANGE, RANGE + grid.resolution))
    (left, bottom), (right, top) = (each.clip(0, grid.data.shape[::-1]).astype(np.intp) for each in ends)
    cells = np.argwhere(grid.data[bottom:top, left:right] >= _LETHAL)[:, ::-1]
    return costmap.to_world((cells + np.array([left, bottom]) + 0.5) * grid.resolution)


def _values(world: GridWorld, points: Floats) -> np.ndarray:
    """Return the grid's value at each point, and -1 outside it."""
    grid = world.grid
    cells = np.floor(world.to_local(points) / grid.resolution)
    inside = ((cells >= 0) & (cells < grid.data.shape[::-1])).all(axis=-1)
    x, y = cells[inside].astype(np.intp).T
    values = np.full(inside.shape, -1, np.int8)
    values[inside] = grid.data[y, x]
    return values
