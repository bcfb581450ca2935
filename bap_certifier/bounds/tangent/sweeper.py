"""Find the tangents to a plane's safe arcs, on all threads and within the limit."""

import math

import numpy as np

from bap_certifier import limits
from bap_certifier.arrays import Floats
from bap_certifier.bounds.tangent.sweep_kernel import Sweep
from bap_certifier.bounds.tangent.tangents import ARRIVAL, SOURCE, TARGET, numbers, without_lanes
from bap_certifier.budget import Budget, PerThread
from bap_certifier.world import rim
from bap_certifier.world.plane import Plane
from bap_certifier.world.walls_kernel import Walls

_ARC_CHUNK = 128
_POINT_CHUNK = 8
_SAMPLE = 256  # arcs from which the size of a large graph is foreseen


class Sweeper:
    """Every `done` is as in `Budget.map`. Raises `LimitError` where there are too many tangents."""

    def __init__(self, plane: Plane, arcs: rim.Arcs, budget: Budget) -> None:
        self.arcs, self._walls = arcs, plane.walls
        # Any walls may cast the shadows, so skip the short ones that hide behind their neighbours.
        walls = plane.outline.walls
        x0, y0, x1, y1, _ = walls.T
        casts = np.hypot(x1 - x0, y1 - y0) > plane.radius
        casts[arcs.walls] = True
        starts, ends = np.hsplit(rim.sides(walls[~casts]), 2)
        middles = (starts + ends) / 2
        casts[~casts] = np.concatenate(
            budget.map(
                lambda a, b: plane.walls.clear_segments(middles[a:b], middles[a:b]), len(middles), rim.CHUNK
            )
        )
        casters = Walls(walls[casts], plane.slack)
        first_arc = np.searchsorted(arcs.walls, np.append(np.flatnonzero(casts), len(walls))).astype(np.intc)
        targets = _targets(arcs.rows)
        self._sweeps = PerThread(lambda: Sweep(plane.walls, casters, targets, first_arc))

    def between_arcs(self, budget: Budget, done: dict[int, Floats]) -> Floats:
        """Return the clear tangents that join two arcs, each in one direction."""
        if len(self.arcs.rows) > 64 * _SAMPLE and not done:
            self._refuse_if_hopeless(budget)
        return self._tangents(self.arcs.rows, _ARC_CHUNK, budget, done)

    def from_points(self, points: Floats, budget: Budget, done: dict[int, Floats]) -> Floats:
        """Return the links from safe points: all that are clear, and some that `only_clear` would drop."""
        radius = middle = half_turn = np.zeros(len(points))
        return self._tangents(
            np.column_stack([points, radius, middle, half_turn]), _POINT_CHUNK, budget, done
        )

    def only_clear(self, points: Floats, links: Floats) -> Floats:
        """Put links to the exact test. Most are of no use to a solve, so this waits until that is known."""
        plain = without_lanes(links)
        arcs = self.arcs.rows[numbers(plain, TARGET)]
        _, _, radius, _, _ = arcs.T
        ends = rim.on_arcs(arcs, plain[:, ARRIVAL] / radius)
        return links[self._walls.clear_segments(points[numbers(plain, SOURCE)], ends)]

    def _refuse_if_hopeless(self, budget: Budget) -> None:
        """Refuse early if a sample is past the limit beyond doubt; the count itself decides the rest."""
        arcs = self.arcs.rows
        sample = arcs[np.random.default_rng(0).choice(len(arcs), _SAMPLE)]
        sources = numbers(self._tangents(sample, _POINT_CHUNK, budget, {}), SOURCE) // 2
        counts = np.bincount(sources, minlength=_SAMPLE)
        _require_within_limit(int(len(arcs) * (counts.mean() - 4 * counts.std() / math.sqrt(_SAMPLE))))

    def _tangents(self, sources: Floats, chunk: int, budget: Budget, done: dict[int, Floats]) -> Floats:
        counts = [sum(map(len, done.values()))]

        def sweep(start: int, stop: int) -> Floats:
            found = self._sweeps.get().tangents(sources, start, stop)
            counts.append(len(found))
            _require_within_limit(sum(counts))
            return found

        return np.vstack(budget.map(sweep, len(sources), chunk, done))


def _targets(arcs: Floats) -> Floats:
    """Return arcs as the `Target` rows of `tangent_rows.pxd`."""
    _, _, _, middle, half_turn = arcs.T
    outward = np.cos(middle), np.sin(middle)
    least_cosine = np.cos(half_turn) - 1e-6
    return np.column_stack([arcs, *outward, least_cosine])


def _require_within_limit(count: int) -> None:
    advice = "remove the map's speckle, or raise safety_distance"
    limits.require_within(count, limits.TANGENTS, "or more tangents", advice)
