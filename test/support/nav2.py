"""Nav2's real controller_server and map_server, on simulated differential drives."""

import math
import os
import signal
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import yaml
from ament_index_python import get_package_prefix, get_package_share_path, get_packages_with_prefixes
from geometry_msgs.msg import TransformStamped, Twist
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import Odometry
from PIL import Image

from bap_certifier.ros.demo.remote import Client
from bap_certifier.ros.messages.conversions import pose_to_ros
from bap_certifier.sim.robot import RobotModel, SimulatedRobot

CONFIG = Path(__file__).parents[2] / "config"
RADIUS = 0.22
CELL = 0.05
POSE_ERROR = 0.03  # metres by which each robot's localisation is off, in a direction of its own
MODEL = RobotModel(acceleration=2.5, turn_acceleration=3.2)  # as in Nav2's default velocity smoother
PACKAGES = ["nav2_controller", "nav2_map_server", "nav2_regulated_pure_pursuit_controller"]
LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
service = LaunchService()
arguments = [each.split(":=") for each in sys.argv[2:]]
included = IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service.include_launch_description(LaunchDescription([included]))
sys.exit(service.run())
"""


def require(modules=(), packages=()):
    """Skip the test module if any is missing, or fail where Nav2 is meant to be installed."""
    missing = [name for name in modules if find_spec(name) is None]
    missing += [name for name in packages if name not in get_packages_with_prefixes()]
    if missing:
        reason = f"the tests on Nav2 need what is not installed: {', '.join(missing)}"
        assert not os.getenv("REQUIRE_NAV2"), reason
        pytest.skip(reason, allow_module_level=True)


class Nav2Fleet(Client):
    """Robots that move while this waits. Each has a namespace and a tree of frames, as in Nav2's bringup."""

    def __init__(self, folder, floor, starts, model=MODEL):
        """The floor is rectangles of left, bottom, right and top. All else is wall."""
        super().__init__()
        self.folder, self.processes, self.robots = folder, {}, {}
        self.times, self.tracks = [], {name: [] for name in starts}  # the true x, y at each time
        self._cleanup.callback(self._end)
        self._model, self._outlets = model, {}
        self._write_map(floor)
        for index, (name, pose) in enumerate(starts.items()):
            self._add_robot(name, pose, POSE_ERROR * np.array([math.cos(2 * index), math.sin(2 * index)]))
        self._last = time.monotonic()
        self.node.create_timer(1 / 30, self._advance)

    def bring_up(self):
        self._start_server("nav2_map_server", "map_server", "", self._map_parameters)
        for name in self.robots:
            self.start_controller(name)
        for server in ["map_server", *(f"{name}/controller_server" for name in self.robots)]:
            self.activate(server)

    def start_controller(self, name):
        parameters = yaml.safe_load((CONFIG / "nav2_controller.yaml").read_text())
        costmap = {
            "global_frame": "odom",
            "rolling_window": True,
            "width": 3,
            "height": 3,
            "resolution": CELL,
            "robot_radius": RADIUS,
            "plugins": ["static_layer", "inflation_layer"],
            "static_layer": {"plugin": "nav2_costmap_2d::StaticLayer", "map_topic": f"{self.namespace}/map"},
            "inflation_layer": {"plugin": "nav2_costmap_2d::InflationLayer", "inflation_radius": 0.4},
        }
        parameters["local_costmap"] = {"local_costmap": {"ros__parameters": costmap}}
        self._start_server("nav2_controller", "controller_server", f"/{name}", parameters)

    def activate(self, server):
        """Do what Nav2's lifecycle manager does. A first answer can get lost during discovery."""
        state = self.node.create_client(GetState, f"{server}/get_state")
        change = self.node.create_client(ChangeState, f"{server}/change_state")
        steps = {
            State.PRIMARY_STATE_UNCONFIGURED: Transition.TRANSITION_CONFIGURE,
            State.PRIMARY_STATE_INACTIVE: Transition.TRANSITION_ACTIVATE,
        }

        def active():
            reply = self._ask(state, GetState.Request())
            if reply and reply.current_state.id in steps:
                self._ask(
                    change, ChangeState.Request(transition=Transition(id=steps[reply.current_state.id]))
                )
            return reply and reply.current_state.id == State.PRIMARY_STATE_ACTIVE

        self.wait_for(active)

    def launch(self, **arguments):
        """Start fleet.launch.py as installed, with the shipped parameters."""
        file = get_package_share_path("bap_certifier") / "launch" / "fleet.launch.py"
        arguments = {"namespace": self.namespace, "robot_names": ",".join(self.robots), **arguments}
        self.start("launch", sys.executable, "-c", LAUNCH, file, *(f"{k}:={v}" for k, v in arguments.items()))

    def start(self, name, *command):
        with (self.folder / f"{name}.log").open("a") as log:
            self.processes[name] = subprocess.Popen(
                command,
                env={**os.environ, "ROS_LOG_DIR": str(self.folder), "PYTHONUNBUFFERED": "1"},
                cwd=self.folder,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def start_driver(self, name):
        module, namespace = "bap_certifier.ros.nav2.main", f"__ns:={self.namespace}/{name}"
        self.start("driver", sys.executable, "-m", module, "--ros-args", "-r", namespace)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text() if name in self.processes else ""

    def run(self, seconds, until=lambda: False):
        """Let the robots move for this long at most, and return whether the condition came true."""
        end = time.monotonic() + seconds
        while not (met := until()) and time.monotonic() < end:
            self.spin_once()
        return met

    def spin_once(self, seconds=0.02):
        for name, process in self.processes.items():
            assert (process.poll() or 0) <= 0, f"{name} has failed:\n{self.log(name)}"
        super().spin_once(seconds)

    def _ask(self, client, request):
        self.wait_for(client.service_is_ready)
        return self.run(5, client.call_async(request).result)

    def _write_map(self, floor):
        cells = np.rint(np.array(floor) / CELL).astype(int)
        grey = np.zeros((cells[:, 3].max() + 4, cells[:, 2].max() + 4), np.uint8)
        for left, bottom, right, top in cells:
            grey[bottom:top, left:right] = 255
        Image.fromarray(grey[::-1]).save(self.folder / "map.pgm")
        described = {"image": "map.pgm", "resolution": CELL, "origin": [0.0, 0.0, 0.0], "negate": 0}
        file = self.folder / "map.yaml"
        file.write_text(yaml.safe_dump({**described, "occupied_thresh": 0.65, "free_thresh": 0.196}))
        self._map_parameters = {"map_server": {"ros__parameters": {"yaml_filename": str(file)}}}

    def _start_server(self, package, executable, below, parameters):
        name, namespace = below.strip("/") or executable, self.namespace + below
        file = self.folder / f"{name}.yaml"
        file.write_text(yaml.safe_dump({namespace: parameters}))
        remaps = [f"__ns:={namespace}", f"/tf:={namespace}/tf", f"/tf_static:={namespace}/tf_static"]
        program = Path(get_package_prefix(package), "lib", package, executable)
        self.start(
            name, program, "--ros-args", "--params-file", file, *(w for r in remaps for w in ("-r", r))
        )

    def _add_robot(self, name, pose, error):
        from tf2_msgs.msg import TFMessage

        robot = self.robots[name] = SimulatedRobot(pose, self._model)
        robot.pose_offset = error
        self.node.create_subscription(
            Twist, f"{name}/cmd_vel", lambda twist: robot.command(twist.linear.x, twist.angular.z), 1
        )
        transforms = self.node.create_publisher(TFMessage, f"{name}/tf", 10)
        odometry = self.node.create_publisher(Odometry, f"{name}/odom", 10)

        def report(stamp):
            message = Odometry(child_frame_id="base_link")
            message.header.stamp, message.header.frame_id = stamp, "odom"
            message.pose.pose = pose_to_ros(*robot.position, robot.yaw)
            message.twist.twist.linear.x, message.twist.twist.angular.z = robot.speed, robot.turn_rate
            odometry.publish(message)
            driven = _transform(stamp, "odom", "base_link", *robot.position, robot.yaw)
            transforms.publish(TFMessage(transforms=[_transform(stamp, "map", "odom", *error, 0), driven]))

        self._outlets[name] = report

    def _advance(self):
        before, self._last = self._last, time.monotonic()
        self.times.append(self._last)
        stamp = self.node.get_clock().now().to_msg()
        for name, robot in self.robots.items():
            robot.step(min(self._last - before, 0.1))  # if this process is held up, so is the world
            self.tracks[name].append(robot.position)
            self._outlets[name](stamp)

    def _end(self):
        for process in self.processes.values():
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGINT)
        for process in self.processes.values():
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()


def _transform(stamp, parent, child, x, y, yaw):
    message = TransformStamped(child_frame_id=child)
    message.header.stamp, message.header.frame_id = stamp, parent
    message.transform.translation.x, message.transform.translation.y = float(x), float(y)
    message.transform.rotation.z, message.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message
