"""The outlook for goals that are still open: what they wait for, and which cannot be served."""

from functools import cached_property

from bap_certifier.fleet.active_plan import ActivePlan
from bap_certifier.fleet.dispatch import Dispatch
from bap_certifier.fleet.execution.supervisor import Supervisor
from bap_certifier.fleet.goal import Goal, GoalState
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.missions.arrivals import is_settled
from bap_certifier.fleet.warnings import abridged
from bap_certifier.reasons import LeftOver


class Outlook:
    """A judgement of the fleet at one moment, which all dispatches share. Any change calls for a new one."""

    def __init__(self, site: Site, active: ActivePlan, supervisor: Supervisor) -> None:
        self._site, self._active, self._supervisor = site, active, supervisor

    @cached_property
    def missing(self) -> str:
        """Why no goal can be served at present; empty if one can."""
        site = self._site
        if problems := [each.problem for each in (site.map, site.robots) if each.problem]:
            return "; ".join(problems)
        if not site.robots.located:
            return _left_out(site.robots.unlocated) or "there are no robots"
        return self._supervisor.hold or self._active.failure

    @cached_property
    def doubt(self) -> str:
        """Why goals that seem hopeless are given until `stall_timeout`; empty if nothing speaks for them."""
        stuck = self._supervisor.executor.stuck
        if awaited := [each for each in self._site.robots.unlocated if each.name not in stuck]:
            return _left_out(awaited)
        if self._stopped_short:
            return "a robot has stopped short of its goal"
        return "time_limit ended the plan before it had a path" if self.timed_out else ""

    @property
    def timed_out(self) -> bool:
        """Whether `time_limit` has ended the active plan before it had a path."""
        plan = self._active.plan
        return plan is not None and plan.timed_out and not plan.result.assignments

    def hopeless(self, dispatch: Dispatch) -> dict[str, str]:
        """Return, with the reasons, those of its goals that waiting for the fleet will not bring nearer."""
        goals = [goal for goal in dispatch.open.values() if goal.state is not GoalState.BLOCKED]
        if not self._plan_is_final:
            return {}
        if all(goal.state is GoalState.UNREACHABLE for goal in goals):
            return {goal.name: goal.reason for goal in goals}
        if not self._fleet_is_idle:
            return {}
        if self._stopped_short and self._supervisor.parking:
            return {}
        if self._stopped_short:  # once they are given up, their robots may serve the rest
            distance = self._site.settings.arrival_distance
            return {
                goal.name: f"{goal.robot!r} stopped further from it than arrival_distance, {distance:g} m"
                for goal in goals
                if goal.has_robot
            }
        return {goal.name: goal.reason for goal in goals if goal.reason}

    @cached_property
    def _plan_is_final(self) -> bool:
        if self._site.jobs.open or self._site.robots.pauses or self._site.settings.tours:
            return False
        return is_settled(self._site, self._active) and not self._supervisor.expects_recovery

    @cached_property
    def _trips(self) -> list[Goal]:
        return [goal for goal in self._site.goals.by_name.values() if goal.has_robot]

    @cached_property
    def _fleet_is_idle(self) -> bool:
        """Whether no robot is on its way to a goal, or has yet to set off."""
        busy = self._site.delays
        if self._supervisor.under_way or any(goal.robot in busy for goal in self._trips):
            return False
        return self._scheduled or all(goal.state is GoalState.OCCUPIED for goal in self._trips)

    @cached_property
    def _stopped_short(self) -> bool:
        """Whether the schedule is over, although a robot has not arrived at its dispatched goal."""
        over = self._scheduled and not self._supervisor.under_way
        return over and any(goal.dispatched for goal in self._trips)

    @property
    def _scheduled(self) -> bool:
        return self._active.plan is not None and self._active.plan.result.schedule is not None


def _left_out(robots: list[LeftOver]) -> str:
    return "; ".join(abridged([f"{each.name!r} is left out: {each.reason}" for each in robots]))
