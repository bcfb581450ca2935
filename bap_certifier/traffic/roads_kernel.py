# distutils: language = c++
# mypy: disable-error-code="valid-type, attr-defined"
"""The graph of one robot's search: the places at which the robot may wait, and the legs between them."""

import cython
import numpy as np
from cython.cimports.bap_certifier.traffic.traffic_rows import PlaceRow, StationRow
from cython.cimports.bap_certifier.world.walls_kernel import Walls
from cython.cimports.libc.math import sqrt


@cython.final
@cython.cclass
class Roads:
    """A graph of the robot's own path, which is known to be safe, and straight legs between near places.

    Legs from the start and to the goal may be of any length, so that changing lanes can cost very little.

    Args:
        places: Rows of `Place`. The first ones are the stations, and the others may lie anywhere.
        stations: Rows of `Station`.
        railed: How many stations lie on the leg of a snap, and so may be left only along the path.
        goal: The one place to rest at, or -1 if there are several.
        reach: The longest straight leg in metres; 0 keeps the robot on its path.
    """

    def __init__(
        self, places: np.ndarray, stations: np.ndarray, walls: Walls, railed: int, goal: int, reach: float
    ) -> None:
        self.places, self.stations, self.walls = places, stations, walls
        self.railed, self.goal, self.reach = railed, goal, reach
        if reach:
            points = np.ascontiguousarray(places[:, :2].T)
            low = points.min(axis=1)
            size = points.max(axis=1) - low
            self.side = max(reach, size.max() / len(places), np.sqrt(size.prod() / len(places)))
            for axis in range(2):
                self.low[axis], self.shape[axis] = low[axis], int(size[axis] / self.side) + 1
            columns, rows = ((points - low[:, None]) / self.side).astype(np.intc)
            buckets = rows * self.shape[0] + columns
            self.members = np.argsort(buckets, kind="stable").astype(np.intc)
            counts = np.bincount(buckets + 1, minlength=self.shape[0] * self.shape[1] + 1)
            self.first = np.cumsum(counts, dtype=np.intc)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def place(self, index: cython.int) -> PlaceRow:
        return cython.cast(PlaceRow, cython.address(self.places[index, 0]))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def station(self, index: cython.int) -> StationRow:
        return cython.cast(StationRow, cython.address(self.stations[index, 0]))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_own(self, origin: cython.int, target: cython.int) -> cython.bint:
        """Tell whether a leg is the next stretch of the robot's path."""
        return target == origin + 1 and target < self.stations.shape[0]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def is_open(self, origin: cython.int, target: cython.int) -> cython.bint:
        """Tell whether a leg from a safe place keeps clear of the walls, and so ends at a safe one."""
        a: PlaceRow = self.place(origin)
        b: PlaceRow = self.place(target)
        return self.is_own(origin, target) or self.walls.clear(a.x, a.y, b.x, b.y)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def metres(self, origin: cython.int, target: cython.int) -> cython.double:
        if self.is_own(origin, target):
            return self.station(target).along - self.station(origin).along
        dx: cython.double = self.place(target).x - self.place(origin).x
        dy: cython.double = self.place(target).y - self.place(origin).y
        return sqrt(dx * dx + dy * dy)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def fuzz(self, origin: cython.int, target: cython.int) -> cython.double:
        return self.station(target).fuzz if self.is_own(origin, target) else 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_neighbours(self, origin: cython.int) -> cython.void:
        """Set `neighbours` to the places to which a leg may lead, if the walls allow."""
        self.neighbours.clear()
        if self.is_own(origin, origin + 1):
            self.neighbours.push_back(origin + 1)
        if self.reach == 0 or origin < self.railed:
            return
        if (
            self.goal >= 0
            and not self.is_own(origin, self.goal)
            and self.metres(origin, self.goal) > self.reach
        ):
            self.neighbours.push_back(self.goal)
        target: cython.int
        if origin == self.railed and self.goal >= 0:
            for target in range(origin + 2, self.places.shape[0]):
                if self.metres(origin, target) > self.reach:
                    self.neighbours.push_back(target)
        column: cython.int = cython.cast(cython.int, (self.place(origin).x - self.low[0]) / self.side)
        middle: cython.int = cython.cast(cython.int, (self.place(origin).y - self.low[1]) / self.side)
        left: cython.int = max(column - 1, 0)
        right: cython.int = min(column + 2, self.shape[0])
        row: cython.int
        at: cython.int
        for row in range(max(middle - 1, 0), min(middle + 2, self.shape[1])):
            for at in range(self.first[row * self.shape[0] + left], self.first[row * self.shape[0] + right]):
                target = self.members[at]
                near: cython.bint = self.reach / 50 < self.metres(origin, target) <= self.reach
                if near and target >= self.railed and not self.is_own(origin, target):
                    self.neighbours.push_back(target)
