"""The cells of one grid that the marked cells of another overlap, whatever their sizes, origins and yaws.

The marked cells are joined into rectangles, and each is filled in row by row as a convex polygon is. So the
work follows the outline of what is marked, and not the number of pairs of cells.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from bap_certifier.arrays import Floats, Indices, Mask

# An overlap no deeper than this share of the smaller cell is rounding. ROS sends a resolution in single
# precision, which puts the 10,000th cell up to 0.0006 cells off.
_GRAZE = 2**-10
_BATCH_ROWS = 2**17  # rows of rectangles that are filled in at once


class Lattice(Protocol):
    """The size and the position of a grid's cells."""

    @property
    def resolution(self) -> float:
        """The side of a cell, in metres."""

    @property
    def origin(self) -> tuple[float, float, float]:
        """The `x, y, yaw` of the first cell's outer corner."""


def overlapped(marked: Mask, source: Lattice, target: Lattice, shape: tuple[int, ...]) -> Mask:
    """Tell which cells of `target`, a grid of this shape, share some area with a marked cell of `source`."""
    height, width = shape
    graze = _GRAZE * min(1.0, source.resolution / target.resolution)
    x, y = _moved(*_rectangles(marked), source, target)
    bottom, top = _reached(y.min(axis=0), y.max(axis=0), graze, height)
    found = np.zeros(height * width, bool)
    for which, row in _rows(bottom, top):
        level = row.astype(np.float64)
        extent = _extent(x[:, which], y[:, which], level + graze, level + 1 - graze)
        left, right = _reached(*extent, graze, width)
        _fill(found, row * width + left, row * width + right)
    return found.reshape(shape)


def _rectangles(marked: Mask) -> tuple[Indices, Indices]:
    """Return rectangles that cover the marked cells: `x` and `y` in cells, with a row for each corner."""
    bands = np.flatnonzero(np.r_[True, (marked[1:] != marked[:-1]).any(axis=1), True])  # of equal rows
    steps = np.diff(marked[bands[:-1]], axis=1, prepend=False, append=False)
    band, column = np.divmod(np.flatnonzero(steps), steps.shape[1])
    left, right, bottom, top = column[::2], column[1::2], bands[band[::2]], bands[band[::2] + 1]
    return np.array([left, right, right, left]), np.array([bottom, bottom, top, top])


def _moved(x: Indices, y: Indices, source: Lattice, target: Lattice) -> tuple[Floats, Floats]:
    """Return points that are given in the cells of one lattice in the cells of another."""
    (x0, y0, yaw0), (x1, y1, yaw1) = source.origin, target.origin
    turn, back = (complex(math.cos(yaw), math.sin(yaw)) for yaw in (yaw0, -yaw1))
    points = ((x + 1j * y) * (source.resolution * turn) + complex(x0 - x1, y0 - y1)) * back
    return points.real / target.resolution, points.imag / target.resolution


def _reached(low: Floats, high: Floats, graze: float, count: int) -> tuple[Indices, Indices]:
    """Return the first of `count` cells in a line that each interval enters, and the one after the last."""
    first, end = np.floor(low + graze), np.ceil(high - graze)
    return first.clip(0, count).astype(np.intp), end.clip(0, count).astype(np.intp)


def _rows(bottom: Indices, top: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Yield, in batches, each rectangle's index with each row that it enters."""
    ends = np.cumsum(top - bottom, dtype=np.intp)
    total = int(ends.max(initial=0))
    for first in range(0, total, _BATCH_ROWS):
        pairs = np.arange(first, min(first + _BATCH_ROWS, total))
        which = np.searchsorted(ends, pairs, side="right")
        yield which, np.subtract(top[which], ends[which] - pairs)


def _extent(x: Floats, y: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return the least and the greatest x of each polygon's part between two heights."""
    run, rise = np.roll(x, -1, axis=0) - x, np.roll(y, -1, axis=0) - y
    # A level side is passed over: its ends belong to its neighbours too.
    meets = (rise != 0) & (np.minimum(y, y + rise) <= high) & (np.maximum(y, y + rise) >= low)
    rise[~meets] = 1
    with np.errstate(over="ignore"):
        one, other = (x + run * ((level - y) / rise).clip(0, 1) for level in (low, high))
    return (
        np.minimum(one, other).min(axis=0, where=meets, initial=math.inf),
        np.maximum(one, other).max(axis=0, where=meets, initial=-math.inf),
    )


def _fill(cells: Mask, starts: Indices, ends: Indices) -> None:
    """Set every `cells[start:end]`. Sorted apart from their starts, the ends still cover the same cells."""
    filled = starts < ends
    if filled.any():
        starts, ends = np.sort(starts[filled]), np.sort(ends[filled])
        starts[1:] = np.maximum(starts[1:], ends[:-1])
        lengths = np.diff(np.column_stack([starts, ends]).ravel())
        cells[starts[0] : ends[-1]] |= np.repeat(np.arange(len(lengths)) % 2 == 0, lengths)
