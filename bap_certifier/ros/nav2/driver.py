"""The node that turns one robot's `cleared_path` into goals for its Nav2 controller."""

import math
import time
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import FollowPath
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from rclpy.clock import Clock, ClockType
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.task import Future

from bap_certifier.errors import InputError
from bap_certifier.ros.clock_throttle import ClockThrottle
from bap_certifier.ros.drivers import SHUT_DOWN, DriverReporter, read_parameters
from bap_certifier.ros.nav2.path import ControllerPath
from bap_certifier.ros.nav2.supervisor import DriverSettings, GoalSupervisor

_STEP_SECONDS = 0.05
_SHUTDOWN_SECONDS = 3.0  # for the controller to confirm; `ros2 launch` allows five
_SPECS = {each.name: each.metadata["spec"] for each in fields(DriverSettings)}


class Nav2Driver(Node):
    """The node between one robot's clearances and its Nav2 controller server.

    The node is its `GoalSupervisor`'s `ControllerClient`. Run it in the robot's namespace, on a
    single-threaded executor.

    Raises:
        InputError: If a parameter is wrong.
    """

    def __init__(self, **node_options: Any) -> None:
        super().__init__("nav2_driver", **node_options)
        values = read_parameters(self, DriverSettings)
        self._plugins = {name: values.pop(name) for name, spec in _SPECS.items() if spec.kind is str}
        self._supervisor = GoalSupervisor(self, DriverSettings(**values))
        action = self.resolve_topic_name("follow_path")  # so that one remapping moves all its parts
        self._action = ActionClient(self, FollowPath, action)
        # The action client can cancel only those goals whose acceptance it has heard of.
        self._canceller = self.create_client(CancelGoal, f"{action}/_action/cancel_goal")
        self._cancelling: Future | None = None
        self._refusal = ""  # of the last clearance
        self._shutting_down = False

        self._clearances = self.create_subscription(Path, "cleared_path", self._take_clearance, 1)
        self._reporter = DriverReporter(self)
        self._clock_throttle = ClockThrottle(self)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # silence counts also while a simulation is paused
        self.create_timer(_STEP_SECONDS, self._step, clock=steady)

    def shut_down(self, executor: Executor) -> None:
        """Stop the robot, tell the fleet, and wait until the controller has confirmed."""
        self._shutting_down = True
        self._supervisor.cleared(None)
        self._step()
        end = time.monotonic() + _SHUTDOWN_SECONDS
        while self.present and not self._supervisor.at_rest:
            if time.monotonic() > end:
                self.get_logger().error("the controller has not confirmed the stop; the robot may drive on")
                break
            executor.spin_once()

    @property
    def present(self) -> bool:
        """Whether the controller can be reached."""
        return self._action.server_is_ready() and self._canceller.service_is_ready()

    def follow(self, request_id: int, path: ControllerPath) -> None:
        """Send a FollowPath goal, which replaces the last."""
        goal = FollowPath.Goal(path=_path_to_ros(path), **self._plugins)
        goal.path.header.stamp = self.get_clock().now().to_msg()
        sent = self._action.send_goal_async(goal, lambda _: self._supervisor.pursued(request_id))
        sent.add_done_callback(partial(self._take_answer, request_id))

    def cancel(self, request_id: int) -> None:
        """Cancel all the controller's goals, which is what a request that names none means."""
        if self._cancelling is not None:
            self._canceller.remove_pending_request(self._cancelling)
        self._cancelling = self._canceller.call_async(CancelGoal.Request())
        self._cancelling.add_done_callback(lambda _: self._supervisor.cancelled(request_id))

    def _take_clearance(self, message: Path) -> None:
        try:
            path, self._refusal = _path_from_ros(message), ""
        except InputError as error:
            path, self._refusal = None, str(error)
        self._supervisor.cleared(None if self._shutting_down else path)
        self._step()

    def _take_answer(self, request_id: int, future: Future) -> None:
        goal = future.result()
        if goal.accepted:
            goal.get_result_async().add_done_callback(partial(self._take_result, request_id))
        self._supervisor.answered(request_id, goal.accepted)
        self._step()

    def _take_result(self, request_id: int, future: Future) -> None:
        reply = future.result()
        message = getattr(reply.result, "error_msg", "")  # early Jazzy releases have none
        succeeded = reply.status == GoalStatus.STATUS_SUCCEEDED
        self._supervisor.ended(request_id, succeeded, reply.result.error_code, message)
        self._step()

    def _step(self) -> None:
        self._supervisor.step()
        self._reporter.report(SHUT_DOWN if self._shutting_down else self._supervisor.stuck, *self._state())

    def _state(self) -> tuple[bytes, str]:
        supervisor = self._supervisor
        if stuck := supervisor.stuck:
            return DiagnosticStatus.ERROR, f"stuck: {stuck}"
        if self._refusal:
            return DiagnosticStatus.ERROR, f"stopped: {self._refusal}"
        if supervisor.silent:
            return DiagnosticStatus.WARN, f"stopped: nothing arrives on {self._clearances.topic_name}"
        if supervisor.last_failure:
            return DiagnosticStatus.WARN, f"will try again: {supervisor.last_failure}"
        return DiagnosticStatus.OK, "driving" if supervisor.driving else "waiting"


def _path_from_ros(message: Path) -> ControllerPath | None:
    """Return a clearance's path, or None if it is empty. Raise `InputError` if it cannot be driven."""
    if not message.poses:
        return None
    poses = np.array([_planar(each) for each in message.poses])
    if not message.header.frame_id:
        raise InputError("the cleared path has no frame")
    if not (np.abs(poses) < 1e9).all():
        raise InputError("the cleared path has a pose that is not finite, or absurdly far away")
    return ControllerPath.drivable(message.header.frame_id, poses)


def _planar(stamped: PoseStamped) -> tuple[float, float, float]:
    position, turn = stamped.pose.position, stamped.pose.orientation
    return position.x, position.y, 2 * math.atan2(turn.z, turn.w)


def _path_to_ros(path: ControllerPath) -> Path:
    """Return a path's message, without stamps: the controller fails on one that is ahead of its tf."""
    message = Path()
    message.header.frame_id = path.frame
    for x, y, yaw in path.poses.tolist():
        stamped = PoseStamped()
        stamped.header.frame_id = path.frame
        stamped.pose.position.x, stamped.pose.position.y = x, y
        stamped.pose.orientation.z, stamped.pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        message.poses.append(stamped)
    return message
