# mypy: disable-error-code="valid-type, name-defined"
"""A* in a roadmap whose edges are implicit: two nodes are joined if they are near and see each other."""

import cython
import numpy as np
from cython.cimports.bap_certifier.bounds.roadmap.axes import X, Y, Z
from cython.cimports.bap_certifier.world.solids_kernel import Solids
from cython.cimports.bap_certifier.world.walls_kernel import Walls
from cython.cimports.libc.math import fabs, sqrt

_UNSEEN = cython.declare(cython.int, -1)
_SETTLED = cython.declare(cython.int, -2)
_EDGE_TEST_WORK = cython.declare(cython.int, 50)  # in candidate edges


@cython.final
@cython.cclass
class Graph:
    """A roadmap's nodes, of three coordinates or more, sorted into cubic buckets by z, then y, then x.

    Args:
        first: The first point of each bucket, and the number of points.
        low, shape, side: The buckets' lowest corner, their number along each axis, and their size.
    """

    points: cython.double[:, ::1]
    first: cython.int[::1]
    low: cython.double[3]
    shape: cython.int[3]
    side: cython.double
    radius: cython.double
    walls: Walls
    solids: Solids

    def __init__(
        self,
        points: np.ndarray,
        first: np.ndarray,
        low: np.ndarray,
        shape: np.ndarray,
        side: float,
        radius: float,
        obstacles: object,
    ) -> None:
        self.points, self.first, self.side, self.radius = points, first, side, radius
        for axis in range(3):
            self.low[axis], self.shape[axis] = low[axis], shape[axis]
        self.walls, self.solids = (obstacles, None) if isinstance(obstacles, Walls) else (None, obstacles)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def bucket(self, offset: cython.double, axis: cython.int) -> cython.int:
        """Return the bucket at an offset from the lowest corner, or the nearest one."""
        return cython.cast(cython.int, min(max(offset / self.side, 0.0), self.shape[axis] - 1.0))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def squared_gap(self, offset: cython.double, bucket: cython.int) -> cython.double:
        """Return the squared distance from an offset to a layer of buckets."""
        gap: cython.double = max(fabs(offset - (bucket + 0.5) * self.side) - self.side / 2, 0.0)
        return gap * gap

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def distance(self, a: cython.int, b: cython.int) -> cython.double:
        total: cython.double = 0
        k: cython.Py_ssize_t
        for k in range(self.points.shape[1]):
            total += (self.points[a, k] - self.points[b, k]) * (self.points[a, k] - self.points[b, k])
        return sqrt(total)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def clear(self, a: cython.int, b: cython.int) -> cython.bint:
        p: cython.p_double = cython.address(self.points[a, 0])
        q: cython.p_double = cython.address(self.points[b, 0])
        return self.solids.clear(p, q) if self.walls is None else self.walls.clear(p[X], p[Y], q[X], q[Y])


