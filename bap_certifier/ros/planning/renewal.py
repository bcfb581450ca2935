"""A certificate carried over to a changed map without a solve. docs/changing-maps.md has the argument."""

import math
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from bap_certifier.arrays import Floats, Indices
from bap_certifier.assignment.verdict import CertificateTest
from bap_certifier.budget import UNLIMITED
from bap_certifier.options import Options
from bap_certifier.result import Result
from bap_certifier.ros.planning.dense_paths import CHORD_CUT
from bap_certifier.ros.planning.plan import Plan
from bap_certifier.world.change import ChangedCells as Difference
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld

_MOST_CELLS = 50_000  # that have changed; with more, a solve is the better use of the time
_MOST_SUMS = 2_000_000  # of robots by goals by tiles
_TILE = 4  # cells; freed ones are taken together in squares of this side
_ROUNDING = 1e-9  # of a cost


def renewed(plan: Plan, grid: OccupancyGrid) -> Plan | None:
    """Return a certified plan as it stands on another map, or None if its proof cannot be seen to hold."""
    snapshot, result, options = plan.snapshot, plan.result, plan.snapshot.certifier.options
    if not result.certified or snapshot.grid is None or options.test != "regret" or options.intervals:
        return None
    before, now = (
        GridWorld(each, options.occupied_threshold, options.unknown_is_free) for each in (snapshot.grid, grid)
    )
    difference = Difference.between(before, now, _MOST_CELLS)
    if difference is None or _touches_a_path(plan, difference.blocked, now):
        return None
    if (lower := _lower_bounds(plan, difference, now, options)) is None:
        return None
    proven = _tried_again(plan, lower, options)
    return replace(plan, snapshot=replace(snapshot, grid=grid), result=proven) if proven else None


def _touches_a_path(plan: Plan, cells: Indices, world: GridWorld) -> bool:
    """Whether a robot on any path, trajectory or clearance of the plan comes within its radius of a cell."""
    if not len(cells):
        return False
    ways = [(each.robot, each.path) for each in plan.result.assignments] + list(plan.snapshot.leads.items())
    if schedule := plan.result.schedule:
        ways += [(robot, rows[:, 1:]) for robot, rows in schedule.trajectories.items()]
    size = world.grid.resolution
    legs = np.vstack([np.stack([way, np.vstack([way[1:], way[-1:]])], axis=1) for _, way in ways])
    radii = np.concatenate(
        [np.full(len(way), plan.snapshot.radius(robot) + CHORD_CUT) for robot, way in ways]
    )
    legs, centres = world.to_local(legs), (cells + 0.5) * size
    # Only cells near some leg's box are worth the exact test.
    low, high = legs.min(axis=1) - radii[:, None] - size, legs.max(axis=1) + radii[:, None] + size
    centres = centres[((centres >= low.min(axis=0)) & (centres <= high.max(axis=0))).all(axis=1)]
    cell, leg = shapely.STRtree(shapely.box(*low.T, *high.T)).query(shapely.points(centres))
    start, step = legs[leg, 0], legs[leg, 1] - legs[leg, 0]
    share = ((centres[cell] - start) * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-30)
    distance = np.hypot(*(start + share.clip(0, 1)[:, None] * step - centres[cell]).T)
    radius = radii[leg]
    if (distance < radius).any():
        return True
    near = distance < radius + size
    squares = shapely.box(*(centres[cell[near]] - size / 2).T, *(centres[cell[near]] + size / 2).T)
    return not (shapely.distance(squares, shapely.linestrings(legs[leg[near]])) >= radius[near]).all()


