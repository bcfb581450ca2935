"""Drawing an occupancy grid of any size as one image of bounded size."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray
from scipy import ndimage

from bap_certifier.arrays import Floats, Mask
from bap_certifier.options import Options
from bap_certifier.plot import style
from bap_certifier.world.grid import OccupancyGrid

_PIXELS = 1600  # along the longer side, at most
_FREE, _UNKNOWN, _ZONE, _OBSTACLE = range(4)  # a pixel of several cells shows the greatest
_ZONE_BYTE = 127  # stands for a zone's cell while it is drawn
_COLOURS = (style.FREE, style.UNKNOWN, style.ZONE, style.OBSTACLE)


def draw_grid(axes: Axes, grid: OccupancyGrid, options: Options, margins: Mapping[float, str]) -> Floats:
    """Draw the part of a map that is known or open, and margins in these colours; return its box."""
    kind_of_byte = np.full(256, _FREE if options.unknown_is_free else _UNKNOWN, np.uint8)
    kind_of_byte[:128] = np.where(np.arange(128) >= options.occupied_threshold, _OBSTACLE, _FREE)
    cells = grid.data.view(np.uint8)
    if grid.zones is not None:
        cells, kind_of_byte[_ZONE_BYTE] = _with_zones_marked(cells, grid.zones), _ZONE
    (bottom, top), (left, right) = _known_part(cells, kind_of_byte)
    kinds, cells_a_pixel = _pixels(cells[bottom:top, left:right], kind_of_byte)
    pixel = cells_a_pixel * grid.resolution

    free = kinds == _FREE
    room = (ndimage.distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1] - 0.5) * pixel
    for kind, radius in enumerate(margins, len(_COLOURS)):
        kinds[free & (room < radius)] = kind

    x, y, yaw = grid.origin
    placed = (
        Affine2D().translate(left * grid.resolution, bottom * grid.resolution).rotate(yaw).translate(x, y)
    )
    height, width = np.multiply(kinds.shape, pixel)
    axes.imshow(
        (255 * to_rgba_array([*_COLOURS, *margins.values()])).round().astype(np.uint8)[kinds],
        origin="lower",
        extent=(0, width, 0, height),
        transform=placed + axes.transData,
        interpolation="antialiased",
    )
    corners = placed.transform([(0, 0), (width, 0), (0, height), (width, height)])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _with_zones_marked(cells: NDArray[np.uint8], zones: Mask) -> NDArray[np.uint8]:
    marked = cells - (cells == _ZONE_BYTE)  # any such cell is a wall, and so is one of the next lower value
    marked[zones] = _ZONE_BYTE
    return marked


def _known_part(cells: NDArray[np.uint8], kind_of_byte: NDArray[np.uint8]) -> list[tuple[int, int]]:
    """Return the ranges of rows and of columns that hold all but the unknown cells, and a border."""
    ranges = []
    for axis in (1, 0):
        # Read without a sign, the unknown values are the greatest.
        known = np.flatnonzero(kind_of_byte[cells.min(axis=axis)] != _UNKNOWN)
        count = cells.shape[1 - axis]
        first, last = (int(known[0]), int(known[-1]) + 1) if len(known) else (0, count)
        border = (last - first) // 100 + 1
        ranges.append((max(first - border, 0), min(last + border, count)))
    return ranges


def _pixels(cells: NDArray[np.uint8], kind_of_byte: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], float]:
    """Return the kind of each pixel, and its side in cells. Shrinking a map loses none of its walls."""
    if (zoom := _PIXELS // max(cells.shape)) >= 1:
        return kind_of_byte[cells].repeat(zoom, axis=0).repeat(zoom, axis=1), 1 / zoom
    step = math.ceil(max(cells.shape) / _PIXELS)
    rows = [kind_of_byte[cells[row : row + step]].max(axis=0) for row in range(0, len(cells), step)]
    return np.maximum.reduceat(rows, np.arange(0, cells.shape[1], step), axis=1), step
