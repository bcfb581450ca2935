"""Where two maps differ, for a robot that only tells free cells from blocked ones."""

import numpy as np

from bap_certifier.arrays import Floats, Mask
from bap_certifier.world.grid_world import GridWorld

_TILE = 8  # cells; a change is known to within a square of this side
_STRIP_CELLS = 2**19  # so that a huge map needs no copy, and the strips stay in the cache


class Change:
    """Lays the earlier map's cells on the new one's, moved by the whole cells that bring them nearest.

    Only the cells are compared, so it is right whatever the origins are.

    Attributes:
        shift: Takes a point from the earlier map's own frame to the new one's, in metres.
    """

    def __init__(self, tiles: Mask, shift: Floats, resolution: float) -> None:
        self.shift, self.resolution = shift, resolution
        self._sums = np.zeros(np.add(tiles.shape, 1), np.intc)
        self._sums[1:, 1:] = tiles.cumsum(axis=0, dtype=np.intc).cumsum(axis=1, dtype=np.intc)

    @classmethod
    def between(cls, before: GridWorld, now: GridWorld) -> "Change | None":
        """Return None if their cells differ in size, or none lie on each other."""
        old, new, resolution = before.grid.data, now.grid.data, now.grid.resolution
        shift = np.rint(now.to_local(before.to_world(np.zeros((1, 2))))[0] / resolution)
        low, high = np.maximum(shift[::-1], 0), np.minimum(shift[::-1] + old.shape, new.shape)
        if before.grid.resolution != resolution or (low >= high).any():
            return None
        (dx, dy), (top, left), (bottom, right) = (each.astype(int).tolist() for each in (shift, low, high))
        tiles = np.zeros([-(-side // _TILE) for side in new.shape], bool)
        step = max(1, _STRIP_CELLS // new.shape[1])
        for first in range(top, bottom, step):
            last = min(first + step, bottom)
            was, is_now = old[first - dy : last - dy, left - dx : right - dx], new[first:last, left:right]
            if not np.array_equal(was, is_now):
                _mark(tiles, before.is_free_value(was) != now.is_free_value(is_now), first, left)
        # Beyond a map all is blocked, so there a change is any free cell that only one of them has.
        for world, row, column in ((now, 0, 0), (before, dy, dx)):
            cells, (y0, y1), (x0, x1) = (
                world.grid.data,
                (top - row, bottom - row),
                (left - column, right - column),
            )
            rims = (
                (0, 0, cells[:y0]),
                (y1, 0, cells[y1:]),
                (y0, 0, cells[y0:y1, :x0]),
                (y0, x1, cells[y0:y1, x1:]),
            )
            for y, x, part in rims:
                _mark(tiles, world.is_free_value(part), y + row, x + column)
        return cls(tiles, shift * resolution, resolution)

    def touches(self, boxes: Floats, distance: float) -> Mask:
        """Tell which rows of `x0, y0, x1, y1` may have a changed cell within a distance along both axes."""
        reach = distance + self.resolution
        tiles = np.floor((boxes + np.array([-reach, -reach, reach, reach])) / (_TILE * self.resolution))
        last = np.tile(self._sums.shape[::-1], 2) - 2
        x0, y0, x1, y1 = (tiles.clip(0, last).astype(np.intp) + np.array([0, 0, 1, 1])).T
        return self._sums[y1, x1] - self._sums[y0, x1] - self._sums[y1, x0] + self._sums[y0, x0] > 0


def changed_cells(before: GridWorld, now: GridWorld, most: int) -> tuple[Floats, Mask] | None:
    """Return the centres of the cells that have changed, and which of them are free now.

    The result is None if there are more than `most`, or the maps differ in size or place.
    """
    old, new = before.grid, now.grid
    if (old.data.shape, old.resolution, old.origin) != (new.data.shape, new.resolution, new.origin):
        return None
    was, is_now = old.data.reshape(-1), new.data.reshape(-1)
    cells = np.zeros(0, np.intp)
    for first in range(0, len(was), _STRIP_CELLS):
        strip = slice(first, first + _STRIP_CELLS)
        if not np.array_equal(was[strip], is_now[strip]):
            turned = before.is_free_value(was[strip]) != now.is_free_value(is_now[strip])
            cells = np.append(cells, first + np.flatnonzero(turned))
            if len(cells) > most:
                return None
    rows, columns = np.divmod(cells, new.data.shape[1])
    return (np.column_stack([columns, rows]) + 0.5) * new.resolution, now.is_free_value(is_now[cells])


def _mark(tiles: Mask, changed: Mask, row: int, column: int) -> None:
    """The outermost tiles stand for all beyond them too."""
    if changed.size:
        rows, columns = np.divmod(np.flatnonzero(changed), changed.shape[1])
        rows, columns = (rows + row) // _TILE, (columns + column) // _TILE
        tiles[rows.clip(0, tiles.shape[0] - 1), columns.clip(0, tiles.shape[1] - 1)] = True
