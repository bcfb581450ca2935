"""A dense roadmap round a knot, for one radius: the rim of the free space, its corners, and a lattice."""

import math

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats, Indices
from bap_certifier.traffic.joint.graph_kernel import MoveGraph
from bap_certifier.world.plane import Plane
from bap_certifier.world.rim import on_arcs, safe_arcs, safe_parts, safe_sides

_PITCH = 1.0  # of the lattice and along the rim, in radii, unless that makes too many points
_MOST_LATTICE_POINTS, _MOST_IN_BOX, _MOST_PLACES = 2_000, 50_000, 400
_LONGEST_EDGE = 2.3  # in pitches
_ARC_STEP = math.pi / 12  # a polygon with such steps strays under 1% of a radius from its arc
_LONGEST_ROW = 6  # in robots
_NEAREST = 7  # edges from each point to its nearest, which follow the rim through narrow gaps


class KnotRoadmap:
    """The vertices that one radius can reach near some paths, and the few *places* among them to rest at.

    Args:
        radius: The padded one. `plane` keeps the robot its true radius from the walls.
        ends: Safe points that must be places: starts and goals.
        paths: Points along the robots' own paths.
        reach: The metres from those that the roadmap covers.

    Attributes:
        points: The vertices. The places come first.
        places: The indices of the places.
    """

    def __init__(self, plane: Plane, radius: float, ends: Floats, paths: Floats, reach: float) -> None:
        box = np.array([paths.min(axis=0) - reach, paths.max(axis=0) + reach]).clip(*plane.world.box)
        tree = cKDTree(paths)

        def usable(points: Floats) -> Floats:
            points = points[((box[0] <= points) & (points <= box[1])).all(axis=1)]
            points = points[tree.query(points, distance_upper_bound=reach)[0] < math.inf]
            return points[plane.walls.clear_segments(points, points) & plane.world.is_free(points)]

        pitch = max(_PITCH * plane.radius, math.sqrt(np.prod(box[1] - box[0]) / _MOST_IN_BOX))
        lattice = usable(_lattice(box, pitch))
        if len(lattice) > _MOST_LATTICE_POINTS:
            pitch *= math.sqrt(len(lattice) / _MOST_LATTICE_POINTS)
            lattice = usable(_lattice(box, pitch))
        ends = np.unique(ends, axis=0)
        corners, rim = map(usable, _rim(plane, radius, box, pitch))
        # Earlier points outlast later ones in every thinning.
        points = np.vstack([ends, corners, rim, lattice, usable(paths)])
        kept = np.union1d(np.arange(len(ends)), _thinned(points, plane.radius / 1000))
        points, corner_count = points[kept], np.searchsorted(kept, len(ends) + len(corners))

        matrix = _matrix(_edges(plane, points, pitch), points)
        labels = connected_components(matrix, directed=False)[1]
        reached = np.flatnonzero(np.isin(labels, labels[: len(ends)]))
        places = reached[_places(points[reached], len(ends), int((reached < corner_count).sum()), pitch)]
        order = np.concatenate([places, np.setdiff1d(reached, places)])
        matrix = matrix[order][:, order]
        self.points, self.places = points[order], np.arange(len(places), dtype=np.intc)
        first, neighbours = matrix.indptr.astype(np.intc), matrix.indices.astype(np.intc)
        self.graph = MoveGraph(self.points, first, neighbours, _LONGEST_EDGE * pitch)
        self._matrix = matrix
        self._metres: dict[int, Floats] = {}

    def metres_from(self, point: Floats) -> Floats:
        """Return the metres along the roadmap to each place from the one nearest to a point."""
        if (place := self.place_at(point)) not in self._metres:
            self._metres[place] = dijkstra(self._matrix, indices=place)[self.places]
        return self._metres[place]

    def place_at(self, point: Floats) -> int:
        """Return the place that is nearest to a point."""
        return int(np.hypot(*(self.points[self.places] - point).T).argmin())


def _lattice(box: Floats, pitch: float) -> Floats:
    """Return a square lattice in a box."""
    counts = np.minimum((box[1] - box[0]) / pitch + 1, _MOST_IN_BOX).astype(np.intp)
    return box[0] + pitch * np.indices(counts).reshape(2, -1).T


