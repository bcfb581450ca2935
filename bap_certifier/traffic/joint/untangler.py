"""Finding the knots among unplaced robots, and placing each knot's plan in the partial schedule.

A knot grows only by robots that cannot be placed round it, as in the independence detection of Standley's
*Finding Optimal Solutions to Cooperative Pathfinding Problems*.
"""

import math

from bap_certifier.budget import Budget, Interrupted
from bap_certifier.traffic.joint.knot import Knot
from bap_certifier.traffic.joint.search import JointSearch
from bap_certifier.traffic.joint.timing import timed
from bap_certifier.traffic.partial_schedule import NO_GOAL, PartialSchedule, TimedPath
from bap_certifier.traffic.roads import SearchScope
from bap_certifier.traffic.track import as_stops

_MOST_MEMBERS = 8
_MOST_UNPLACED = 24  # more are a crowd, and no few knots
_REACHES = (12, 40, 150)  # of the roadmaps that are tried in turn, in radii
# Work is in the units of `Knot.work`.
_BRIEF_WORK, _LEAST_WORK, _WORK_PER_ROBOT, _MOST_WORK = 5_000_000, 25_000_000, 2_000_000, 100_000_000
_MOST_WORK_IN_VAIN = 5_000_000  # on knots that found no plan, after which no other is begun
_WORK_TO_QUICKEN = 3_000_000  # one plan
_WORK_PER_LEG = 5  # that the partial schedule's searches test


class Untangler:
    """Plans knots of robots jointly, within one bound on the work of all its calls.

    Args:
        brief: Whether to give up early, as when another plan already brings every robot to its goal.
    """

    def __init__(self, partial: PartialSchedule, budget: Budget, *, brief: bool = False) -> None:
        self._partial, self._budget = partial, budget
        work = min(max(_WORK_PER_ROBOT * len(partial.fleet), _LEAST_WORK), _MOST_WORK)
        self._work_left, self._work_in_vain = _BRIEF_WORK if brief else work, 0
        self._knots: dict[int, set[int]] = {}  # by robot, the knot that it was last placed with
        self._plans: dict[tuple[object, ...], dict[int, TimedPath] | None] = {}

    @property
    def spent(self) -> bool:
        """Whether the work is used up, so that no more knots are begun."""
        return self._work_left <= 0 or self._work_in_vain >= _MOST_WORK_IN_VAIN

    def place(self, robots: list[int]) -> list[int]:
        """Place what can be placed of some unplaced robots, and return the rest. No other is unplaced."""
        partial = self._partial
        for robot in robots if len(robots) <= _MOST_UNPLACED else ():
            if robot not in partial.placed and not self.spent:
                before, legs, work_left = partial.snapshot(), partial.work, self._work_left
                try:
                    if not self._untangle(robot):
                        partial.restore(before)
                except Interrupted:
                    partial.restore(before)
                    raise
                self._work_left -= _WORK_PER_LEG * (partial.work - legs)
                if robot not in partial.placed:
                    self._work_in_vain += work_left - self._work_left
        return [robot for robot in robots if robot not in partial.placed]

    def _untangle(self, robot: int) -> bool:
        """Grow a knot from one robot until all that its plan displaces fit round it. Tell whether they do."""
        partial, members = self._partial, {robot}
        before = partial.snapshot()
        while len(members) <= _MOST_MEMBERS and (paths := self._plan(sorted(members))):
            partial.unplace(members)
            displaced: list[int] = []
            for member, path in paths.items():
                blockers = list(partial.blockers(member, path))  # the exact check of the plan
                if any(other in members or other not in partial.placed for other in blockers):
                    return False
                partial.unplace(blockers)
                partial.place(member, path)
                displaced += blockers
            if (stuck := self._place_round(displaced)) is None:
                self._knots.update(dict.fromkeys(members, members))
                return True
            partial.restore(before)
            members = members | self._knots.get(stuck, {stuck})
        return False

    def _place_round(self, robots: list[int]) -> int | None:
        """Place robots in turn, and again with any that fails in front. Return one that is stuck, if any."""
        failed: set[int] = set()
        while (stuck := next((robot for robot in robots if not self._place_alone(robot)), None)) is not None:
            if stuck == robots[0] or stuck in failed:
                return stuck
            failed.add(stuck)
            self._partial.unplace(robots)
            robots = [stuck, *(robot for robot in robots if robot != stuck)]
        return None

    def _place_alone(self, robot: int) -> bool:
        """Place a robot among those that are placed, and tell whether it has a way."""
        partial, passers = self._partial, []
        if partial.goals[robot] == NO_GOAL:
            passers = list(partial.blockers(robot, partial.staying_at_start(robot)))
        for scope in (SearchScope.PATH, SearchScope.LANES, SearchScope.WIDE):
            self._budget.check()
            if path := partial.search(robot, scope, math.inf, yielding_to=passers):
                partial.place(robot, path)
                return True
        return False

    def _plan(self, robots: list[int]) -> dict[int, TimedPath] | None:
        """Return timed paths for some robots among the fixed ones alone, or None if none are found."""
        partial = self._partial
        key = (*robots, partial.goals[robots].tobytes(), partial.fixed.tobytes())
        if key not in self._plans:
            everyone = range(len(partial.fleet))
            own = len(robots) == 1 and partial.search(
                robots[0], SearchScope.PATH, math.inf, ignoring=everyone
            )
            self._plans[key] = {robots[0]: own} if own else self._search(robots)
        return self._plans[key]

    def _search(self, robots: list[int]) -> dict[int, TimedPath] | None:
        """Return the timed paths of a joint search, on the first roadmap of growing reach that has a plan."""
        partial, vertices = self._partial, 0
        for reach in _REACHES:
            if self._work_left <= 0:
                break
            knot = Knot(partial, robots, reach * partial.fleet.radii[robots].max())
            before, vertices = vertices, sum(len(roadmap.points) for roadmap in knot.roadmaps)
            if vertices == before:  # the floor ends here
                break
            search = JointSearch(knot, self._budget)
            moves = search.run(self._work_left)
            self._work_left -= search.work
            if moves is not None:
                plan, work = timed(knot, moves, min(_WORK_TO_QUICKEN, self._work_left), self._budget)
                self._work_left -= work
                return {
                    robot: TimedPath(partial.track(robot), as_stops(rows), len(rows) > 1)
                    for member, robot in enumerate(robots)
                    for rows in [plan.trajectory(knot, member)]
                }
        return None
