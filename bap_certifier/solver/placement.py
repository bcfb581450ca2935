"""The placement of poses: each is kept if safe, snapped to a safe point nearby, or left out with a reason."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bap_certifier import limits
from bap_certifier.arrays import Floats, Indices, Mask
from bap_certifier.budget import Budget
from bap_certifier.options import Options
from bap_certifier.reasons import LeftOver, ReasonCode, left_over
from bap_certifier.result import Snap
from bap_certifier.solver.poses import Poses
from bap_certifier.solver.prepared_map import PreparedMap
from bap_certifier.solver.ways_out import WaysOut
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.protocol import World

_SKIPPED = LeftOver("", "of another radius")  # it never reaches a result


@dataclass(frozen=True, eq=False)
class Placement:
    """The safe points from which the robots' paths are planned, or to which the goals' are.

    Attributes:
        points: One per pose, in world coordinates: the pose itself unless it was snapped.
        snaps: By the pose's index.
        left_out: By the pose's index, why it is left out.
        blocked: The indices of the poses inside an obstacle or unknown space, whether snapped or left out.
    """

    poses: Poses
    points: Floats
    snaps: dict[int, Snap]
    left_out: dict[int, LeftOver]
    blocked: list[int]

    @classmethod
    def unplaced(cls, poses: Poses) -> "Placement":
        """Return a placement that takes every pose as it is, for use until the poses have been placed."""
        return cls(poses, poses.points, {}, {}, [])

    @classmethod
    def merged(cls, others: Sequence["Placement"], sources: Indices) -> "Placement":
        """Return a placement that takes each pose from the one of `others` that `sources` names for it."""
        whole = cls(others[0].poses, others[0].points.copy(), {}, {}, [])
        for index, source in enumerate(sources.tolist()):
            other = others[source]
            if index in other.snaps:
                whole.snaps[index] = other.snaps[index]
            if index in other.left_out:
                whole.left_out[index] = other.left_out[index]
        for source, other in enumerate(others):
            whole.points[sources == source] = other.points[sources == source]
            whole.blocked.extend(index for index in other.blocked if sources[index] == source)
        whole.blocked.sort()
        return whole

    @property
    def usable(self) -> Indices:
        """The indices of the poses that are not left out."""
        indices = np.arange(len(self.points))
        return np.delete(indices, list(self.left_out)) if self.left_out else indices

    @property
    def usable_points(self) -> Floats:
        """The safe points of the poses that are not left out."""
        return self.points[self.usable] if self.left_out else self.points

    @property
    def snap_distances(self) -> Floats:
        """The metres by which each pose was moved; 0 for one that was not snapped."""
        distances = np.zeros(len(self.points))
        distances[list(self.snaps)] = [snap.distance for snap in self.snaps.values()]
        return distances


def place(
    poses: Poses,
    prepared_map: PreparedMap,
    options: Options,
    budget: Budget,
    robots: Placement | None = None,
    *,
    skipped: Sequence[int] = (),
    radii: Floats | None = None,
) -> Placement:
    """Return the placement of poses: keep the safe ones, snap those that can be, and leave out the rest.

    A blocked pose that may be snapped prefers a point to which one of `robots` has a path. The
    `skipped` poses are left out without a look. A robot's leg has to pass all the other `poses`, which have
    these `radii` or else `safety_distance`.
    """
    world, reach = prepared_map.world, options.snap_reach
    local = world.to_local(poses.points)
    placement = Placement(poses, poses.points.copy(), {}, dict.fromkeys(skipped, _SKIPPED), [])
    usable = placement.usable
    unsafe = usable[~prepared_map.is_safe(local[usable], budget)]
    if not len(unsafe):
        return placement
    radii = np.full(len(local), options.safety_distance) if radii is None else radii
    on_map, free = world.on_map(local[unsafe]), prepared_map.is_free(local[unsafe])
    out_of_reach = f", with no safe point within {reach:g} m"
    candidates: dict[int, Floats] = {}  # safe points, nearest first
    for index, is_on_map, is_free in zip(unsafe.tolist(), on_map, free, strict=True):
        name = poses.names[index]
        if not is_on_map:
            placement.left_out[index] = left_over(name, ReasonCode.OFF_MAP)
            continue
        pose, code = local[index], ReasonCode.NO_SAFE_POINT
        ways = WaysOut(prepared_map, local, radii, index, options) if poses.kind == "robot" else None
        if not (is_free or (ways and ways.is_blocked_only_by_separation)):
            placement.blocked.append(index)
            code = ReasonCode.IN_ZONE if _in_zone(world, pose) else ReasonCode.IN_OBSTACLE
            if not options.snap_blocked:
                placement.left_out[index] = left_over(name, code)
                continue
        if ways and (end := ways.best(budget)) is not None:
            candidates[index] = end[None]
        elif not len(around := _safe_points(prepared_map, pose, is_free, reach, budget)):
            placement.left_out[index] = left_over(name, code, out_of_reach)
        elif poses.kind == "robot":
            barrier = "another robot" if is_free else "a wall or another robot"
            reason = left_over(name, code, f", and {barrier} bars every way out within {reach:g} m").reason
            placement.left_out[index] = LeftOver(name, reason, ReasonCode.NO_WAY_OUT)
        else:
            candidates[index] = around
    if robots is not None and len(robots.usable):
        starts = world.to_local(robots.usable_points)
        candidates |= _reachable_first(
            candidates, partial(prepared_map.reachable, starts, options=options, budget=budget)
        )
    for index, points in candidates.items():
        placement.points[index] = world.to_world(points[:1])[0]
        placement.snaps[index] = _snap(poses, index, placement.points[index])
    return placement


def _safe_points(
    prepared_map: PreparedMap, pose: Floats, is_free: bool, reach: float, budget: Budget
) -> Floats:
    """Return a free pose's nearest safe point in sight, or those round a blocked one, nearest first."""
    if not is_free:
        return prepared_map.safe_points_around(pose, reach, budget)
    nearest = prepared_map.nearest_safe(pose, reach, budget)
    return np.empty((0, len(pose))) if nearest is None else nearest[None]


