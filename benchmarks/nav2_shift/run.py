"""One run of gazebo.launch.py with Nav2, and the record of what the robots truly did."""

import os
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from ament_index_python import get_package_share_path
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header, String
from tf2_msgs.msg import TFMessage

from bap_certifier.arrays import Floats
from bap_certifier.files import load_scenario
from bap_certifier.gazebo.installation import find_gz, gz_environment
from bap_certifier.gazebo.picture import save_tracks
from bap_certifier.gazebo.simulation import process_group
from bap_certifier.gazebo.world import WORLD_NAME
from bap_certifier.ros.demo.remote import Client
from bap_certifier.ros.gazebo.job_sender import JobSender
from bap_certifier.ros.messages import typed
from bap_certifier.ros.messages.conversions import pose_from_ros, pose_to_ros, time_to_ros, transform_from_ros
from bap_certifier.ros.messages.topics import LATCHED
from benchmarks.nav2_shift import site

_SILENT_SECONDS = 120.0  # of wall time without a pose, after which Gazebo hangs
_LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
service = LaunchService()
included = IncludeLaunchDescription(sys.argv[1], launch_arguments=[each.split(":=") for each in sys.argv[2:]])
service.include_launch_description(LaunchDescription([included]))
sys.exit(service.run())
"""


class Run(Client):
    """A client that starts the launch file, and records while it waits. Times are simulated seconds.

    Attributes:
        now: The stamp of the latest true pose.
        states: Every message of `~/fleet_state`.
        truths, estimates: Each robot's rows of `t, x, y, yaw`, by Gazebo and by the robot's own tf.
    """

    def __init__(
        self, scenario: Path, *, mapped_box: bool, parameters: Mapping[str, Any], pace: float
    ) -> None:
        super().__init__("/")
        os.environ["GZ_PARTITION"] = f"bap_{uuid.uuid4().hex}"
        self._scenario, self._gz, folder = scenario, find_gz(), scenario.parent
        self.now, self._heard_at = 0.0, time.monotonic()
        self.states = self.listen(typed.msg.FleetState, "bap_certifier/fleet_state")
        self.truths: dict[str, list[tuple[float, ...]]] = {name: [] for name in site.ROBOTS}
        self.estimates: dict[str, list[tuple[float, ...]]] = {name: [] for name in site.ROBOTS}
        self._corrections: dict[str, tuple[float, ...]] = {}  # AMCL's transform from map to odom
        self._reports = [self.listen(String, f"{name}/stuck", LATCHED) for name in site.ROBOTS]
        for name in site.ROBOTS:
            self.node.create_subscription(Odometry, f"{name}/true_pose", partial(self._take_truth, name), 100)
            self.node.create_subscription(TFMessage, f"{name}/tf", partial(self._take_frames, name), 100)

        share = get_package_share_path("bap_certifier")
        fleet = yaml.safe_load((share / "config" / "fleet.yaml").read_text())
        fleet["/**/bap_certifier"]["ros__parameters"] |= parameters
        fleet["/**/nav2_driver"]["ros__parameters"]["silence_timeout"] /= min(pace, 1)  # it is wall time
        (folder / "fleet.yaml").write_text(yaml.safe_dump(fleet))
        arguments = {
            "scenario": self._scenario,
            "map": site.write_map(folder, with_box=mapped_box),
            "params_file": folder / "fleet.yaml",
            "body_radius": site.RADIUS,
            "real_time_factor": pace,
            "nav2": "true",
            "gui": "false",
            "send_work": "false",
        }
        command = [sys.executable, "-c", _LAUNCH, str(share / "launch" / "gazebo.launch.py")]
        command += [f"{name}:={value}" for name, value in arguments.items()]
        log = self._cleanup.enter_context((folder / "launch.log").open("w"))
        environment = {**os.environ, "ROS_LOG_DIR": str(folder / "ros"), "PYTHONUNBUFFERED": "1"}
        self._launch = self._cleanup.enter_context(
            process_group(command, env=environment, stdout=log, stderr=log)
        )

    def wait(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Record for this long at most, and return whether the condition came true.

        Raises:
            RuntimeError: If the launch ends, or Gazebo hangs.
        """
        end = self.now + seconds
        while not (met := until()) and self.now < end:
            if self._launch.poll() is not None or time.monotonic() - self._heard_at > _SILENT_SECONDS:
                raise RuntimeError("the launch has ended, or Gazebo hangs; see launch.log")
            self.spin_once()
        return bool(met)

    def ready(self) -> bool:
        """Tell whether every robot is localised and has a controller."""
        driving = all(heard and not heard[-1].data for heard in self._reports)
        robots = self.states[-1].robots if self.states else ()
        return driving and sum(each.state == each.IDLE for each in robots) == len(site.ROBOTS)

    def send_jobs(self) -> JobSender:
        """Submit the shift."""
        return JobSender(self.node, load_scenario(self._scenario))

    def add_box(self) -> None:
        """Put the box into the south door."""
        self._ask_gazebo("create", "EntityFactory", f'sdf: "{site.box_model()}"')

    def remove_box(self) -> None:
        """Take the box away."""
        self._ask_gazebo("remove", "Entity", 'name: "box" type: MODEL')

    def reset_world(self) -> None:
        """Do what the reset button of Gazebo's window does, and let the world run on."""
        self._ask_gazebo("control", "WorldControl", "reset: {all: true}")

    def localise(self) -> None:
        """Tell each AMCL where its robot is. A first message can get lost during discovery."""
        for name, rows in 3 * list(self.truths.items()):
            message = PoseWithCovarianceStamped(header=Header(frame_id="map", stamp=time_to_ros(self.now)))
            message.pose.pose = pose_to_ros(*rows[-1][1:])
            self.publish(f"{name}/initialpose", message)
            self.wait(0.3)

    def track(self, name: str) -> Floats:
        """Return a robot's true poses as an array."""
        return np.array(self.truths[name])

    def draw(self, file: Path, title: str) -> None:
        """Save a picture of the true tracks."""
        tracks = {name: self.track(name) for name in site.ROBOTS}
        save_tracks(file, load_scenario(self._scenario), tracks, title, "black")

    def _ask_gazebo(self, service: str, kind: str, request: str) -> None:
        command = [str(self._gz), "service", "-s", f"/world/{WORLD_NAME}/{service}", "--timeout", "30000"]
        command += ["--reqtype", f"gz.msgs.{kind}", "--reptype", "gz.msgs.Boolean", "--req", request]
        with subprocess.Popen(command, env=gz_environment(self._gz), stdout=subprocess.PIPE) as call:
            while call.poll() is None:
                self.spin_once()
            if b"true" not in call.communicate()[0]:
                raise RuntimeError(f"Gazebo has not carried out {service}")

    def _take_truth(self, name: str, message: Odometry) -> None:
        pose = pose_from_ros(message.header, message.pose.pose)
        self.truths[name].append((pose.stamp, *pose.planar))
        self.now, self._heard_at = pose.stamp, time.monotonic()

    def _take_frames(self, name: str, message: TFMessage) -> None:
        for pose in map(transform_from_ros, message.transforms):
            if pose.frame == "map":
                self._corrections[name] = pose.planar
            elif name in self._corrections:
                (x, y, yaw), (u, v, turn) = self._corrections[name], pose.planar
                point = complex(x, y) + complex(u, v) * np.exp(1j * yaw)
                self.estimates[name].append((pose.stamp, point.real, point.imag, yaw + turn))
