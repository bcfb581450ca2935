"""The node: a thin layer that turns messages into calls to the manager, and its events into messages."""

import time
from collections.abc import Mapping
from functools import partial
from typing import Any

from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.executors import Executor
from rclpy.logging import LoggingSeverity
from rclpy.node import Node
from rclpy.task import Future
from rclpy.timer import Timer

from bap_certifier.errors import CertifierError
from bap_certifier.fleet import events
from bap_certifier.fleet.execution.progress import Clearance
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.planning.plan import Plan
from bap_certifier.fleet.planning.request import PlanRequest
from bap_certifier.fleet.planning.sequencing import SequencingRequest
from bap_certifier.ros.calls.action import DispatchAction
from bap_certifier.ros.calls.jobs import JobServices
from bap_certifier.ros.calls.services import Services
from bap_certifier.ros.inputs.costmaps import CostmapInput
from bap_certifier.ros.inputs.frames import FrameTrees
from bap_certifier.ros.inputs.goals import GoalInput
from bap_certifier.ros.inputs.map import MapInput
from bap_certifier.ros.inputs.poses import PoseInput
from bap_certifier.ros.link import ManagerLink
from bap_certifier.ros.outputs.clearances import DriverTopics
from bap_certifier.ros.outputs.diagnostics import Diagnostics
from bap_certifier.ros.outputs.fleet_state import FleetStatePublisher
from bap_certifier.ros.outputs.markers import Markers
from bap_certifier.ros.outputs.plans import PlanPublishers
from bap_certifier.ros.outputs.rivals import RivalWatch
from bap_certifier.ros.parameters import NodeSettings, Parameters
from bap_certifier.ros.step_timer import StepTimer
from bap_certifier.ros.worker import PlanWorker, TourWorker
from bap_certifier.tour_result import TourResult

_REVIEW_SECONDS = 0.2
_DIAGNOSTICS_SECONDS = 1.0
_PARTING_SECONDS = 0.1  # for the last answers to go out


