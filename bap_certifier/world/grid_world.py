"""An occupancy grid as geometry: every blocked cell is a closed square."""

import math
from functools import cached_property

import numpy as np

from bap_certifier import limits
from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.world.cells_kernel import Cells
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.outline import Outline

_STRIP_CELLS = 2**20  # the grid is read in strips, so that a huge one needs no second copy
_TOUCH = 1e-9  # in cells: a point this near a free cell touches it
_LIKELY_OCCUPIED = 50  # per cent


class GridWorld:
    """An occupancy grid as a `World`. Its frame has the grid's axes and origin, and is in metres."""

    dimension = 2

    def __init__(
        self, grid: OccupancyGrid, occupied_threshold: int = 65, unknown_is_free: bool = False
    ) -> None:
        self.grid = grid
        self._threshold = occupied_threshold
        self._unknown_is_free = unknown_is_free
        self._cells = Cells(grid.data, occupied_threshold, unknown_is_free)
        x, y, yaw = grid.origin
        self._origin, self._is_rotated = np.array([x, y]), yaw != 0
        self._axes = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])

    @cached_property
    def floor(self) -> "GridWorld":
        """This world without its keep-out zones."""
        floor = self.grid.floor
        return self if floor is self.grid else GridWorld(floor, self._threshold, self._unknown_is_free)

    @cached_property
    def box(self) -> Floats:
        """The free cells' bounding box, or the first cell's if there is none."""
        vertices = self._vertices if len(self._vertices) else np.eye(2)
        x, y = vertices.T
        return np.array([[x.min(), y[0]], [x.max(), y[-1]]]) * self.grid.resolution

    def to_local(self, points: Floats) -> Floats:
        moved = points - self._origin
        return _rotated(moved, self._axes.T) if self._is_rotated else moved

    def to_world(self, points: Floats) -> Floats:
        return (_rotated(points, self._axes) if self._is_rotated else points) + self._origin

    def on_map(self, points: Floats) -> Mask:
        cells = points / self.grid.resolution
        inside = (cells >= -_TOUCH) & (cells <= np.add(self.grid.data.shape[::-1], _TOUCH))
        return inside[:, 0] & inside[:, 1]

    def is_free(self, points: Floats) -> Mask:
        return self._cells.touch_free(np.divide(points, self.grid.resolution, order="C"), _TOUCH)

    def outline(self, radius: float) -> Outline:
        return Outline(*self._cells.outline(self._vertices, self.grid.resolution, radius))

    def likely_occupied_on(self, path: Floats) -> int:
        """Return the highest value on a path of a free cell that is likelier occupied than not, or 0."""
        if not self.has_likely_occupied:
            return 0
        cells = _cells_on(path / self.grid.resolution)
        x, y = cells[self._cells.touch_free(np.add(cells, 0.5, order="C"), 0)].T
        values = self.grid.data[y, x]
        return int(values[values >= _LIKELY_OCCUPIED].max(initial=0))

    @cached_property
    def has_likely_occupied(self) -> bool:
        """Whether any cell counts as free although it is likelier occupied than not."""
        cells = self.grid.data.reshape(-1).view(np.uint8)
        strips = (cells[first : first + _STRIP_CELLS] for first in range(0, len(cells), _STRIP_CELLS))
        span = self._threshold - _LIKELY_OCCUPIED
        return span > 0 and any((strip - np.uint8(_LIKELY_OCCUPIED)).min() < span for strip in strips)

    @cached_property
    def _vertices(self) -> Indices:
        """The lattice points `x, y` where the boundary of free space turns, row by row."""
        vertices = self._cells.vertices(limits.CORNERS)
        limits.require_within(
            len(vertices), limits.CORNERS, "or more corners in the map", "remove its speckle"
        )
        return vertices

    def is_free_value(self, values: np.ndarray) -> Mask:
        """Tell which values of cells are free. Read without a sign, the unknown ones are 128 and more."""
        return (values if self._unknown_is_free else values.view(np.uint8)) < self._threshold


def _cells_on(path: Floats) -> Indices:
    """Return the `x, y` of the cells that a path, measured in cells, runs through."""
    steps = np.arange(len(path), dtype=np.float64)
    cuts = [steps]  # where the path turns or crosses a line of the grid, in steps along it
    for values in path.T:
        lines = np.floor(values)
        counts = np.abs(np.diff(lines)).astype(np.intp)
        leg = np.repeat(np.arange(len(counts)), counts)
        crossed = np.minimum(lines[:-1], lines[1:])[leg] + 1 + np.arange(len(leg)) - np.searchsorted(leg, leg)
        cuts.append(leg + (crossed - values[leg]) / (values[leg + 1] - values[leg]))
    ordered = np.unique(np.concatenate(cuts))
    middles = (ordered[:-1] + ordered[1:]) / 2
    return np.floor([np.interp(middles, steps, values) for values in path.T]).astype(np.intp).T


def _rotated(points: Floats, axes: Floats) -> Floats:
    """Return `points @ axes`, without waking the threads of a BLAS library."""
    return points[..., :1] * axes[0] + points[..., 1:] * axes[1]
