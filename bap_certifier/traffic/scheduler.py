"""The scheduler: from an assignment to conflict-free trajectories that end as near the bound as is found."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.bottleneck import least_total
from bap_certifier.budget import Block, Budget, Interrupted
from bap_certifier.reasons import LeftOver
from bap_certifier.traffic.holds import HeldRobots
from bap_certifier.traffic.improvement import shorten_makespan
from bap_certifier.traffic.inputs import GoalCosts, RobotTable
from bap_certifier.traffic.joint.untangler import Untangler
from bap_certifier.traffic.partial_schedule import NO_GOAL, PartialSchedule
from bap_certifier.traffic.priorities import priority_order
from bap_certifier.traffic.prioritized import PrioritizedPlanner
from bap_certifier.traffic.track import metres_along, with_waits_joined

_LOG = logging.getLogger(__name__)

# Work is in the units of `PrioritizedPlanner.work`.
_WORK_TO_COMPLETE, _WORK_TO_COMPLETE_PER_ROBOT = 600_000, 5_000  # before a robot is given up
_LEAST_WORK_TO_COMPLETE = 64_000  # however many robots have been given up
_POOR_RATIO = 1.15  # a makespan, over the target, that other pairs may beat
_SHORT_HOP = 4  # in radii: a robot that would stop again within this waits once, for longer


@dataclass(frozen=True, kw_only=True, eq=False)
class SchedulerOutput:
    """The pairs and trajectories that the scheduler chose. Robots and goals are indices.

    Attributes:
        pairs: Who has which goal, held robots too, in the order of the robots.
        trajectories: For every robot, rows of t, x, y.
        paths: By robot, the waypoints to its goal.
        detours: By robot, the metres driven where that is not its shortest path.
        held: By robot, why the robot does not arrive.
    """

    pairs: list[Pair]
    trajectories: list[Floats]
    paths: dict[int, Floats]
    detours: dict[int, float]
    held: dict[int, LeftOver]


def schedule_robots(
    fleet: RobotTable, goal_costs: GoalCosts, pairs: Sequence[Pair], target: float, budget: Budget
) -> SchedulerOutput:
    """Schedule the pairs, or others as many, to end by `target` seconds or as soon after as can be found.

    When the budget runs out, the robots that are not placed yet are held at their starts.
    """
    partial = PartialSchedule(fleet, goal_costs, pairs)
    holds = HeldRobots(partial)
    planner = PrioritizedPlanner(partial, budget, holds.goals)
    try:
        holds.clear_crowded_goals(budget)
        target = max(target, *map(partial.cost, range(len(fleet))), 0.0) * (1 + 1e-13)
        _place_all(planner, holds, target)
        if not holds.goals:
            _LOG.debug("first complete plan: %.3f s", partial.arrivals().max(initial=0.0))
        shorten_makespan(planner, target)
        _join_short_waits(partial, budget)
    except Interrupted as cause:
        holds.hold_unplaced(f"not scheduled: {cause}")
    holds.release_arrived()
    return _output(partial, holds)


def _place_all(planner: PrioritizedPlanner, holds: HeldRobots, target: float) -> None:
    """Place every robot that can be placed, and hold the others.

    The given pairs are tried first. If they do badly, so are the pairs of least total length.
    """
    partial, no_deadlines = planner.partial, np.full(len(planner.partial.fleet), math.inf)
    left = planner.repair(_first_pass(planner, target), no_deadlines, planner.attempt_work)
    if left or partial.arrivals().max(initial=0.0) > _POOR_RATIO * target:
        first, first_left, first_makespan = partial.snapshot(), left, partial.arrivals().max()
        reassigned = _least_total_goals(partial, holds, planner.budget)
        partial.unplace(list(partial.placed))
        partial.goals[:] = reassigned
        try:
            left = planner.repair(_first_pass(planner, target), no_deadlines, planner.attempt_work)
        except Interrupted:
            partial.restore(first)
            raise
        if (len(first_left), first_makespan) <= (len(left), partial.arrivals().max()):
            partial.restore(first)
            left = first_left
    most_work = _WORK_TO_COMPLETE + _WORK_TO_COMPLETE_PER_ROBOT * len(partial.fleet)
    untangler = Untangler(partial, planner.budget)
    while left := planner.repair(untangler.place(left), no_deadlines, most_work):
        worst = max(left, key=planner.failures.__getitem__)
        left.remove(worst)
        left += holds.give_up(worst)
        most_work = max(most_work // 2, _LEAST_WORK_TO_COMPLETE)
    holds.release_where_possible()


def _first_pass(planner: PrioritizedPlanner, target: float) -> list[int]:
    """Place idle robots at their starts and the others by priority. Return the robots left unplaced."""
    partial = planner.partial
    for robot in np.flatnonzero(partial.fleet.mobile & (partial.goals == NO_GOAL)).tolist():
        planner.budget.check()
        partial.place(robot, partial.staying_at_start(robot))
    order = priority_order(partial, np.flatnonzero(partial.goals != NO_GOAL).tolist(), planner.budget)
    return planner.place_in_order(order, target)


def _least_total_goals(partial: PartialSchedule, holds: HeldRobots, budget: Budget) -> np.ndarray:
    """Return the same goals, reassigned for the least total length, so that no two robots meet head-on.

    A power just above one breaks ties so that of two robots in a line the one in front goes further.
    """
    robots = np.setdiff1d(np.flatnonzero(partial.fleet.mobile), list(holds.goals))
    goals = partial.goals[partial.goals != NO_GOAL]
    reassigned = np.full(len(partial.fleet), NO_GOAL)

    def weights(block: Block) -> Floats:
        return partial.goal_costs.lengths[np.ix_(robots[block[0]], goals[block[1]])] ** 1.01

    for robot, goal in least_total((len(robots), len(goals)), weights, len(goals), budget):
        reassigned[robots[robot]] = goals[goal]
    return reassigned


def _join_short_waits(partial: PartialSchedule, budget: Budget) -> None:
    """Join the many short waits of robots that follow others, wherever that causes no conflict."""
    for robot, timed in list(partial.placed.items()):
        budget.check()
        stops = with_waits_joined(timed.stops, _SHORT_HOP * partial.fleet.radii[robot])
        joined = replace(timed, stops=stops)
        if len(stops) < len(timed.stops) and not partial.blockers(robot, joined):
            partial.unplace([robot])
            partial.place(robot, joined)


def _output(partial: PartialSchedule, holds: HeldRobots) -> SchedulerOutput:
    """Return the finished schedule as trajectories, pairs and paths."""
    fleet = partial.fleet
    pairs, trajectories, paths, detours = [], [], {}, {}
    for robot, goal in enumerate(partial.goals.tolist()):
        if timed := partial.placed.get(robot):
            rows = timed.trajectory(fleet.speeds[robot])
        else:
            rows = np.array([[0.0, *fleet.starts[robot].tolist()]])
        if goal != NO_GOAL and rows[-1, 0] < fleet.delays[robot]:  # on its goal, but still busy
            rows = np.vstack([rows, [fleet.delays[robot], *rows[-1, 1:]]])
        trajectories.append(rows)
        if goal != NO_GOAL and timed and timed.detoured:
            pairs.append((robot, goal))
            paths[robot] = rows[np.append(True, np.diff(rows[:, 1:], axis=0).any(axis=1)), 1:]
            detours[robot] = float(metres_along(paths[robot])[-1])
        elif (goal := holds.goals.get(robot, goal)) != NO_GOAL:
            pairs.append((robot, goal))
            paths[robot] = partial.path((robot, goal))
    return SchedulerOutput(
        pairs=pairs, trajectories=trajectories, paths=paths, detours=detours, held=holds.reasons
    )
