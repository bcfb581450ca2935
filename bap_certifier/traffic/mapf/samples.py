"""A dense graph of the floor, which shows the ways round corners and through doors between vertices."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats, Indices
from bap_certifier.traffic.mapf.open_floor import OpenFloor
from bap_certifier.traffic.track import metres_along

_NEIGHBOURS = 8  # to which a sample is linked
_CURVE_COST = 3.0  # of a stretch that hugs a corner, over its length: it has many waypoints


class SampleGraph:
    """Points at which a robot fits, linked to those near them.

    Some lie along the robots' own paths, so that the graph passes every door that one of those passes.

    Args:
        points: Points all over the floor at which the robot fits.
        paths: Waypoints that keep clear of the walls.
        step: The metres between the points, and between the samples of a path.
    """

    def __init__(self, space: OpenFloor, points: Floats, paths: Sequence[Floats], step: float) -> None:
        self._space = space
        self._curves: dict[tuple[int, int], Floats] = {}  # the waypoints between two samples of a path
        parts, links, count = [points], [np.empty((0, 2), np.intp)], len(points)
        for path in paths:
            samples, tails = self._sample(path, step, count)
            parts.append(samples)
            links.append(np.column_stack([tails, tails + 1]))
            count += len(samples)
        self.points = np.vstack(parts)
        near = np.vstack([self._nearest(len(points), 0), self._nearest(count, len(points))])
        near = near[space.clear(*self.points[near.T])]
        keys = np.unique(np.sort(np.vstack([*links, near]), axis=1) @ [count, 1])
        self._tails, self._heads = np.divmod(keys, max(count, 1))
        self._costs = np.hypot(*(self.points[self._tails] - self.points[self._heads]).T) + 1e-9 * step
        self._costs[np.isin(keys, [tail * count + head for tail, head in self._curves])] *= _CURVE_COST
        self._graph = csr_matrix((self._costs, (self._tails, self._heads)), shape=(count, count))
        self._tree = cKDTree(self.points)
        self._owners = self._previous = np.full(count, -1)  # by sample: its vertex, and the way there

    def ways_between(self, vertices: Floats) -> tuple[Indices, Indices]:
        """Give each sample to its nearest vertex, and return the pairs of vertices whose regions meet.

        The pairs come shortest way first, and with them the links at which those ways cross over.
        """
        sources = self._tree.query(vertices)[1]
        metres, self._previous, roots = dijkstra(
            self._graph, directed=False, indices=sources, min_only=True, return_predecessors=True
        )
        vertex_at = np.full(len(self.points), -1)
        vertex_at[sources] = np.arange(len(vertices))
        self._owners = np.where(roots < 0, -1, vertex_at[roots.clip(0)])
        links = np.flatnonzero(self._owners[self._tails] != self._owners[self._heads])
        lengths = metres[self._tails[links]] + self._costs[links] + metres[self._heads[links]]
        links = links[np.argsort(lengths, kind="stable")]
        pairs = np.column_stack([self._owners[self._tails[links]], self._owners[self._heads[links]]])
        firsts = np.sort(np.unique(np.sort(pairs, axis=1) @ [len(vertices), 1], return_index=True)[1])
        return pairs[firsts], links[firsts]

    def way_over(self, link: int) -> Floats:
        """Return the waypoints from vertex to vertex, for a link from the last `ways_between`."""
        return self._waypoints(self._trail(self._tails[link])[::-1] + self._trail(self._heads[link]))

    def ways_from(self, point: Floats) -> list[Floats]:
        """Return the waypoints from a point to the vertices that own the samples near it."""
        near = np.atleast_1d(self._tree.query(point, min(2 * _NEIGHBOURS, len(self.points)))[1])
        walls = self._space.plane.walls
        seen = near[walls.clear_segments(np.broadcast_to(point, (len(near), 2)), self.points[near])]
        ways = {self._owners[sample]: sample for sample in seen[::-1] if self._owners[sample] >= 0}
        return [np.vstack([point, self._waypoints(self._trail(sample))]) for sample in ways.values()]

    def _sample(self, path: Floats, step: float, first: int) -> tuple[Floats, Indices]:
        """Return samples along a path, numbered from `first`, and those that are linked to the next."""
        along = metres_along(path)
        marks = np.linspace(0, along[-1], int(along[-1] / step) + 2)
        samples = np.column_stack([np.interp(marks, along, path[:, axis]) for axis in range(2)])
        linked = self._space.clear_of_robots(samples[:-1], samples[1:])
        after = np.searchsorted(along, marks)
        for at in np.flatnonzero(linked & ~self._space.clear(samples[:-1], samples[1:])).tolist():
            self._curves[first + at, first + at + 1] = path[after[at] : after[at + 1]]
        return samples, first + np.flatnonzero(linked)

    def _nearest(self, count: int, first: int) -> Indices:
        """Return links from the samples from `first` on to their nearest among the first `count`."""
        if count < 2:
            return np.empty((0, 2), np.intp)
        most = min(_NEIGHBOURS + 1, count)
        heads = cKDTree(self.points[:count]).query(self.points[first:], most)[1].ravel()
        tails = np.repeat(np.arange(first, len(self.points)), most)
        return np.column_stack([tails, heads])[tails != heads]

    def _trail(self, sample: int) -> list[int]:
        """Return the samples from one to the vertex that owns it."""
        trail = [int(sample)]
        while self._previous[trail[-1]] >= 0:
            trail.append(int(self._previous[trail[-1]]))
        return trail

    def _waypoints(self, trail: list[int]) -> Floats:
        parts = [self.points[trail[0]]]
        for tail, head in pairwise(trail):
            if (curve := self._curves.get((min(tail, head), max(tail, head)))) is not None:
                parts.append(curve if tail < head else curve[::-1])
            parts.append(self.points[head])
        return np.vstack(parts)
