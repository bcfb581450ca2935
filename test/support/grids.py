"""Random and drawn grids, and their geometry as shapely sees it."""

import math

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

from bap_certifier import OccupancyGrid


def drawn(*rows, resolution=1.0):
    """A grid from strings, top row first: `#` is occupied, `?` unknown and anything else free."""
    values = [[{"#": 100, "?": -1}.get(cell, 0) for cell in row] for row in reversed(rows)]
    return OccupancyGrid(values, resolution)


def random_grid(rng, side=12, resolution=1.0):
    """Speckle, blocks and a diagonal line, which between them make every kind of corner."""
    height, width = rng.integers(side // 2, side + 1, 2)
    blocked = rng.random((height, width)) < rng.choice([0.01, 0.04, 0.12])
    for _ in range(rng.integers(3)):
        y, x, dy, dx = rng.integers(height), rng.integers(width), *rng.integers(1, 2 + side // 4, 2)
        blocked[y : y + dy, x : x + dx] = True
    if rng.random() < 0.3:
        steps = np.arange(side // 3)
        blocked[(rng.integers(height) + steps) % height, (rng.integers(width) + steps) % width] = True
    return OccupancyGrid(blocked, resolution)


def obstacles(grid):
    """The blocked cells of a grid with its origin at zero, and a frame of them round it."""
    y, x = np.nonzero(np.pad(grid.data != 0, 1, constant_values=True))
    cells = shapely.union_all(shapely.box(x - 1, y - 1, x, y)).simplify(0)
    return shapely.transform(cells, lambda points: points * grid.resolution)


def scattered(rng, grid, count, clearance):
    """Up to `count` points with that clearance; some lie on the lattice, where ties are common."""
    points = rng.random((40 * count, 2)) * grid.data.shape[::-1]
    points[::3] = np.round(points[::3] * 2) / 2
    points *= grid.resolution
    return points[shapely.distance(obstacles(grid), shapely.points(points)) >= clearance][:count]


def polygon_lengths(solid, radius, starts, ends, *, outer, sides=4):
    """Shortest paths round polygons that lie inside the grown obstacles or, with `outer`, hold them."""
    radius = radius / math.cos(math.pi / (4 * sides)) + 1e-5 if outer else radius - 1e-5
    grown = solid.buffer(radius, quad_segs=sides)
    rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(grown))]
    poses = np.vstack([starts, ends])
    points = np.vstack([poses, *rings])
    before, after = (np.vstack([poses, *(np.roll(ring, by, axis=0) for ring in rings)]) for by in (1, -1))

    def grazes(at, toward):
        x, y = (points[toward] - points[at]).T
        one, other = (x * (side - points)[at, 1] - y * (side - points)[at, 0] for side in (before, after))
        return one * other >= -1e-9

    a, b = np.triu_indices(len(points), 1)
    useful = grazes(a, b) & grazes(b, a)
    a, b = a[useful], b[useful]
    inside = grown.buffer(-1e-7, join_style="mitre")
    shapely.prepare(inside)
    clear = ~shapely.intersects(inside, shapely.linestrings(np.stack([points[a], points[b]], axis=1)))
    graph = np.zeros((len(points), len(points)))
    graph[a[clear], b[clear]] = np.linalg.norm(points[a] - points[b], axis=1)[clear] + 1e-7
    return dijkstra(graph, directed=False, indices=range(len(starts)))[:, len(starts) : len(poses)]


def squares(grid, chosen):
    """The chosen cells of a grid as shapely's polygons in the user's frame, row by row."""
    y, x = np.nonzero(chosen)
    corners = (x + 1j * y)[:, None] + np.array([0, 1, 1 + 1j, 1j])
    placed = corners * grid.resolution * np.exp(1j * grid.origin[2]) + complex(*grid.origin[:2])
    return shapely.polygons(np.stack([placed.real, placed.imag], axis=-1))


def random_mask(rng, grid, side=14):
    """A keep-out mask over some of a grid: on its lattice or off it, finer or coarser, turned or not."""
    cells = rng.choice([0, -1, 64, 65, 100], rng.integers(1, side, 2), p=[0.8, 0.08, 0.06, 0.03, 0.03])
    for _ in range(rng.integers(3)):
        (y, x), (height, width) = rng.integers(0, cells.shape), rng.integers(1, 7, 2)
        cells[y : y + height, x : x + width] = 100
    x, y, yaw = grid.origin
    corner = complex(*rng.integers(-3, grid.data.shape[::-1]) + rng.choice([0, 0, 0.5, rng.random()]))
    corner = complex(x, y) + corner * grid.resolution * np.exp(1j * yaw)
    turn = rng.choice([0, 0, math.pi / 2, math.pi, -math.pi / 2, math.pi / 4, 1e-9, rng.uniform(-4, 4)])
    resolution = grid.resolution * rng.choice([1, 1, 2, 0.5, 0.6, rng.uniform(0.2, 4)])
    return OccupancyGrid(cells, resolution, (corner.real, corner.imag, yaw + turn))
