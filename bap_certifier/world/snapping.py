"""The nearest safe point to a pose in the plane."""

import math
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.world import rim
from bap_certifier.world.plane import Plane
from bap_certifier.world.walls_kernel import Walls


class Snapper:
    """Finds safe points on the rim of the safe region, which it traces once, when first needed."""

    def __init__(self, plane: Plane) -> None:
        self._plane = plane
        self._slack = plane.slack / 8  # half of what `is_safe` allows
        self._parts: dict[int, tuple[rim.Arcs, Floats]] = {}
        self._rim: _Rim | None = None

    def prepare(self, budget: Budget) -> "_Rim":
        """Trace the rim. After an interruption, the next call goes on where this one stopped."""
        if self._rim is None:
            self._plane.prepare(budget)
            parts = budget.map(self._trace, len(self._plane.outline), rim.CHUNK, self._parts)
            arcs, sides = zip(*parts, strict=True)
            self._rim = _Rim.of(rim.Arcs.joined(list(arcs)).rows, np.vstack(sides))
            self._parts = {}
        return self._rim

    def nearest_safe(self, point: Floats, reach: float, budget: Budget) -> Floats | None:
        """Return the nearest safe point within `reach` that a straight line reaches through free space."""
        plane, traced = self._plane, self.prepare(budget)
        reach = min(reach, math.dist(*plane.world.box))
        within = min(reach, plane.radius)
        while True:
            budget.check()
            candidates = traced.local_minima(point, within + plane.slack)
            if within > plane.radius and len(candidates):  # nothing can hide a safe point that is nearer
                candidates = np.vstack([candidates, self._past_corners(point, within)])
            found = self._nearest_usable(point, candidates, within + plane.slack)
            if found is not None or within >= reach:
                return found
            within = min(reach, 2 * within)

    def ways_out(self, point: Floats, reach: float, budget: Budget) -> Floats:
        """Return safe points within `reach` of a blocked one, nearest first, whatever lies between.

        The nearest point of every connected part of the safe region is among them.
        """
        plane, traced = self._plane, self.prepare(budget)
        reach = min(reach, math.dist(*plane.world.box) + math.dist(point, plane.world.box[0])) + plane.slack
        candidates = np.unique(np.clip(traced.local_minima(point, reach), *plane.world.box), axis=0)
        candidates = candidates[plane.is_safe(candidates)]
        distances = np.hypot(*(candidates - point).T)
        return candidates[np.argsort(distances, kind="stable")[: np.count_nonzero(distances <= reach)]]

    def _trace(self, start: int, stop: int) -> tuple[rim.Arcs, Floats]:
        arguments = self._plane, start, stop, self._slack
        return rim.safe_arcs(*arguments), rim.safe_sides(*arguments)

    def _nearest_usable(self, point: Floats, candidates: Floats, reach: float) -> Floats | None:
        candidates = np.clip(candidates, *self._plane.world.box)
        candidates = candidates[np.hypot(*(candidates - point).T) <= reach]
        candidates = candidates[self._plane.is_safe(candidates) & self._plane.sees(point, candidates)]
        return candidates[np.hypot(*(candidates - point).T).argmin()] if len(candidates) else None

    def _past_corners(self, point: Floats, reach: float) -> Floats:
        """The first safe points along the edges of the shadows that obstacles cast from `point`."""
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
    """Arcs as in `rim.Arcs.rows`, straight sides, and an index of both, arcs first."""

    arcs: Floats
    sides: Floats
    index: Walls

    @classmethod
    def of(cls, arcs: Floats, sides: Floats) -> "_Rim":
        middles = rim.on_arcs(arcs, 0.0)
        discs = np.column_stack([middles, middles, 2 * arcs[:, 2] * np.sin(arcs[:, 4] / 2)])
        return cls(arcs, sides, Walls(np.vstack([discs, np.column_stack([sides, np.zeros(len(sides))])]), 0))

    def local_minima(self, point: Floats, reach: float) -> Floats:
        """Return every point of the rim within `reach` that is nearer than its neighbours, and some more."""
        near = self.index.near(point[0], point[1], reach)
        arcs = self.arcs[near[near < len(self.arcs)]]
        centres, middle, half = arcs[:, :2], arcs[:, 3], arcs[:, 4]
        toward = (np.arctan2(*(point - centres).T[::-1]) - middle + math.pi) % math.tau - math.pi
        turns = -half, half, np.clip(toward, -half, half)
        sides = self.sides[near[near >= len(self.arcs)] - len(self.arcs)]
        starts, spans = sides[:, :2], sides[:, 2:] - sides[:, :2]
        share = ((point - starts) * spans).sum(axis=1) / np.maximum((spans * spans).sum(axis=1), 1e-300)
        feet = starts + np.clip(share, 0, 1)[:, None] * spans
        return np.vstack([feet, *(rim.on_arcs(arcs, turn) for turn in turns)])
