"""Large neighbourhood search: late robots plan again over the whole floor, and so do those they displace.

After Li, Chen, Harabor, Stuckey and Koenig, "Anytime Multi-Agent Path Finding via Large Neighborhood Search"
and "MAPF-LNS2: Fast Repairing for Multi-Agent Path Finding via Large Neighborhood Search".
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from bap_certifier.budget import Budget
from bap_certifier.traffic import roads
from bap_certifier.traffic.lattice import Lattice
from bap_certifier.traffic.partial_schedule import NO_GOAL, PartialSchedule, TimedPath
from bap_certifier.traffic.roads import Floor, SearchScope
from bap_certifier.traffic.roads_kernel import Roads

_TOLL = 15  # in radii of detour, to avoid a robot that was never displaced
_TOLL_RISE = 0.5  # of that, each time that the robot is displaced
_QUICK_WEIGHT, _EXACT_WEIGHT = 1.5, 1.05  # of the way still to go, in an attempt and in a sweep
_MOST_WORK_PER_SEARCH = 30_000
_TOLL_SHARES = (1.0, 0.2, 0.01)  # for one search after another; lower tolls take less work
_PLACES_PER_LEG = 10  # building roads through so many places is as much work as testing a leg
_MOST_KEPT_PLACES = 1_500_000  # in the roads that are kept, at about 50 bytes each
_SEARCH_OVERHEAD = 300  # what a search costs beside its legs, in legs


class Negotiation:
    """A planner that brings all robots of a complete schedule home by a deadline, or changes nothing.

    Args:
        horizon: The latest deadline that will be asked for, in seconds.
    """

    def __init__(self, partial: PartialSchedule, horizon: float, budget: Budget) -> None:
        self._partial, self._horizon, self._budget = partial, horizon, budget
        self._lattices: dict[float, Lattice] = {}
        self._roads: dict[tuple[int, int], Roads] = {}
        self._overhead = 0

    @property
    def work(self) -> int:
        """The work done so far, in tested legs."""
        return self._partial.work + self._overhead

    def attempt(self, first_deadline: float, last_deadline: float, most_work: float) -> bool:
        """Try to end by a deadline that moves from the first to the last as the work is spent."""
        partial, began = self._partial, self.work
        before = partial.snapshot()
        late = np.flatnonzero(partial.arrivals() > first_deadline).tolist()
        queue = sorted((-partial.cost(robot), robot) for robot in late)
        displacements = np.zeros(len(partial.fleet))
        partial.unplace(late)
        try:
            while queue and (spent := (self.work - began) / most_work) < 1:
                self._budget.check()
                robot = queue[0][1]
                deadline = first_deadline + spent * (last_deadline - first_deadline)
                timed = self._search(robot, deadline, displacements) or before[1][robot]
                displaced = partial.blockers(robot, timed)
                if any(displaced.values()):
                    break
                partial.unplace(displaced)
                partial.place(robot, timed)
                heapq.heappop(queue)
                for other in displaced:
                    displacements[other] += 1
                    heapq.heappush(queue, (-partial.cost(other), other))
        finally:
            if failed := bool(queue) or partial.arrivals().max() > last_deadline:
                partial.restore(before)
        return not failed

    def sweep(self, order: Sequence[int], deadline: float, most_work: float) -> bool:
        """Try to end by a deadline by placing robots anew in this order, each as early as it can be.

        No robot displaces another. That packs a crowd which flows one way more tightly than `attempt` does.
        """
        partial, began = self._partial, self.work
        before, placed = partial.snapshot(), 0
        tolls = np.full(len(partial.fleet), math.inf)
        partial.unplace(order)
        try:
            for robot in order:
                self._budget.check()
                graph = self._roads_to_goal(robot, _EXACT_WEIGHT)
                timed = partial.search_with_tolls(robot, graph, deadline, tolls, _MOST_WORK_PER_SEARCH)
                if timed is None or partial.blockers(robot, timed) or self.work - began > most_work:
                    return False
                partial.place(robot, timed)
                placed += 1
            return True
        finally:
            if placed < len(order):
                partial.restore(before)

    def _search(self, robot: int, deadline: float, displacements: np.ndarray) -> TimedPath | None:
        """Return a timed path by the deadline that displaces few robots, and rather not the same again."""
        partial, fleet = self._partial, self._partial.fleet
        graph = self._roads_for(robot)
        tolls = _TOLL * fleet.radii[robot] / fleet.speeds[robot] * (1 + _TOLL_RISE * displacements)
        deadline = math.inf if partial.goals[robot] == NO_GOAL else deadline
        for share in _TOLL_SHARES:
            self._overhead += _SEARCH_OVERHEAD
            if timed := partial.search_with_tolls(
                robot, graph, deadline, share * tolls, _MOST_WORK_PER_SEARCH
            ):
                return timed
        return None

    def _roads_for(self, robot: int) -> Roads:
        """Return the roads to a robot's goal over the whole floor, or those round an idle robot."""
        pair = (robot, int(self._partial.goals[robot]))
        if pair not in self._roads:
            idle = pair[1] == NO_GOAL
            graph = self._roads_to_rest(robot) if idle else self._roads_to_goal(robot, _QUICK_WEIGHT)
            if len(self._roads) * max(map(len, self._lattices.values()), default=0) > _MOST_KEPT_PLACES:
                del self._roads[next(iter(self._roads))]
            self._roads[pair] = graph
        return self._roads[pair]

    def _roads_to_rest(self, robot: int) -> Roads:
        fleet, track = self._partial.fleet, self._partial.track(robot)
        floor = Floor(fleet.walls[fleet.radii[robot]], track.spacing, fleet.box)
        return roads.to_rest(track, SearchScope.WIDE, (), (), floor)

    def _roads_to_goal(self, robot: int, weight: float) -> Roads:
        fleet = self._partial.fleet
        if (radius := fleet.radii[robot]) not in self._lattices:
            self._lattices[radius] = Lattice(fleet.walls[radius], radius, fleet.box, self._budget)
        lattice = self._lattices[radius]
        self._overhead += len(lattice) // _PLACES_PER_LEG
        metres = max(self._horizon - fleet.delays[robot], 0.0) * fleet.speeds[robot]
        return lattice.roads(self._partial.track(robot), metres, weight)
