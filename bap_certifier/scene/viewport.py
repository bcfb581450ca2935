"""The view from above that fits a map. RViz opens with it, and lines and letters are sized for it."""

from typing import NamedTuple

import numpy as np

from bap_certifier.arrays import Mask
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld

_LARGEST_MAP = (1180, 700)  # pixels, so that the window fits the screen of a laptop
_SMALLEST_MAP = (880, 360)  # pixels that are kept for a narrow map, whose labels need the room
_MARGIN = 12  # pixels beside the map
BAND = 36  # pixels above and below the map, for a line of text each


class Viewport(NamedTuple):
    """A rectangle of the map's frame, as it is shown on a screen.

    Attributes:
        x, y: Its centre, in metres.
        width, height: Its size, in pixels.
        pixel: The metres that one pixel shows.
    """

    x: float
    y: float
    width: int
    height: int
    pixel: float

    @classmethod
    def fitting(cls, grid: OccupancyGrid) -> "Viewport":
        """Return the view of a grid's known cells, or of all if none is known. Zones make no difference."""
        floor = grid.floor
        known = floor.data >= 0
        (left, right), (bottom, top) = _span(known, 0), _span(known, 1)
        cells = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
        corners = GridWorld(floor).to_world(cells * floor.resolution)
        low, high = corners.min(axis=0), corners.max(axis=0)
        pixel = float(np.max((high - low) / _LARGEST_MAP))
        width, height = np.maximum(np.round((high - low) / pixel), _SMALLEST_MAP).tolist()
        x, y = ((low + high) / 2).tolist()
        return cls(x, y, int(width) + 2 * _MARGIN, int(height) + 2 * BAND, pixel)

    def to_pixels(self, x: float, y: float) -> tuple[float, float]:
        """Return how far right of the lower left corner, and how far above it, a point is shown."""
        return (x - self.x) / self.pixel + self.width / 2, (y - self.y) / self.pixel + self.height / 2

    def to_metres(self, right: float, up: float) -> tuple[float, float]:
        """Return the point that is shown at these pixels from the lower left corner."""
        return self.x + (right - self.width / 2) * self.pixel, self.y + (up - self.height / 2) * self.pixel


def _span(known: Mask, axis: int) -> tuple[int, int]:
    """Return the first column or row with a known cell, and the one after the last; or else all of them."""
    some = np.asarray(known.any(axis=axis))
    return int(some.argmax()), len(some) - int(some[::-1].argmax())
