"""The fleet manager: time and poses go in, and clearances, events and requests for plans come out."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from bap_certifier.errors import CertifierError, InputError
from bap_certifier.fleet.active_plan import ActivePlan
from bap_certifier.fleet.changes import Change
from bap_certifier.fleet.dispatch import Dispatch, DispatchProgress
from bap_certifier.fleet.events import Event, Logged
from bap_certifier.fleet.execution.executor import ScheduleExecutor
from bap_certifier.fleet.execution.progress import Clearance
from bap_certifier.fleet.execution.supervisor import Supervisor
from bap_certifier.fleet.inputs.robots import LatestPoses
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.jobs.runner import JobRunner
from bap_certifier.fleet.mission import Mission
from bap_certifier.fleet.missions.dispatcher import Dispatcher
from bap_certifier.fleet.planning.plan import Plan
from bap_certifier.fleet.planning.request import PlanRequest
from bap_certifier.fleet.planning.sequencing import SequencingRequest
from bap_certifier.fleet.pose import Pose, Transforms
from bap_certifier.fleet.replanner import Replanner
from bap_certifier.fleet.sensing.memory import BlockageMemory
from bap_certifier.fleet.settings import Settings
from bap_certifier.fleet.store.store import FileStore, Store
from bap_certifier.fleet.warnings import ActiveWarnings
from bap_certifier.tour_result import TourResult
from bap_certifier.world.grid import OccupancyGrid

_RESET_SECONDS = 1.0  # by which a clock has to go back to count as reset, and not as corrected


@dataclass(frozen=True)
class Step:
    """What one step of the manager gives.

    Attributes:
        clearances: With `coordinate`, what each robot may drive now. None means stop.
        request: A plan to make. Its outcome has to be given to `FleetManager.accept`.
        sequencing: Tours to make. Their outcome has to be given to `FleetManager.accept_tours`.
    """

    clearances: Mapping[str, Clearance | None]
    request: PlanRequest | None = None
    sequencing: SequencingRequest | None = None


class FleetManager:
    """The state machine that plans for a fleet and clears its robots to drive.

    Call `step` about ten times a second, and after any call act on `take_events`. All calls come from one
    thread, so a plan is checked against every change and adopted in one go, and none can slip in between.

    Args:
        state_file: The path of the file from which to go on, and in which to keep the state. Empty is none.

    Raises:
        InputError: If the state file is damaged, not a state file, of a newer format, or in use.

    Attributes:
        site: All that the manager has been told. Read it, and change it only through the manager.
        active: The plan that was last adopted, and the flag. Likewise.
        warnings: What is wrong at present. The caller may add subjects of its own.
        jobs: Takes jobs in, and cancels and confirms them.
        costmaps: Takes the robots' local costmaps.
        store: Keeps the state file. Close it once no more calls can come.
    """

    def __init__(
        self,
        settings: Settings,
        transforms: Transforms | None = None,
        state_file: str | os.PathLike[str] = "",
    ) -> None:
        self._events: list[Event] = []
        emit = self._emit
        self.site = Site(settings, transforms or Transforms())
        self.warnings = ActiveWarnings(lambda sentence: emit(Logged(sentence, warning=True)))
        self.active = ActivePlan(self.site, self.warnings, emit)
        self._supervisor = Supervisor(self.site)
        self._replanner = Replanner(self.site, self.active, self._supervisor, emit)
        self._dispatcher = Dispatcher(self.site, self.active, self._supervisor, self._replanner, emit)
        self._blockages = BlockageMemory(self.site, self._replanner, self.warnings)
        self.costmaps = self._blockages.costmaps
        self.store = (
            FileStore(state_file, self.site, self._supervisor, self.warnings, emit) if state_file else Store()
        )
        self.jobs = JobRunner(
            self.site, self._supervisor, self._replanner, self._dispatcher, self.warnings, emit, self.store
        )

    @property
    def executor(self) -> ScheduleExecutor:
        """The state of each robot that is driven, to be read only."""
        return self._supervisor.executor

    @property
    def watching(self) -> bool:
        """Whether robots are being cleared or awaited at goals. If not, fewer steps will do."""
        return self.site.settings.coordinate or self._dispatcher.busy

    @property
    def urgent(self) -> bool:
        """Whether the next step should not wait, since it has robots to stop or a plan to start."""
        return self._supervisor.stop_untold or (self._replanner.can_start and not self.site.closed)

    def step(self, now: float, poses: LatestPoses, stuck: Mapping[str, str] | None = None) -> Step:
        """Take in where the robots are, and decide what follows.

        Args:
            now: The reading of the caller's clock in seconds, which also stamps the poses.
            poses: For each of `site.robots.names`.
            stuck: What the robots that cannot drive say of themselves.
        """
        self.set_time(now)
        if self.site.closed or self.store.awaits_clock:
            return Step(dict.fromkeys(self._supervisor.clearances()))
        self._locate(poses)
        # Before the executor observes, so that it knows of a new blockage before any plan starts.
        self._blockages.step(self.executor.robots, stuck or {}, self.jobs.sequencer.has_blocked_jobs)
        self._drive(stuck or {})
        sequencing = self.jobs.step()
        self._dispatcher.step()
        request = self._replanner.start()
        self.store.cover_clearances()
        self.store.save()
        return Step(self._supervisor.clearances(), request, sequencing)

    def accept(self, request: PlanRequest, outcome: Plan | CertifierError) -> None:
        """Take the plan for a step's request, or the error that its solve has raised."""
        self._replanner.finish(request, outcome)

    def accept_tours(self, request: SequencingRequest, outcome: TourResult | CertifierError) -> None:
        """Take the tours for a step's request, or the error that their solve has raised."""
        self.jobs.sequencer.finish(request, outcome)

    def take_events(self) -> list[Event]:
        """Return the events since the last call, the oldest first. What they tell is durable by then."""
        self.store.save()
        events = self._events.copy()
        self._events.clear()
        return events

    def set_time(self, now: float) -> None:
        """Take in the clock's reading between steps."""
        reset = now < self.site.time.stamp - _RESET_SECONDS
        self.site.time.advance(now)
        if reset and self.site.settings.pause_on_clock_reset:
            self._pause_for_reset()
        self.store.recover()

    def await_inputs(self, map_problem: str, goals_problem: str, poses_problem: str) -> None:
        """Say at the start, in the caller's own words, that the inputs have yet to arrive."""
        site = self.site
        site.map.problem, site.goals.problem, site.robots.problem = map_problem, goals_problem, poses_problem

    def configure(self, settings: Settings) -> None:
        """Follow new settings."""
        old = self.site.settings
        self.site.configure(settings)
        self._supervisor.configure()
        if replace(old, plan_rate=settings.plan_rate) != settings:
            self.invalidate("a parameter changed")

    def invalidate(self, reason: str) -> None:
        """Lower the flag and plan anew, for a reason that only the caller can know."""
        self._replanner.inputs_changed(reason)

    def close(self, reason: str) -> None:
        """Stop the fleet, lower the flag, end every dispatch and answer every caller, for good."""
        self.site.closed = reason
        self._supervisor.stop()
        self.active.withdraw(reason)
        self._dispatcher.end_all(reason)
        self._replanner.abort(reason)

    def set_map(self, grid: OccupancyGrid, frame: str = "map") -> bool:
        """Plan on this map, with its zones, from now on. Return whether that is a change."""
        if self.site.map.problem:
            self.warnings.update("map")
        if changed := self.site.map.replace(grid, frame):
            self._replanner.map_changed("the map changed")
        return changed

    def refuse_map(self, problem: str) -> bool:
        """Go without a map, because of this problem. Return whether that is a change."""
        if changed := problem != self.site.map.problem:
            self.site.map.problem = problem
            self.warnings.update("map", [problem])
            self._replanner.map_changed(problem)
        return changed

    def set_robots(self, names: Sequence[str], speeds: Mapping[str, float] | None = None) -> None:
        """Plan for these robots alone."""
        if self.site.robots.select(names, speeds or {}):
            self.invalidate("the robots changed")

    def pause(self, robots: Sequence[str] = (), *, paused: bool = True) -> None:
        """Stop or free these robots or, if none is named, all. Raises `InputError` for an unknown name."""
        before = self.site.robots.pauses
        self.site.robots.set_paused(robots, paused)
        if self.site.robots.pauses != before:
            for name in self.site.robots.pauses.keys() - before.keys():
                self._supervisor.stop_robot(name)
            self._replanner.invalidate("a robot was paused" if paused else "a robot was freed")
            self._replanner.demand()
        self.store.save()

    def set_goals(self, goals: Mapping[str, Pose], cause: str = "the goals were replaced") -> None:
        """Replace the goals with a broadcast list, and end every dispatch with `cause`.

        A list that repeats the last one brings no finished goal back.
        """
        self._dispatcher.end_all(cause)
        self._note_goals(self.site.goals.replace_by_broadcast(goals))

    def add_goal(self, pose: Pose) -> None:
        """Add one goal under the next free number, or raise `InputError` if there are too many."""
        self._note_goals(self.site.goals.add_unnamed(pose))

    def clear_goals(self) -> None:
        """Remove every goal, end every dispatch, and stop the fleet."""
        self.set_goals({}, "the goals were cleared")

    def refuse_goals(self, problem: str) -> None:
        """Go without goals, because what was sent to replace them has this problem."""
        self._dispatcher.end_all(problem)
        self.site.goals.refuse(problem)
        self.warnings.update("goals", [problem])
        self._replanner.goals_changed(Change.OTHER, problem)

    def set_mission(self, checked: Mission, cause: str) -> None:
        """Replace the goals, and the robots if the mission has any, and end every dispatch with `cause`."""
        self._dispatcher.end_all(cause)
        self._note_goals(self.site.goals.replace(checked.goals, checked.allowed))
        for goal in self.site.goals.by_name.values():
            goal.direct = True
        if change := self.site.robots.adopt_specs(checked):
            self._replanner.inputs_changed("a robot's radius or delay changed", change)
        if checked.robots:
            self.set_robots(tuple(checked.robots), checked.speeds)
        elif self.site.robots.select_all():
            self.invalidate("the robots changed")

    def submit(self, mission: Mission) -> Dispatch:
        """Start a dispatch of the mission's goals. One that is refused ends at once, with the cause."""
        dispatch = Dispatch(mission)
        if self.site.closed:
            self._dispatcher.cut_short(dispatch, self.site.closed)
        else:
            self._dispatcher.submit(dispatch)
        if dispatch.admitted:
            self.warnings.update("goals")
        return dispatch

    def cancel(self, dispatch: Dispatch) -> None:
        """End a dispatch, take its goals away and stop the fleet. A new plan then serves the other goals."""
        self._dispatcher.cancel(dispatch, "the dispatch was cancelled")

    def progress(self, dispatch: Dispatch) -> DispatchProgress:
        """Return how a running dispatch stands."""
        return self._dispatcher.progress(dispatch)

    def refresh_plan(self) -> None:
        """Plan again for the latest poses, unless a schedule is being driven. Call it at `plan_rate`."""
        self._replanner.refresh()

    def request_plan(self, caller: object) -> None:
        """Adopt a plan that starts no earlier than now, and tell `caller` by a `CallerAnswered` event."""
        self._replanner.enqueue(caller)
        if self.site.closed:
            self._replanner.abort(self.site.closed)

    def query(self, mission: Mission | None, poses: LatestPoses) -> PlanRequest:
        """Return the request for a plan that is not to be adopted, or raise `InputError`."""
        self._locate(poses)
        return PlanRequest(self.site.snapshot(mission), self.active.plan)

    def rechecked(self, plan: Plan) -> Plan:
        """Return a query's plan, uncertified unless its proof holds for the present map and options."""
        return self._replanner.for_present_map(plan) or plan.outdated("the map or an option changed")

    def _emit(self, event: Event) -> None:
        self._events.append(event)
        self.store.note(event)

    def _note_goals(self, change: Change | None) -> None:
        self.warnings.update("goals")
        if change:
            self._replanner.goals_changed(change)

    def _locate(self, poses: LatestPoses) -> None:
        site = self.site
        with suppress(InputError):  # a plan will say so
            site.fix_goals()
        if change := site.robots.observe(poses, site.time.now):
            self.invalidate(change)
        if not (site.map.problem or site.robots.problem):
            self.warnings.update(
                "robots", [f"{each.name!r} is left out: {each.reason}" for each in site.robots.unlocated]
            )

    def _pause_for_reset(self) -> None:
        """Stop the fleet, since a simulator puts its robots back and does not tell their localisation."""
        self.pause()
        self.site.robots.pause_all("the clock was reset")
        remedy = "set each robot's pose again, and then free the robots"
        self._emit(Logged(f"the fleet is paused, because the clock was reset; {remedy}", warning=True))

    def _drive(self, stuck: Mapping[str, str]) -> None:
        supervisor = self._supervisor
        if news := supervisor.observe(stuck):
            if supervisor.on_mission:
                self._emit(Logged("; ".join(news)))
            self._replanner.invalidate(news[0])
        if reason := supervisor.reason_to_stop:
            self._replanner.stop_fleet(reason)
        supervisor.grant()
        if supervisor.wants_plan:
            self._replanner.demand()
        paused = self.site.robots.pauses
        obstacles = [(name, why) for name, why in self.executor.stuck.items() if name not in paused]
        self.warnings.update("driving", [f"{name!r} is an obstacle: {why}" for name, why in obstacles])
        missed = self.executor.missed_headings
        self.warnings.update("headings", [f"{name!r} has parked: {why}" for name, why in missed.items()])