class CertifierNode(Node):
    """The node that plans for a fleet and publishes the paths. Spin it on a single-threaded executor.

    Raises:
        InputError: If a parameter given at start-up is wrong, or the state file is refused.
    """

    def __init__(self, **node_options: Any) -> None:
        super().__init__("bap_certifier", **node_options)
        settings = Parameters(self, self._reconfigure).settings
        self._trees = FrameTrees(self, settings)
        self._manager = FleetManager(settings, self._trees, settings.state_file)
        self._link = ManagerLink(self, self._manager, self._after_call)
        self._steps = StepTimer(self, self._step)
        self._worker, self._tour_worker = PlanWorker(self, self._manager.site), TourWorker(self)

        self._plans, self._drivers = PlanPublishers(self), DriverTopics(self)
        self._markers = Markers(self, self._manager)
        self._rivals, self._contested = RivalWatch(self), dict[str, str]()
        self._map = MapInput(self, self._link, settings, self._worker.note_new_map)
        self._goals = GoalInput(self, self._link)
        self._poses = PoseInput(self, self._link, settings, self._trees, self._steps.hurry)
        self._costmaps = CostmapInput(self, self._link, settings.obstacle_topic)
        self._manager.await_inputs(self._map.problem, self._goals.problem, self._poses.problem)
        self._calls = Services(self, self._link, self._poses, self._trees, self._worker)
        self._action = DispatchAction(self, self._link)
        self._job_calls = JobServices(self, self._link, self._trees)
        self._fleet_state = FleetStatePublisher(self, self._manager)

        self._plan_timer: Timer | None = None
        self._set_plan_rate(settings.plan_rate)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # these go on while simulated time is paused
        self.create_timer(_DIAGNOSTICS_SECONDS, Diagnostics(self, self._manager).publish, clock=steady)
        self.create_timer(_REVIEW_SECONDS, self._review, clock=steady)
        jumped = self.create_guard_condition(self._clock_jumped)  # a jump callback must not use the clock
        back = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1), on_clock_change=True)
        self._jump = self.get_clock().create_jump_callback(back, post_callback=lambda _: jumped.trigger())
        self._act()
        self.get_logger().info(f"ready, with a safety_distance of {settings.options['safety_distance']:g} m")

    def wind_down(self, executor: Executor) -> None:
        """Stop the fleet, lower the flag, cancel what is being planned, and answer those who wait for it."""
        self.get_logger().set_level(LoggingSeverity.ERROR)  # work cut short now is no cause for a warning
        self._worker.stop()
        self._tour_worker.stop()
        with self._link as manager:
            manager.close("the node is shutting down")
        self._step()
        while self._worker.busy or self._tour_worker.busy or self._action.busy:
            executor.spin_once()
        end = time.monotonic() + _PARTING_SECONDS
        while time.monotonic() < end:
            executor.spin_once(timeout_sec=_PARTING_SECONDS)
        self._manager.store.close()
        self._worker.join()
        self._tour_worker.join()
        self._calls.join()

    def _step(self) -> None:
        manager, poses = self._manager, self._poses.latest()
        step = manager.step(self._link.reading(), poses, {**self._drivers.stuck, **self._contested})
        if step.request:
            self._worker.solve(step.request, partial(self._accept, step.request))
        if step.sequencing:
            self._tour_worker.solve(step.sequencing, partial(self._accept_tours, step.sequencing))
        self._act()
        if manager.site.settings.coordinate:
            self._clear(step.clearances)
        self._markers.show(step.clearances)

    def _clear(self, clearances: Mapping[str, Clearance | None]) -> None:
        site = self._manager.site
        with self._rivals.sending():
            self._drivers.publish(site.map.frame, clearances, site.settings.path_spacing)

    def _accept(self, request: PlanRequest, outcome: Plan | CertifierError) -> None:
        with self._link as manager:
            manager.accept(request, outcome)

    def _accept_tours(self, request: SequencingRequest, outcome: TourResult | CertifierError) -> None:
        with self._link as manager:
            manager.accept_tours(request, outcome)

    def _after_call(self) -> None:
        self._act()
        if self._manager.urgent:
            self._steps.hurry()

    def _act(self) -> None:
        """Do what the manager's events and its state call for."""
        self._plans.advertise(self._manager.site.robots.selected)
        for event in self._manager.take_events():
            self._act_on(event)
            self._markers.note(event)
        self._steps.run(self._manager.watching)

    def _act_on(self, event: events.Event) -> None:
        match event:
            case events.FlagSet(certified):
                self._plans.publish_flag(certified)
            case events.PathsAssigned(plan, paths):
                with self._rivals.sending():
                    self._plans.publish_paths(plan, paths)
            case events.PathsWithdrawn(robots, frame):
                with self._rivals.sending():
                    self._plans.withdraw_paths(robots, frame)
            case events.PlanChanged(plan):
                self._plans.publish_assignment(plan)
            case events.SolveCancelled(request):
                self._worker.cancel(request)
            case events.CallerAnswered(Future() as caller, outcome):
                self._link.resolve(caller, outcome)
            case events.DispatchEnded(dispatch):
                self._action.conclude(dispatch)
            case events.Logged(sentence, warning=True):
                self.get_logger().warning(sentence)
            case events.Logged(sentence):
                self.get_logger().info(sentence)

    def _review(self) -> None:
        """Notice that a source has gone bad, old or away, and catch up with what can wait."""
        for source in (self._map, self._goals, self._poses, self._costmaps, self._drivers):
            source.review()
        driven = self._manager.site.settings.coordinate
        self._contested = self._rivals.review((self._drivers if driven else self._plans).publishers)
        self._manager.warnings.update("rivals", [] if driven else list(self._contested.values()))
        if not self._manager.watching:
            self._step()
        self._fleet_state.review()
        self._worker.prepare_map()

    def _reconfigure(self, old: NodeSettings, new: NodeSettings) -> None:
        if old.coordinate and not new.coordinate:
            self._clear(dict.fromkeys(self._manager.site.robots.names))
        self._trees.configure(new)
        self._poses.configure(new)
        self._costmaps.follow(new.obstacle_topic)
        with self._link as manager:
            manager.configure(new)
        self._map.configure(new)
        if new.plan_rate != old.plan_rate:
            self._set_plan_rate(new.plan_rate)

    def _set_plan_rate(self, rate: float) -> None:
        if self._plan_timer is not None:
            self.destroy_timer(self._plan_timer)
        self._plan_timer = self.create_timer(min(1 / rate, 1e9), self._refresh_plan) if rate else None

    def _refresh_plan(self) -> None:
        with self._link as manager:
            manager.refresh_plan()

    def _clock_jumped(self) -> None:
        self._trees.forget()
        self._set_plan_rate(self._manager.site.settings.plan_rate)
        with self._link as manager:
            manager.invalidate("the clock jumped back")
