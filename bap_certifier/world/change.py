"""The cells in which two maps differ, for a robot that only tells free cells from blocked ones.

The earlier map's cells are laid on the new one's, moved by the whole cells that bring them nearest.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.world.grid_world import GridWorld

_TILE = 8  # cells; a change is known to within a square of this side
_STRIP_CELLS = 2**19  # so that a huge map needs no copy, and the strips stay in the cache
_ALIGNED = 1e-9  # metres


class ChangedTiles:
    """A coarse index of the changed cells, however many. Only cells are compared, whatever the origins are.

    Attributes:
        shift: Takes a point from the earlier map's own frame to the new one's, in metres.
    """

    def __init__(self, tiles: Mask, shift: Floats, resolution: float) -> None:
        self.shift, self.resolution = shift, resolution
        self._sums = np.zeros(np.add(tiles.shape, 1), np.intc)
        self._sums[1:, 1:] = tiles.cumsum(axis=0, dtype=np.intc).cumsum(axis=1, dtype=np.intc)

    @classmethod
    def between(cls, before: GridWorld, now: GridWorld) -> "ChangedTiles | None":
        """Return the changes, or None if the maps' cells differ in size or none lie on each other."""
        if (shift := _shift(before, now)) is None:
            return None
        tiles = np.zeros([-(-side // _TILE) for side in now.grid.data.shape], bool)
        for cells, _ in _changed_cells(before, now, shift):
            x, y = (cells // _TILE).clip(0, np.subtract(tiles.shape[::-1], 1)).T
            tiles[y, x] = True  # the outermost tiles stand for all beyond them too
        return cls(tiles, np.multiply(shift, now.grid.resolution), now.grid.resolution)

    def touches(self, boxes: Floats, distance: float) -> Mask:
        """Tell which rows of `x0, y0, x1, y1` may have a changed cell within a distance along both axes."""
        reach = distance + self.resolution
        tiles = np.floor((boxes + np.array([-reach, -reach, reach, reach])) / (_TILE * self.resolution))
        last = np.tile(self._sums.shape[::-1], 2) - 2
        x0, y0, x1, y1 = (tiles.clip(0, last).astype(np.intp) + np.array([0, 0, 1, 1])).T
        return self._sums[y1, x1] - self._sums[y0, x1] - self._sums[y1, x0] + self._sums[y0, x0] > 0


@dataclass(frozen=True, eq=False)
class ChangedCells:
    """The cells that are newly blocked and newly free, as rows of `x, y` on the new map's lattice."""

    blocked: Indices
    freed: Indices

    @classmethod
    def between(cls, before: GridWorld, now: GridWorld, most: int) -> "ChangedCells | None":
        """Return the changes, or None unless the maps share a lattice and at most `most` cells differ."""
        if (shift := _shift(before, now)) is None or before.grid.origin[2] != now.grid.origin[2]:
            return None
        if np.abs(shift * now.grid.resolution - _offset(before, now)).max() > _ALIGNED:
            return None
        blocked = freed = np.zeros((0, 2), np.intp)
        for cells, are_free in _changed_cells(before, now, shift):
            if len(blocked) + len(freed) + len(cells) > most:
                return None
            blocked, freed = np.vstack([blocked, cells[~are_free]]), np.vstack([freed, cells[are_free]])
        return cls(blocked, freed)


def _offset(before: GridWorld, now: GridWorld) -> Floats:
    """Return the earlier map's origin in the new one's frame."""
    return now.to_local(before.to_world(np.zeros((1, 2))))[0]


def _shift(before: GridWorld, now: GridWorld) -> Indices | None:
    """Return `_offset` in whole cells, or None if the cells differ in size or none lie on each other."""
    old, new = before.grid, now.grid
    shift = np.rint(_offset(before, now) / new.resolution).astype(np.intp)
    overlap = (shift < new.data.shape[::-1]).all() and (-shift < old.data.shape[::-1]).all()
    return shift if overlap and old.resolution == new.resolution else None


def _changed_cells(before: GridWorld, now: GridWorld, shift: Indices) -> Iterator[tuple[Indices, Mask]]:
    """Yield the changed cells' `x, y` on the new map a strip at a time, and which of them are free now."""
    old, new, (dx, dy) = before.grid.data, now.grid.data, shift.tolist()
    top, bottom = max(dy, 0), min(dy + old.shape[0], new.shape[0])
    left, right = max(dx, 0), min(dx + old.shape[1], new.shape[1])
    for rows in _strips(top, bottom, new.shape[1]):
        was, is_now = old[rows.start - dy : rows.stop - dy, left - dx : right - dx], new[rows, left:right]
        if not np.array_equal(was, is_now):
            free = now.is_free_value(is_now)
            changed = before.is_free_value(was) != free
            yield _cells_of(changed, left, rows.start), free[changed]
    # Beyond a map all is blocked, so there a change is any free cell that only one of them has.
    for world, x, y in ((now, 0, 0), (before, dx, dy)):
        values, (x0, x1), (y0, y1) = world.grid.data, (left - x, right - x), (top - y, bottom - y)
        height, width = values.shape
        rims = (0, y0, 0, width), (y1, height, 0, width), (y0, y1, 0, x0), (y0, y1, x1, width)
        for first, stop, start, end in rims:
            for rows in _strips(first, stop, end - start):
                cells = _cells_of(world.is_free_value(values[rows, start:end]), start + x, rows.start + y)
                yield cells, np.full(len(cells), world is now)


def _strips(first: int, stop: int, width: int) -> list[slice]:
    step = max(1, _STRIP_CELLS // max(width, 1))
    return [slice(row, min(row + step, stop)) for row in range(first, stop, step) if width]


def _cells_of(chosen: Mask, x: int, y: int) -> Indices:
    rows, columns = np.divmod(np.flatnonzero(chosen), chosen.shape[1])
    return np.column_stack([columns + x, rows + y])
