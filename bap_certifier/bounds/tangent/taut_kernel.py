# distutils: language = c++
# mypy: disable-error-code="valid-type"
"""Follow every path without a kink from a set of points, to learn which parts of the graph they can use."""

import cython
import numpy as np
from cython.cimports.bap_certifier.bounds.tangent.tangent_rows import TangentRow
from cython.cimports.libcpp.vector import vector


@cython.final
@cython.cclass
class Lanes:
    """Tangents between lanes, as in `tangents.py`.

    Args:
        rows: Ordered by source, and then by falling departure.
        first: Lane `i` has the rows from `first[i]` up to `first[i + 1]`.
        leeway: Per lane, how far a path may run backward on it and still count as free of kinks.
    """

    rows: cython.double[:, ::1]
    first: cython.int[::1]
    leeway: cython.double[::1]

    def __init__(self, rows: np.ndarray, first: np.ndarray, leeway: np.ndarray) -> None:
        self.rows, self.first, self.leeway = rows, first, leeway

    def earliest(self, links: cython.double[:, ::1]) -> np.ndarray:
        """Return, per lane, the first place at which a path that starts with a link could leave it."""
        result = np.full(self.leeway.shape[0], np.inf)
        earliest: cython.double[::1] = result
        untaken: cython.int[::1] = np.array(self.first)  # per lane, its first row that no path has taken
        arrivals = cython.declare(vector[TangentRow])
        at: cython.int
        with cython.nogil:
            for at in range(links.shape[0]):
                arrivals.push_back(cython.cast(TangentRow, cython.address(links[at, 0])))
            while not arrivals.empty():
                row: TangentRow = arrivals.back()
                arrivals.pop_back()
                lane: cython.int = cython.cast(cython.int, row.target)
                earliest[lane] = min(earliest[lane], row.arrival - self.leeway[lane])
                while (
                    untaken[lane] < self.first[lane + 1]
                    and self.row(untaken[lane]).departure >= earliest[lane]
                ):
                    arrivals.push_back(self.row(untaken[lane]))
                    untaken[lane] += 1
        return result

    def between(self, from_starts: cython.double[::1], from_ends: cython.double[::1]) -> np.ndarray:
        """Given `earliest` for both sets, return the rows that a path from a start to an end could take."""
        found = cython.declare(vector[cython.int])
        lane: cython.int
        at: cython.int
        with cython.nogil:
            for lane in range(from_starts.shape[0]):
                for at in range(self.first[lane], self.first[lane + 1]):
                    row: TangentRow = self.row(at)
                    if row.departure < from_starts[lane]:
                        break
                    if -row.arrival >= from_ends[cython.cast(cython.int, row.target) ^ 1]:
                        found.push_back(at)
        return np.asarray(self.rows)[np.array(found, np.intp)]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def row(self, at: cython.int) -> TangentRow:
        return cython.cast(TangentRow, cython.address(self.rows[at, 0]))