def _rim(plane: Plane, radius: float, box: Floats, pitch: float) -> tuple[Floats, Floats]:
    """Return the corners of the rim near a box, and points along the rim.

    The corners are the ends of sides and arcs, and the points at which robots in a row from there touch.
    The points of an arc lie just outside, so that the straight edges between them are safe.
    """
    x, y = box.mean(axis=0)
    walls = plane.walls.near(x, y, (box[1] - box[0]).max() / 2).astype(np.intp)
    (x0, y0), (x1, y1) = plane.world.box
    border = np.array([(x0, y0, x1, y0), (x1, y0, x1, y1), (x1, y1, x0, y1), (x0, y1, x0, y0)])
    sides = np.vstack([safe_sides(plane, walls, plane.slack / 4), safe_parts(plane, border, plane.slack / 4)])
    starts, spans = sides[:, :2], sides[:, 2:] - sides[:, :2]
    lengths = np.hypot(*spans.T)
    side, share, _ = _steps(np.minimum(lengths / pitch, _MOST_IN_BOX))
    rows = []
    for metres in 2 * radius * np.arange(1, _LONGEST_ROW):
        long = lengths > metres
        offsets = spans[long] * (metres / lengths[long, None])
        rows += [starts[long] + offsets, sides[long, 2:] - offsets]
    arcs = safe_arcs(plane, walls, plane.slack / 4).rows
    halves = arcs[:, 4]
    arc, turned, counts = _steps(2 * halves / np.minimum(_ARC_STEP, pitch / arcs[:, 2]))
    grown = arcs[arc]
    grown[:, 2] /= np.cos(halves[arc] / counts)
    return (
        np.vstack([starts, sides[:, 2:], on_arcs(arcs, -halves), on_arcs(arcs, halves), *rows]),
        np.vstack(
            [starts[side] + share[:, None] * spans[side], on_arcs(grown, (2 * turned - 1) * halves[arc])]
        ),
    )


def _steps(lengths: Floats) -> tuple[Indices, Floats, Indices]:
    """Cut lengths into even steps of at most 1. Return each step's owner, middle as a share, and fellows."""
    counts = np.maximum(np.ceil(lengths), 1).astype(np.intp)
    owner = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    return owner, (rank + 0.5) / counts[owner], counts[owner]


def _thinned(points: Floats, cell: float) -> Indices:
    """Return the indices of the first point in each square cell, in order."""
    cells = np.floor(points / cell)
    return np.sort(np.unique(cells[:, 0] + 1j * cells[:, 1], return_index=True)[1])


def _edges(plane: Plane, points: Floats, pitch: float) -> Indices:
    """Return safe edges: among an even subset of the points, and from each point to its nearest ones."""
    longest, even = _LONGEST_EDGE * pitch, _thinned(points, pitch / 2)
    pairs = [even[cKDTree(points[even]).query_pairs(longest, output_type="ndarray")]]
    for targets in (even, np.arange(len(points))):
        metres, nearest = cKDTree(points[targets]).query(points, _NEAREST, distance_upper_bound=longest)
        found = (metres > 0) & (metres < math.inf)
        pairs.append(np.column_stack([np.nonzero(found)[0], targets[nearest[found]]]))
    edges = np.vstack(pairs)
    return edges[plane.walls.clear_segments(points[edges[:, 0]], points[edges[:, 1]])]


def _matrix(edges: Indices, points: Floats) -> csr_matrix:
    """Return the matrix of the lengths of edges that go both ways."""
    count = len(points)
    one, other = np.divmod(np.union1d(edges @ [count, 1], edges @ [1, count]), count)
    return csr_matrix((np.hypot(*(points[one] - points[other]).T), (one, other)), shape=(count, count))


def _places(points: Floats, ends: int, corners: int, pitch: float) -> Indices:
    """Return the places, as indices: the first `ends` points, most of the first `corners`, and more."""
    cell = pitch / 2
    while True:
        few = _thinned(points[:corners], cell / 4)
        if len(few) > _MOST_PLACES / 2:  # a ragged wall
            few = _thinned(points[:corners], cell)
        places = np.union1d(np.union1d(np.arange(ends), few), _thinned(points, cell))
        if len(places) <= _MOST_PLACES:
            return places
        cell *= 1.2
