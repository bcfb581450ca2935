"""Large neighbourhood search: late robots plan again over the whole floor, and so do those they displace.

After Li, Chen, Harabor, Stuckey and Koenig, "Anytime Multi-Agent Path Finding via Large Neighborhood Search"
and "MAPF-LNS2: Fast Repairing for Multi-Agent Path Finding via Large Neighborhood Search".
"""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.traffic import roads
from bap_certifier.traffic.lattice import FloorLattice
from bap_certifier.traffic.partial_schedule import NO_GOAL, PartialSchedule, TimedPath
from bap_certifier.traffic.roads import Floor, SearchScope
from bap_certifier.traffic.roads_kernel import Roads

_PATIENCE = 3.0  # seconds of toll that are added for each second that the deadline has yielded
_MOST_WORK_PER_SEARCH = 60_000
_TOLL_SHARES = (1.0, 0.2, 0.01)  # for one search after another; lower tolls take less work
_PLACES_PER_LEG = 10  # building roads through so many places is as much work as testing a leg
_MOST_KEPT_PLACES = 1_500_000  # in the roads that are kept, at about 50 bytes each
_SEARCH_OVERHEAD = 300  # what a search costs beside its legs, in legs


class Manner(NamedTuple):
    """How the robots of an attempt search."""

    weight: float  # of the way still to go (weighted A*)
    toll: float  # the radii of detour that are worth avoiding one robot


PUSHING = Manner(weight=2.2, toll=40)  # quick, for robots that cross each other's ways
QUEUEING = Manner(weight=1.05, toll=300)  # each as early as can be, for a crowd that flows one way


class Negotiation:
    """A planner that brings all robots of a complete schedule home by a deadline, or changes nothing.

    Args:
        horizon: The latest deadline that will be asked for, in seconds.
    """

    def __init__(self, partial: PartialSchedule, horizon: float, budget: Budget) -> None:
        self._partial, self._horizon, self._budget = partial, horizon, budget
        self._lattices: dict[float, FloorLattice] = {}
        self._roads: dict[tuple[int, int, Manner], Roads] = {}
        self._overhead = 0

    @property
    def work(self) -> int:
        """The work done so far, in tested legs."""
        return self._partial.work + self._overhead

    def attempt(
        self, robots: Sequence[int], manner: Manner, deadlines: tuple[float, float], most_work: float
    ) -> bool:
        """Plan robots again in this order. Return whether all of the fleet now ends by the last deadline.

        Args:
            deadlines: In seconds. The deadline moves from the first to the last as the work is spent.
                Tolls rise with it, and with each displacement of their robot, so that the robots settle.
        """
        partial, began, (first, last) = self._partial, self.work, deadlines
        before, displacements = partial.snapshot(), np.zeros(len(partial.fleet))
        by_cost = sorted(range(len(partial.fleet)), key=partial.cost, reverse=True)
        ranks = {robot: rank for rank, robot in enumerate(dict.fromkeys([*robots, *by_cost]))}
        queue = [(ranks[robot], robot) for robot in robots]
        partial.unplace(robots)
        try:
            while queue and (spent := (self.work - began) / most_work) < 1:
                self._budget.check()
                _, robot = queue[0]
                deadline = first + spent * (last - first)
                toll = manner.toll * partial.fleet.radii[robot] / partial.fleet.speeds[robot]
                tolls = (toll + _PATIENCE * (deadline - first)) * (1 + displacements)
                timed = self._search(robot, manner, deadline, tolls) or before[1][robot]
                displaced = partial.blockers(robot, timed)
                if any(displaced.values()):  # fixed robots
                    break
                partial.unplace(displaced)
                partial.place(robot, timed)
                heapq.heappop(queue)
                for other in displaced:
                    displacements[other] += 1
                    heapq.heappush(queue, (ranks[other], other))
        finally:
            if failed := bool(queue) or partial.arrivals().max() > last:
                partial.restore(before)
        return not failed

    def _search(self, robot: int, manner: Manner, deadline: float, tolls: Floats) -> TimedPath | None:
        """Return a timed path by the deadline, with the least of lost time and tolls that is found."""
        partial, graph = self._partial, self._roads_for(robot, manner)
        deadline = math.inf if partial.goals[robot] == NO_GOAL else deadline
        for share in _TOLL_SHARES:
            self._overhead += _SEARCH_OVERHEAD
            if timed := partial.search_with_tolls(
                robot, graph, deadline, share * tolls, _MOST_WORK_PER_SEARCH
            ):
                return timed
        return None

    def _roads_for(self, robot: int, manner: Manner) -> Roads:
        """Return the roads to a robot's goal over the whole floor, or those round an idle robot."""
        goal = int(self._partial.goals[robot])
        if (key := (robot, goal, manner)) not in self._roads:
            graph = (
                self._roads_to_rest(robot) if goal == NO_GOAL else self._roads_to_goal(robot, manner.weight)
            )
            if len(self._roads) * max(map(len, self._lattices.values()), default=0) > _MOST_KEPT_PLACES:
                del self._roads[next(iter(self._roads))]
            self._roads[key] = graph
        return self._roads[key]

    def _roads_to_rest(self, robot: int) -> Roads:
        fleet, track = self._partial.fleet, self._partial.track(robot)
        floor = Floor(fleet.walls[fleet.radii[robot]], track.spacing, fleet.box)
        return roads.to_rest(track, SearchScope.WIDE, (), (), floor)

    def _roads_to_goal(self, robot: int, weight: float) -> Roads:
        fleet = self._partial.fleet
        if (radius := fleet.radii[robot]) not in self._lattices:
            self._lattices[radius] = FloorLattice(fleet.walls[radius], radius, fleet.box, self._budget)
            self._overhead += len(self._lattices[radius])
        lattice = self._lattices[radius]
        self._overhead += len(lattice) // _PLACES_PER_LEG
        metres = max(self._horizon - fleet.delays[robot], 0.0) * fleet.speeds[robot]
        return lattice.roads(self._partial.track(robot), metres, weight)
