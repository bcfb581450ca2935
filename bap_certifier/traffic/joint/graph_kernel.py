# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined, name-defined"
"""One robot's moves on a roadmap while the other robots rest: where it can go, and how soon."""

import cython
import numpy as np
from cython.cimports.bap_certifier.traffic.contact import Piece, bad_departures
from cython.cimports.bap_certifier.world.distance import squared_distance
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.libcpp.pair import pair
from cython.cimports.libcpp.queue import priority_queue
from cython.cimports.libcpp.vector import vector


@cython.final
@cython.cclass
class MoveGraph:
    """Points and straight edges. A resting robot is a *disc*: `x, y` and the metres to keep from there.

    Args:
        first, neighbours: The edges in both directions, as compressed sparse rows.
        longest: No edge is longer, in metres.

    Attributes:
        work: The number of vertices that all calls have visited.
    """

    points: cython.double[:, ::1]
    first: cython.int[::1]
    neighbours: cython.int[::1]
    longest: cython.double
    near: vector[cython.int]  # the discs that an edge of the present vertex may enter
    work = cython.declare(cython.longlong, visibility="readonly")

    def __init__(self, points: np.ndarray, first: np.ndarray, neighbours: np.ndarray, longest: float) -> None:
        self.points, self.first, self.neighbours, self.longest = points, first, neighbours, longest

    def components(self, discs: cython.double[:, ::1], sources: cython.int[::1]) -> np.ndarray:
        """Return for each vertex the index of the first source that leads there past the discs, or -1."""
        result = np.full(self.points.shape[0], -1, np.intc)
        labels: cython.int[::1] = result
        stack = cython.declare(vector[cython.int])
        source: cython.int
        edge: cython.int
        with cython.nogil:
            for source in range(sources.shape[0]):
                if labels[sources[source]] < 0:
                    labels[sources[source]] = source
                    stack.push_back(sources[source])
                while not stack.empty():
                    here: cython.int = stack.back()
                    stack.pop_back()
                    self.visit(here, discs)
                    for edge in range(self.first[here], self.first[here + 1]):
                        there: cython.int = self.neighbours[edge]
                        if labels[there] < 0 and self.is_open(here, there, discs):
                            labels[there] = source
                            stack.push_back(there)
        return result

    def earliest(
        self,
        source: cython.int,
        target: cython.int,
        ready: cython.double,
        speed: cython.double,
        discs: cython.double[:, ::1],
        legs: cython.double[:, ::1],
    ) -> object:
        """Return the way past the discs that arrives soonest (by A*), or None if there is none.

        Args:
            ready: The time in seconds at which the robot may leave the source.
            legs: Other robots' earlier motion, as rows of `t, x, y` at both ends and the metres to keep.
                This robot comes to each place only after those have passed there.

        Returns:
            The legs of the way, as rows of `t, x, y` at both ends.
        """
        count: cython.int = self.points.shape[0]
        arrivals, departures = np.full(count, np.inf), np.empty(count)
        arrive: cython.double[::1] = arrivals
        depart: cython.double[::1] = departures
        parent: cython.int[::1] = np.empty(count, np.intc)
        closed: cython.uchar[::1] = np.zeros(count, np.uint8)
        queue = cython.declare(priority_queue[pair[cython.double, cython.int]])
        ahead = cython.declare(vector[cython.int])
        leg: cython.int
        edge: cython.int
        arrive[source] = ready
        queue.push(pair[cython.double, cython.int](0, source))
        with cython.nogil:
            while not queue.empty() and not closed[target]:
                here: cython.int = queue.top().second
                queue.pop()
                if closed[here]:
                    continue
                closed[here] = True
                self.visit(here, discs)
                ahead.clear()
                for leg in range(legs.shape[0]):
                    if legs[leg, 3] > arrive[here] and self.is_near(here, legs, leg):
                        ahead.push_back(leg)
                for edge in range(self.first[here], self.first[here + 1]):
                    there: cython.int = self.neighbours[edge]
                    seconds: cython.double = self.metres(here, there) / speed
                    leave: cython.double = arrive[here]
                    if closed[there] or leave + seconds >= arrive[there]:
                        continue
                    if not self.is_open(here, there, discs):
                        continue
                    for leg in ahead:
                        leave = max(leave, self.passed(here, there, seconds, legs, leg))
                    if leave + seconds < arrive[there]:
                        arrive[there], depart[there], parent[there] = leave + seconds, leave, here
                        least: cython.double = arrive[there] + self.metres(there, target) / speed
                        queue.push(pair[cython.double, cython.int](-least, there))
        if not closed[target]:
            return None
        way = []
        while target != source:
            here = parent[target]
            start = (depart[target], self.points[here, 0], self.points[here, 1])
            way.append((*start, arrive[target], self.points[target, 0], self.points[target, 1]))
            target = here
        way.reverse()
        return np.array(way).reshape(-1, 6)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def metres(self, one: cython.int, other: cython.int) -> cython.double:
        x: cython.double = self.points[one, 0] - self.points[other, 0]
        y: cython.double = self.points[one, 1] - self.points[other, 1]
        return sqrt(x * x + y * y)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(self, here: cython.int, discs: cython.double[:, ::1]) -> cython.void:
        """Count a vertex as work, and set `near` for its edges."""
        self.work += 1
        self.near.clear()
        disc: cython.int
        for disc in range(discs.shape[0]):
            x: cython.double = self.points[here, 0] - discs[disc, 0]
            y: cython.double = self.points[here, 1] - discs[disc, 1]
            reach: cython.double = discs[disc, 2] + self.longest
            if x * x + y * y < reach * reach:
                self.near.push_back(disc)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_open(self, here: cython.int, there: cython.int, discs: cython.double[:, ::1]) -> cython.bint:
        """Whether an edge of the vertex last visited enters no disc."""
        disc: cython.int
        for disc in self.near:
            x: cython.double = discs[disc, 0]
            y: cython.double = discs[disc, 1]
            squared: cython.double = squared_distance(
                self.points[here, 0] - x,
                self.points[here, 1] - y,
                self.points[there, 0] - x,
                self.points[there, 1] - y,
            )
            if squared < discs[disc, 2] * discs[disc, 2]:
                return False
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_near(self, here: cython.int, legs: cython.double[:, ::1], leg: cython.int) -> cython.bint:
        """Whether a leg may be in the way of some edge of a vertex."""
        x: cython.double = self.points[here, 0]
        y: cython.double = self.points[here, 1]
        reach: cython.double = legs[leg, 6] + self.longest
        if fabs(legs[leg, 1] - x) > reach + fabs(legs[leg, 4] - legs[leg, 1]):
            return False
        return (
            squared_distance(legs[leg, 1] - x, legs[leg, 2] - y, legs[leg, 4] - x, legs[leg, 5] - y)
            < reach * reach
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def passed(
        self,
        here: cython.int,
        there: cython.int,
        seconds: cython.double,
        legs: cython.double[:, ::1],
        leg: cython.int,
    ) -> cython.double:
        """Return the time from which a robot may set off along an edge, behind another robot's leg."""
        mine = cython.declare(Piece)
        theirs = cython.declare(Piece)
        mine.x, mine.y, mine.start, mine.end = self.points[here, 0], self.points[here, 1], 0, seconds
        mine.vx = (self.points[there, 0] - mine.x) / seconds
        mine.vy = (self.points[there, 1] - mine.y) / seconds
        theirs.start, theirs.x, theirs.y, theirs.end = legs[leg, 0], legs[leg, 1], legs[leg, 2], legs[leg, 3]
        theirs.vx = (legs[leg, 4] - theirs.x) / (theirs.end - theirs.start)
        theirs.vy = (legs[leg, 5] - theirs.y) / (theirs.end - theirs.start)
        return bad_departures(cython.address(mine), cython.address(theirs), legs[leg, 6]).high