@cython.final
@cython.cclass
class RoadmapSearch:
    """An A* search from one node. What is settled on the way to one target stays settled for the next."""

    graph: Graph
    length: cython.double[::1]
    parent: cython.int[::1]
    place: cython.int[::1]  # in the heap, or _UNSEEN or _SETTLED
    heap: cython.int[::1]
    keys: cython.double[::1]  # by place: the length so far plus the straight line to the target
    size: cython.int
    target: cython.int
    work: cython.long

    def __init__(self, graph: Graph, source: cython.int) -> None:
        count = graph.points.shape[0]
        self.graph, self.target = graph, source
        self.length, self.keys = np.full(count, np.inf), np.empty(count)
        self.parent, self.place = np.full(count, -1, np.intc), np.full(count, _UNSEEN, np.intc)
        self.heap = np.empty(count, np.intc)
        self.length[source], self.size = 0, 1
        self.rise(0, source, 0)

    def lengths(self) -> np.ndarray:
        """Return every node's length: final for the targets that `advance` finished."""
        return np.asarray(self.length)

    def parents(self) -> np.ndarray:
        """Return every node's predecessor, or -1."""
        return np.asarray(self.parent)

    def advance(self, target: cython.int, work: cython.long) -> bool:
        """Search on until `target` is settled or out of reach; return False if `work` ran out before."""
        at: cython.int
        with cython.nogil:
            if target != self.target and self.place[target] != _SETTLED:
                self.target = target
                for at in range(self.size):
                    node: cython.int = self.heap[at]
                    self.rise(at, node, self.length[node] + self.graph.distance(node, target))
            while self.size and self.place[target] != _SETTLED and self.work < work:
                self.expand(self.pop())
        if self.work < work:
            return True
        self.work = 0
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def expand(self, node: cython.int) -> cython.void:
        """Relax the edges to every row of buckets that the ball round `node` touches."""
        x: cython.double = self.graph.points[node, X] - self.graph.low[X]
        y: cython.double = self.graph.points[node, Y] - self.graph.low[Y]
        z: cython.double = self.graph.points[node, Z] - self.graph.low[Z]
        reach: cython.double = self.graph.radius * (1 + 1e-6)  # so that rounding hides no neighbour
        layer: cython.int
        row: cython.int
        for layer in range(self.graph.bucket(z - reach, Z), self.graph.bucket(z + reach, Z) + 1):
            for row in range(self.graph.bucket(y - reach, Y), self.graph.bucket(y + reach, Y) + 1):
                left: cython.double = (
                    reach * reach - self.graph.squared_gap(z, layer) - self.graph.squared_gap(y, row)
                )
                if left > 0:
                    at: cython.int = (layer * self.graph.shape[Y] + row) * self.graph.shape[X]
                    start: cython.int = self.graph.first[at + self.graph.bucket(x - sqrt(left), X)]
                    stop: cython.int = self.graph.first[at + self.graph.bucket(x + sqrt(left), X) + 1]
                    self.scan(node, start, stop)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def scan(self, node: cython.int, start: cython.int, stop: cython.int) -> cython.void:
        """Relax the edges to a run of nodes. This hot loop rules most out with no square root."""
        width: cython.Py_ssize_t = self.graph.points.shape[1]
        points: cython.p_double = cython.address(self.graph.points[0, 0])
        length: cython.p_double = cython.address(self.length[0])
        x, y, z = points[node * width + X], points[node * width + Y], points[node * width + Z]
        here, radius = length[node], self.graph.radius
        other: cython.int
        self.work += stop - start + 1
        for other in range(start, stop):
            p: cython.p_double = points + other * width
            useful: cython.double = min(length[other] - here, radius)
            dx, dy, dz = p[X] - x, p[Y] - y, p[Z] - z
            if dx * dx + dy * dy + dz * dz < useful * fabs(useful):
                self.relax(node, other)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def relax(self, node: cython.int, other: cython.int) -> cython.void:
        """Take the edge if it is short enough, gains something and, tested last, is clear."""
        step: cython.double = self.graph.distance(node, other)
        length: cython.double = self.length[node] + step
        if self.place[other] == _SETTLED or step >= self.graph.radius or length >= self.length[other]:
            return
        self.work += _EDGE_TEST_WORK
        if self.graph.clear(node, other):
            self.length[other], self.parent[other] = length, node
            if self.place[other] == _UNSEEN:
                self.place[other] = self.size
                self.size += 1
            self.rise(self.place[other], other, length + self.graph.distance(other, self.target))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def rise(self, at: cython.int, node: cython.int, key: cython.double) -> cython.void:
        """Put `node` in the hole at `at`, or as far above it as its key demands."""
        while at > 0 and key < self.keys[(at - 1) // 2]:
            self.move((at - 1) // 2, at)
            at = (at - 1) // 2
        self.heap[at], self.keys[at], self.place[node] = node, key, at

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def pop(self) -> cython.int:
        """Settle and return the node of least key."""
        top: cython.int = self.heap[0]
        at: cython.int = 0
        self.size -= 1
        while 2 * at + 1 < self.size:
            child: cython.int = 2 * at + 1
            child += child + 1 < self.size and self.keys[child + 1] < self.keys[child]
            self.move(child, at)
            at = child
        self.rise(at, self.heap[self.size], self.keys[self.size])
        self.place[top] = _SETTLED
        return top

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def move(self, source: cython.int, at: cython.int) -> cython.void:
        self.heap[at], self.keys[at] = self.heap[source], self.keys[source]
        self.place[self.heap[at]] = at
