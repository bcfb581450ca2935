"""What users would pick instead. Constructing a peer is its one-off preparation for a map."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from importlib.util import find_spec
from typing import ClassVar

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.world.grid import OccupancyGrid
from benchmarks.speed import judge
from benchmarks.speed.floor import RADIUS, free_cells, largest_region, safe_cells, to_lattice


class Peer(ABC):
    """A way to estimate path lengths, and to assign by them."""

    name: ClassVar[str]
    modules: ClassVar[tuple[str, ...]] = ()  # imported before any clock starts

    def __init__(self, grid: OccupancyGrid) -> None:
        self.grid = grid

    @classmethod
    def installed(cls) -> bool:
        """Tell whether the peer's packages can be imported."""
        return all(find_spec(module.partition(".")[0]) for module in cls.modules)

    @abstractmethod
    def from_robots(self, robots: Floats) -> Callable[[Floats], Floats]:
        """Do the work that all goals share; return a function from goals to metres, robots by goals."""

    @staticmethod
    def assign(lengths: Floats) -> Indices:
        """Return each robot's goal."""
        return judge.least_bottleneck(lengths)


class StraightLines(Peer):
    """Distances that ignore the map, and the assignment of least total."""

    name = "straight lines"

    def from_robots(self, robots: Floats) -> Callable[[Floats], Floats]:
        return lambda goals: cdist(robots, goals)

    @staticmethod
    def assign(lengths: Floats) -> Indices:
        return judge.least_total(lengths)


