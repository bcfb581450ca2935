"""The step of a solve that hands the assignment to the scheduler, and certifies the schedule."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.budget import Budget
from bap_certifier.errors import LimitError
from bap_certifier.options import Options
from bap_certifier.solver.problem import Problem
from bap_certifier.solver.selection import Selection, Solution
from bap_certifier.traffic.inputs import GoalCosts, RobotTable
from bap_certifier.traffic.schedule import Schedule
from bap_certifier.traffic.scheduler import SchedulerOutput, schedule_robots
from bap_certifier.world.protocol import World

BOUNDS_SHARE = 0.8  # of a time limit, so that some is left for the schedule
_MOST_SPEED_RATIO = 1e4  # beyond it, the rounding of a slow robot's times moves a fast one measurably
_MOST_DELAY_METRES = 1e6  # likewise for the way that the fastest robot could come in the longest delay


def require_schedulable(problem: Problem) -> None:
    """Raise `LimitError` if speeds or delays are so extreme that rounding would spoil the separation."""
    speeds, delays = problem.constraints.speeds, problem.constraints.delays
    if speeds is not None and len(speeds) and speeds.max() > _MOST_SPEED_RATIO * speeds.min():
        raise LimitError(
            f"speeds: with coordinate the fastest robot may be {_MOST_SPEED_RATIO:,.0f} times as fast as the "
            f"slowest, got {speeds.max():g} and {speeds.min():g} m/s"
        )
    if delays is not None:
        require_schedulable_delay(delays.max(), 1.0 if speeds is None else speeds.max(initial=0.0))


def require_schedulable_delay(longest: float, fastest: float) -> None:
    """Raise `LimitError` if a delay in seconds is too long for a fleet with this top speed."""
    if longest * fastest > _MOST_DELAY_METRES:
        raise LimitError(
            f"delays: with coordinate and a robot of {fastest:g} m/s, a delay may be from 0 to "
            f"{_MOST_DELAY_METRES / fastest:g} s, got {longest:g}"
        )


def coordinated(
    problem: Problem, selection: Selection, world: World, options: Options, budget: Budget
) -> Solution:
    """Return pairs and trajectories on which no two robots touch, with the verdict on them."""
    best, pairs = selection.round, selection.verdict.pairs
    traced = dict(zip(pairs, selection.paths, strict=True))

    def paths(wanted: Sequence[Pair]) -> list[Floats]:
        if missing := [pair for pair in wanted if pair not in traced]:
            traced.update(zip(missing, best.bounds.paths(missing), strict=True))
        return _transformed([traced[pair] for pair in wanted], world.to_local)

    lower = best.test.regret.floor(len(pairs)) if pairs else 0.0
    fleet = _robot_table(problem, world, options, moving=bool(pairs))
    ends = world.to_local(
        np.array([group.goals.points for group in problem.groups] or [problem.goals.points])
    )
    goal_costs = GoalCosts(
        names=problem.goals.poses.names,
        ends=lambda robots, goals: ends[problem.group_of[robots], goals],
        lengths=best.bounds.upper,
        costs=best.costs,
        paths=paths,
    )
    output = schedule_robots(fleet, goal_costs, pairs, lower + options.tolerance / 2, budget)

    detours = {
        pair: max(output.detours[pair[0]], best.bounds.lower[pair])
        for pair in output.pairs
        if pair[0] in output.detours
    }
    lengths = [float(detours.get(pair, best.bounds.upper[pair])) for pair in output.pairs]
    costs = [
        float(fleet.delays[robot] + length / fleet.speeds[robot])
        for (robot, _), length in zip(output.pairs, lengths, strict=True)
    ]
    detour = max(
        (cost for pair, cost in zip(output.pairs, costs, strict=True) if pair in detours), default=0.0
    )
    _unround_arrivals(output, costs)
    arrivals = [output.trajectories[robot][-1, 0] for robot, _ in output.pairs if robot not in output.held]
    makespan = float(max(arrivals, default=0.0))
    schedule = Schedule(
        trajectories=_trajectories(output, problem, world),
        radii=dict(zip(fleet.names, problem.radii(options).tolist(), strict=True)),
        separation=options.separation,
        makespan=makespan,
        lower=lower,
        optimal=best.test.is_fastest(len(arrivals), makespan),
        complete=not output.held,
        held=tuple(output.held[robot] for robot in sorted(output.held)),
    )
    return Solution(
        verdict=best.test.driven(output.pairs, detour),
        paths=_paths(output, problem, world),
        lengths=lengths,
        costs=costs,
        schedule=schedule,
    )


def _unround_arrivals(output: SchedulerOutput, costs: Sequence[float]) -> None:
    """Set an arrival that differs from its cost only by rounding to that cost, in place.

    A sum of legs is rounded, and otherwise no tolerance of 0 would be met.
    """
    for (robot, _), cost in zip(output.pairs, costs, strict=True):
        times = output.trajectories[robot][:, 0]
        if len(times) > 1 and times[-2] < cost and math.isclose(times[-1], cost, rel_tol=1e-13):
            times[-1] = cost


def _robot_table(problem: Problem, world: World, options: Options, moving: bool) -> RobotTable:
    """Return the robots as the scheduler takes them.

    Unless some are `moving`, the walls are not needed, and there may have been no time to prepare them.
    """
    robots, constraints = problem.robots, problem.constraints
    count = len(robots.points)
    mobile = np.zeros(count, bool)
    mobile[robots.usable] = moving
    planners = [group.planner for group in problem.groups] if moving else []
    maps = {each.options.safety_distance + options.padding: each.prepared_map for each in planners}
    return RobotTable(
        names=robots.poses.names,
        starts=world.to_local(robots.poses.points),
        snapped_starts=world.to_local(robots.points),
        radii=problem.radii(options) + options.padding,
        speeds=np.ones(count) if constraints.speeds is None else constraints.speeds,
        delays=np.zeros(count) if constraints.delays is None else constraints.delays,
        mobile=mobile,
        walls={padded: each.walls for padded, each in maps.items()},
        planes={padded: each.plane for padded, each in maps.items()},
        box=world.box,
    )


def _transformed(parts: Sequence[Floats], transform: Callable[[Floats], Floats]) -> list[Floats]:
    """Return many arrays of points in another frame, transformed in one call."""
    if not len(parts):
        return []
    points = transform(np.concatenate(parts))
    return [points[start:stop] for start, stop in pairwise(accumulate(map(len, parts), initial=0))]


def _trajectories(output: SchedulerOutput, problem: Problem, world: World) -> dict[str, Floats]:
    """Return the trajectories by robot name, in the user's frame."""
    points = _transformed([rows[:, 1:] for rows in output.trajectories], world.to_world)
    ends = {robot: goal for robot, goal in output.pairs if robot not in output.held}
    for robot, (rows, moved) in enumerate(zip(output.trajectories, points, strict=True)):
        if len(rows) == 1:
            rows[0, 1:] = problem.robots.poses.points[robot]
            continue
        if robot in ends:  # the change of frame rounds; a wait at either end has to stay one
            moved[(rows[:, 1:] == rows[-1, 1:]).all(axis=1)] = problem.goal_point(robot, ends[robot])
        moved[(rows[:, 1:] == rows[0, 1:]).all(axis=1)] = problem.robots.poses.points[robot]
        rows[:, 1:] = moved
    return dict(zip(problem.robots.poses.names, output.trajectories, strict=True))


def _paths(output: SchedulerOutput, problem: Problem, world: World) -> list[Floats]:
    """Return each pair's waypoints in the user's frame, with exact ends."""
    paths = _transformed([output.paths[robot] for robot, _ in output.pairs], world.to_world)
    for (robot, goal), path in zip(output.pairs, paths, strict=True):
        path[0], path[-1] = problem.robots.poses.points[robot], problem.goal_point(robot, goal)
    return paths
