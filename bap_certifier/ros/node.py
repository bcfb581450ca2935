"""The node: inputs, planner, outputs and clocks, wired together."""

import time
from dataclasses import replace
from typing import Any

from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.executors import Executor
from rclpy.logging import LoggingSeverity
from rclpy.node import Node
from rclpy.timer import Timer

from bap_certifier.ros.driving.driving import Driving
from bap_certifier.ros.inputs.state import Inputs
from bap_certifier.ros.notices import Notices
from bap_certifier.ros.outputs.diagnostics import Diagnostics
from bap_certifier.ros.outputs.publishers import Outputs
from bap_certifier.ros.parameters import Parameters, Settings
from bap_certifier.ros.planning.action import DispatchAction
from bap_certifier.ros.planning.dispatcher import Dispatcher
from bap_certifier.ros.planning.planner import Planner
from bap_certifier.ros.planning.services import Services
from bap_certifier.ros.planning.worker import Worker

_REVIEW_SECONDS = 0.2
_DIAGNOSTICS_SECONDS = 1.0
_PARTING_SECONDS = 0.1  # for the last answers to go out


class CertifierNode(Node):
    """Plans for a fleet and publishes the paths. Spin it on a single-threaded executor.

    Raises:
        InputError: If a parameter given at start-up is wrong.
    """

    def __init__(self, **node_options: Any) -> None:
        super().__init__("bap_certifier", **node_options)
        settings = Parameters(self, self._reconfigure).settings
        notices = Notices(self)
        self._outputs = Outputs(self, notices)
        self._inputs = Inputs(self, settings, notices, self._map_changed, self._changed)
        self._worker = Worker(self)
        self._driving = Driving(self, self._inputs, notices, self._outputs.markers)
        self._planner = Planner(self, self._inputs, self._outputs, self._worker, self._driving)
        self._outputs.advertise(settings.robot_names)
        self._calls = Services(self, self._inputs, self._planner)
        self._dispatcher = Dispatcher(self, self._inputs, self._outputs, self._planner, self._driving)
        self._action = DispatchAction(self, self._dispatcher)

        self._plan_timer: Timer | None = None
        self._set_rate(settings.plan_rate)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # these go on while simulated time is paused
        diagnostics = Diagnostics(self, self._inputs, self._outputs, notices)
        self.create_timer(_DIAGNOSTICS_SECONDS, diagnostics.publish, clock=steady)
        self.create_timer(_REVIEW_SECONDS, self._review, clock=steady)
        jumped = self.create_guard_condition(self._clock_jumped)  # a jump callback must not use the clock
        back = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1), on_clock_change=True)
        self._jump = self.get_clock().create_jump_callback(back, post_callback=lambda _: jumped.trigger())
        self.get_logger().info(f"ready, with a safety_distance of {settings.options['safety_distance']:g} m")

    def wind_down(self, executor: Executor) -> None:
        """Stop the fleet, lower the flag, cancel what is being planned, and answer those who wait for it."""
        self._driving.close()
        self._outputs.withdraw("the node is shutting down")
        self._dispatcher.close("the node is shutting down")
        self.get_logger().set_level(LoggingSeverity.ERROR)  # a plan cut short now is no cause for a warning
        self._worker.stop()
        while self._worker.busy or self._action.busy:
            executor.spin_once()
        end = time.monotonic() + _PARTING_SECONDS
        while time.monotonic() < end:
            executor.spin_once(timeout_sec=_PARTING_SECONDS)
        self._worker.join()
        self._calls.join()

    def _map_changed(self, reason: str) -> None:
        self._planner.map_changed(reason)

    def _changed(self, reason: str) -> None:
        self._planner.invalidate(reason)
        self._outputs.advertise(self._inputs.fleet.names)
        if self._inputs.goals.cleared:
            self._outputs.recall()
            self._driving.stop(reason)

    def _reconfigure(self, old: Settings, new: Settings) -> None:
        self._inputs.configure(new)
        self._driving.configure()
        self._dispatcher.wake()
        if new.plan_rate != old.plan_rate:
            self._set_rate(new.plan_rate)
        if replace(old, plan_rate=new.plan_rate) != new:
            self._changed("a parameter changed")

    def _set_rate(self, rate: float) -> None:
        if self._plan_timer is not None:
            self.destroy_timer(self._plan_timer)
        self._plan_timer = self.create_timer(min(1 / rate, 1e9), self._planner.tick) if rate else None

    def _review(self) -> None:
        self._inputs.review()
        self._driving.review()
        self._outputs.markers.flush()

    def _clock_jumped(self) -> None:
        self._inputs.fleet.forget_transforms()
        self._set_rate(self._inputs.settings.plan_rate)
        self._changed("the clock jumped back")
