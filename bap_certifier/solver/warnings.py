"""Warnings about a result that is right for the problem as given, but probably not what was meant."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats, Pair
from bap_certifier.options import Options
from bap_certifier.reasons import CodedNote, ReasonCode
from bap_certifier.result import Assignment
from bap_certifier.solver.placement import Placement
from bap_certifier.solver.problem import Problem
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.protocol import World, slack

_MOST_NAMED = 5
_NEIGHBOURS = 6  # of a pose that are looked at, where a wide robot may crowd it from beyond a narrow one


def warning_notes(
    problem: Problem, pairs: Sequence[Pair], assignments: Sequence[Assignment], world: World, options: Options
) -> Iterator[str]:
    """Yield the warnings for a result's notes: one sentence for each kind."""
    yield from blocked_poses(problem, world, options)
    yield from _overlapping_robots(problem, options)
    yield from problem.goals.poses.heading_warnings()
    yield from _crowded_goals(problem.goals, _radii_at_goals(problem, pairs, options), options)
    if assignments:
        yield from likely_occupied_cells(((each.robot, each.path) for each in assignments), world, options)


def blocked_poses(problem: Problem, world: World, options: Options) -> Iterator[str]:
    """Yield warnings about poses in blocked cells: robots that were snapped out, and poses left out."""
    robots = problem.robots
    if crossing := [robots.poses.names[index] for index in robots.blocked if index in robots.snaps]:
        yield (
            "A robot that starts in an occupied or unknown place crosses blocked cells on its first leg, "
            f"so check that the floor there is clear: {_listed(crossing)}."
        )
    if barred := [each.name for each in robots.left_out.values() if each.code is ReasonCode.NO_WAY_OUT]:
        yield (
            "A wall or another robot bars the straight way to a safe point, so move these robots or raise "
            f"snap_distance: {_listed(barred)}."
        )
    left_out = [
        f"{side.poses.kind} {side.poses.names[index]}"
        for side in (robots, problem.goals)
        for index in side.blocked
        if index in side.left_out and side.left_out[index].code is not ReasonCode.NO_WAY_OUT
    ]
    if left_out:
        remedy = "Raise snap_distance" if options.snap_blocked else "Set snap_blocked, and snap_distance"
        zoned = isinstance(world, GridWorld) and world.grid.zones is not None
        places = "an obstacle, a keep-out zone or unknown space" if zoned else "an obstacle or unknown space"
        yield (
            f"Inside {places}: {_listed(left_out)}. {remedy} to the depth of such a pose "
            "plus the robots' radius, to use the nearest safe point."
        )


def _overlapping_robots(problem: Problem, options: Options) -> Iterator[str]:
    """Yield a warning if robots start nearer than the sum of their radii, which a schedule has to allow."""
    if not options.coordinate:
        return
    poses = problem.robots.poses
    if pairs := _too_near(poses.points, problem.radii(options)):
        names = [f"{poses.names[one]} and {poses.names[other]}" for one, other in pairs]
        yield (
            "Robots overlap at the start, so check their poses and radii; they keep their full distance "
            f"only once they have parted: {_listed(names)}."
        )


def _radii_at_goals(problem: Problem, pairs: Sequence[Pair], options: Options) -> Floats:
    """Return for each goal the radius of its robot, or the least of all if it has none."""
    if (radii := problem.constraints.radii) is None:
        return np.full(problem.shape[1], options.safety_distance)
    at_goals = np.full(problem.shape[1], radii.min())
    at_goals[[goal for _, goal in pairs]] = radii[[robot for robot, _ in pairs]]
    return at_goals


def _too_near(points: Floats, radii: Floats) -> list[Pair]:
    """Return pairs of discs that overlap: for each disc, the nearest such other."""
    if len(points) < 2:
        return []
    least, most = radii.min(), radii.max()
    count = 2 if least == most else 1 + _NEIGHBOURS  # a point is among its own neighbours
    distances, nearest = cKDTree(points).query(points, count, distance_upper_bound=2 * most)
    room = radii[:, None] + radii.take(nearest, mode="clip") - slack(least)
    crowding = (distances < room) & (nearest != np.arange(len(points))[:, None])
    crowded = np.flatnonzero(crowding.any(axis=1))
    others = nearest[crowded, crowding[crowded].argmax(axis=1)]
    return sorted({(min(pair), max(pair)) for pair in zip(crowded.tolist(), others.tolist(), strict=True)})


def _crowded_goals(goals: Placement, radii: Floats, options: Options) -> Iterator[str]:
    """Yield a warning if two goals are too near each other for their robots to stand on both."""
    usable = goals.usable
    radii = radii[usable] + options.padding
    pairs = [(usable[one], usable[other]) for one, other in _too_near(goals.usable_points, radii)]
    names = [
        f"{goals.poses.names[one]} and {goals.poses.names[other]}"
        + " after snapping" * (one in goals.snaps or other in goals.snaps)
        for one, other in pairs
    ]
    if names:
        mixed = "the sum of their radii" + " and the separation" * bool(options.separation)
        apart = f"{2 * radii[0]:g} m" if radii.min() == radii.max() else mixed
        sentence = f"Two robots cannot stand on goals less than {apart} apart: {_listed(names)}."
        yield CodedNote.of(sentence, ReasonCode.GOAL_CROWDED)


def likely_occupied_cells(
    paths: Iterable[tuple[str, Floats]], world: World, options: Options
) -> Iterator[str]:
    """Yield a warning if robots' paths cross cells that count as free, but are likelier occupied than not."""
    if not (isinstance(world, GridWorld) and world.has_likely_occupied):
        return
    threshold = options.occupied_threshold
    values = {robot: world.likely_occupied_on(world.to_local(path)) for robot, path in paths}
    if crossing := {robot: value for robot, value in values.items() if value}:
        yield (
            f"Paths cross cells that are up to {max(crossing.values())}% occupied, which is free under an "
            f"occupied_threshold of {threshold}; lower it if they are walls: {_listed(list(crossing))}."
        )


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
