"""A certifier node in a process of its own, fed and heard over DDS as any other node would."""

import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

import rclpy
import yaml
from nav_msgs import msg as nav_msgs
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.task import Future
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from bap_certifier.ros.messages.conversions import grid_to_ros, poses_to_ros
from bap_certifier.ros.messages.topics import LATCHED
from bap_certifier.world.grid import OccupancyGrid

T = TypeVar("T")

PATIENCE = 60.0  # seconds, after which waiting raises TimeoutError
MAP_FRAME = Header(frame_id="map")


def keep_traffic_local() -> None:
    """Confine this process's ROS traffic, and its children's, to this machine and a domain of their own."""
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(1 + os.getpid() % 100))


class Client:
    """A ROS client in a certifier's namespace, which spins only while it waits. Use it in a `with` block."""

    def __init__(self, namespace: str = "") -> None:
        keep_traffic_local()
        self.namespace = namespace or f"/run_{uuid.uuid4().hex[:8]}"
        self._cleanup = ExitStack()
        context = rclpy.Context()
        context.init(args=[])
        self._cleanup.callback(context.shutdown)
        self.node = Node("client", namespace=self.namespace, context=context)
        self._cleanup.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._cleanup.callback(self._executor.shutdown)
        self._executor.add_node(self.node)
        self._publishers: dict[str, Any] = {}
        self._clients: dict[str, Any] = {}

    def __enter__(self: T) -> T:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def spin_once(self, seconds: float = 0.02) -> None:
        """Handle one message, waiting this long at most."""
        self._executor.spin_once(timeout_sec=seconds)

    def wait_for(self, condition: Callable[[], T | None]) -> T:
        """Spin until `condition` returns something true, and return that."""
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited {PATIENCE:g} s for the node in vain")
            self.spin_once()
        return value

    def publish(self, topic: str, message: Any, qos: QoSProfile = LATCHED) -> None:
        """Publish once the topic has a subscriber. The first message on a topic settles its `qos`."""
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(type(message), topic, qos)
            self.wait_for(self._publishers[topic].get_subscription_count)
        self._publishers[topic].publish(message)

    def send_map(self, grid: OccupancyGrid) -> None:
        """Publish a map, in the frame "map"."""
        self.publish("map", grid_to_ros(MAP_FRAME, grid))

    def send_poses(self, topic: str, poses: Iterable[Sequence[float]]) -> None:
        """Publish rows of `x, y` or `x, y, yaw` as a PoseArray in the frame "map"."""
        self.publish(topic, poses_to_ros(MAP_FRAME, poses))

    def set_clock(self, seconds: float) -> None:
        """Publish simulated time."""
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(round(seconds * 1e9), 10**9)
        self.publish("/clock", message)

    def listen(self, kind: type, topic: str, qos: QoSProfile = LATCHED) -> list[Any]:
        """Return a list to which every message on the topic is added."""
        heard: list[Any] = []
        self.node.create_subscription(kind, topic, lambda message: heard.append(message), qos)
        return heard

    def paths_of(self, robots: Iterable[str]) -> dict[str, nav_msgs.Path]:
        """Return each robot's latest path."""
        heard = {robot: self.listen(nav_msgs.Path, f"{robot}/assigned_path") for robot in robots}
        self.wait_for(lambda: all(heard.values()))
        return {robot: paths[-1] for robot, paths in heard.items()}

    def start_call(self, kind: Any, service: str, request: Any) -> Future:
        """Call one of the certifier's services, such as "plan", without waiting for the answer."""
        if service not in self._clients:
            deep = QoSProfile(depth=1000)
            self._clients[service] = self.node.create_client(
                kind, f"bap_certifier/{service}", qos_profile=deep
            )
            self.wait_for(self._clients[service].service_is_ready)
        return self._clients[service].call_async(request)

    def call(self, kind: Any, service: str, request: Any) -> Any:
        """Call a service and return its response."""
        return self.wait_for(self.start_call(kind, service, request).result)

    def plan(self) -> Trigger.Response:
        """Call `~/plan`."""
        return self.call(Trigger, "plan", Trigger.Request())

    def plan_once_fed(self) -> Trigger.Response:
        """Call `~/plan` until the answer is no longer that an input has yet to arrive."""
        return self.wait_for(lambda: None if "arrived on" in (reply := self.plan()).message else reply)


class RemoteNode(Client):
    """A client that also starts the certifier, with these parameters, and ends it.

    Attributes:
        process: The certifier's process.
    """

    def __init__(
        self,
        parameters: Mapping[str, Any],
        environment: Mapping[str, str] | None = None,
        remaps: Sequence[str] = (),
    ) -> None:
        super().__init__()
        self._folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory()))
        self._environment = {**os.environ, "ROS_LOG_DIR": str(self._folder), **(environment or {})}
        self._processes: list[subprocess.Popen[bytes]] = []
        self.process = self.run("bap_certifier.ros.main", parameters, remaps)

    @property
    def log(self) -> str:
        """All that the processes have printed."""
        return (self._folder / "log").read_text()

    def run(
        self, module: str, parameters: Mapping[str, Any], remaps: Sequence[str] = ()
    ) -> "subprocess.Popen[bytes]":
        """Start a Python module as a node in the certifier's namespace. It ends with the `with` block."""
        file = self._folder / f"params_{len(self._processes)}.yaml"
        file.write_text(yaml.safe_dump({"/**": {"ros__parameters": dict(parameters)}}))
        arguments = ["--ros-args", "--params-file", file.name, "-r", f"__ns:={self.namespace}"]
        arguments += [word for rule in remaps for word in ("-r", rule)]
        with (self._folder / "log").open("a") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", module, *arguments],
                cwd=self._folder,
                env=self._environment,
                stdout=log,
                stderr=log,
            )
        self._processes.append(process)
        self._cleanup.callback(_end, process)
        return process

    def spin_once(self, seconds: float = 0.02) -> None:
        """Handle one message. Raise `RuntimeError` if one of the processes has died."""
        for process in self._processes:
            if process.poll():
                raise RuntimeError(f"the node ended with status {process.returncode}:\n{self.log}")
        super().spin_once(seconds)


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(PATIENCE)
    finally:
        process.kill()
