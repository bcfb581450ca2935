"""The node that turns one robot's `cleared_path` and pose into `cmd_vel`."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Path
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.parameter import Parameter

from bap_certifier.drive.follower import STOP, Velocity
from bap_certifier.drive.pilot import Pilot
from bap_certifier.drive.settings import VelocitySettings
from bap_certifier.errors import InputError
from bap_certifier.fleet.pose import Pose
from bap_certifier.ros.clock_throttle import ClockThrottle
from bap_certifier.ros.drivers import SHUT_DOWN, DriverReporter, read_parameters
from bap_certifier.ros.inputs.frames import FrameTree
from bap_certifier.ros.inputs.subscriptions import AnyQosSubscription
from bap_certifier.ros.messages.conversions import (
    POSE_MESSAGES,
    frame_from_ros,
    pose_from_ros,
    robot_pose_from_ros,
)
from bap_certifier.ros.messages.topics import robot_topic

_STEP_SECONDS = 0.05
_STOP_SECONDS = 1.0  # for which a stop is repeated; then `cmd_vel` is left to others, such as a joystick
_NO_PATH = np.empty((0, 3))


class VelocityDriver(Node):
    """The node between one robot's clearances and its wheels. Run it in the robot's namespace.

    Raises:
        InputError: If a parameter is wrong.
    """

    def __init__(self, **node_options: Any) -> None:
        super().__init__("velocity_driver", **node_options)
        settings = self._settings = VelocitySettings(**read_parameters(self, VelocitySettings))
        if not settings.stamped:  # only the commands' stamps need /clock
            self.set_parameters([Parameter("use_sim_time", value=False)])
        self._clock_throttle = ClockThrottle(self)
        self._pilot, self._reporter = Pilot(settings), DriverReporter(self)
        self._tree = FrameTree(self, self._topic("tf_topic"))
        self._frame = ""  # of the clearances
        self._refusal = ""  # of the last clearance
        self._pose: Pose | str = Pose(settings.robot_frame.removeprefix("/"))  # or why there is none
        self._poses: AnyQosSubscription | None = None
        if settings.pose_type != "tf":
            kind, topic = POSE_MESSAGES[settings.pose_type], self._topic("pose_topic")
            self._poses = AnyQosSubscription(self, kind, topic, self._take_pose, self._lose_pose, polled=True)
            self._pose = f"no pose has arrived on {self._poses.topic}"
        self._clearances = self.create_subscription(Path, "cleared_path", self._take_clearance, 1)
        self._commands = self.create_publisher(TwistStamped if settings.stamped else Twist, "cmd_vel", 1)
        self._listeners, self._quiet_from = 0, 0.0  # of `cmd_vel`
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # silence counts also while a simulation is paused
        self.create_timer(_STEP_SECONDS, self._step, clock=steady)

    def shut_down(self) -> None:
        """Stop the robot, tell the fleet, and wait a moment for the base to get the command."""
        self._send(STOP)
        self._reporter.report(SHUT_DOWN, DiagnosticStatus.OK, SHUT_DOWN)
        self._commands.wait_for_all_acked(Duration(seconds=_STOP_SECONDS))

    def _topic(self, parameter: str) -> str:
        name = getattr(self._settings, parameter)
        with suppress(InputError):
            if "{robot}" not in name:
                return robot_topic(self, name, "robot")
        raise InputError(f"{parameter}: {name!r} is not a valid topic")

    def _take_pose(self, message: Any) -> None:
        pose = robot_pose_from_ros(message)
        self._pose = pose if pose.stamp else replace(pose, stamp=time.monotonic())

    def _lose_pose(self, reason: str) -> None:
        self._pose = reason

    def _take_clearance(self, message: Path) -> None:
        poses, self._refusal = _NO_PATH, ""
        try:
            if message.poses or message.header.frame_id:
                self._frame = frame_from_ros(message.header)
                rows = [pose_from_ros(message.header, each.pose).planar for each in message.poses]
                poses = np.reshape(rows, (-1, 3))
        except InputError as error:
            self._refusal = f"refused the cleared path: {error}"
        self._pilot.cleared(poses, time.monotonic())

    def _step(self) -> None:
        now = time.monotonic()
        if fault := self._locate(now):
            self._pilot.cleared(_NO_PATH, now)
        command = self._pilot.step(now)
        known, self._listeners = self._listeners, self._commands.get_subscription_count()
        if command != STOP or self._listeners > known:  # a base that is new to this driver may be moving
            self._quiet_from = now + _STOP_SECONDS
        if now < self._quiet_from:
            self._send(command)
        stuck = fault or self._pilot.stuck
        self._reporter.report(stuck, *self._state(stuck, command, now))

    def _locate(self, now: float) -> str:
        """Give the pilot the latest pose in the clearances' frame, or return why there is none."""
        if self._poses:
            self._poses.poll()
        if isinstance(self._pose, str):
            return self._pose
        if self._frame:
            try:
                pose = self._tree.express(self._pose, self._frame)
            except InputError as error:
                return str(error)
            self._pilot.located(*pose.planar, pose.stamp, now)
        return ""

    def _state(self, stuck: str, command: Velocity, now: float) -> tuple[bytes, str]:
        if stuck:
            return DiagnosticStatus.ERROR, f"stuck: {stuck}"
        if self._refusal:
            return DiagnosticStatus.ERROR, f"stopped: {self._refusal}"
        if self._pilot.lacks_clearance(now):
            return DiagnosticStatus.WARN, f"stopped: nothing arrives on {self._clearances.topic_name}"
        if self._frame and self._pilot.lacks_pose(now):
            source = self._poses.topic if self._poses else self._settings.tf_topic
            return DiagnosticStatus.WARN, f"stopped: no new pose arrives on {source}"
        return DiagnosticStatus.OK, "waiting" if command == STOP else "driving"

    def _send(self, command: Velocity) -> None:
        message = twist = Twist()
        twist.linear.x, twist.angular.z = command
        if self._settings.stamped:
            self._clock_throttle.catch_up()
            message = TwistStamped(twist=twist)
            message.header.frame_id = self._settings.robot_frame
            message.header.stamp = self.get_clock().now().to_msg()
        self._commands.publish(message)
