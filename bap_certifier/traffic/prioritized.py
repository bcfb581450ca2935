"""Prioritized planning with repair: a robot that finds no way trades its goal, or displaces other robots."""

import heapq
import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.traffic.partial_schedule import NO_GOAL, PartialSchedule, TimedPath
from bap_certifier.traffic.roads import SearchScope

_MARGIN = 0.5  # in radii: room left between robots where that costs no time, so that they need not creep
_MOST_MISSES = 5  # failed searches for a detour, after which the first pass prefers waiting
_SEARCH_OVERHEAD = 100  # what a search costs beside its legs, in legs
_WORK_PER_ATTEMPT, _SHARED_WORK_PER_ATTEMPT = 8_000, 200_000  # the latter is divided among the robots
_FAILURES_BEFORE_WIDE = 3  # of a robot with no deadline, before its search takes the WIDE scope
_SMALL_FLEET = 10  # in a fleet of at most so many, that goes for a robot with a deadline too


class PrioritizedPlanner:
    """A planner that places robots one after another. The same problem always takes the same steps.

    Args:
        held: By held robot, its goal. These robots and goals are kept out of all trades.

    Attributes:
        failures: How often each robot found no free way, in the last `repair`.
    """

    def __init__(self, partial: PartialSchedule, budget: Budget, held: Mapping[int, int]) -> None:
        self.partial, self.budget = partial, budget
        self.failures: Counter[int] = Counter()
        self._held = held
        self._random = random.Random(0)
        self._queue: list[tuple[float, int]] = []
        self._displaced_by: dict[int, int] = {}
        self._ranks: dict[int, int] = {}
        self._deadlines, self._searches = np.empty(0), 0

    @property
    def work(self) -> int:
        """The work done so far, in tested legs: a measure of time that is the same on every machine."""
        return self.partial.work + _SEARCH_OVERHEAD * self._searches

    @property
    def attempt_work(self) -> int:
        """The most work that one attempt at a repair may take."""
        return max(_WORK_PER_ATTEMPT, _SHARED_WORK_PER_ATTEMPT // max(len(self.partial.fleet), 1))

    def place_in_order(self, robots: Sequence[int], deadline: float) -> list[int]:
        """Place robots in this order, late if need be, and displace none. Return those left unplaced."""
        self._ranks = {robot: rank for rank, robot in enumerate(robots)}
        self._deadlines = np.full(len(self.partial.fleet), deadline)
        if self._place_with_margin(robots):
            return []
        self.partial.unplace(robots)
        left, misses = [], 0
        for robot in robots:
            self.budget.check()
            timed = self._search_path(robot, SearchScope.PATH)
            if timed is None and misses < _MOST_MISSES:
                timed = self._search_path(robot, SearchScope.LANES)
                misses += timed is None
            self._deadlines[robot] = math.inf
            if timed := timed or self._search_near_path(robot):
                self.partial.place(robot, timed)
            else:
                left.append(robot)
        return left

    def repair(self, robots: Iterable[int], deadlines: Floats, work_limit: float) -> list[int]:
        """Place robots by their deadlines in seconds, with trades and displacement where needed.

        Return the robots that are unplaced when `work_limit` is spent, which may include displaced ones.
        """
        self._deadlines, self._queue = deadlines, []
        self.failures.clear()
        self._enqueue(robots)
        left, most_work = [], self.work + work_limit
        while self._queue and self.work < most_work:
            self.budget.check()
            _, robot = heapq.heappop(self._queue)
            if timed := self._search_displacing_none(robot):
                self.partial.place(robot, timed)
            elif not self._trade_or_displace(robot):
                left.append(robot)
        return left + [robot for _, robot in self._queue]

    def _place_with_margin(self, robots: Sequence[int]) -> bool:
        """Place robots with a margin where that costs no time. Return False once one would be late."""
        for robot in robots:
            self.budget.check()
            margin = _MARGIN * self.partial.fleet.radii[robot]
            roomy = self._search_path(robot, SearchScope.PATH, margin=margin)
            if not (timed := roomy or self._search_near_path(robot)):
                return False
            self.partial.place(robot, timed)
        return True

    def _enqueue(self, robots: Iterable[int]) -> None:
        """Queue robots in the order of the first pass, with idle robots last."""
        for robot in robots:
            idle = self.partial.goals[robot] == NO_GOAL
            heapq.heappush(self._queue, (math.inf if idle else self._ranks.get(robot, -1), robot))

    def _search_path(self, robot: int, scope: SearchScope, **how: Any) -> TimedPath | None:
        """Search for a timed path by the robot's deadline, and count the search as work."""
        self._searches += 1 + 2 * scope
        return self.partial.search(robot, scope, self._deadlines[robot], **how)

    def _search_near_path(self, robot: int) -> TimedPath | None:
        """Return a timed path that only waits, or else one in the lanes beside the robot's path."""
        return self._search_path(robot, SearchScope.PATH) or self._search_path(robot, SearchScope.LANES)

    def _search_displacing_none(self, robot: int) -> TimedPath | None:
        """Return a timed path that displaces nobody: one that only waits, or else a detour."""
        partial = self.partial
        displacers = [self._displaced_by[robot]] if robot in self._displaced_by else []
        if partial.goals[robot] == NO_GOAL:
            if not (displacers := list(partial.blockers(robot, stay := partial.staying_at_start(robot)))):
                return stay
            self._displaced_by[robot] = displacers[0]
            displacers = displacers[:1]
        elif timed := self._search_path(robot, SearchScope.PATH):
            return timed
        if timed := self._search_path(robot, SearchScope.LANES):
            return timed
        affordable = self._deadlines[robot] == math.inf or len(partial.fleet) <= _SMALL_FLEET
        if (affordable and self.failures[robot] >= _FAILURES_BEFORE_WIDE) or partial.goals[robot] == NO_GOAL:
            return self._search_path(robot, SearchScope.WIDE, yielding_to=displacers)
        return None

    def _trade_or_displace(self, robot: int) -> bool:
        """Trade a robot's goal, or displace the robots in its way. Return False if neither is possible."""
        partial = self.partial
        self.failures[robot] += 1
        ideal = self._search_ignoring_others(robot)
        if ideal is None:
            return self._trade(robot, list(partial.placed))
        in_the_way = list(partial.blockers(robot, ideal))
        if self.failures[robot] > 1 and self._random.random() < 0.5 and self._trade(robot, in_the_way):
            return True
        timed = self._search_displacing_few(robot, in_the_way) or ideal
        displaced = list(partial.blockers(robot, timed))
        if not all(other in partial.placed for other in displaced):
            return False
        partial.unplace(displaced)
        partial.place(robot, timed)
        self._displaced_by.update(dict.fromkeys(displaced, robot))
        self._enqueue(displaced)
        return True

    def _search_ignoring_others(self, robot: int) -> TimedPath | None:
        """Return a robot's timed path if all but the fixed robots made way.

        After several failures the robot sometimes pauses at random, to give the others a head start.
        """
        partial, everyone = self.partial, range(len(self.partial.fleet))
        if partial.goals[robot] == NO_GOAL:
            displacers = list(partial.blockers(robot, partial.staying_at_start(robot)))[:2]
            for scope in (SearchScope.WIDE, SearchScope.FLOOR):
                if timed := self._search_path(robot, scope, ignoring=everyone, yielding_to=displacers):
                    return timed
            return partial.staying_at_start(robot)
        if partial.cost(robot) > self._deadlines[robot]:
            return None
        pause = 0.0
        if self.failures[robot] > 2 and self._random.random() < 0.5:
            spare = min(
                self._deadlines[robot] - partial.cost(robot), self.failures[robot] * partial.cost(robot)
            )
            pause = self._random.random() * max(spare, 0.0)
        for scope in SearchScope:
            if timed := self._search_path(robot, scope, ignoring=everyone, pause=pause):
                return timed
        return None

    def _search_displacing_few(self, robot: int, in_the_way: list[int]) -> TimedPath | None:
        """Return a timed path that displaces only some of the robots in the way, the least urgent first."""
        if self.partial.goals[robot] == NO_GOAL or (self.failures[robot] > 2 and self._random.random() < 0.5):
            return None
        noise = 0.1 * self.failures[robot]
        order = sorted(
            in_the_way, key=lambda other: self.partial.cost(other) * (1 + noise * self._random.random())
        )
        count = 1
        while count < len(order):
            if timed := self._search_path(robot, SearchScope.PATH, ignoring=order[:count]):
                return timed
            count *= 2
        return None

    def _trade(self, robot: int, in_the_way: list[int]) -> bool:
        """Swap goals with a robot in the way, or take a spare goal. Return False if no trade is in time."""
        partial = self.partial
        trades = list(self._possible_trades(robot, in_the_way))
        if not trades:
            return False
        _, other, goal = min(trades, key=lambda trade: trade[0] * (1 + 0.2 * self._random.random()))
        if other != robot:
            partial.unplace([other])
            partial.goals[other] = partial.goals[robot]
        partial.goals[robot] = goal
        self._enqueue({robot, other})
        return True

    def _possible_trades(self, robot: int, partners: list[int]) -> Iterator[tuple[float, int, int]]:
        """Yield the worse new cost, the partner and the new goal of each trade that can end in time."""
        partial, costs = self.partial, self.partial.goal_costs.costs
        mine = int(partial.goals[robot])
        if robot in self._held:
            return
        trades = [
            (other, int(partial.goals[other]))
            for other in partners
            if other in partial.placed and other not in self._held and partial.goals[other] != mine
        ]
        if mine != NO_GOAL:
            spare = np.setdiff1d(np.arange(costs.shape[1]), [*partial.goals, *self._held.values()])
            trades += [(robot, goal) for goal in spare[np.argsort(costs[robot, spare])[:3]].tolist()]
        for other, goal in trades:
            pairs = [pair for pair in {other: mine, robot: goal}.items() if pair[1] != NO_GOAL]
            if all(costs[pair] <= self._deadlines[pair[0]] and costs[pair] < math.inf for pair in pairs):
                yield max(float(costs[pair]) for pair in pairs), other, goal
