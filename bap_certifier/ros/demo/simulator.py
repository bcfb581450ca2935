"""The `demo_fleet` executable: a scenario's map and goals, and robots that drive what the node publishes."""

import math
import sys
import time
from collections.abc import Sequence

from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped, TransformStamped
from nav_msgs import msg as nav_msgs
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Header

from bap_certifier.errors import CertifierError, InputError
from bap_certifier.files import EXAMPLE, load_scenario
from bap_certifier.ros.demo.briefing import Briefing
from bap_certifier.ros.demo.receiver import SILENCE, Receiver
from bap_certifier.ros.demo.vehicle import Vehicle
from bap_certifier.ros.messages.conversions import grid_to_ros, pose_to_ros, poses_to_ros
from bap_certifier.ros.messages.topics import LATCHED, PATH_TOPIC, robot_topic
from bap_certifier.ros.process import ros_process
from bap_certifier.world.grid import OccupancyGrid

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

_STEP_SECONDS = 0.1
_SPEED = 0.8  # m/s, unless the scenario gives speeds


class Simulator(Node):
    """Stands in for a map server, a mission planner, and each robot's localisation and controller.

    The robots obey clearances if the scenario sets `coordinate`, and otherwise drive their whole paths.

    Raises:
        InputError: If the scenario is wrong, or has no map.
    """

    def __init__(self) -> None:
        super().__init__("demo_fleet")
        about = ParameterDescriptor(description="A scenario file with a map.", read_only=True)
        path = str(self.declare_parameter("scenario", str(EXAMPLE), about).value)
        scenario = load_scenario(path)
        if not isinstance(scenario.world, OccupancyGrid):
            raise InputError(f"{path}: the node plans on a map, not on a world of shapes")
        header = self._header()
        self.create_publisher(nav_msgs.OccupancyGrid, "map", LATCHED).publish(
            grid_to_ros(header, scenario.world)
        )
        self._briefing = Briefing(self, scenario, header) if scenario.delays or scenario.allowed else None
        if self._briefing is None:
            self.create_publisher(PoseArray, "goals", LATCHED).publish(
                poses_to_ros(header, scenario.goals.values())
            )
        speeds, obeying = scenario.speeds or {}, bool(scenario.options.get("coordinate"))
        self._robots = {
            name: _Robot(self, name, place, speeds.get(name, _SPEED), obeying=obeying)
            for name, place in scenario.robots.items()
        }
        self._tf = self.create_publisher(TFMessage, "/tf", 100) if TFMessage else None
        if self._tf is None:
            self.get_logger().info("tf2_msgs is not installed, so no transforms are published")
        self.create_timer(_STEP_SECONDS, self._step, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _step(self) -> None:
        header, briefing = self._header(), self._briefing
        if briefing:
            briefing.step()
        reports = [
            robot.step(header, busy=bool(briefing and briefing.is_busy(name)))
            for name, robot in self._robots.items()
        ]
        if self._tf:
            self._tf.publish(TFMessage(transforms=[_transform(each) for each in reports]))

    def _header(self) -> Header:
        return Header(frame_id="map", stamp=self.get_clock().now().to_msg())


class _Robot:
    """A vehicle and its topics. Its odometry does not drift, and so is given in the map's frame."""

    def __init__(self, node: Node, name: str, place: Sequence[float], speed: float, *, obeying: bool) -> None:
        self._vehicle, self._frame = Vehicle(place, speed), f"{name}/base_link"
        self._receiver = Receiver(node, name) if obeying else None
        self._heard = -math.inf  # when the last clearance came, on the steady clock
        if not obeying:
            topic = robot_topic(node, PATH_TOPIC, name)
            node.create_subscription(nav_msgs.Path, topic, self._vehicle.follow, LATCHED)
        self._pose = node.create_publisher(PoseWithCovarianceStamped, f"{name}/amcl_pose", LATCHED)
        self._odometry = node.create_publisher(nav_msgs.Odometry, f"{name}/odom", 10)

    def step(self, header: Header, *, busy: bool) -> nav_msgs.Odometry:
        """Drive one step unless it is `busy`, and publish where that ends."""
        if self._receiver:
            self._obey(self._receiver)
        before = self._vehicle.pose
        self._vehicle.drive(0.0 if busy else _STEP_SECONDS)
        after = self._vehicle.pose
        odometry = nav_msgs.Odometry(header=header, child_frame_id=self._frame)
        odometry.pose.pose = pose_to_ros(*after)
        odometry.twist.twist.linear.x = math.dist(before[:2], after[:2]) / _STEP_SECONDS
        odometry.twist.twist.angular.z = math.remainder(after[2] - before[2], math.tau) / _STEP_SECONDS
        self._pose.publish(PoseWithCovarianceStamped(header=header, pose=odometry.pose))
        self._odometry.publish(odometry)
        return odometry

    def _obey(self, receiver: Receiver) -> None:
        if clearances := list(receiver.take()):
            self._heard = time.monotonic()
            self._vehicle.take_up(clearances[-1].poses.tolist())
        elif time.monotonic() - self._heard > SILENCE:
            self._vehicle.take_up([])


def _transform(odometry: nav_msgs.Odometry) -> TransformStamped:
    message = TransformStamped(header=odometry.header, child_frame_id=odometry.child_frame_id)
    pose, shift = odometry.pose.pose, message.transform.translation
    shift.x, shift.y, message.transform.rotation = pose.position.x, pose.position.y, pose.orientation
    return message


def main() -> int:
    """Run the fleet until Ctrl-C or SIGTERM. Return 2 if the scenario is wrong."""
    with ros_process() as process:
        try:
            process.spin(Simulator())
        except CertifierError as error:
            print(f"demo_fleet: {error}", file=sys.stderr)
            return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
