# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, misc"
"""LaCAM, by Okumura: a depth-first search over configurations, whose successors PIBT proposes.

A configuration is a vertex for each robot. Unlike in the papers, robots never move round a cycle, so
the moves of a step can be made one after another.
"""

import cython
import numpy as np
from cython.cimports.libcpp.algorithm import sort
from cython.cimports.libcpp.unordered_map import unordered_map
from cython.cimports.libcpp.utility import pair
from cython.cimports.libcpp.vector import vector

_DEAD_END = cython.declare(cython.int, -1)
_JUNCTION = cython.declare(cython.int, -2)
Node = cython.struct(
    parent=cython.int,
    # The next constraint to try: so many robots are bound, to the moves that the digits of `choice` name.
    bound=cython.int,
    choice=cython.longlong,
)


@cython.final
@cython.cclass
class Lacam:
    """One search. The same arguments always give the same moves.

    Args:
        edges: As `Roadmap.edges`.
        layers: For each robot, the row of vertex 0 for its radius.
        distances: Robots by vertices: the metres to the nearest vertex on which the robot may end.
        starts: The first configuration.
        ranking: The robots, the most urgent first.

    Attributes:
        astray: The fewest robots that were not where they may end, in any configuration so far.
        stalled: The steps since that number last fell.
        exhausted: Whether every configuration that can be reached has been seen.
    """

    astray = cython.declare(cython.int, visibility="readonly")
    stalled = cython.declare(cython.int, visibility="readonly")
    exhausted = cython.declare(cython.bint, visibility="readonly")
    first: cython.int[::1]
    heads: cython.int[::1]
    lengths: cython.float[::1]
    layers: cython.int[::1]
    distances: cython.float[:, ::1]
    ranking: cython.int[::1]
    count: cython.int
    best: cython.int
    seed: cython.ulonglong
    noise: cython.ulonglong
    nodes: vector[Node]
    configurations: vector[cython.int]  # of all nodes, end to end
    orders: vector[cython.int]  # likewise, the robots by priority
    stack: vector[cython.int]
    known: unordered_map[cython.ulonglong, cython.int]  # nodes, by the hash of their configuration
    here: vector[cython.int]  # by robot, its vertex before the step, and
    there: vector[cython.int]  # after it, or -1
    occupant: vector[cython.int]  # by vertex, its robot before the step, and
    claimant: vector[cython.int]  # after it, or -1
    options: vector[vector[pair[cython.float, cython.int]]]  # by robot, its next vertices, the best first

    def __init__(
        self,
        edges: tuple[np.ndarray, np.ndarray, np.ndarray],
        layers: np.ndarray,
        distances: np.ndarray,
        starts: np.ndarray,
        ranking: np.ndarray,
        seed: int,
    ) -> None:
        self.first, self.heads, self.lengths = edges
        self.layers, self.distances, self.ranking = layers, distances, ranking
        self.count, self.astray, self.seed = len(starts), len(starts) + 1, seed
        self.here, self.there = starts.tolist(), starts.tolist()
        self.occupant.assign(distances.shape[1], -1)
        self.claimant.assign(distances.shape[1], -1)
        self.options.resize(self.count)
        self.visit(-1)

    def run(self, steps: cython.int) -> None:
        """Search on for so many steps, or until no robot is astray or the search is exhausted."""
        with cython.nogil:
            while steps > 0 and self.astray > 0 and not self.stack.empty():
                steps -= 1
                self.stalled += 1
                node: cython.int = self.stack.back()
                if self.nodes[node].bound > self.count:
                    self.stack.pop_back()
                elif self.step(node):
                    self.visit(node)
        self.exhausted = self.stack.empty()

    def plan(self) -> np.ndarray:
        """Return the configurations, as rows, from the first to the one with the fewest robots astray."""
        nodes = [self.best]
        while nodes[len(nodes) - 1] > 0:
            nodes.append(self.nodes[nodes[len(nodes) - 1]].parent)
        table = np.empty((len(nodes), self.count), np.intc)
        rows: cython.int[:, ::1] = table
        row: cython.int
        node: cython.Py_ssize_t
        robot: cython.int
        for row, node in enumerate(reversed(nodes)):
            for robot in range(self.count):
                rows[row, robot] = self.configurations[node * self.count + robot]
        return table

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(self, parent: cython.int) -> cython.void:
        """Put the configuration `there` on the stack, as a new node unless it is known."""
        key: cython.ulonglong = 0
        robot: cython.int
        for robot in range(self.count):
            key = _mixed(key + self.there[robot])
        if self.known.count(key):
            self.stack.push_back(self.known[key])
            return
        node: cython.int = self.nodes.size()
        self.known[key] = node
        self.stack.push_back(node)
        self.nodes.push_back(Node(parent=parent, bound=0, choice=0))
        # Robots that are astray keep their order, and those that have arrived go to the back.
        astray: cython.int = 0
        rank: cython.Py_ssize_t
        for rank in range(self.count):
            self.configurations.push_back(self.there[rank])
            robot = self.ranking[rank] if parent < 0 else self.orders[parent * self.count + rank]
            if self.distances[robot, self.there[robot]] > 0:
                self.orders.push_back(robot)
                astray += 1
        for rank in range(self.count):
            robot = self.ranking[rank]
            if self.distances[robot, self.there[robot]] == 0:
                self.orders.push_back(robot)
        if astray < self.astray:
            self.astray, self.best, self.stalled = astray, node, 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def step(self, node: cython.Py_ssize_t) -> cython.bint:
        """Set `there` to a successor under the node's next constraint, and tell whether there is one."""
        robot: cython.int
        for robot in range(self.count):
            self.occupant[self.here[robot]] = -1
            if self.there[robot] >= 0:
                self.claimant[self.there[robot]] = -1
        for robot in range(self.count):
            self.here[robot], self.there[robot] = self.configurations[node * self.count + robot], -1
            self.occupant[self.here[robot]] = robot
        if not self.constrain(node):
            return False
        rank: cython.int
        for rank in range(self.count):
            robot = self.orders[node * self.count + rank]
            if self.there[robot] < 0 and not self.push(robot):
                return False
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def constrain(self, node: cython.Py_ssize_t) -> cython.bint:
        """Bind the first robots as the node's next constraint says, and tell whether they can all obey."""
        digits: cython.longlong = self.nodes[node].choice
        possible: cython.bint = True
        last: cython.bint = True
        rank: cython.int
        for rank in range(self.nodes[node].bound):
            robot: cython.int = self.orders[node * self.count + rank]
            row: cython.int = self.layers[robot] + self.here[robot]
            base: cython.int = self.first[row + 1] - self.first[row] + 1
            last = last and digits % base == base - 1
            move: cython.int = (digits + _mixed(self.seed + node) % base) % base if base > 1 else 0
            digits //= base
            vertex: cython.int = self.heads[self.first[row] + move - 1] if move else self.here[robot]
            possible = possible and self.claim(robot, vertex)
        self.nodes[node].bound += last
        self.nodes[node].choice = 0 if last else self.nodes[node].choice + 1
        return possible

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def claim(self, robot: cython.int, vertex: cython.int) -> cython.bint:
        """Make a vertex the robot's next, unless it is claimed or the move would close a cycle."""
        if self.claimant[vertex] >= 0:
            return False
        ahead: cython.int = -1 if vertex == self.here[robot] else self.occupant[vertex]
        while ahead >= 0 and ahead != robot and self.there[ahead] >= 0:
            ahead = self.occupant[self.there[ahead]]
        if ahead == robot:
            return False
        self.claimant[vertex], self.there[robot] = robot, vertex
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def push(self, robot: cython.int) -> cython.bint:
        """PIBT: move a robot to its best vertex whose occupant can make way. Return False if it is stuck."""
        self.rank_options(robot)
        partner: cython.int = self.swap_partner(robot, self.options[robot][0].second)
        count: cython.int = self.options[robot].size()
        index: cython.int
        for index in range(count):
            vertex: cython.int = self.options[robot][index if partner < 0 else count - 1 - index].second
            if not self.claim(robot, vertex):
                continue
            other: cython.int = self.occupant[vertex]
            if other >= 0 and self.there[other] < 0 and not self.push(other):
                continue
            if index == 0 and partner >= 0 and self.there[partner] < 0 and self.adjoins(partner, robot):
                self.claim(partner, self.here[robot])  # the robot backs away, and pulls its partner along
            return True
        self.claimant[self.here[robot]], self.there[robot] = robot, self.here[robot]
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def rank_options(self, robot: cython.int) -> cython.void:
        """Sort a robot's vertex and its neighbours by the way left, then by the edge, then at random."""
        here: cython.int = self.here[robot]
        self.options[robot].clear()
        self.options[robot].push_back(pair[cython.float, cython.int](self.distances[robot, here], here))
        edge: cython.int
        for edge in range(self.first[self.layers[robot] + here], self.first[self.layers[robot] + here + 1]):
            self.noise = _mixed(self.noise + self.seed)
            share: cython.float = 0.3 + 1e-4 * (self.noise & 1023)
            key: cython.float = self.distances[robot, self.heads[edge]] + share * self.lengths[edge]
            self.options[robot].push_back(pair[cython.float, cython.int](key, self.heads[edge]))
        sort(self.options[robot].begin(), self.options[robot].end())

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def adjoins(self, robot: cython.int, other: cython.int) -> cython.bint:
        """Tell whether a robot has an edge to another's vertex."""
        row: cython.int = self.layers[robot] + self.here[robot]
        edge: cython.int
        for edge in range(self.first[row], self.first[row + 1]):
            if self.heads[edge] == self.here[other]:
                return True
        return False

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def swap_partner(self, robot: cython.int, wanted: cython.int) -> cython.int:
        """Return the robot, ahead or behind, that this one has to let by at the last junction, or -1."""
        here: cython.int = self.here[robot]
        if wanted == here:
            return -1
        other: cython.int = self.occupant[wanted]
        if other >= 0 and self.there[other] < 0 and self.must_swap(robot, other, here, wanted):
            return other if self.reaches_junction(robot, wanted, here) else -1
        edge: cython.int
        for edge in range(self.first[self.layers[robot] + here], self.first[self.layers[robot] + here + 1]):
            other = self.occupant[self.heads[edge]]
            if other >= 0 and self.heads[edge] != wanted and self.must_swap(other, robot, here, wanted):
                return other if self.reaches_junction(robot, wanted, here) else -1
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def must_swap(
        self, pusher: cython.int, pushed: cython.int, back: cython.int, front: cython.int
    ) -> cython.bint:
        """Tell whether pushing a robot from `front` down a corridor would leave it on the wrong side."""
        while self.distances[pusher, front] < self.distances[pusher, back]:
            onward: cython.int = self.way_on(pushed, back, front)
            if onward == _JUNCTION:
                return False
            if onward == _DEAD_END:
                break
            back, front = front, onward
        return self.distances[pushed, back] < self.distances[pushed, front] and (
            self.distances[pusher, back] == 0 or self.distances[pusher, front] < self.distances[pusher, back]
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def reaches_junction(self, robot: cython.int, back: cython.int, front: cython.int) -> cython.bint:
        """Tell whether a robot that goes on down a corridor comes to a junction."""
        origin: cython.int = back
        for _ in range(self.distances.shape[1]):
            back, front = front, self.way_on(robot, back, front)
            if front < 0 or front == origin:
                break
        return front == _JUNCTION

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def way_on(self, robot: cython.int, back: cython.int, front: cython.int) -> cython.int:
        """Return the one vertex after `back` and `front`. A bay with a robot at rest in it does not count."""
        onward: cython.int = _DEAD_END
        layer: cython.int = self.layers[robot]
        edge: cython.int
        for edge in range(self.first[layer + front], self.first[layer + front + 1]):
            vertex: cython.int = self.heads[edge]
            other: cython.int = self.occupant[vertex]
            bay: cython.bint = self.first[layer + vertex + 1] - self.first[layer + vertex] == 1
            if vertex != back and not (bay and other >= 0 and self.distances[other, vertex] == 0):
                if onward >= 0:
                    return _JUNCTION
                onward = vertex
        return onward


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _mixed(value: cython.ulonglong) -> cython.ulonglong:
    """Return a hash of a number: the finalizer of SplitMix64, by Steele, Lea and Flood."""
    value += cython.cast(cython.ulonglong, 0x9E3779B97F4A7C15)
    value = (value ^ (value >> 30)) * cython.cast(cython.ulonglong, 0xBF58476D1CE4E5B9)
    value = (value ^ (value >> 27)) * cython.cast(cython.ulonglong, 0x94D049BB133111EB)
    return value ^ (value >> 31)
