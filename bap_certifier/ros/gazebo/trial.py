"""A scenario's shift in real Gazebo, driven by the real node and the velocity drivers."""

import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from bap_certifier.arrays import Floats
from bap_certifier.files import Scenario
from bap_certifier.gazebo.parameters import TRUE_POSES, driver_parameters, node_parameters
from bap_certifier.gazebo.robot import GazeboRobot
from bap_certifier.gazebo.simulation import GazeboRelay, running_gazebo
from bap_certifier.gazebo.world import WORLD_FILE, write_world
from bap_certifier.ros.demo.remote import RemoteNode
from bap_certifier.ros.gazebo.job_sender import JobSender
from bap_certifier.ros.messages.conversions import pose_to_ros, time_to_ros

_POLL_SECONDS = 0.01
_SETTLING_SECONDS = 1.0  # simulated, for which the robots are still watched after the last job


class GazeboTrial:
    """One run of a scenario, with its goals and jobs all sent as jobs.

    Attributes:
        done: The robot of each job that the node has called done, in the order of their ends.
    """

    def __init__(self, scenario: Scenario, robots: Sequence[GazeboRobot]) -> None:
        self._scenario, self._robots = scenario, robots
        self._rows: dict[str, list[list[float]]] = {robot.name: [] for robot in robots}
        self._now = 0.0  # simulated seconds
        self.done: dict[str, str] = {}

    @property
    def tracks(self) -> dict[str, Floats]:
        """Each robot's true poses so far, as rows of `t, x, y, yaw`."""
        return {name: np.reshape(rows, (-1, 4)) for name, rows in self._rows.items()}

    def run(self, time_limit: float, log: IO[str]) -> str:
        """Drive for `time_limit` seconds of wall time at most. Return what cut the run short, or "".

        Raises:
            InputError: If the scenario makes no world, or Gazebo cannot be started.
        """
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            write_world(folder, self._scenario, self._robots)
            relay = stack.enter_context(running_gazebo(folder / WORLD_FILE, list(self._rows), log))
            parameters = TRUE_POSES | node_parameters(self._scenario, self._robots)
            remote = stack.enter_context(RemoteNode(parameters, remaps=["/clock:=clock"]))
            stack.callback(lambda: log.write(remote.log))
            self._connect(remote, relay)
            try:
                return self._drive(remote, relay, time_limit)
            except RuntimeError as error:  # one of the ROS processes has died
                return str(error).partition(":")[0]

    def _connect(self, remote: RemoteNode, relay: GazeboRelay) -> None:
        """Start the map's publisher and the drivers, and open the topics that ros_gz_bridge would."""
        node, file = remote.node, str(self._scenario.files[0].resolve())
        remote.run("bap_certifier.ros.gazebo.main", {"scenario": file, "send_work": False})
        for robot in self._robots:
            topics = [
                f"{each}:={robot.name}/{each}" for each in ("cleared_path", "stuck", "true_pose", "cmd_vel")
            ]
            remote.run(
                "bap_certifier.ros.velocity.main",
                driver_parameters(robot),
                [*topics, f"__node:={robot.name}_driver"],
            )
            node.create_subscription(Twist, f"{robot.name}/cmd_vel", partial(_forward, relay, robot.name), 1)
        self._poses = {name: node.create_publisher(Odometry, f"{name}/true_pose", 1) for name in self._rows}
        self._clock = node.create_publisher(Clock, "clock", 1)

    def _drive(self, remote: RemoteNode, relay: GazeboRelay, time_limit: float) -> str:
        sender, deadline = JobSender(remote.node, self._scenario), time.monotonic() + time_limit
        self.done, busy_at = sender.done, self._now
        while self._now <= busy_at + _SETTLING_SECONDS:
            if time.monotonic() > deadline:
                return f"the time limit of {time_limit:g} s ran out"
            for name, process in relay.processes.items():
                if process.poll() is not None:
                    return f"{name} ended with status {process.returncode}"
            remote.spin_once(_POLL_SECONDS)
            self._pass_on_poses(relay)
            busy_at = self._now if sender.open else busy_at
        return ""

    def _pass_on_poses(self, relay: GazeboRelay) -> None:
        """Record and publish the true poses. Their stamps also make the clock."""
        for name, row in relay.poses():
            self._rows[name].append(row)
            message = Odometry(header=Header(frame_id="map", stamp=time_to_ros(row[0])))
            message.pose.pose = pose_to_ros(*row[1:])
            if row[0] > self._now:
                self._now = row[0]
                self._clock.publish(Clock(clock=message.header.stamp))
            self._poses[name].publish(message)


def _forward(relay: GazeboRelay, robot: str, message: Twist) -> None:
    relay.command(robot, message.linear.x, message.angular.z)
