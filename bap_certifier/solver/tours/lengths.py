"""The lengths and paths among robots and stops, for one radius, and what is kept of them between solves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from bap_certifier.arrays import Floats, Indices, Mask, Pair
from bap_certifier.bounds.protocol import Bounds, BoundsMethod
from bap_certifier.bounds.tangent import TangentBounds
from bap_certifier.budget import Budget
from bap_certifier.errors import CertifierError
from bap_certifier.solver.radius_group import checked_rounds

_BLOCK = 250_000  # lengths that are measured at once; an interruption loses no finished block
_RETRACE = 1e-6  # metres beyond its known length within which a path is looked for


@dataclass(eq=False)
class LengthCache:
    """The tangent method's work on the last solve's spots. It is used under the prepared maps' lock.

    Attributes:
        method: The tangent method, with a cache of links that `solve` does not share.
        rows: By a spot's bytes, its row in `lengths`.
        lengths: Exact, in metres, and NaN where not measured. The matrix is replaced, and never changed.
        paths: Those of the last plan, by the bytes of their two ends.
    """

    method: TangentBounds
    rows: dict[bytes, int] = field(default_factory=dict)
    lengths: Floats = field(default_factory=lambda: np.empty((0, 0)))
    paths: dict[bytes, Floats] = field(default_factory=dict)

    def between(self, spots: Floats) -> Floats:
        """Return a new matrix of the lengths between spots, with NaN for those that are not known."""
        rows = np.array([self.rows.get(spot.tobytes(), -1) for spot in spots], np.intp)
        lengths = submatrix(self.lengths, rows, rows, math.nan)
        np.fill_diagonal(lengths, 0.0)
        return lengths

    def keep(self, spots: Floats, lengths: Floats) -> None:
        """Replace the spots and their lengths."""
        self.rows, self.lengths = {spot.tobytes(): row for row, spot in enumerate(spots)}, lengths


class LengthTable:
    """Bounds on the lengths from safe points to *spots*, which are the different safe points of the stops.

    Rows are the spots and then the robots, and columns are the spots. `measure` and `paths` need the
    prepared maps' lock.

    Args:
        cache: Given with the tangent method. Other methods measure everything in every solve.

    Attributes:
        lower, upper: In metres, once `settle` has run. They are one matrix if all lengths are exact.
    """

    lower: Floats
    upper: Floats

    def __init__(
        self, method: BoundsMethod, cache: LengthCache | None, robots: Floats, spots: Floats
    ) -> None:
        self._method, self._cache = method if cache is None else cache.method, cache
        self._spots, self._points = spots, np.vstack([spots, robots])
        self._robots = np.arange(len(spots), len(self._points))
        self._known = np.full((len(self._points), len(spots)), math.nan)  # exact lengths
        self._known[: len(spots)] = math.nan if cache is None else cache.between(spots)
        self._blocks: list[
            tuple[Indices, Bounds]
        ] = []  # rows that are not in the cache, and their last round
        self._hubs: list[int] = []
        self._detours: Mask = np.zeros((0, 0), bool)

    @property
    def note(self) -> str:
        """The bounds method's reason why its bounds are loose, if it gave one."""
        return next((bounds.note for _, bounds in self._blocks if bounds.note), "")

    def measure_from_robots(self, budget: Budget) -> None:
        """Measure the robots' rows, which any plan needs. Without a cache, each round has all rows.

        Raises `Interrupted`, and the last finished round stands.
        """
        self._refine(np.arange(len(self._points)) if self._cache is None else self._robots, budget)

    def measure_between_spots(self, budget: Budget) -> Iterator[float]:
        """Measure and keep the lengths between spots that the cache lacks, and yield the share that is done.

        Raises `Interrupted`, and the last finished round stands.
        """
        if self._cache is None:
            return
        between = self._known[: len(self._spots)]
        missing, step = _covering_rows(np.isnan(between)), max(_BLOCK // max(len(between), 1), 1)
        try:
            for first in range(0, len(missing), step):
                rows = missing[first : first + step]
                self._refine(rows, budget)
                lengths = self._blocks.pop()[1].upper
                between[rows], between[:, rows] = lengths, lengths.T
                yield (first + len(rows)) / len(missing)
        finally:
            self._cache.keep(self._spots, between)

    def settle(self) -> None:
        """Set `lower` and `upper` from whatever has been measured."""
        count = len(self._spots)
        is_exact = not np.isnan(self._known[:count]).any() and any(
            np.array_equal(bounds.lower, bounds.upper) for _, bounds in self._blocks
        )
        if is_exact:  # the one block is the robots'
            self._known[self._robots] = self._blocks[0][1].upper
            self.lower = self.upper = self._known
            return
        unknown = np.isnan(self._known)
        self.lower = np.where(unknown, cdist(self._points, self._spots), self._known)
        self.upper = np.where(unknown, math.inf, self._known)
        for rows, bounds in self._blocks:
            self.lower[rows] = np.maximum(self.lower[rows], bounds.lower)
            self.upper[rows] = np.minimum(self.upper[rows], bounds.upper)
        np.fill_diagonal(self.upper[:count], 0.0)
        self._add_detours()
        np.minimum(self.lower, self.upper, out=self.lower)

    def paths(self, pairs: Sequence[Pair], budget: Budget) -> dict[Pair, Floats]:
        """Return the waypoints of pairs of a row and a column whose upper bound is finite."""
        hubs = {pair: self._hub_of(*pair) for pair in pairs if self._hubs and self._detours[pair]}
        direct = {pair for pair in pairs if pair not in hubs}
        found = self._direct_paths(
            direct | {(hub, end) for pair, hub in hubs.items() for end in pair}, budget
        )
        for (start, end), hub in hubs.items():
            found[start, end] = np.vstack([found[hub, start][::-1], found[hub, end][1:]])
        return found

    def _refine(self, rows: Indices, budget: Budget) -> None:
        """Add a block of rows, which holds the latest round until there is no tighter one."""
        position = len(self._blocks)
        for bounds in checked_rounds(self._method, self._points[rows], self._spots, budget):
            self._blocks[position:] = [(rows, bounds)]

    def _add_detours(self) -> None:
        """Join spots that have no path yet by way of a robot's place, a *hub*, that has a path to both.

        A robot can then do, in any order, all the jobs that it can reach.
        """
        self._detours = np.zeros(self.upper.shape, bool)
        reached = np.isfinite(self.upper[self._robots])
        for robot in self._robots[np.unique(reached, axis=0, return_index=True)[1]].tolist():
            spots = np.flatnonzero(np.isfinite(self.upper[robot]))
            starts, ends = (spots[each] for each in np.nonzero(np.isinf(self.upper[np.ix_(spots, spots)])))
            if len(starts):
                self.upper[starts, ends] = self.upper[robot, starts] + self.upper[robot, ends]
                self._detours[starts, ends] = True
                self._hubs.append(robot)

    def _hub_of(self, start: int, end: int) -> int:
        return next(hub for hub in self._hubs if np.isfinite(self.upper[hub, [start, end]]).all())

    def _direct_paths(self, pairs: set[Pair], budget: Budget) -> dict[Pair, Floats]:
        found = {pair: self._points[list(pair)] for pair in pairs if pair[0] == pair[1]}
        for rows, bounds in self._blocks:
            within = {row: index for index, row in enumerate(rows.tolist())}
            own = [
                (row, end)
                for row, end in sorted(pairs - found.keys())
                if row in within and bounds.upper[within[row], end] < math.inf
            ]
            if own:
                paths = bounds.paths([(within[row], end) for row, end in own])
                found.update(zip(own, map(np.asarray, paths), strict=True))
        if self._cache is not None:
            found |= self._exact_paths(self._cache, sorted(pairs - found.keys()), budget)
        return found

    def _exact_paths(self, cache: LengthCache, pairs: list[Pair], budget: Budget) -> dict[Pair, Floats]:
        """Return the paths between spots whose lengths are in the cache, and keep only these in it."""
        keys = {pair: self._spots[list(pair)].tobytes() for pair in pairs}
        paths = {key: cache.paths[key] for key in keys.values() if key in cache.paths}
        if new := [pair for pair in pairs if keys[pair] not in paths]:
            starts, ends = np.transpose(new)
            reaches = self.upper[starts, ends] + _RETRACE
            traced = cache.method.of_pairs(self._spots[starts], self._spots[ends], reaches, budget)
            if traced is None:
                raise CertifierError("a path was measured but could not be retraced; please report this")
            paths.update(zip(map(keys.__getitem__, new), traced[1], strict=True))
        cache.paths = paths
        return {pair: paths[key] for pair, key in keys.items()}


def submatrix(matrix: Floats, rows: Indices, columns: Indices, absent: float = math.inf) -> Floats:
    """Return some rows and columns of a matrix as a new one, with `absent` where an index is negative."""
    if not matrix.size:
        return np.full((len(rows), len(columns)), absent)
    part = matrix[np.ix_(rows, columns)]
    part[rows < 0], part[:, columns < 0] = absent, absent
    return part


def _covering_rows(missing: Mask) -> Indices:
    """Return few rows of a symmetric mask that, with their columns, hold all its true entries."""
    rank = np.argsort(np.argsort(-missing.sum(axis=1), kind="stable"))
    return np.flatnonzero((missing & (rank[:, None] < rank)).any(axis=1))
