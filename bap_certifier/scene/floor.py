"""What is on the floor but not on the map: keep-out zones and blockages."""

from collections.abc import Iterable, Iterator

import numpy as np

from bap_certifier.arrays import Mask
from bap_certifier.fleet.blockage import Blockage
from bap_certifier.scene.figures import PINK, RED, Figure, Form, Level, box_triangles, pale
from bap_certifier.scene.labels import Label, Rank
from bap_certifier.scene.viewport import Viewport
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld

_MOST_BOXES = 2000  # a mask that takes more is drawn with larger cells


def zone_figures(grid: OccupancyGrid) -> Iterator[Figure]:
    """Yield a figure that covers the grid's zones, if it has any."""
    if (cells := grid.zones) is None:
        return
    side = 1
    while len(boxes := _boxes(cells)) > _MOST_BOXES:
        cells, side = _halved(cells), 2 * side
    corners = np.minimum(box_triangles(boxes * side), grid.data.shape[::-1]) * grid.resolution
    points = GridWorld(grid).to_world(corners)
    yield Figure("zones", 0, Form.TRIANGLES, Level.ZONE, pale(PINK, 0.4), points=points)


def blockage_figures(blockages: Iterable[Blockage], view: Viewport) -> Iterator[Figure | Label]:
    """Yield each blockage's cells, large enough to be seen, and its label."""
    for number, blockage in enumerate(blockages):
        centres, half = blockage.centres, max(blockage.size / 2, 1.5 * view.pixel)
        points = box_triangles(np.hstack([centres - half, centres + half]))
        yield Figure("blockages", number, Form.TRIANGLES, Level.BLOCKAGE, RED, points=points)
        low, high = points.min(axis=0), points.max(axis=0)
        middle, radius = tuple(((low + high) / 2).tolist()), float(np.max(high - low)) / 2
        source = f"it has stopped {blockage.robot}" if blockage.inferred else f"seen by {blockage.robot}"
        yield Label("blockages", number, middle, radius, Rank.TROUBLE, RED, "blockage", source)


def _boxes(cells: Mask) -> np.ndarray:
    """Return rows of `left, bottom, right, top` that tile the true cells: runs, merged over equal rows."""
    bottoms = np.flatnonzero(np.r_[True, (cells[1:] != cells[:-1]).any(axis=1)])
    tops = np.r_[bottoms[1:], len(cells)]
    rows, ends = np.nonzero(np.diff(cells[bottoms], axis=1, prepend=False, append=False))
    return np.column_stack([ends[::2], bottoms[rows[::2]], ends[1::2], tops[rows[::2]]])


def _halved(cells: Mask) -> Mask:
    """Return a mask with a cell for every two by two, which is true if any of those is."""
    even = np.pad(cells, [(0, count % 2) for count in cells.shape])
    return even[::2, ::2] | even[1::2, ::2] | even[::2, 1::2] | even[1::2, 1::2]
