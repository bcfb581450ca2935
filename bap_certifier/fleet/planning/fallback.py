"""The fallback of a plan that has run out of time: those paths of the plan before that are still safe."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.errors import CertifierError
from bap_certifier.fleet.planning.plan import Plan, Snapshot, carried_over
from bap_certifier.reasons import LeftOver, ReasonCode, left_over
from bap_certifier.result import Assignment, Bottleneck
from bap_certifier.world.footprint import CHORD_CUT, is_clear
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.legs import OtherRobots


def with_fallback(plan: Plan, previous: Plan | None, under_way: Collection[str]) -> Plan:
    """Return `plan`, with the safe paths of `previous` if it ran out of time and would serve fewer goals.

    Args:
        under_way: The robots whose path from `previous` is still published.

    Raises:
        CertifierError: With `coordinate`, in place of that. Two schedules cannot be mixed, so the fleet
            has to stay on the old one.
    """
    if not plan.timed_out or previous is None or previous.snapshot.frame != plan.snapshot.frame:
        return plan
    result = plan.result
    if len(plan.arriving) == min(len(result.robots), len(result.goals)):
        return plan
    old = _still_safe(previous, plan.snapshot, under_way)
    robots, goals = {each.robot for each in old}, {each.goal for each in old}
    new = [each for each in result.assignments if each.robot not in robots and each.goal not in goals]
    if result.schedule is not None:
        if len(plan.arriving) < len(old) and previous.result.schedule is not None:
            raise CertifierError("time_limit ran out, so the fleet keeps the schedule that it has")
        return plan
    if len(old) + len(new) <= len(result.assignments):
        return plan
    order = {name: index for index, name in enumerate(result.robots)}
    pairs = tuple(sorted(old + new, key=lambda each: order[each.robot]))
    busy, served = {each.robot for each in pairs}, {each.goal for each in pairs}
    dropped = [each for each in result.assignments if each not in new]
    snaps = [snap for snap in result.snapped if snap.kind == "goal" or snap.name not in robots]
    snaps += [snap for snap in previous.result.snapped if snap.kind == "robot" and snap.name in robots]
    longest = max(each.cost for each in pairs)
    result = replace(
        result,
        status="complete" if len(pairs) == len(result.goals) else "partial",
        certified=False,
        gap=math.inf,
        bottleneck=Bottleneck(lower=0.0, upper=longest),
        assignments=pairs,
        idle_robots=_left(result.idle_robots, [each.robot for each in dropped], busy),
        unserved_goals=_left(result.unserved_goals, [each.goal for each in dropped], served),
        snapped=tuple(snaps),
        intervals=None,
        notes=(*result.notes, f"Paths kept from the last plan, because they are still safe: {len(old)}."),
    )
    paths = {each.robot: (previous if each.robot in robots else plan).paths[each.robot] for each in pairs}
    return replace(plan, result=result, paths=paths, kept=frozenset(robots))


def _still_safe(previous: Plan, snapshot: Snapshot, under_way: Collection[str]) -> list[Assignment]:
    """Return the old pairs whose robot and goal are still here, with the present names and constraints."""
    options, grid = snapshot.certifier.options, snapshot.certifier.world
    assert isinstance(grid, OccupancyGrid)
    world = GridWorld(grid, options.occupied_threshold, options.unknown_is_free)
    snapped = {snap.name for snap in previous.result.snapped if snap.kind == "robot"}
    goals, kept = carried_over(previous, snapshot), []
    for each in previous.arriving:
        if each.robot not in goals or each.robot not in under_way:
            continue
        if not snapshot.may_take(each.robot, goals[each.robot]):
            continue
        radius = snapshot.radius(each.robot)
        radius -= min(CHORD_CUT, radius / 50)
        # The leg from a snapped pose is nearer to a wall than the radius, but does not cross one.
        leg = int(each.robot in snapped)
        if leg and not _passes_the_others(each.robot, each.path[:2], snapshot):
            continue
        if is_clear(world, each.path[leg:], radius) and is_clear(world, each.path[: leg + 1], 0.0):
            cost = snapshot.cost(each.robot, each.length)
            lower = math.dist(each.path[0], each.path[-1])
            kept.append(replace(each, goal=goals[each.robot], cost=cost, lower=min(lower, each.length)))
    return kept


def _passes_the_others(robot: str, leg: Floats, snapshot: Snapshot) -> bool:
    """Tell whether an old leg keeps its distance from the other robots where they are now."""
    names = [name for name in snapshot.robots if name != robot]
    points = np.reshape([snapshot.robots[name][:2] for name in names], (-1, 2))
    others = OtherRobots(points, points, np.array([snapshot.radius(name) for name in names]))
    return bool(others.passed_by(leg[0], leg[1:], snapshot.radius(robot))[0])


def _left(before: tuple[LeftOver, ...], dropped: list[str], taken: set[str]) -> tuple[LeftOver, ...]:
    every = (*before, *(left_over(name, ReasonCode.NO_PATH_FOUND) for name in dropped))
    return tuple(each for each in every if each.name not in taken)
