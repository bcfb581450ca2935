"""The dispatcher, which sees goals to their end."""

import math

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.fleet.active_plan import ActivePlan
from bap_certifier.fleet.changes import Change
from bap_certifier.fleet.dispatch import Dispatch, DispatchProgress
from bap_certifier.fleet.events import DispatchEnded, Emit, GoalReached
from bap_certifier.fleet.execution.supervisor import Supervisor
from bap_certifier.fleet.goal import Goal, GoalState
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.missions.arrivals import finish_arrivals, is_settled
from bap_certifier.fleet.missions.outlook import Outlook
from bap_certifier.fleet.replanner import Replanner
from bap_certifier.fleet.warnings import abridged

MOST_DISPATCHES = 1000  # at once; the node lists them all in a message whenever one starts or ends
_RETRY_SECONDS = 1.0  # between plans for inputs that have just given a useless one, or none


class Dispatcher:
    """The part of the manager that takes in dispatches, notes arrivals, and gives up what has no prospect."""

    def __init__(
        self, site: Site, active: ActivePlan, supervisor: Supervisor, replanner: Replanner, emit: Emit
    ) -> None:
        self._site, self._active, self._supervisor = site, active, supervisor
        self._replanner, self._emit = replanner, emit
        self._running: list[Dispatch] = []
        self._plan_owed = False  # whether the fleet needs a plan, whatever `plan_rate` is
        self._demanded_at = -math.inf

    @property
    def busy(self) -> bool:
        """Whether there are jobs or goals that finish, or a plan is owed to those that are left."""
        return (
            bool(self._running) or self._site.settings.finish_goals or self._plan_owed or self._site.runs_jobs
        )

    def submit(self, dispatch: Dispatch) -> None:
        """Take a dispatch in. One that is refused ends at once, with the cause, and changes nothing."""
        try:
            self._check(dispatch)
        except InputError as error:
            self.cut_short(dispatch, str(error))
            return
        if dispatch.open:
            self._running.append(dispatch)
            self._admit(dispatch)
        else:  # it may still bring radii or delays
            self._adopt_specs(dispatch)
            self._end(dispatch)

    def cancel(self, dispatch: Dispatch, cause: str) -> None:
        """End a dispatch, take its goals away and stop the fleet. A new plan then serves the other goals."""
        goals = list(dispatch.open.values())
        if not goals:
            return
        self.cut_short(dispatch, cause)
        if dispatch.admitted:
            self._site.goals.remove(goals)
            self._replanner.goals_changed(Change.OTHER)
            self._replanner.stop_fleet(cause)
            self._active.withdraw_paths()
            self._plan_owed = bool(self._site.goals.by_name)

    def cut_short(self, dispatch: Dispatch, cause: str) -> None:
        """End a dispatch with this cause, and leave the manager's goals as they are."""
        dispatch.cut_short(cause)
        self._end(dispatch)

    def end_all(self, cause: str) -> None:
        """Cut every running dispatch short."""
        for dispatch in list(self._running):
            self.cut_short(dispatch, cause)

    def finish(self, goal: Goal, robot: str) -> None:
        """End a goal that a robot has reached as a job."""
        goal.robot, goal.reached_at = robot, self._site.time.stamp
        self._site.goals.finish(goal, GoalState.REACHED)
        self._note_arrivals([goal])

    def give_up(self, goal: Goal, reason: str) -> None:
        """End a goal whose job has no prospect."""
        if dispatch := next((each for each in self._running if each.open.get(goal.name) is goal), None):
            self._give_up(dispatch, {goal.name: reason})
        else:
            self._site.goals.finish(goal, GoalState.GIVEN_UP)

    def progress(self, dispatch: Dispatch) -> DispatchProgress:
        """Return how a running dispatch stands."""
        goals, plan = dispatch.open.values(), self._active.plan
        trips = {goal.name: goal.robot for goal in goals if goal.has_robot}
        unplanned = dispatch.hindrance or "a plan is being made"
        waiting = {goal.name: goal.reason or unplanned for goal in goals if not goal.has_robot}
        status = f"{dispatch.tally}, {len(trips)} under way, {len(waiting)} waiting"
        return DispatchProgress(
            status=f"{status}: {dispatch.hindrance}" if dispatch.hindrance else status,
            trips=trips,
            waiting=waiting,
            waits=self._supervisor.executor.waits,
            delays=self._site.delays,
            stuck=self._supervisor.executor.stuck,
            certified=self._active.certified,
            schedule=plan.result.schedule if plan and dispatch.admitted else None,
        )

    def step(self) -> None:
        """Finish the goals that were reached, give up those without prospect, and ask for a plan on need."""
        if not self.busy:
            return
        self._note_arrivals(finish_arrivals(self._site, self._active))
        outlook = self._outlook()
        for dispatch in list(self._running):
            if self._review(dispatch, outlook):
                outlook = self._outlook()
        self._demand_plan(outlook)

    def _outlook(self) -> Outlook:
        return Outlook(self._site, self._active, self._supervisor)

    def _note_arrivals(self, reached: list[Goal]) -> None:
        if not reached:
            return
        for goal in reached:
            self._emit(GoalReached(goal))
        for dispatch in list(self._running):
            for goal in reached:
                if dispatch.open.get(goal.name) is goal:
                    dispatch.reach(goal.name)
            if not dispatch.open:
                self._end(dispatch)
        unserved = (GoalState.UNPLANNED, GoalState.WAITING)
        self._plan_owed |= any(goal.state in unserved for goal in self._site.wave_goals)

    def _review(self, dispatch: Dispatch, outlook: Outlook) -> bool:
        """Let a dispatch wait for what it lacks, or give up goals. Return whether any goal came or went."""
        settings, admitted = self._site.settings, dispatch.admitted
        missing = outlook.missing if admitted else self._admit(dispatch)
        hopeless = outlook.hopeless(dispatch) if admitted and not missing else {}
        doubt = outlook.doubt if hopeless else ""
        passing = settings.drop_offline and missing == self._supervisor.hold != ""  # that hold ends by itself
        waited = dispatch.hinder(missing or doubt, self._site.time.now, counts=not passing)
        overdue = waited >= (settings.stall_limit if settings.coordinate else settings.stall_timeout)
        if missing and overdue:
            self.cancel(dispatch, f"gave up after stall_timeout, {settings.stall_timeout:g} s: {missing}")
        elif hopeless and (overdue or not doubt):
            self._give_up(dispatch, hopeless)
        else:
            return dispatch.admitted != admitted
        return True

    def _give_up(self, dispatch: Dispatch, reasons: dict[str, str]) -> None:
        """End goals that the plan does not get a robot to. The flag stays."""
        stuck = abridged(
            [f"{robot!r} is stuck: {why}" for robot, why in self._supervisor.executor.stuck.items()]
        )
        for name in reasons:
            self._site.goals.finish(dispatch.open[name], GoalState.GIVEN_UP)
        dispatch.give_up({name: "; ".join([why, *stuck]) for name, why in reasons.items()})
        if not dispatch.open:
            self._end(dispatch)

    def _demand_plan(self, outlook: Outlook) -> None:
        """Ask for a plan if one is owed or a dispatch lacks one, and now and then after a useless one."""
        active, now = self._active, self._site.time.now
        needed = self._site.runs_jobs or any(dispatch.admitted for dispatch in self._running)
        if active.current:
            self._plan_owed = not is_settled(self._site, active)
        due = self._plan_owed or (needed and not active.current)
        if active.failure or not due:
            due = (due or (needed and outlook.timed_out)) and now - self._demanded_at >= _RETRY_SECONDS
        if due and not self._replanner.busy:
            self._demanded_at = now
            self._replanner.demand()

    def _check(self, dispatch: Dispatch) -> None:
        dispatched = {name for each in self._running for name in each.open}
        if taken := next((name for name in dispatch.open if name in dispatched), None):
            raise InputError(f"the name {taken!r} is in use by another dispatch")
        self._site.goals.require_room(dispatch.open)
        limits.require_within(len(self._running) + 1, MOST_DISPATCHES, "dispatches at once")
        limits.require_within(len(dispatched) + len(dispatch.open), limits.GOALS, "goals")
        if not (dispatch.open and self._awaits_names(dispatch)):
            self._site.robots.check(dispatch.mission)

    def _awaits_names(self, dispatch: Dispatch) -> bool:
        """Tell whether a dispatch names robots, and it is not yet known which there are."""
        robots = self._site.robots
        return dispatch.mission.names_robots and bool(robots.problem) and not robots.names

    def _admit(self, dispatch: Dispatch) -> str:
        """Add a dispatch's goals to the manager's, or refuse it, or return what that has to wait for.

        A goal that cannot be fixed to the map must stay out: there would be no plan for anybody.
        """
        site = self._site
        if site.map.problem:
            return site.map.problem
        if self._awaits_names(dispatch):
            return site.robots.problem
        try:
            site.robots.check(dispatch.mission)
            site.goals.fix_to_map(dispatch.open)
            site.goals.add(dispatch.open)
        except InputError as error:
            if site.transforms.warming_up:
                return str(error)
            self.cut_short(dispatch, str(error))
        else:
            dispatch.admitted = True
            self._replanner.goals_changed(Change.MORE_WORK)
            self._adopt_specs(dispatch)
        return ""

    def _adopt_specs(self, dispatch: Dispatch) -> None:
        if change := self._site.robots.adopt_specs(dispatch.mission):
            self._replanner.inputs_changed("a robot's radius or delay changed", change)

    def _end(self, dispatch: Dispatch) -> None:
        if dispatch in self._running:
            self._running.remove(dispatch)
        self._emit(DispatchEnded(dispatch))
