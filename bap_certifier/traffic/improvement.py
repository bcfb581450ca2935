"""The improvement of a complete, safe schedule, which stays both whenever the work is stopped.

First the last robot is placed earlier, at the expense of those with time to spare. Then comes a large
neighbourhood search (`negotiation.py`), in attempts that change nothing if they fail:

1. A deadline is set between the bound and the makespan, and the robots that miss it are taken out.
2. Each is planned again, the one with the furthest to go first, on its own path and a lattice over the whole
   floor. Corners are then cut where there is room, so a robot may drive below its top speed.
3. A robot may displace another for a toll, and the displaced robot is planned again in turn.
4. The deadline yields and the tolls rise as the work is spent, until all robots are placed.

Robots that could trade goals and still end late are queueing. All are then placed anew from the front of the
queue, each as early as it can be.
"""

import numpy as np

from bap_certifier.budget import Budget
from bap_certifier.traffic.negotiation import PUSHING, QUEUEING, Negotiation
from bap_certifier.traffic.partial_schedule import NO_GOAL, PartialSchedule
from bap_certifier.traffic.priorities import priority_order
from bap_certifier.traffic.prioritized import PrioritizedPlanner

# The search near the robots' own paths.
_ATTEMPTS = 7  # this may take the work of so many attempts in all
# The deadlines of one robot's attempts, as shares of the way from the target (0) to its arrival (1).
_AIMS = (0.0, 0.5, 0.0, 0.85, 0.25, 0.7, 0.95)

# The search over the whole floor. Its work is in tested legs.
_GOOD_RATIO = 1.05  # a makespan, over the target, that is not worth that search without a time limit
_WORK_PER_ROBOT, _WORK_PER_PAIR, _MOST_WORK = 3_000, 120, 3_000_000
_ROUNDS_WITH_TIME_LIMIT = 8  # each with the work of a solve that has no limit
_ATTEMPT_SHARE = 0.7  # of the work that is left
_LEAST_SHARE = 0.125  # of a round's work: less is not worth an attempt
_CROWDED_RATIO = 1.15  # a makespan, over the target, that shows a queue if the robots could trade goals
# Deadlines, as shares of the way from the target to the makespan.
_FIRST_AIM, _LATER_AIM, _LAST_AIM = 0.15, 0.4, 0.95


def shorten_makespan(planner: PrioritizedPlanner, target: float) -> None:
    """Bring the makespan of the planner's complete schedule nearer to `target` seconds.

    Raises:
        Interrupted: If the budget runs out. The schedule is then the best that was found.
    """
    _hasten_last_robot(planner, target)
    _replan_late_robots(planner.partial, target, planner.budget)


def _replan_late_robots(partial: PartialSchedule, target: float, budget: Budget) -> None:
    """Plan robots again over the whole floor, for ever earlier deadlines, while that succeeds."""
    count, makespan = len(partial.fleet), partial.arrivals().max(initial=0.0)
    target = max([target, *(partial.cost(robot) * (1 + 1e-13) for robot in range(count))])
    enough = target if budget.time_limit else _GOOD_RATIO * target
    effort = min(count * max(_WORK_PER_ROBOT, _WORK_PER_PAIR * count), _MOST_WORK)
    negotiation, aim = Negotiation(partial, makespan, budget), _FIRST_AIM
    most_work = negotiation.work + effort * (_ROUNDS_WITH_TIME_LIMIT if budget.time_limit else 1)
    if makespan > _CROWDED_RATIO * target and _can_trade(partial):
        order = priority_order(partial, np.flatnonzero(partial.goals != NO_GOAL).tolist(), budget)
        packed = negotiation.attempt(order, QUEUEING, (makespan, makespan), _ATTEMPT_SHARE * effort)
        if packed and not budget.time_limit:
            return  # displacement seldom gains anything in a queue that is packed
    while (makespan := partial.arrivals().max(initial=0.0)) > enough and aim < _LAST_AIM:
        work, gap = min(most_work - negotiation.work, effort), makespan - target
        if work < _LEAST_SHARE * effort:
            return
        deadlines = (target + aim * gap, target + _LAST_AIM * gap)
        late = np.flatnonzero(partial.arrivals() > deadlines[0]).tolist()
        late.sort(key=partial.cost, reverse=True)
        reached = negotiation.attempt(late, PUSHING, deadlines, _ATTEMPT_SHARE * work)
        aim = max(aim, _LATER_AIM) if reached else (aim + 1) / 2


def _can_trade(partial: PartialSchedule) -> bool:
    """Tell whether most robots had a choice of goals, so that they need not meet head-on."""
    choices = np.isfinite(partial.goal_costs.costs[partial.goals != NO_GOAL]).sum(axis=1)
    return bool(np.median(choices) > 1)


def _hasten_last_robot(planner: PrioritizedPlanner, target: float) -> None:
    """Make the last robot arrive earlier, again and again, and delay none past that robot's deadline."""
    partial = planner.partial
    most_work = planner.work + _ATTEMPTS * planner.attempt_work
    aims = iter(_AIMS)
    while planner.work < most_work and (aim := next(aims, None)) is not None:
        arrivals = partial.arrivals()
        if arrivals.max(initial=0.0) <= target:
            return
        last = int(arrivals.argmax())
        deadline = target + aim * (arrivals[last] - target)
        deadlines = np.maximum(arrivals, deadline)
        deadlines[last] = deadline
        before, left = partial.snapshot(), [last]
        partial.unplace(left)
        try:
            left = planner.repair(left, deadlines, planner.attempt_work)
        finally:
            if left:
                partial.restore(before)
        if not left:
            aims = iter(_AIMS)
