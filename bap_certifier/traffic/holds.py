"""Held robots: those that keep their goal but do not drive to it, each with the reason."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.budget import Budget
from bap_certifier.reasons import LeftOver, ReasonCode
from bap_certifier.traffic.partial_schedule import NO_GOAL, PartialSchedule
from bap_certifier.traffic.roads import SearchScope

_ON_GOAL = 1e-6  # metres within which a robot has arrived


class HeldRobots:
    """The robots that are held, and the steps that hold and release them.

    In the partial schedule a held robot is an idle one, which takes up room and makes way if possible.

    Attributes:
        goals: By held robot, the goal that the robot keeps.
        reasons: By held robot, why the robot does not arrive.
    """

    def __init__(self, partial: PartialSchedule) -> None:
        self._partial = partial
        self.goals: dict[int, int] = {}
        self.reasons: dict[int, LeftOver] = {}

    def clear_crowded_goals(self, budget: Budget) -> None:
        """Where two robots could not both rest on their goals, give one a spare goal or hold that one.

        That is the robot whose goal crowds more others, and else the robot with further to go.
        """
        partial = self._partial
        present = np.flatnonzero((partial.goals != NO_GOAL) | ~partial.fleet.mobile)
        reach = 2 * partial.fleet.radii.max(initial=0.0)
        near = cKDTree(self._resting_points()[present]).query_pairs(reach, output_type="ndarray")
        neighbours = Counter(present[near].ravel().tolist())
        crowded = sorted(neighbours, key=lambda robot: (neighbours[robot], partial.cost(robot), robot))
        settled = (partial.goals != NO_GOAL) | ~partial.fleet.mobile
        settled[[robot for robot in crowded if partial.fleet.mobile[robot]]] = False
        for robot in crowded:
            if not settled[robot]:
                budget.check()
                self._find_room(robot, settled)

    def give_up(self, robot: int) -> list[int]:
        """Hold a robot that cannot be placed, or fix an idle one. Return the robots now to be placed."""
        if self._partial.goals[robot] == NO_GOAL:
            return self._partial.fix_at_start(robot)
        self._hold(robot, ReasonCode.NO_WAY_PAST, self._no_way_reason(robot))
        return [robot]

    def carried_to(self, plan: PartialSchedule) -> "HeldRobots":
        """Return the holds of another plan: these, and the robots that have a goal here and none there."""
        holds = HeldRobots(plan)
        holds.goals, holds.reasons = dict(self.goals), dict(self.reasons)
        for robot in np.flatnonzero(plan.goals != self._partial.goals).tolist():
            plan.goals[robot] = self._partial.goals[robot]
            holds.give_up(robot)
        return holds

    def release_where_possible(self) -> None:
        """Give held robots their goals back, where a way exists now that the others are placed."""
        partial = self._partial
        for robot in [robot for robot in self.goals if robot in partial.placed]:
            before = partial.placed[robot]
            partial.unplace([robot])
            partial.goals[robot] = self.goals[robot]
            timed = partial.search(robot, SearchScope.PATH, math.inf) or partial.search(
                robot, SearchScope.WIDE, math.inf
            )
            if timed is None:
                partial.goals[robot] = NO_GOAL
            else:
                del self.goals[robot], self.reasons[robot]
            partial.place(robot, timed or before)

    def hold_unplaced(self, reason: str) -> None:
        """Keep all unplaced robots at their starts, and in turn all robots that would run into those."""
        partial = self._partial
        left = [
            robot for robot in np.flatnonzero(partial.fleet.mobile).tolist() if robot not in partial.placed
        ]
        while left:
            robot = left.pop()
            if partial.goals[robot] != NO_GOAL:
                self._hold(robot, ReasonCode.NOT_SCHEDULED, reason)
            left += partial.fix_at_start(robot)

    def release_arrived(self) -> None:
        """Release the held robots that end on their goals after all, by staying there or by making way."""
        partial = self._partial
        for robot, goal in list(self.goals.items()):
            timed = partial.placed.get(robot)
            end = timed.stops[-1, 1:3] if timed else partial.fleet.starts[robot]
            if math.dist(end, partial.goal_costs.ends(robot, goal)) <= _ON_GOAL:
                if timed:
                    partial.placed[robot] = replace(timed, detoured=len(timed.stops) > 1)
                partial.goals[robot] = goal
                del self.goals[robot], self.reasons[robot]

    def _hold(self, robot: int, code: ReasonCode, reason: str) -> None:
        self.goals[robot] = int(self._partial.goals[robot])
        self.reasons[robot] = LeftOver(self._partial.fleet.names[robot], reason, code)
        self._partial.goals[robot] = NO_GOAL

    def _resting_points(self) -> np.ndarray:
        """Return the point at which each robot rests: its goal, or else its start."""
        partial = self._partial
        ends, assigned = partial.fleet.starts.copy(), partial.goals != NO_GOAL
        ends[assigned] = partial.goal_costs.ends(np.flatnonzero(assigned), partial.goals[assigned])
        return ends

    def _find_room(self, robot: int, settled: np.ndarray) -> None:
        """Keep a robot's goal if no settled robot crowds it; else take a spare goal, or hold the robot."""
        partial, ends = self._partial, self._resting_points()
        room, costs = partial.fleet.separations(robot), partial.goal_costs.costs[robot]

        def crowding(goal: int) -> np.ndarray:
            return np.flatnonzero(
                settled & (np.hypot(*(ends - partial.goal_costs.ends(robot, goal)).T) < room)
            )

        spare = np.setdiff1d(np.flatnonzero(costs < math.inf), [*partial.goals, *self.goals.values()])
        for goal in [partial.goals[robot], *spare[np.argsort(costs[spare])]]:
            if not len(crowding(goal)):
                partial.goals[robot], settled[robot] = goal, True
                return
        other = int(crowding(partial.goals[robot])[0])
        name = partial.fleet.names[other]
        where = (
            f"stands on {partial.goal_costs.names[partial.goals[other]]}"
            if partial.fleet.mobile[other]
            else "cannot move"
        )
        self._hold(robot, ReasonCode.GOAL_CROWDED, f"no room on its goal beside {name}, which {where}")

    def _no_way_reason(self, robot: int) -> str:
        """Return the sentence that names the robots in the way of a robot's own path."""
        partial = self._partial
        in_the_way = partial.blockers(robot, partial.ignoring_traffic(robot))
        if stuck := [partial.fleet.names[other] for other, fixed in in_the_way.items() if fixed]:
            return f"no way was found round {', '.join(stuck[:3])}, which cannot make way"
        names = [partial.fleet.names[other] for other in in_the_way]
        return f"no safe way was found past {', '.join(names[:3]) or 'the other robots'}"
