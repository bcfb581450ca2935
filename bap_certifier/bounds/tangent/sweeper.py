"""Find the tangents to a plane's safe arcs, on all threads and within the limit."""

import math

import numpy as np

from bap_certifier import limits
from bap_certifier.arrays import Floats
from bap_certifier.bounds.tangent.lanes_kernel import Lanes
from bap_certifier.bounds.tangent.sweep_kernel import Sweep
from bap_certifier.bounds.tangent.tangents import SOURCE
from bap_certifier.budget import Budget, PerThread
from bap_certifier.world import rim
from bap_certifier.world.plane import Plane
from bap_certifier.world.walls_kernel import Walls

_LANE_CHUNK = 128
_POINT_CHUNK = 12
_SAMPLE = 512  # lanes from which the size of a large graph is foreseen


class Sweeper:
    """The search for tangents in one plane. Its methods raise `LimitError` if there are too many."""

    def __init__(self, plane: Plane, arcs: rim.Arcs, budget: Budget) -> None:
        self._owned = owned = np.argsort(arcs.walls, kind="stable")[np.count_nonzero(arcs.walls < 0) :]
        # Any walls may cast the shadows, so skip the short ones that hide behind their neighbours.
        walls = plane.outline.walls
        x0, y0, x1, y1, _ = walls.T
        casts = np.hypot(x1 - x0, y1 - y0) > plane.radius
        casts[arcs.walls[owned]] = True
        starts, ends = np.hsplit(rim.sides(walls[~casts]), 2)
        middles = (starts + ends) / 2
        casts[~casts] = np.concatenate(
            budget.map(
                lambda a, b: plane.walls.clear_segments(middles[a:b], middles[a:b]), len(middles), rim.CHUNK
            )
        )
        casters = Walls(walls[casts], plane.slack)
        first_arc = np.searchsorted(arcs.walls[owned], np.append(np.flatnonzero(casts), len(walls)))
        tables = _targets(arcs.rows), owned.astype(np.intc), first_arc.astype(np.intc)
        self._sweeps = PerThread(lambda: Sweep(plane.walls, casters, *tables))

    def explore(self, lanes: Lanes, stretches: Floats, budget: Budget) -> None:
        """Add the clear tangents that leave these stretches. What is found outlives an interruption."""

        def sweep(start: int, stop: int) -> None:
            _require_within_limit(lanes.count // 2)
            lanes.add(stretches[start:stop], *self._sweeps.get().from_lanes(stretches[start:stop]))

        budget.map(sweep, len(stretches), _LANE_CHUNK // 4 if budget.time_limit else _LANE_CHUNK)
        _require_within_limit(lanes.count // 2)

    def from_points(self, points: Floats, reaches: Floats, budget: Budget, done: dict[int, Floats]) -> Floats:
        """Return the links from safe points: all that are clear and within a point's reach, and a few more.

        `done` keeps the finished chunks across an interruption, as in `Budget.map`.
        """
        counts = [sum(map(len, done.values()))]

        def sweep(start: int, stop: int) -> Floats:
            found = self._sweeps.get().from_points(points, reaches, start, stop)
            counts.append(len(found))
            _require_within_limit(sum(counts))
            return found

        return np.concatenate(budget.map(sweep, len(points), _POINT_CHUNK, done))

    def refuse_if_too_large(self, budget: Budget) -> None:
        """Raise `LimitError` early if a sample of lanes shows that the whole graph is past the limit."""
        arcs = len(self._owned)
        if arcs <= 32 * _SAMPLE:
            return
        lanes = 2 * np.random.default_rng(0).choice(self._owned, _SAMPLE, replace=False)
        whole = np.column_stack([lanes, np.full(_SAMPLE, -math.inf), np.full(_SAMPLE, math.inf)])
        found = budget.map(lambda a, b: self._sweeps.get().from_lanes(whole[a:b])[0][:, SOURCE], _SAMPLE, 8)
        counts = np.bincount(np.concatenate(found).astype(np.intp), minlength=lanes.max() + 1)[lanes]
        _require_within_limit(int(arcs * (counts.mean() - 4 * counts.std() / math.sqrt(_SAMPLE))))


def _targets(arcs: Floats) -> Floats:
    """Return arcs as the `Target` rows of `tangent_rows.pxd`."""
    _, _, _, middle, half_turn = arcs.T
    outward = np.cos(middle), np.sin(middle)
    least_cosine = np.cos(half_turn) - 1e-6
    return np.column_stack([arcs, *outward, least_cosine])


def _require_within_limit(count: int) -> None:
    advice = "remove the map's speckle, or raise safety_distance"
    limits.require_within(count, limits.TANGENTS, "or more tangents", advice)