def _in_zone(world: World, point: Floats) -> bool:
    """Tell whether a point on the map lies in a cell that a keep-out mask has blocked."""
    if not isinstance(world, GridWorld) or (zones := world.grid.zones) is None:
        return False
    row, column = np.clip(point[::-1] // world.grid.resolution, 0, np.subtract(zones.shape, 1)).astype(int)
    return bool(zones[row, column])


def _reachable_first(candidates: dict[int, Floats], reachable: Callable[[Floats], Mask]) -> dict[int, Floats]:
    """Return the reachable candidates of the poses that have any, nearest first.

    The nearest is mostly reachable, so the candidates are tested in batches that grow.
    """
    chosen: dict[int, Floats] = {}
    left, batch = {index: points for index, points in candidates.items() if len(points) > 1}, 1
    while left:
        asked = [points[:batch] for points in left.values()]
        answers = np.split(reachable(np.vstack(asked)), np.cumsum([len(points) for points in asked])[:-1])
        for index, points, found in zip(left, asked, answers, strict=True):
            if found.any():
                chosen[index] = points[found]
        left = {
            index: points[batch:]
            for index, points in left.items()
            if index not in chosen and len(points) > batch
        }
        batch = min(4 * batch, max(limits.GOALS // max(len(left), 1), 1))
    return chosen


def _snap(poses: Poses, index: int, point: Floats) -> Snap:
    original, moved_to = tuple(poses.points[index].tolist()), tuple(point.tolist())
    distance = math.dist(original, moved_to)
    return Snap(
        name=poses.names[index], kind=poses.kind, original=original, moved_to=moved_to, distance=distance
    )
