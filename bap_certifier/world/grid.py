"""An occupancy grid as ROS defines it."""

import copy
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bap_certifier import limits
from bap_certifier.arrays import Floats, Mask, as_floats
from bap_certifier.errors import InputError
from bap_certifier.options import DEFAULTS, SPECS
from bap_certifier.world.overlap import overlapped

_RESOLUTIONS = (1e-5, 1e4)
_OCCUPIED = 100  # blocked under every threshold


@dataclass(frozen=True, init=False, eq=False)
class OccupancyGrid:
    """Cells of 0 (free) to 100 (occupied), or negative for unknown.

    Args:
        data: Whole numbers or, with True for occupied, booleans. `data[row, column]` is the cell `column`
            steps along the grid's x axis and `row` steps along its y axis. The grid keeps its own copy.
        resolution: The side of a cell, in metres.
        origin: `x, y` or `x, y, yaw` of the outer corner of cell `[0, 0]`, in metres and radians.

    Attributes:
        zones: True for each cell that is occupied only because of `with_keepout`, or None if none is.

    Raises:
        InputError: If one of them is malformed, or the grid is too large.
    """

    data: NDArray[np.int8] = field(repr=False)
    resolution: float
    origin: tuple[float, float, float]
    zones: Mask | None = field(default=None, init=False, repr=False)
    _floor: "OccupancyGrid | None" = field(default=None, init=False, repr=False)
    # Rows of `x0, y0, x1, y1, radius` in the user's frame: where the robots may be that are drawn in.
    _robots: Floats | None = field(default=None, init=False, repr=False)
    _without_robots: "OccupancyGrid | None" = field(default=None, init=False, repr=False)

    def __init__(self, data: ArrayLike, resolution: float, origin: ArrayLike = (0.0, 0.0, 0.0)) -> None:
        object.__setattr__(self, "resolution", _checked_resolution(resolution))
        object.__setattr__(self, "origin", _checked_origin(origin))
        object.__setattr__(self, "data", _checked_cells(data))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, OccupancyGrid)
            and (self.resolution, self.origin) == (other.resolution, other.origin)
            and np.array_equal(self.data, other.data)
            and np.array_equal(np.asarray(self.zones), np.asarray(other.zones))
            and np.array_equal(np.asarray(self._robots), np.asarray(other._robots))
            and self._floor == other._floor
        )

    @property
    def floor(self) -> "OccupancyGrid":
        """The grid as it was before any `with_keepout`: the real walls and the real floor."""
        return self._floor or self

    def with_keepout(
        self, mask: "OccupancyGrid", occupied_threshold: int = DEFAULTS["occupied_threshold"]
    ) -> "OccupancyGrid":
        """Return this grid with a mask's zones occupied, besides any that it has. This one stays as it is.

        Args:
            mask: A grid in the same frame, with its own size, resolution and origin. Its unknown cells, and
                all outside it, forbid nothing.
            occupied_threshold: The mask's cells of this value or more block every cell that they overlap,
                but none that they only touch. No option of a `Certifier` opens those again.

        Raises:
            InputError: If the mask is no grid, or the threshold is not from 1 to 100.
        """
        if not isinstance(mask, OccupancyGrid):
            raise InputError(f"keepout: expected an OccupancyGrid (see load_map), got {type(mask).__name__}")
        threshold = SPECS["occupied_threshold"].convert("occupied_threshold", occupied_threshold)
        zones = overlapped(mask.data >= threshold, mask, self, self.data.shape)
        zones &= self.data < _OCCUPIED  # a mask is often painted on a copy of the map, walls and all
        if not zones.any():
            return self
        if self.zones is not None:
            zones |= self.zones
        return self._covered(zones, zones=zones)

    def _with_robots(self, blocked: Mask, robots: Floats) -> "OccupancyGrid":
        """Return a grid in which these cells are occupied, because these rows of `_robots` stand there."""
        drawn = self._covered(blocked, _robots=robots)
        object.__setattr__(drawn, "_without_robots", self)
        return drawn

    def _covered(self, blocked: Mask, **attributes: np.ndarray) -> "OccupancyGrid":
        """Return a grid with the same floor, in which these cells are occupied and these attributes set."""
        cells, covered = self.data.copy(), copy.copy(self)
        np.copyto(cells, _OCCUPIED, where=blocked)
        object.__setattr__(covered, "_floor", self.floor)
        for name, array in {"data": cells, **attributes}.items():
            array.flags.writeable = False
            object.__setattr__(covered, name, array)
        return covered


def _checked_resolution(resolution: float) -> float:
    value = as_floats(resolution, "resolution")
    low, high = _RESOLUTIONS
    if value.shape != () or not low <= value <= high:
        raise InputError(f"resolution: must be positive, from {low:g} to {high:g} m, got {value.tolist()}")
    return float(value)


def _checked_origin(origin: ArrayLike) -> tuple[float, float, float]:
    values = as_floats(origin, "origin")
    if values.shape not in ((2,), (3,)):
        raise InputError(f"origin: expected x, y and yaw, got {values.size} numbers")
    x, y, yaw = [*values.tolist(), 0.0][:3]
    if not (abs(x) <= limits.COORDINATE and abs(y) <= limits.COORDINATE and math.isfinite(yaw)):
        raise InputError(f"origin: must be finite and within {limits.COORDINATE:g} m, got {values.tolist()}")
    return x, y, yaw


def _checked_cells(data: ArrayLike) -> NDArray[np.int8]:
    try:
        cells = np.asarray(data)
    except ValueError:
        raise InputError("data: the rows differ in length") from None
    if cells.ndim != 2 or cells.size == 0:
        raise InputError(f"data: expected rows and columns of cells, got the shape {cells.shape}")
    limits.require_within(cells.size, limits.CELLS, "map cells")
    if cells.dtype == bool:
        cells = cells * np.int8(100)
    elif cells.dtype != np.int8 and not (
        cells.dtype.kind in "iuf" and -128 <= cells.min() <= cells.max() <= 127 and not (cells % 1).any()
    ):
        raise InputError("data: expected whole numbers from 0 (free) to 100 (occupied), or -1 for unknown")
    cells = np.array(cells, dtype=np.int8, order="C")
    cells.flags.writeable = False
    return cells
