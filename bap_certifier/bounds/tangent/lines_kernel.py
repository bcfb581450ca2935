# mypy: disable-error-code="valid-type, attr-defined"
"""Bounds on the lengths from starts to ends that follow from straight lines."""

import cython
import numpy as np
from cython.cimports.bap_certifier.bounds.tangent.tangent_rows import PointRow
from cython.cimports.bap_certifier.world.walls_kernel import Walls
from cython.cimports.libc.math import INFINITY, sqrt


@cython.final
@cython.cclass
class Lines:
    """The straight lines from starts to ends. Only a straight path can join two whose labels differ."""

    walls: Walls
    starts: cython.double[:, ::1]
    ends: cython.double[:, ::1]
    of_starts: cython.int[::1]
    of_ends: cython.int[::1]

    def __init__(
        self, walls: Walls, starts: np.ndarray, ends: np.ndarray, labels: tuple[np.ndarray, np.ndarray]
    ) -> None:
        self.walls, self.starts, self.ends = walls, starts, ends
        self.of_starts, self.of_ends = labels

    def longest_errand(self, first: cython.int, stop: cython.int, to_end: cython.double[::1]) -> float:
        """Return how far the starts of a range are from their nearest ends, at most.

        `to_end` is lowered to the squares of the ends' distances from these starts. With as many ends
        as starts, the last range also counts how far an end is from its nearest start.
        """
        longest: cython.double = 0
        start: cython.int
        end: cython.int
        with cython.nogil:
            for start in range(first, stop):
                from_start: cython.double = INFINITY
                for end in range(self.ends.shape[0]):
                    if self.of_starts[start] == self.of_ends[end]:
                        square: cython.double = self.square(start, end)
                        from_start, to_end[end] = min(from_start, square), min(to_end[end], square)
                longest = max(longest, from_start if from_start < INFINITY else 0)
            if stop == self.starts.shape[0] == self.ends.shape[0]:
                for end in range(self.ends.shape[0]):
                    longest = max(longest, to_end[end] if to_end[end] < INFINITY else 0)
        return sqrt(longest)

    def settle(
        self,
        first: cython.int,
        stop: cython.int,
        horizon: cython.double,
        lower: cython.double[:, ::1],
        upper: cython.double[:, ::1],
    ) -> None:
        """For a range of starts, try the open pairs within the horizon, and all that nothing else joins.

        A lower bound beyond a pair's straight line says that this has been tried.
        """
        start: cython.int
        end: cython.int
        with cython.nogil:
            for start in range(first, stop):
                for end in range(self.ends.shape[0]):
                    if upper[start, end] < INFINITY:
                        continue
                    straight: cython.double = sqrt(self.square(start, end))
                    apart: cython.bint = self.of_starts[start] != self.of_ends[end]
                    untried: cython.bint = lower[start, end] <= straight
                    if untried and (apart or straight <= horizon) and self.sees(start, end):
                        upper[start, end] = straight
                    lower[start, end] = upper[start, end] if apart else max(lower[start, end], straight)

    def joins(self, start: cython.int, end: cython.int) -> bool:
        """Tell whether the straight line is clear."""
        return self.sees(start, end)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def square(self, start: cython.int, end: cython.int) -> cython.double:
        a: PointRow = cython.cast(PointRow, cython.address(self.starts[start, 0]))
        b: PointRow = cython.cast(PointRow, cython.address(self.ends[end, 0]))
        return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def sees(self, start: cython.int, end: cython.int) -> cython.bint:
        a: PointRow = cython.cast(PointRow, cython.address(self.starts[start, 0]))
        b: PointRow = cython.cast(PointRow, cython.address(self.ends[end, 0]))
        return self.walls.clear(a.x, a.y, b.x, b.y)
