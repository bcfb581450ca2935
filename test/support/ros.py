"""A certifier in another process as the tests see it, and a small world with answers in closed form."""

import json
import math

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool, Header

from bap_certifier import OccupancyGrid
from bap_certifier.ros.demo.remote import RemoteNode
from bap_certifier.ros.messages.conversions import pose_to_ros

HISTORY = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)

ROBOTS = [(1.0, 1.0), (9.0, 1.0)]
GOALS = [(9.0, 3.0, 1.0), (1.0, 4.0, -2.0)]  # in plain sight of robot_1 and of robot_0
STRAIGHT = {"robot_0": ("goal_1", 3.0), "robot_1": ("goal_0", 2.0)}

# The roadmap's bounds never meet, so they never settle this tie; and it has hundreds of rounds to try.
ENDLESS = {"method": "roadmap", "n_min": 20_000, "n_max": 2_000_000, "alpha": 1.01}
TIED_GOAL = [(5.0, 5.0)]


def rooms(door=True):
    """10 x 6 m, with a wall from (4.9, 0) to (5.1, 4); the door is the rest of the way to y = 6."""
    cells = np.zeros((60, 100), np.int8)
    cells[: 40 if door else 60, 49:51] = 100
    return OccupancyGrid(cells, 0.1)


def stamped(x, y, yaw=0.0, frame="map", seconds=0):
    header = Header(frame_id=frame)
    header.stamp.sec = seconds
    return PoseStamped(header=header, pose=pose_to_ros(x, y, yaw))


def points(path):
    return np.array([(each.pose.position.x, each.pose.position.y) for each in path.poses])


def yaw_of(pose):
    return 2 * math.atan2(pose.orientation.z, pose.orientation.w)


def pairs(answer):
    return {each["robot"]: (each["goal"], round(each["length"], 6)) for each in answer["assignments"]}


def idle(answer):
    return {each["name"]: each["reason"] for each in answer["idle_robots"]}


class Rig(RemoteNode):
    """Plans only on request unless told otherwise, and keeps every flag that it has heard."""

    def __init__(self, environment=None, remaps=(), **parameters):
        self._parameters, self._remaps = {"plan_rate": 0, **parameters}, remaps
        super().__init__(self._parameters, environment, remaps)
        self.flags = self.listen(Bool, "bap_certifier/certified", HISTORY)
        self._diagnostics = self.listen(DiagnosticArray, "/diagnostics", QoSProfile(depth=10))

    def kill_and_restart(self):
        assert self.process.poll() is None, self.log
        self._processes.remove(self.process)  # its death is no failure
        self.process.kill()
        self.process.wait()
        self.process = self.run("bap_certifier.ros.main", self._parameters, self._remaps)

    def feed(self, goals=GOALS, robots=ROBOTS):
        self.send_map(rooms())
        self.send_poses("goals", goals)
        if robots:
            self.send_poses("robot_poses", robots)

    def wait_for_flag(self, value):
        self.wait_for(lambda: self.flags and self.flags[-1].data is value)

    def answer(self, condition=lambda answer: True):
        """Call ~/plan until its JSON meets the condition: a message may arrive after a later call."""

        def attempt():
            message = self.plan().message
            return message.startswith("{") and condition(answer := json.loads(message)) and answer

        return self.wait_for(attempt)

    def refusal(self, words):
        """Call ~/plan until it fails with these words, and return all of them."""
        reply = self.wait_for(lambda: words in (reply := self.plan()).message and reply)
        assert not reply.success
        return reply.message

    def certify(self):
        answer = self.answer(lambda answer: answer["certified"])
        self.wait_for_flag(True)
        return answer

    def set(self, **values):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        )
        return self.call(SetParameters, "set_parameters", request).results[-1]

    def status(self):
        """Return the next diagnostic status, and its values."""
        self._diagnostics.clear()

        def ours():
            statuses = (status for message in self._diagnostics for status in message.status)
            return next((status for status in statuses if status.name.startswith(self.namespace)), None)

        status = self.wait_for(ours)
        return status, {each.key: each.value for each in status.values}

    def warning(self, words):
        """Wait until the diagnostics are at WARN with these words, as is the log. Return their message."""
        status = self.wait_for(lambda: words in (status := self.status()[0]).message and status)
        assert status.level == DiagnosticStatus.WARN
        assert any("WARN" in line and words in line for line in self.log.splitlines())
        return status.message
