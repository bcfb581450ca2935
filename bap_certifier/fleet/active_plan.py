"""The plan that was last given out, whether it still holds, and which robots have a path from it."""

from bap_certifier.fleet.events import Emit, FlagSet, PathsAssigned, PathsWithdrawn, PlanAdopted, PlanChanged
from bap_certifier.fleet.goal import Goal, GoalState
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.planning.plan import Plan, cut_off_goals
from bap_certifier.fleet.warnings import ActiveWarnings, abridged
from bap_certifier.reasons import UNUSABLE_POSE, CodedNote, LeftOver, ReasonCode

_TAKING_TURNS = (ReasonCode.GOAL_CROWDED, ReasonCode.NO_WAY_PAST)


class ActivePlan:
    """The owner of the last plan and of the certificate flag.

    Attributes:
        plan: The last one that was adopted.
        status: Its summary, or why it no longer holds.
        current: Whether it was made for the present inputs, but for goals that have finished since.
        failure: Why no plan can be made for the present inputs, if that was tried.
        count: How many plans were adopted.
    """

    def __init__(self, site: Site, warnings: ActiveWarnings, emit: Emit) -> None:
        self._site, self._warnings, self._emit = site, warnings, emit
        self._destinations: dict[str, Goal] = {}  # by robot, where its last path leads
        self.plan: Plan | None = None
        self.status = "no plan has been made yet"
        self.current, self.failure = False, ""
        self.count = 0

    @property
    def certified(self) -> bool:
        """The flag."""
        return self.plan is not None and self.plan.result.certified

    @property
    def robots_with_paths(self) -> frozenset[str]:
        """The robots whose last path was not empty."""
        return frozenset(self._destinations)

    def adopt(self, plan: Plan) -> None:
        """Make this the plan. A robot that has reached its goal keeps its path, to roll the last of it."""
        if self.certified and not plan.result.certified:
            self._emit(FlagSet(False))
        snapshot = plan.snapshot
        arriving = {
            robot: goal
            for robot, goal in self._destinations.items()
            if goal.reached_by(robot) and robot in snapshot.robots and robot not in plan.paths
        }
        fleet = [*snapshot.robots, *(each.name for each in snapshot.left_out), *self._destinations]
        told = (robot for robot in fleet if robot not in arriving and robot not in plan.kept)
        self._emit(PathsAssigned(plan, {robot: plan.paths.get(robot) for robot in told}))
        self._destinations = arriving | {
            each.robot: snapshot.records[each.goal] for each in plan.result.assignments
        }
        self.count += 1
        self.renew(plan)
        self._set_goal_states(plan)
        self._emit(PlanAdopted(plan))
        unserved = (each for each in plan.result.unserved_goals if not self._merely_queues(each, plan))
        self._warnings.update("plan", [f"{each.name!r}: {each.reason}" for each in unserved])
        self._warnings.update("notes", self._alarming(plan))

    def renew(self, plan: Plan) -> None:
        """Announce the plan, and then its flag. Its paths are out already."""
        self.plan, self.status, self.current, self.failure = plan, plan.summary, plan.current, ""
        self._emit(PlanChanged(plan))
        self._emit(FlagSet(plan.result.certified))

    def withdraw(self, reason: str) -> None:
        """Lower the flag, in the plan too. The paths stay."""
        if self.plan and self.certified:
            self.plan = self.plan.outdated(reason)
            self._emit(FlagSet(False))
            self._emit(PlanChanged(self.plan))
        self.status, self.current, self.failure = reason, False, ""

    def fail(self, reason: str) -> None:
        """Withdraw the certificate, because no plan could be made."""
        self.withdraw(reason)
        self.failure = reason
        self._warnings.update("plan", [f"cannot plan: {reason}"])

    def withdraw_paths(self) -> None:
        """Take its path from every robot that has one."""
        self._warnings.update("notes")
        if self.plan and self._destinations:
            self._emit(PathsWithdrawn(tuple(self._destinations), self.plan.snapshot.frame))
            self._destinations = {}

    def _set_goal_states(self, plan: Plan) -> None:
        result, records, held = plan.result, plan.snapshot.records, plan.held
        for goal in (*self._site.wave_goals, *self._site.goals.legs.values()):
            goal.become(GoalState.UNPLANNED)
        for each in result.assignments:
            if each.robot in held:
                records[each.goal].become(
                    GoalState.WAITING, reason=f"{each.robot!r} is held: {held[each.robot]}"
                )
            else:
                records[each.goal].become(GoalState.ASSIGNED, robot=each.robot)
                records[each.goal].point = tuple(each.path[-1].tolist())
        cut_off = cut_off_goals(result)
        for left in result.unserved_goals:
            state = GoalState.UNREACHABLE if left.name in cut_off else GoalState.WAITING
            state = GoalState.BLOCKED if left.code is ReasonCode.BLOCKED else state
            records[left.name].become(state, reason=_explained(left, plan))

    def _alarming(self, plan: Plan) -> list[str]:
        """Return the plan's notes, less those on robots that only have to wait until other goals finish."""
        goals = plan.snapshot.records.values()
        turns = self._site.settings.finish_goals or all(
            goal.dispatched or goal.leg or not goal.is_open for goal in goals
        )
        notes = plan.result.notes
        return [
            each
            for each in notes
            if not (turns and isinstance(each, CodedNote) and each.code in _TAKING_TURNS)
        ]

    def _merely_queues(self, unserved: LeftOver, plan: Plan) -> bool:
        """Tell whether a goal only waits its turn for a robot, which is no cause for a warning."""
        goal = plan.snapshot.records[unserved.name]
        finishes = self._site.settings.finish_goals or goal.dispatched
        return goal.leg or (finishes and unserved.code is ReasonCode.QUEUED)  # a leg's job reports for it


def _explained(unserved: LeftOver, plan: Plan) -> str:
    """Return why a goal has no robot, naming those that might have served it but for their poses."""
    if unserved.code in UNUSABLE_POSE or (unserved.code is ReasonCode.QUEUED and plan.result.assignments):
        return unserved.reason
    left_out = [
        f"{robot.name!r} is left out: {robot.reason}"
        for robot in plan.result.idle_robots
        if robot.code in UNUSABLE_POSE and plan.snapshot.may_take(robot.name, unserved.name)
    ]
    return "; ".join([unserved.reason, *abridged(left_out)])
