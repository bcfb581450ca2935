"""`demo_fleet` on its own, with this process in the node's place."""

import math
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from nav_msgs.msg import Odometry, Path
from rclpy.qos import QoSProfile
from rclpy.serialization import serialize_message
from std_msgs.msg import Header

from bap_certifier.files import EXAMPLE, load_scenario
from bap_certifier.ros.demo.receiver import read_path
from bap_certifier.ros.demo.remote import MAP_FRAME, Client, RemoteNode
from bap_certifier.ros.messages.conversions import path_to_ros
from bap_certifier.ros.messages.topics import LATCHED

RUSH = EXAMPLE.with_name("rush.yaml")
STREAM = QoSProfile(depth=100)


class Ada(Client):
    """Watches the robot of that name."""

    def __init__(self, scenario, folder):
        super().__init__()
        self.home = load_scenario(scenario).robots["ada"]
        arguments = ["--ros-args", "-p", f"scenario:={scenario}", "-r", f"__ns:={self.namespace}"]
        command = [sys.executable, "-m", "bap_certifier.ros.demo.simulator", *arguments]
        process = subprocess.Popen(command, env={**os.environ, "ROS_LOG_DIR": str(folder)})
        self._cleanup.callback(process.wait)
        self._cleanup.callback(process.terminate)
        self.odometry = self.listen(Odometry, "ada/odom", STREAM)

    @property
    def come(self):
        return self.odometry[-1].pose.pose.position.x - self.home[0] if self.odometry else 0.0

    def east(self, metres):
        steps = np.arange(0, metres + 0.01, 0.05)
        return path_to_ros(MAP_FRAME, np.array([(self.home[0] + step, self.home[1], 0) for step in steps]))

    def clear_until(self, path, condition):
        def repeat():
            self.publish("ada/cleared_path", path, STREAM)
            end = time.monotonic() + 0.05
            while time.monotonic() < end:
                self.spin_once()
            return condition()

        self.wait_for(repeat)

    def rests(self):
        return len(self.odometry) > 5 and not any(each.twist.twist.linear.x for each in self.odometry[-5:])


def test_a_coordinated_robot_goes_as_far_as_it_is_cleared_and_stops_on_an_empty_path_or_silence(tmp_path):
    with Ada(RUSH, tmp_path) as ada:
        ada.clear_until(ada.east(0.5), lambda: ada.come > 0 and ada.rests())
        assert ada.come == pytest.approx(0.5)
        assert max(each.twist.twist.linear.x for each in ada.odometry) == pytest.approx(0.8)

        ada.clear_until(ada.east(20), lambda: ada.come > 0.6)
        ada.clear_until(Path(header=MAP_FRAME), ada.rests)
        stopped = ada.come
        assert stopped < 5

        ada.clear_until(ada.east(20), lambda: ada.come > stopped)
        ada.wait_for(ada.rests)
        assert ada.come < 10


def test_without_coordinate_a_robot_drives_its_whole_path(tmp_path):
    with Ada(EXAMPLE, tmp_path) as ada:
        ada.publish("ada/assigned_path", ada.east(1), LATCHED)
        ada.wait_for(lambda: ada.come > 0 and ada.rests())
        assert ada.come == pytest.approx(1)


def test_a_scenario_with_delays_and_allowed_goes_through_the_service_and_the_busy_robot_waits():
    messages = pytest.importorskip("bap_certifier_interfaces.msg", reason="the interfaces are not built")
    path = EXAMPLE.with_name("mixed.yaml")
    scenario = load_scenario(path)
    radii = [scenario.radii.get(name, 0.3) for name in scenario.robots]
    with RemoteNode({"robot_names": list(scenario.robots), "radii": radii}) as node:
        plans = node.listen(messages.Assignment, "bap_certifier/assignment")
        cog = node.listen(Odometry, "cog/odom", STREAM)
        node.run("bap_certifier.ros.demo.simulator", {"scenario": str(path)})
        first = node.wait_for(lambda: plans)[0]
        assert {pair.goal: pair.robot for pair in first.pairs}.items() >= {
            ("pallet", "forklift"),
            ("rack", "cog"),
        }
        moving = node.wait_for(lambda: next((each for each in cog if each.twist.twist.linear.x), None))
    assert moving.header.stamp.sec - first.header.stamp.sec >= scenario.delays["cog"] - 2


def test_every_robot_has_a_transform(tmp_path):
    messages = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed")
    with Ada(RUSH, tmp_path) as ada:
        heard = ada.listen(messages.TFMessage, "/tf", STREAM)
        transforms = ada.wait_for(lambda: heard)[0].transforms
    places = {
        each.child_frame_id: (each.transform.translation.x, each.transform.translation.y)
        for each in transforms
    }
    assert places == {f"{name}/base_link": place for name, place in load_scenario(RUSH).robots.items()}
    assert {each.header.frame_id for each in transforms} == {"map"}


@pytest.mark.parametrize("count", [0, 1, 2, 9])
@pytest.mark.parametrize("frame", ["", "map", "odom", "site/floor_2"])
def test_a_path_is_read_as_the_middleware_wrote_it(frame, count):
    rows = np.random.default_rng(count).uniform(-math.pi, math.pi, (count, 3))
    path = path_to_ros(MAP_FRAME, rows)
    path.header = Header(frame_id=frame)
    path.header.stamp.sec, path.header.stamp.nanosec = 7, 250_000_000
    for index, each in enumerate(path.poses):
        each.header = Header(frame_id=frame * index)
    poses, stamp = read_path(serialize_message(path))
    assert poses == pytest.approx(rows) and stamp == 7.25