def _lower_bounds(plan: Plan, difference: Difference, world: GridWorld, options: Options) -> Floats | None:
    """Return bounds that hold on the new map, or None if a pose may be placed otherwise there.

    What holds for the widest robot's reach holds for all. But each size has its own point for a goal, and
    a result gives only one. So with several sizes, any goal that the widest do not stand on may have moved.
    """
    result, snapshot = plan.result, plan.snapshot
    radii = {snapshot.radius(name) for name in result.robots}
    size, radius, mixed = world.grid.resolution, max(radii), len(radii) > 1
    snap_reach = replace(options, safety_distance=radius).snap_reach
    if options.snap_blocked and (mixed or any(snap.kind == "goal" for snap in result.snapped)):
        return None  # where such a goal goes depends on what can be reached, anywhere on the map
    blocked, freed = (cKDTree((cells + 0.5) * size) for cells in (difference.blocked, difference.freed))
    sides = []
    for kind, names, places in (
        ("robot", result.robots, snapshot.robots),
        ("goal", result.goals, snapshot.goals),
    ):
        moved = {snap.name: snap.moved_to for snap in result.snapped if snap.kind == kind}
        vague = mixed and kind == "goal"
        proofs = (each for each in result.assignments if not vague or snapshot.radius(each.robot) == radius)
        safe = {getattr(each, kind) for each in proofs} - moved.keys()  # known to be
        unsure = np.array([name not in safe for name in names])
        poses = world.to_local(np.array([places[name][:2] for name in names]))
        to_blocked, to_freed = blocked.query(poses)[0] - size, freed.query(poses)[0] - size
        near = np.minimum(to_blocked, to_freed) < snap_reach + radius
        if (to_blocked < radius).any() or (near & unsure).any():
            return None
        points = world.to_local(np.array([moved.get(name, places[name][:2]) for name in names]))
        usable = np.ones(len(names), bool) if options.snap_blocked else world.is_free(poses)
        sides.append((poses if vague else points, usable, snap_reach * (vague & unsure)))
    (robots, usable_robots, _), (goals, usable_goals, leeway) = sides
    by_freed = np.maximum(_lengths_by(difference.freed, robots, goals, size, radius) - leeway, 0)
    by_freed[~usable_robots] = by_freed[:, ~usable_goals] = math.inf
    for column, goal in enumerate(result.goals):
        if goal in snapshot.allowed:
            by_freed[~np.isin(result.robots, snapshot.allowed[goal]), column] = math.inf
    return np.minimum(result.lower_bounds, by_freed)


def _lengths_by(cells: Indices, robots: Floats, goals: Floats, size: float, radius: float) -> Floats:
    """Bound from below, robots by goals, every path that comes within `radius` of one of these cells."""
    if not len(cells):
        return np.full((len(robots), len(goals)), math.inf)
    tiles = np.unique((cells // _TILE) @ np.array([1, 1j]))
    centres = (np.column_stack([tiles.real, tiles.imag]) + 0.5) * _TILE * size
    reach = radius + _TILE * size / math.sqrt(2)
    if len(robots) * len(goals) * len(centres) > _MOST_SUMS:
        tree = cKDTree(centres)
        there, on = (tree.query(points)[0][:, None] for points in (robots, goals))
    else:
        there, on = cdist(robots, centres), cdist(goals, centres)
    there, on = np.maximum(there - reach, 0), np.maximum(on - reach, 0)
    return np.maximum((there[:, None] + on).min(axis=2), cdist(robots, goals))


def _tried_again(plan: Plan, lower: Floats, options: Options) -> Result | None:
    """Test the certificate on these bounds. Of the old paths, only the plan's own are known to be safe."""
    result, cost = plan.result, plan.snapshot.cost
    rows, columns = ({name: at for at, name in enumerate(names)} for names in (result.robots, result.goals))
    pairs = [(rows[each.robot], columns[each.goal]) for each in result.assignments]
    upper = np.full_like(lower, math.inf)
    for pair, each in zip(pairs, result.assignments, strict=True):
        upper[pair] = each.length
    lower = np.minimum(lower, upper)
    least, most = (np.array(list(map(cost, result.robots, lengths))) for lengths in (lower, upper))
    trial = CertificateTest.of(least, most, options.test, options.tolerance, UNLIMITED)
    verdict = trial.driven(pairs, 0.0)
    # A schedule's own claims rest on the bound of the optimum, so that must not have fallen either.
    if not verdict.certified or trial.regret.floor(len(pairs)) < result.bottleneck.lower - _ROUNDING:
        return None
    assignments = tuple(
        replace(each, lower=float(lower[pair])) for pair, each in zip(pairs, result.assignments, strict=True)
    )
    gap = max(result.gap, verdict.gap)
    return replace(result, gap=gap, assignments=assignments, lower_bounds=lower, upper_bounds=upper)
