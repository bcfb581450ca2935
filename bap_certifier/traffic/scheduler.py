"""The scheduler: from an assignment to conflict-free trajectories that end as near the bound as is found.

The pairs come with the least sum of costs to the eighth power, which leaves most robots time to spare.

1. The robots are placed one after another (`prioritized.py`), each among the moves of those before it. A
   robot goes before those who pass its start and after those who pass its goal (`priorities.py`). Each looks
   for a way that only waits, and then for one in lanes beside its path.
2. A robot that finds no way trades goals with one in its way, takes a spare goal, or displaces others, who
   then look again. Idle robots step aside. A robot that keeps failing searches the whole floor.
3. If robots are left, the complete search (`mapf/`) plans the whole fleet anew. It runs first if very many
   robots are pinned, and last if most of a larger fleet are pinned and their plan is poor.
4. Robots that are still left go to the joint search (`joint/`), which in a small fleet also tries briefly to
   beat a poor plan of the complete search. A robot that no search brings to its goal is held.
5. The plan that holds the fewest robots is improved (`improvement.py`).
"""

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
from bap_certifier.traffic.mapf.planner import CompleteSearch
from bap_certifier.traffic.partial_schedule import NO_GOAL, PartialSchedule
from bap_certifier.traffic.priorities import priority_order
from bap_certifier.traffic.prioritized import PrioritizedPlanner
from bap_certifier.traffic.roads import SearchScope
from bap_certifier.traffic.track import metres_along, with_waits_joined

_LOG = logging.getLogger(__name__)

