"""The nearest safe point to a pose in the plane."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.budget import Budget
from bap_certifier.world import rim
from bap_certifier.world.plane import Plane
from bap_certifier.world.walls_kernel import Walls

_CALL_COST = 200  # tracing anything at all takes about as long as tracing this many more walls
_RAYS = 720  # in which a leg is tried, besides those to the rim's nearest points


class Snapper:
    """The search for the safe points nearest to a pose, which lie on the rim of the safe region.

    It traces the rim round each point, until that has taken as long as tracing all of it would.
    """

    def __init__(self, plane: Plane) -> None:
        self._plane = plane
        self._slack = plane.slack / 8  # half of what `is_safe` allows
        self._traced = 0  # walls, one point at a time
        self._parts: dict[int, tuple[Floats, Floats]] = {}
        self._rim: _Rim | None = None

    def prepare(self, budget: Budget) -> "_Rim":
        """Trace the whole rim. After an interruption, the next call goes on where this one stopped."""
        if self._rim is None:
            self._plane.prepare(budget)
            count = len(self._plane.outline)
            parts = budget.map(lambda a, b: self._trace(np.arange(a, b)), count, rim.CHUNK, self._parts)
            self._rim = _Rim.of(*map(np.vstack, zip(*parts, strict=True)))
            self._parts = {}
        return self._rim

    def nearest_safe(self, point: Floats, reach: float, budget: Budget) -> Floats | None:
        """Return the nearest safe point within `reach` that a straight line reaches through free space."""
        plane = self._plane
        reach = min(reach, math.dist(*plane.world.box))
        within = min(reach, plane.radius)
        while True:
            budget.check()
            candidates = self._local_minima(point, within + plane.slack, budget)
            if within > plane.radius and len(candidates):  # nothing can hide a safe point that is nearer
                candidates = np.vstack([candidates, self._past_corners(point, within)])
            found = self._nearest_usable(point, candidates, within + plane.slack)
            if found is not None or within >= reach:
                return found
            within = min(reach, 2 * within)

    def safe_points_around(self, point: Floats, reach: float, budget: Budget) -> Floats:
        """Return safe points within `reach` of a blocked one, nearest first, whatever lies between.

        The nearest point of every connected part of the safe region is among them.
        """
        plane = self._plane
        reach = min(reach, math.dist(*plane.world.box) + math.dist(point, plane.world.box[0])) + plane.slack
        candidates = np.unique(np.clip(self._local_minima(point, reach, budget), *plane.world.box), axis=0)
        candidates = candidates[plane.is_safe(candidates)]
        distances = np.hypot(*(candidates - point).T)
        return candidates[np.argsort(distances, kind="stable")[: np.count_nonzero(distances <= reach)]]

    def nearest_allowed(
        self, point: Floats, reach: float, allowed: Callable[[Floats], Mask], budget: Budget
    ) -> Floats | None:
        """Return the nearest safe point within `reach` that is `allowed`, or None.

        The search takes the rim's locally nearest points, and where each of a fan of rays meets the rim.
        """
        plane = self._plane
        reach = min(reach, math.dist(*plane.world.box) + math.dist(point, plane.world.box[0]))
        angles = np.linspace(0, math.tau, _RAYS, endpoint=False)
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        within = min(reach, 2 * plane.radius)
        while True:
            budget.check()
            nearest = self.safe_points_around(point, within, budget)
            if len(nearest) and allowed(nearest[:1])[0]:
                return nearest[0]
            if len(nearest):
                segments = np.hstack([np.broadcast_to(point, rays.shape), point + rays * within])
                met = rim.safe_parts(plane, segments, self._slack)[:, :2]
                candidates = np.vstack([nearest, met[plane.is_safe(met)]])
                if len(candidates := candidates[allowed(candidates)]):
                    return candidates[np.hypot(*(candidates - point).T).argmin()]
            if within >= reach:
                return None
            within = min(reach, 2 * within)

    def _local_minima(self, point: Floats, reach: float, budget: Budget) -> Floats:
        """Return every point of the rim within `reach` that is nearer than its neighbours, and some more."""
        if self._rim is None:
            self._plane.prepare(budget)
            walls = self._plane.walls.near(point[0], point[1], reach)
            self._traced += len(walls) + _CALL_COST
            if len(walls) <= rim.CHUNK and self._traced < len(self._plane.outline):
                return _nearest_on(point, *self._trace(walls))
        return _nearest_on(point, *self.prepare(budget).near(point, reach))

    def _trace(self, walls: Indices) -> tuple[Floats, Floats]:
        """Return the arcs and the straight sides that these walls add to the rim."""
        arguments = self._plane, walls, self._slack
        return rim.safe_arcs(*arguments).rows, rim.safe_sides(*arguments)

    def _nearest_usable(self, point: Floats, candidates: Floats, reach: float) -> Floats | None:
        """Return the nearest candidate that is safe, in sight and within `reach`, or None."""
        candidates = np.clip(candidates, *self._plane.world.box)
        candidates = candidates[np.hypot(*(candidates - point).T) <= reach]
        candidates = candidates[self._plane.is_safe(candidates) & self._plane.sees(point, candidates)]
        return candidates[np.hypot(*(candidates - point).T).argmin()] if len(candidates) else None

    def _past_corners(self, point: Floats, reach: float) -> Floats:
        """Return the first safe points along the edges of the shadows that obstacles cast from `point`."""
        plane = self._plane
        near = plane.outline[plane.walls.near(point[0], point[1], reach)]
        x, y, _, _, grown = near.walls[near.corners[:, 1] > 0].T
        distance = np.tile(np.maximum(np.hypot(x - point[0], y - point[1]), plane.slack), 2)
        passing = grown - plane.radius + plane.slack / 100
        aside = np.arcsin(np.clip(np.concatenate([passing, -passing]) / distance, -1, 1))
        angles = np.tile(np.arctan2(y - point[1], x - point[0]), 2) + aside
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        rays = rays[plane.sees(point, point + rays * (distance * np.cos(aside))[:, None])]
        segments = np.hstack([np.broadcast_to(point, rays.shape), point + rays * reach])
        return rim.safe_parts(plane, segments, self._slack)[:, :2]


@dataclass(frozen=True, eq=False)
class _Rim:
    """A traced rim: its arcs as in `rim.Arcs.rows`, its straight sides, and an index of both, arcs first."""

    arcs: Floats
    sides: Floats
    index: Walls

    @classmethod
    def of(cls, arcs: Floats, sides: Floats) -> "_Rim":
        middles = rim.on_arcs(arcs, 0.0)
        discs = np.column_stack([middles, middles, 2 * arcs[:, 2] * np.sin(arcs[:, 4] / 2)])
        return cls(arcs, sides, Walls(np.vstack([discs, np.column_stack([sides, np.zeros(len(sides))])]), 0))

    def near(self, point: Floats, reach: float) -> tuple[Floats, Floats]:
        """Return the arcs and the sides within `reach`, and maybe some more."""
        near, arcs = self.index.near(point[0], point[1], reach), len(self.arcs)
        return self.arcs[near[near < arcs]], self.sides[near[near >= arcs] - arcs]


def _nearest_on(point: Floats, arcs: Floats, sides: Floats) -> Floats:
    """Return the nearest point of each arc and side, and the ends of the arcs."""
    centres, middle, half = arcs[:, :2], arcs[:, 3], arcs[:, 4]
    toward = (np.arctan2(*(point - centres).T[::-1]) - middle + math.pi) % math.tau - math.pi
    turns = -half, half, np.clip(toward, -half, half)
    starts, spans = sides[:, :2], sides[:, 2:] - sides[:, :2]
    share = ((point - starts) * spans).sum(axis=1) / np.maximum((spans * spans).sum(axis=1), 1e-300)
    feet = starts + np.clip(share, 0, 1)[:, None] * spans
    return np.vstack([feet, *(rim.on_arcs(arcs, turn) for turn in turns)])
