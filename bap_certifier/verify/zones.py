"""A keep-out mask laid on its map by the separating axis test, with none of the planner's code."""

import math

import numpy as np

from bap_certifier.files.keepout import Keepout
from bap_certifier.verify.obstacles import rectangles
from bap_certifier.world.grid import OccupancyGrid

_GRAZE = 1 / 1024  # of the smaller cell: an overlap that is no deeper is rounding


def zoned_map(keepout: Keepout, occupied_threshold: int) -> OccupancyGrid:
    """Return the map with every cell occupied that a zone overlaps. Lengths here are in map cells."""
    grid, mask = keepout.map, keepout.mask
    scale, angle = mask.resolution / grid.resolution, mask.origin[2] - grid.origin[2]
    axes = _axes(angle)
    corner = _axes(grid.origin[2]) @ np.subtract(mask.origin[:2], grid.origin[:2]) / grid.resolution
    half_cell = 0.5 - _GRAZE * min(scale, 1)

    zones = rectangles(mask.data >= occupied_threshold) * scale
    centres, halves = corner + (zones[:, :2] + zones[:, 2:]) / 2 @ axes, (zones[:, 2:] - zones[:, :2]) / 2
    # A cell meets a zone if their centres are near enough along the map's two axes and the mask's two.
    on_map_axes = halves @ np.abs(axes) + half_cell
    on_mask_axes = halves + half_cell * np.abs(axes[0]).sum()
    firsts, ends = (
        np.clip(bound, 0, grid.data.shape[::-1]).astype(int)
        for bound in (np.floor(centres - on_map_axes - 0.5) + 1, np.ceil(centres + on_map_axes - 0.5))
    )
    blocked = np.zeros(grid.data.shape, bool)
    for centre, reaches, (left, bottom), (right, top) in zip(
        centres, on_mask_axes, firsts, ends, strict=True
    ):
        x, y = np.arange(left, right) + 0.5 - centre[0], np.arange(bottom, top)[:, None] + 0.5 - centre[1]
        meets = np.ones((len(y), len(x)), bool)
        for (along_x, along_y), reach in zip(axes, reaches, strict=True):
            meets &= (x * along_x < reach - y * along_y) & (x * along_x > -reach - y * along_y)
        blocked[bottom:top, left:right] |= meets
    return grid._covered(blocked)


def _axes(yaw: float) -> np.ndarray:
    """Return the x and the y axis of a turned frame, as rows."""
    return np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