# Work is in the units of `PrioritizedPlanner.work`.
_WORK_TO_COMPLETE, _WORK_TO_COMPLETE_PER_ROBOT = 600_000, 5_000  # before a robot is given up
_LEAST_WORK_TO_COMPLETE = 64_000  # however many robots have been given up
_POOR_RATIO = 1.15  # a makespan, over the target, that other pairs or the complete search may beat
_MANY_PINNED = 64  # robots with one possible goal: among so many, priorities seldom place all
_SMALL_FLEET = 10  # for so few, the joint search may well beat the complete search's plan
_PRIORITIZED_SHARE = 0.6  # of the time that is left, so that the complete search gets some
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

    When the budget runs out, the best plan so far is returned. If there is none yet, the robots that are not
    placed are held at their starts.
    """
    scheduler = _Scheduler(PartialSchedule(fleet, goal_costs, pairs), target, budget)
    try:
        scheduler.run()
    except Interrupted as cause:
        scheduler.stop(f"not scheduled: {cause}")
    plan = scheduler.best()
    plan.holds.release_arrived()
    return _output(plan.partial, plan.holds)


@dataclass(frozen=True, eq=False)
class _Plan:
    """A schedule, and the robots that it holds."""

    partial: PartialSchedule
    holds: HeldRobots

    def rank(self) -> tuple[int, float]:
        """Return the number of held robots and the makespan. Of two plans, the lower is the better."""
        return len(self.holds.goals), float(self.partial.arrivals().max(initial=0.0))


class _Scheduler:
    """The steps of one schedule: prioritized planning, the complete search behind it, and improvement."""

    def __init__(self, partial: PartialSchedule, target: float, budget: Budget) -> None:
        self._partial, self._holds = partial, HeldRobots(partial)
        self._target, self._budget = target, budget
        self._planner = PrioritizedPlanner(partial, budget, self._holds.goals)
        self._no_deadlines = np.full(len(partial.fleet), math.inf)
        self._safe: list[_Plan] = []  # the plans in which every robot is placed

    def run(self) -> None:
        """Find a safe plan, and improve it. Raises `Interrupted` when the budget runs out."""
        self._holds.clear_crowded_goals(self._budget)
        costs = map(self._partial.cost, range(len(self._partial.fleet)))
        self._target = max(self._target, *costs, 0.0) * (1 + 1e-13)
        self._place_all()
        plan, planner = self.best(), self._planner
        if plan.partial is not self._partial:
            planner = PrioritizedPlanner(plan.partial, self._budget, plan.holds.goals)
            plan.holds.release_where_possible()
        shorten_makespan(planner, self._target)
        _join_short_waits(plan.partial, self._budget)

    def stop(self, reason: str) -> None:
        """Make the prioritized plan safe as it stands, by holding robots for this reason."""
        self._holds.hold_unplaced(reason)
        self._safe.append(_Plan(self._partial, self._holds))

    def best(self) -> _Plan:
        """Return the best of the safe plans."""
        return min(self._safe, key=_Plan.rank)

    def _keep(self, plan: _Plan) -> None:
        if not plan.holds.goals and all(other.holds.goals for other in self._safe):
            _LOG.debug("first complete plan: %.3f s", plan.rank()[1])
        self._safe.append(plan)

    def _place_all(self) -> None:
        """Find at least one safe plan, with as few robots held as can be."""
        partial = self._partial
        busy = np.flatnonzero(partial.goals != NO_GOAL)
        pinned = int(np.count_nonzero(np.isfinite(partial.goal_costs.costs[busy]).sum(axis=1) == 1))
        search_first, small = pinned >= _MANY_PINNED, len(partial.fleet) <= _SMALL_FLEET
        if search_first and self._search():
            return
        left = self._place_by_priority(trading := 2 * pinned < len(busy))
        if left and not search_first and self._search() and not (small and self._is_poor()):
            return
        self._place_the_rest(left)
        if self._is_poor() and not (left or trading or search_first or small):
            self._search()  # robots that wait their turn at a door often lose more than its detours do

    def _is_poor(self) -> bool:
        """Tell whether the best plan ends so long after the target that another search may beat it."""
        return self.best().rank()[1] > _POOR_RATIO * self._target

    def _search(self) -> bool:
        """Run the complete search, keep its plan, and tell whether that brings every robot to its goal."""
        search = CompleteSearch(self._partial, self._budget)
        if (found := search.first_plan()) is None:
            return False
        self._keep(plan := _Plan(found, self._holds.carried_to(found)))
        if found := search.quicker_plan(plan.rank()[1]):
            self._keep(plan := _Plan(found, self._holds.carried_to(found)))
        _return_to_own_paths(plan.partial, self._budget)
        return plan.holds.goals == self._holds.goals

    def _place_by_priority(self, trading: bool) -> list[int]:
        """Place robots by priority, in a share of the time, and return those that are left.

        Long repairs pay only if most robots can trade their goals.
        """
        partial, planner = self._partial, self._planner
        planner.budget = self._budget.share(_PRIORITIZED_SHARE)
        try:
            left = self._place_better_pairs()
            return planner.repair(left, self._no_deadlines, _work_to_complete(partial)) if trading else left
        except Interrupted:
            self._budget.check()
            return np.setdiff1d(np.flatnonzero(partial.fleet.mobile), list(partial.placed)).tolist()
        finally:
            planner.budget = self._budget

    def _place_better_pairs(self) -> list[int]:
        """Place the given pairs or, if better, those of least total length. Return the robots left."""
        partial, planner = self._partial, self._planner
        left = planner.repair(_first_pass(planner, self._target), self._no_deadlines, planner.attempt_work)
        makespan = partial.arrivals().max(initial=0.0)
        if not left and makespan <= _POOR_RATIO * self._target:
            return left
        first, reassigned = partial.snapshot(), _least_total_goals(partial, self._holds, planner.budget)
        if left and (reassigned == partial.goals).all():
            return left
        partial.unplace(list(partial.placed))
        partial.goals[:] = reassigned
        try:
            again = planner.repair(
                _first_pass(planner, self._target), self._no_deadlines, planner.attempt_work
            )
        except Interrupted:
            partial.restore(first)
            raise
        if (len(again), partial.arrivals().max()) < (len(left), makespan):
            return again
        partial.restore(first)
        return left

    def _place_the_rest(self, left: list[int]) -> None:
        """Place robots by joint search and long repairs, and hold those that still find no way.

        This goes on from the complete search's plan if that lacks fewer, and ends once it cannot beat that.
        """
        partial, holds, planner = self._partial, self._holds, self._planner
        most_held, most_work, brief = math.inf, _work_to_complete(partial), False
        if self._safe:
            found = self.best()
            most_held, lost = (
                len(found.holds.goals) - 1,
                sorted(found.holds.goals.keys() - holds.goals.keys()),
            )
            if not lost:
                most_work, brief = _LEAST_WORK_TO_COMPLETE, True
            elif len(lost) < len(left):
                goals, placed = found.partial.snapshot()
                goals[lost] = [found.holds.goals[robot] for robot in lost]
                partial.restore((goals, placed))
                partial.unplace(left := lost)
        untangler = Untangler(partial, self._budget, brief=brief)
        while left := untangler.place(left):
            if untangler.spent and len(partial.fleet) <= _SMALL_FLEET:
                most_work = _LEAST_WORK_TO_COMPLETE  # repairs seldom undo a jam that the joint search cannot
            if not (left := planner.repair(left, self._no_deadlines, most_work)):
                break
            if len(holds.goals) >= most_held:
                return
            worst = max(left, key=planner.failures.__getitem__)
            left.remove(worst)
            left += holds.give_up(worst)
            most_work = max(most_work // 2, _LEAST_WORK_TO_COMPLETE)
        holds.release_where_possible()
        self._keep(_Plan(partial, holds))


def _work_to_complete(partial: PartialSchedule) -> int:
    """Return the work that repairs may take before a robot is given up."""
    return _WORK_TO_COMPLETE + _WORK_TO_COMPLETE_PER_ROBOT * len(partial.fleet)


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


def _return_to_own_paths(partial: PartialSchedule, budget: Budget) -> None:
    """Take robots off the roadmap where they can stay at their starts, or be as early on their own paths."""
    for robot, timed in sorted(partial.placed.items(), key=lambda item: item[1].arrival):
        budget.check()
        partial.unplace([robot])
        if partial.goals[robot] != NO_GOAL:
            timed = partial.search(robot, SearchScope.PATH, timed.arrival) or timed
        elif not partial.blockers(robot, stay := partial.staying_at_start(robot)):
            timed = stay
        partial.place(robot, timed)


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