class GridPeer(Peer):
    """One search from every goal over the inflated grid, which is cropped to its safe cells."""

    def __init__(self, grid: OccupancyGrid) -> None:
        super().__init__(grid)
        safe = safe_cells(grid)
        rows, columns = np.flatnonzero(safe.any(axis=1)), np.flatnonzero(safe.any(axis=0))
        self.safe = np.pad(safe[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 1)
        self._corner = np.array([columns[0], rows[0]]) - 1

    def from_robots(self, robots: Floats) -> Callable[[Floats], Floats]:
        targets = self._cells(robots)

        def lengths(goals: Floats) -> Floats:
            columns = [self.search(x, y, targets) for x, y in self._cells(goals).tolist()]
            return np.column_stack(columns) * self.grid.resolution

        return lengths

    @abstractmethod
    def search(self, x: int, y: int, targets: Indices) -> Floats:
        """Return the distance, in cells, from one cell to each of the rows of `x, y`."""

    def _cells(self, points: Floats) -> Indices:
        return np.floor(to_lattice(self.grid, points)).astype(int) - self._corner


class Csgraph(GridPeer):
    """The baseline: scipy's Dijkstra on the 8-connected graph of the safe cells alone."""

    name = "scipy csgraph"

    def __init__(self, grid: OccupancyGrid) -> None:
        super().__init__(grid)
        cells = np.flatnonzero(self.safe)
        self._nodes = np.full(self.safe.shape, -1, dtype=np.int32)
        self._nodes[self.safe] = np.arange(len(cells))
        steps = [(dx, dy) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dx or dy]
        width = self.safe.shape[1]
        neighbours = np.column_stack([self._nodes.ravel()[cells + dy * width + dx] for dx, dy in steps])
        present = neighbours >= 0
        weights = np.broadcast_to([math.hypot(*step) for step in steps], present.shape)[present]
        starts = np.concatenate([[0], present.sum(axis=1).cumsum()])
        # Both directions are stored, which spares scipy a transposition in every call.
        self._graph = sparse.csr_matrix((weights, neighbours[present], starts), shape=(len(cells),) * 2)

    def search(self, x: int, y: int, targets: Indices) -> Floats:
        return dijkstra(self._graph, indices=self._nodes[y, x])[self._nodes[targets[:, 1], targets[:, 0]]]


class W9(GridPeer):
    """w9-pathfinding's resumable Dijkstra on the same graph; it stops at the farthest robot."""

    name = "w9-pathfinding"
    modules = ("w9_pathfinding.envs", "w9_pathfinding.pf")

    def __init__(self, grid: OccupancyGrid) -> None:
        from w9_pathfinding.envs import DiagonalMovement, Grid
        from w9_pathfinding.pf import ResumableDijkstra

        super().__init__(grid)
        cells = Grid(
            np.where(self.safe, 1, -1).tolist(),
            diagonal_movement=DiagonalMovement.always,
            diagonal_movement_cost_multiplier=math.sqrt(2),
        )
        y, x = np.unravel_index(self.safe.argmax(), self.safe.shape)
        self._dijkstra = ResumableDijkstra(cells, (int(x), int(y)))

    def search(self, x: int, y: int, targets: Indices) -> Floats:
        self._dijkstra.start_node = (x, y)
        return np.array([self._dijkstra.distance(tuple(target)) for target in targets.tolist()])


class FastMarching(GridPeer):
    """scikit-fmm's second-order fast marching."""

    name = "scikit-fmm"
    modules = ("skfmm",)
    _START = 1.5  # cells; a front that starts as a small circle is more accurate than one from a point

    def search(self, x: int, y: int, targets: Indices) -> Floats:
        import skfmm

        level = np.ones(self.safe.shape)
        height, width = self.safe.shape
        rows, columns = np.arange(height)[max(y - 3, 0) : y + 4], np.arange(width)[max(x - 3, 0) : x + 4]
        level[np.ix_(rows, columns)] = np.hypot(rows[:, None] - y, columns - x) - self._START
        field = skfmm.distance(np.ma.MaskedArray(level, ~self.safe))
        return np.ma.filled(field[targets[:, 1], targets[:, 0]], np.inf) + self._START


class Extremities(Peer):
    """extremitypathfinder's visibility graph, on the floor as a polygon that is true to half a cell.

    Its `find_shortest_path` would find what both ends see, and copy the graph, for every pair. Here it
    does so once for each pose, and scipy searches its graph.
    """

    name = "extremitypathfinder"
    modules = ("extremitypathfinder", "networkx")

    def __init__(self, grid: OccupancyGrid) -> None:
        import networkx
        from extremitypathfinder import PolygonEnvironment

        super().__init__(grid)
        parts = shapely.get_parts(_polygons(free_cells(grid)).buffer(-RADIUS / grid.resolution, quad_segs=2))
        y, x = np.argwhere(largest_region(safe_cells(grid)))[0] + 0.5
        floor = parts[shapely.distance(parts, shapely.Point(x, y)).argmin()]
        floor = shapely.geometry.polygon.orient(floor.simplify(0.5))
        self._inside = floor.buffer(-1e-3, join_style="mitre")
        self._world = PolygonEnvironment()
        self._world.store(floor.exterior.coords[:-1], [hole.coords[:-1] for hole in floor.interiors])
        self._corners = list(self._world.graph)
        graph = networkx.to_scipy_sparse_array(self._world.graph) if self._corners else np.zeros((0, 0))
        self._between = dijkstra(sparse.csr_matrix(graph))

    def from_robots(self, robots: Floats) -> Callable[[Floats], Floats]:
        starts = self._points(robots)
        count = len(self._corners)
        sights = np.array([self._sights(start, starts[:0]) for start in starts])

        def column(goal: Floats) -> Floats:
            seen = self._sights(goal, starts)
            first = np.isfinite(seen[:count])
            to_corners = (seen[:count][first, None] + self._between[first]).min(axis=0, initial=np.inf)
            return np.minimum(seen[count:], (sights + to_corners).min(axis=1, initial=np.inf))

        return lambda goals: np.column_stack([column(g) for g in self._points(goals)]) * self.grid.resolution

    def _points(self, poses: Floats) -> Floats:
        """Return the poses in cells, with those that the simplified outline cuts off moved onto it."""
        lines = shapely.shortest_line(self._inside, shapely.points(to_lattice(self.grid, poses)))
        return shapely.get_coordinates(lines)[::2]

    def _sights(self, point: Floats, others: Floats) -> Floats:
        """Return the distance to each corner and then each of `others`, or infinity where it is hidden."""
        from extremitypathfinder.utils import cmp_reps_n_distances

        points = np.vstack([self._world.coords, others, point])
        origin = len(points) - 1
        wanted = [*self._corners, *range(origin - len(others), origin)]
        angles, distances = cmp_reps_n_distances(origin, points)
        visible = self._world.get_visible_idxs(origin, wanted, points, angles, distances)
        return np.array([distances[i] if i in visible or not distances[i] else np.inf for i in wanted])


def _polygons(cells: Mask) -> shapely.Geometry:
    """Return the union of the cells' squares, built from their runs along x."""
    rows, ends = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    return shapely.union_all(shapely.box(ends[::2], rows[::2], ends[1::2], rows[::2] + 1)).simplify(0)


BASELINE = Csgraph
PEERS: tuple[type[Peer], ...] = (Csgraph, W9, FastMarching, Extremities, StraightLines)
