"""The proof that a certificate survives a change of the map.

`renewed` carries a result over to the new map without a solve. The warm start uses the same proof,
`bounds_after_change`, and leaves the test of the certificate to its loop. The proof does not prepare the new
map. It compares the two grids cell by cell, and all beyond a grid counts as blocked.

1. The paths are still safe. No newly blocked cell is within a robot's radius of its path, its trajectory or
   the clearance that it is driving. The radius is taken `CHORD_CUT` larger, because the waypoints' chords
   cut that far inside a curve.
2. Every pose is placed as before. A path's end that was not snapped is safe by step 1. A snap depends only
   on the cells within its own length plus a radius of the pose, so none of those may have changed. For every
   other pose, the same goes with the longest possible snap as the length. With `snap_blocked`, steps 1 and 2
   are repeated for the floor under the zones, because a way out of a zone depends on it.
3. The new lower bounds hold. Blocked cells only lengthen paths. A path that only the new map allows comes
   within a radius of a newly free cell, so it is at least as long as the straight lines to that place and on
   to its goal. Each pair's lower bound is cut to the least such sum, unless the pair is forbidden or one of
   its poses is left out.
4. The certificate is tested again on those bounds, with the assigned paths as the only upper bounds. The
   bound of the optimum must not have fallen either: `bottleneck.lower` and a schedule's claims rest on it.

With several radii, goals and short cuts are judged at the widest. Each radius has its own snap of a goal, so
unless one of the widest robots ends on the goal itself, step 2 takes `snap_distance` and step 3 subtracts it.
With `separation`, step 2 takes a robot's longest possible snap plus the separation, snapped or not.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from bap_certifier.arrays import Floats, Indices, Pair
from bap_certifier.assignment.verdict import CertificateTest
from bap_certifier.budget import UNLIMITED
from bap_certifier.errors import InputError
from bap_certifier.options import Options
from bap_certifier.reasons import UNUSABLE_POSE
from bap_certifier.result import Result
from bap_certifier.solver.constraints import Allowed, Constraints, PerRobot
from bap_certifier.solver.placement import Placement
from bap_certifier.solver.poses import Points, Poses
from bap_certifier.solver.problem import Problem
from bap_certifier.world.change import ChangedCells
from bap_certifier.world.footprint import CHORD_CUT, touches
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.protocol import CLEARANCE_SLACK

ROUNDING = 1e-9  # metres or seconds by which a bound may fall and count as unchanged
_MOST_CELLS = 50_000  # that have changed; with more, a solve is the better use of the time
_MOST_SUMS = 2_000_000  # of robots by goals by tiles
_TILE = 4  # cells; freed ones are taken together in squares of this side


def renewed(
    result: Result,
    before: OccupancyGrid,
    now: OccupancyGrid,
    robots: Points,
    goals: Points,
    *,
    speeds: PerRobot | None = None,
    allowed: Allowed | None = None,
    leads: Mapping[str, Floats] | None = None,
) -> Result | None:
    """Return a certified result as it holds on a changed map, or None if that takes a new solve.

    The assignment, its paths and its schedule stay. The bounds are those that hold on the new map, so the
    answer can be renewed in its turn. The options, radii and delays are read from the result.

    Args:
        before: The map for which `result` holds. Obstacles that the solve had besides may be missing from
            both maps, if they stay where they are.
        robots, goals, speeds, allowed: As they were given to `Certifier.solve`.
        leads: By robot, waypoints that it drives before its path begins. They have to stay safe too.

    Raises:
        InputError: If the names or the speeds are not those of the result.
    """
    options = Options.from_mapping(result.options)
    if not result.certified or options.test != "regret" or options.intervals:
        return None
    problem = _problem_of(result, robots, goals, speeds, allowed, options)
    pairs = problem.pairs_of(result)
    paths = [(each.robot, each.path) for each in result.assignments] + list((leads or {}).items())
    if result.schedule:
        paths += [(robot, rows[:, 1:]) for robot, rows in result.schedule.trajectories.items()]
    row_of = {name: row for row, name in enumerate(result.robots)}
    old, new = (
        GridWorld(grid, options.occupied_threshold, options.unknown_is_free) for grid in (before, now)
    )
    driven = [(row_of[robot], path) for robot, path in paths]
    lower = bounds_after_change(problem, pairs, driven, result.lower_bounds, old, new, options)
    return None if lower is None else _certified_again(result, problem, pairs, lower, options)


def bounds_after_change(
    problem: Problem,
    pairs: Sequence[Pair],
    paths: Sequence[tuple[int, Floats]],
    lower: Floats,
    before: GridWorld,
    now: GridWorld,
    options: Options,
) -> Floats | None:
    """Return new lower bounds for a changed map, or None if a path may be unsafe or a pose snap otherwise.

    Args:
        problem: As it was placed on `before`, with each goal of `pairs` placed for its own robot.
        paths: Each with the index of the robot that drives it. Those of `pairs` are among them.
        lower: The bounds in metres that hold on `before`, robots by goals.
    """
    if (change := ChangedCells.between(before, now, _MOST_CELLS)) is None:
        return None
    if not np.array_equal(np.asarray(before.grid._robots), np.asarray(now.grid._robots)):
        return None  # legs pass the exact shapes of these, which the cells do not tell
    radii = problem.radii(options)
    rows, waypoints = zip(*paths, strict=True)
    if touches(now, change.blocked, waypoints, radii[list(rows)] + CHORD_CUT):
        return None
    if _may_be_placed_otherwise(problem, pairs, radii, change, before, now, options):
        return None
    if options.snap_blocked and (before.grid.floor is not before.grid or now.grid.floor is not now.grid):
        # A way out of a zone depends on the floor under it, whose changes the zone hides.
        old, new = (
            GridWorld(each.grid.floor, options.occupied_threshold, options.unknown_is_free)
            for each in (before, now)
        )
        hidden = ChangedCells.between(old, new, _MOST_CELLS)
        if (
            hidden is None
            or touches(now, hidden.blocked, waypoints, radii[list(rows)] + CHORD_CUT)
            or _may_be_placed_otherwise(problem, pairs, radii, hidden, before, now, options)
        ):
            return None
    if not len(change.freed):
        return lower.copy()
    return np.minimum(lower, _shortcuts(problem, pairs, radii, change.freed, now, options))


def _may_be_placed_otherwise(
    problem: Problem,
    pairs: Sequence[Pair],
    radii: Floats,
    change: ChangedCells,
    before: GridWorld,
    now: GridWorld,
    options: Options,
) -> bool:
    """Tell whether the change could move a pose's safe point, give it one or take it away.

    The ends of paths that were not snapped need no look: they are safe for as long as the paths are.
    """
    robots, goals, widest = problem.robots, problem.goals, radii.max()
    poses = np.concatenate([robots.poses.points, goals.poses.points])
    if options.snap_blocked:
        if any(goal in goals.snaps for goal in goals.blocked):
            return True  # such a goal goes where a robot can reach it, which depends on the whole map
        if (before.on_map(before.to_local(poses)) != now.on_map(now.to_local(poses))).any():
            return True  # a pose in unknown space is snapped, and one off the map is not
    in_doubt = np.ones(len(poses), bool)
    in_doubt[[robot for robot, _ in pairs if robot not in robots.snaps]] = False
    in_doubt[len(radii) :][_safe_for_all(problem, pairs, radii)] = False
    if not in_doubt.any():
        return False
    radius = np.concatenate([radii, np.full(problem.shape[1], widest)])
    reach = _snap_reach(radius, options)
    if options.separation:  # a robot may then prefer a longer leg to the one that it has
        reach[: len(radii)] += options.separation
    else:
        reach[list(robots.snaps)] = [snap.distance for snap in robots.snaps.values()]
    if radii.min() == widest:  # or else each radius has its own snap of a goal, and only one is known
        reach[len(radii) :][list(goals.snaps)] = [snap.distance for snap in goals.snaps.values()]
    cells = np.concatenate([change.blocked, change.freed])
    return touches(now, cells, list(poses[in_doubt, None]), (reach + radius + CLEARANCE_SLACK)[in_doubt])


def _snap_reach(radii: Floats, options: Options) -> Floats:
    """Return how far a pose may be snapped, in metres, for each of these radii."""
    return radii.copy() if options.snap_distance is None else np.full(len(radii), options.snap_distance)


def _safe_for_all(problem: Problem, pairs: Sequence[Pair], radii: Floats) -> list[int]:
    """Return the goals that no robot needs snapped, as a path of one of the widest shows."""
    is_widest = (radii == radii.max()).tolist()
    return [goal for robot, goal in pairs if is_widest[robot] and goal not in problem.goals.snaps]


def _shortcuts(
    problem: Problem, pairs: Sequence[Pair], radii: Floats, freed: Indices, now: GridWorld, options: Options
) -> Floats:
    """Return lower bounds in metres, robots by goals, on the paths that only the new map allows."""
    robots, goals, widest = problem.robots, problem.goals, radii.max()
    ends, leeway = goals.points, np.zeros(problem.shape[1])
    if radii.min() < widest:  # a path may end anywhere within a snap of its goal
        ends, leeway = goals.poses.points, _snap_reach(leeway + widest, options) + CLEARANCE_SLACK
        leeway[_safe_for_all(problem, pairs, radii)] = 0.0
    lengths = _lengths_past(freed, now.to_local(robots.points), now.to_local(ends), widest, now)
    lengths = np.maximum(lengths - leeway, 0.0) + robots.snap_distances[:, None]
    lengths[list(robots.left_out)] = lengths[:, list(goals.left_out)] = math.inf
    allowed = problem.constraints.allowed
    return lengths if allowed is None else np.where(allowed, lengths, math.inf)


def _lengths_past(cells: Indices, starts: Floats, ends: Floats, radius: float, world: GridWorld) -> Floats:
    """Return lower bounds, starts by ends, on the paths that come within `radius` of any of these cells."""
    side, points = world.grid.resolution, np.vstack([starts, ends])
    distances = cKDTree((cells + 0.5) * side).query(points)[0][:, None] - side / math.sqrt(2)
    # The nearest cell to a start is seldom the nearest to an end, so each tile gets a sum of its own.
    tiles = np.unique((cells // _TILE) @ np.array([1, 1j]))
    if len(starts) * len(ends) * len(tiles) <= _MOST_SUMS:
        centres = (np.column_stack([tiles.real, tiles.imag]) + 0.5) * _TILE * side
        distances = np.maximum(distances, cdist(points, centres) - _TILE * side / math.sqrt(2))
    there, onward = np.split(np.maximum(distances - radius, 0.0), [len(starts)])
    return np.maximum((there[:, None] + onward).min(axis=2), cdist(starts, ends))


def _certified_again(
    result: Result, problem: Problem, pairs: list[Pair], lower: Floats, options: Options
) -> Result | None:
    """Return the result with new lower bounds if they certify it. Only its own paths are known to be safe."""
    upper = np.full_like(lower, math.inf)
    upper[tuple(np.transpose(pairs))] = [each.length for each in result.assignments]
    lower = np.minimum(lower, upper)
    least, most = problem.costs(lower, UNLIMITED), problem.costs(upper, UNLIMITED)
    test = CertificateTest.of(least, most, options.test, options.tolerance, UNLIMITED)
    verdict = test.driven(pairs, 0.0)
    # The bottleneck's lower bound and a schedule's claims rest on the bound of the optimum.
    if not verdict.certified or test.regret.floor(len(pairs)) < result.bottleneck.lower - ROUNDING:
        return None
    assignments = tuple(
        replace(each, lower=lower.item(pair)) for pair, each in zip(pairs, result.assignments, strict=True)
    )
    gap = max(result.gap, verdict.gap)
    return replace(result, gap=gap, assignments=assignments, lower_bounds=lower, upper_bounds=upper)


def _problem_of(
    result: Result,
    robots: Points,
    goals: Points,
    speeds: PerRobot | None,
    allowed: Allowed | None,
    options: Options,
) -> Problem:
    """Return the placed problem that a result answers, or raise `InputError` if it answers another."""
    starts, ends = Poses.of(robots, "robot", 2), Poses.of(goals, "goal", 2)
    if (starts.names, ends.names) != (result.robots, result.goals):
        raise InputError("robots, goals: expected those of the result, in the same order")
    radius, radii, delays = options.safety_distance, result.radii, result.delays
    constraints = Constraints.of(
        starts, ends, radius, speeds=speeds, radii=radii, delays=delays, allowed=allowed
    )
    narrowest = min(result.radii.values(), default=radius)
    problem = Problem(_placement(result, starts, narrowest), _placement(result, ends, narrowest), constraints)
    for (robot, _), each in zip(problem.pairs_of(result), result.assignments, strict=True):
        if not math.isclose(constraints.costs(each.length, robot), each.cost, abs_tol=ROUNDING):
            raise InputError(f"speeds: expected those of the result, but {each.robot!r} had another")
    return problem


def _placement(result: Result, poses: Poses, radius: float) -> Placement:
    """Return the placement that a result tells of. Any pose snapped by `radius` may have been blocked."""
    index = {name: at for at, name in enumerate(poses.names)}
    snaps = {index[snap.name]: snap for snap in result.snapped if snap.kind == poses.kind}
    points = poses.points.copy()
    for at, snap in snaps.items():
        points[at] = snap.moved_to
    unassigned = result.idle_robots if poses.kind == "robot" else result.unserved_goals
    left_out = {
        index[each.name]: each for each in unassigned if each.code in UNUSABLE_POSE and each.name in index
    }
    blocked = [at for at, snap in snaps.items() if snap.distance >= radius - CLEARANCE_SLACK]
    return Placement(poses, points, snaps, left_out, blocked)
