"""Algorithm 2: a roadmap, and the shortest paths in it. Its edges are found on the way and never stored."""

from collections.abc import Callable

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.bounds.roadmap.free_space import FreeSpace
from bap_certifier.bounds.roadmap.search_kernel import Graph, RoadmapSearch
from bap_certifier.budget import Budget

_BUCKETS_PER_RADIUS = 4
_WORK_PER_CHECK = 2_000_000  # candidate edges between two looks at the budget: some milliseconds


class ShortestPathTree:
    """The shortest paths from one node to some others, without the rest of the roadmap."""

    def __init__(self, points: Floats, parents: Indices, targets: Indices) -> None:
        used = np.zeros(len(parents), bool)
        front = targets
        while len(front):
            used[front] = True
            front = parents[front]
            front = front[(front >= 0) & ~used[front]]
        nodes = np.flatnonzero(used)
        self._points = points[nodes]
        self._parents = np.where(parents[nodes] < 0, -1, np.searchsorted(nodes, parents[nodes]))
        self._targets = np.searchsorted(nodes, targets)

    def path_from(self, target: int) -> Floats:
        """Return the waypoints from a target that was reached, by its index, back to the root."""
        nodes = [self._targets[target]]
        while self._parents[nodes[-1]] >= 0:
            nodes.append(self._parents[nodes[-1]])
        return self._points[nodes]


class RoadmapPaths:
    """The shortest paths in one roadmap between all robots and all goals.

    Args:
        radius: Samples, robots and goals nearer to each other than this are joined where `space` allows.
        on_search: Called once for each of the robots or each of the goals, whichever are fewer.

    Attributes:
        lengths: Robots by goals; infinite where the roadmap does not join the two.
    """

    def __init__(
        self,
        space: FreeSpace,
        radius: float,
        robots: Floats,
        goals: Floats,
        budget: Budget,
        on_search: Callable[[], object] = lambda: None,
    ) -> None:
        self._from_goals = len(goals) <= len(robots)
        sources, targets = (goals, robots) if self._from_goals else (robots, goals)
        nodes = np.vstack([sources, targets, space.samples])
        graph, points, places = _bucketed(nodes, radius, space)
        source_nodes, target_nodes = np.split(places[: len(sources) + len(targets)], [len(sources)])

        def search_from(source: int, _: int) -> tuple[Floats, ShortestPathTree]:
            search = RoadmapSearch(graph, source_nodes[source])
            for target in target_nodes.tolist():
                while not search.advance(target, _WORK_PER_CHECK):
                    budget.check()
            on_search()
            return search.lengths()[target_nodes], ShortestPathTree(points, search.parents(), target_nodes)

        lengths, self._trees = zip(*budget.map(search_from, len(sources), 1), strict=True)
        table = budget.matrix((len(sources), len(targets)), lambda rows: np.array(lengths[rows]))
        self.lengths: Floats = table.T if self._from_goals else table

    def path(self, robot: int, goal: int) -> Floats:
        """Return the waypoints of a pair whose length is finite."""
        if self._from_goals:
            return self._trees[goal].path_from(robot)
        return self._trees[robot].path_from(goal)[::-1]


def _bucketed(nodes: Floats, radius: float, space: FreeSpace) -> tuple[Graph, Floats, Indices]:
    """Return the graph of nodes sorted into cubic buckets, the sorted points, and each node's new index."""
    count, dimension = nodes.shape
    if dimension < 3:
        nodes = np.hstack([nodes, np.zeros((count, 3 - dimension))])
    low = np.array([nodes[:, k].min() for k in range(3)])
    size = np.array([nodes[:, k].max() for k in range(3)]) - low
    side = radius / _BUCKETS_PER_RADIUS
    while np.prod(size / side + 1) > count + 1:
        side *= 1.25
    shape = (size / side).astype(np.intp) + 1
    buckets = np.zeros(count, np.intp)
    for k in (2, 1, 0):
        buckets = buckets * shape[k] + ((nodes[:, k] - low[k]) / side).astype(np.intp)
    order = np.argsort(buckets, kind="stable")
    places = np.empty(count, np.intp)
    places[order] = np.arange(count)
    first = np.cumsum(np.bincount(buckets + 1, minlength=shape.prod() + 1), dtype=np.intc)
    points = nodes.take(order, axis=0)
    return Graph(points, first, low, shape, side, radius, space.obstacles), points[:, :dimension], places
