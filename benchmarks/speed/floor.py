"""The cells of a map that a robot can stand on, and the problems that are scattered over them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.options import DEFAULTS
from bap_certifier.world.grid import OccupancyGrid

RADIUS = 0.3  # the safety distance of every problem, in metres
CORNER_SHARE = 0.05  # of the floor, at each end of its diagonal


class NoRoom(Exception):
    """The map has too little safe floor for the problem."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Robots and goals, in world coordinates."""

    robots: Floats
    goals: Floats
    radii: list[float] | None = None


def free_cells(grid: OccupancyGrid) -> Mask:
    """Tell which cells are known and not occupied, as a `Certifier` does by default."""
    return (grid.data >= 0) & (grid.data < DEFAULTS["occupied_threshold"])


def safe_cells(grid: OccupancyGrid, radius: float = RADIUS) -> Mask:
    """Tell which cells have their centre at least `radius` from every blocked square and the map's edge."""
    reach = radius / grid.resolution
    pad = math.ceil(reach + 0.5)
    height, width = grid.data.shape
    blocked = np.pad(~free_cells(grid), pad, constant_values=True)
    near = np.zeros((height, width), dtype=bool)
    # The footprint widens towards its middle row, so one running dilation along x serves every row.
    widened = np.zeros((len(blocked), width), dtype=bool)
    dx = 0
    for dy in range(pad, -1, -1):
        while math.hypot(max(dx - 0.5, 0), max(dy - 0.5, 0)) < reach:
            widened |= blocked[:, pad + dx : pad + dx + width]
            widened |= blocked[:, pad - dx : pad - dx + width]
            dx += 1
        near |= widened[pad + dy : pad + dy + height]
        near |= widened[pad - dy : pad - dy + height]
    return ~near


def largest_region(safe: Mask) -> Mask:
    """Keep the most cells that are joined by their sides; a step between two such centres is safe."""
    labels, count = ndimage.label(safe)
    if count == 0:
        raise NoRoom(f"no cell is {RADIUS} m from every obstacle")
    return labels == 1 + np.argmax(np.bincount(labels[safe])[1:])


def to_world(grid: OccupancyGrid, cells: Indices) -> Floats:
    """Return the centres of cells that are given as rows of `row, column`."""
    return (cells[:, ::-1] + 0.5) * grid.resolution @ _rotation(grid).T + grid.origin[:2]


def to_lattice(grid: OccupancyGrid, points: Floats) -> Floats:
    """Return `x, y` in cells from the grid's origin, along its axes."""
    return (points - grid.origin[:2]) @ _rotation(grid) / grid.resolution


def _rotation(grid: OccupancyGrid) -> Floats:
    cos, sin = math.cos(grid.origin[2]), math.sin(grid.origin[2])
    return np.array([[cos, -sin], [sin, cos]])


class Floor:
    """A map's largest connected safe region. Raises `NoRoom` if there is none."""

    def __init__(self, grid: OccupancyGrid) -> None:
        self.grid = grid
        self.region = largest_region(safe_cells(grid))

    def scatter(self, robots: int, goals: int, count: int = 1, *, corners: bool = False) -> list[Problem]:
        """Return `count` different problems, the same on every call, on the centres of distinct cells.

        With `corners`, robots and goals are drawn from opposite ends of the floor's diagonal.
        """
        cells = np.argwhere(self.region)
        end = round(CORNER_SHARE * len(cells))
        if len(cells) < robots + goals or (corners and end < max(robots, goals)):
            place = " in its corners" if corners else ""
            raise NoRoom(f"a floor of {len(cells):,} safe cells cannot hold {robots}x{goals}{place}")
        if corners:
            cells = cells[np.argsort(cells.sum(axis=1), kind="stable")]
        random = np.random.default_rng([robots, goals, corners])
        problems = []
        for _ in range(count):
            if corners:
                near, far = (random.choice(end, size, replace=False) for size in (robots, goals))
                drawn = np.concatenate([near, -1 - far])
            else:
                drawn = random.choice(len(cells), robots + goals, replace=False)
            points = to_world(self.grid, cells[drawn])
            problems.append(Problem(points[:robots], points[robots:]))
        return problems

    def tiled(self, rows: int, columns: int) -> "Floor":
        """Repeat the map, and cut a door between all neighbours. Raises `NoRoom` unless that joins them."""
        data = np.tile(self.grid.data, (rows, columns))
        half_width = math.ceil(RADIUS / self.grid.resolution) + 2
        _cut_doors(data, self.region, half_width)
        _cut_doors(data.T, self.region.T, half_width)
        floor = Floor(OccupancyGrid(data, self.grid.resolution, self.grid.origin))
        if not floor.region[np.tile(self.region, (rows, columns))].all():
            raise NoRoom("the tiles are not connected")
        return floor


def _cut_doors(tiles: np.ndarray, region: Mask, half_width: int) -> None:
    """Join each tile's region to the next one's along x, in the row where the two come nearest."""
    height, width = region.shape
    left, right = region.argmax(axis=1), region[:, ::-1].argmax(axis=1)
    row = int(np.where(region.any(axis=1), left + right, np.inf).argmin())
    low, high = max(row - half_width, 0), min(row + half_width + 1, height)
    for y in range(0, tiles.shape[0], height):
        for seam in range(width, tiles.shape[1], width):
            tiles[y + low : y + high, seam - right[row] - 1 : seam + left[row] + 1] = 0
