"""The `demo_fleet` executable: a scenario's map and goals, and robots that drive what the node publishes."""

import math
import sys
from collections.abc import Sequence

from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped, TransformStamped
from nav_msgs import msg as nav_msgs
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Header

from bap_certifier.errors import CertifierError, InputError
from bap_certifier.files import EXAMPLE, load_scenario
from bap_certifier.ros.clock_throttle import ClockThrottle
from bap_certifier.ros.demo.goal_sender import GoalSender
from bap_certifier.ros.demo.receiver import PathReceiver, deliver, read_path
from bap_certifier.ros.messages import typed
from bap_certifier.ros.messages.conversions import grid_to_ros, pose_to_ros, poses_to_ros
from bap_certifier.ros.messages.topics import LATCHED, PATH_TOPIC, robot_topic
from bap_certifier.ros.process import ros_process
from bap_certifier.sim.robot import RobotModel, SimulatedRobot
from bap_certifier.world.grid import OccupancyGrid

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

_STEP_SECONDS = 0.1
_SPEED = 0.8  # m/s, unless the scenario gives speeds


class DemoFleet(Node):
    """The node that stands in for a map server, a mission planner and a fleet of robots.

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
        about = ParameterDescriptor(description="Whether to send the goals with their names.", read_only=True)
        named = self.declare_parameter("named_goals", False, about).value and typed.UP_TO_DATE
        by_call = named or scenario.delays or scenario.allowed
        self._sender = GoalSender(self, scenario, header) if by_call else None
        if self._sender is None:
            self.create_publisher(PoseArray, "goals", LATCHED).publish(
                poses_to_ros(header, scenario.goals.values())
            )
        speeds, coordinated = scenario.speeds or {}, bool(scenario.options.get("coordinate"))
        self._robots = {
            name: _RobotBridge(self, name, place, speeds.get(name, _SPEED), coordinated=coordinated)
            for name, place in scenario.robots.items()
        }
        self._tf = self.create_publisher(TFMessage, "/tf", 100) if TFMessage else None
        if self._tf is None:
            self.get_logger().info("tf2_msgs is not installed, so no transforms are published")
        self._clock_throttle = ClockThrottle(self)
        self.create_timer(_STEP_SECONDS, self._step, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _step(self) -> None:
        self._clock_throttle.catch_up()
        header, sender = self._header(), self._sender
        if sender:
            sender.step()
        reports = [
            robot.step(header, busy=bool(sender and sender.is_busy(name)))
            for name, robot in self._robots.items()
        ]
        if self._tf:
            self._tf.publish(TFMessage(transforms=[_transform(each) for each in reports]))

    def _header(self) -> Header:
        return Header(frame_id="map", stamp=self.get_clock().now().to_msg())


class _RobotBridge:
    """A simulated robot and its topics. Its odometry does not drift, and so is given in the map's frame."""

    def __init__(
        self, node: Node, name: str, pose: Sequence[float], speed: float, *, coordinated: bool
    ) -> None:
        model = RobotModel(speed) if coordinated else RobotModel(speed, silence_timeout=math.inf)
        self._robot, self._frame = SimulatedRobot(pose, model), f"{name}/base_link"
        self._clearances = PathReceiver(node, name) if coordinated else None
        if not coordinated:
            topic = robot_topic(node, PATH_TOPIC, name)
            node.create_subscription(nav_msgs.Path, topic, self._take_assigned_path, LATCHED, raw=True)
        self._pose = node.create_publisher(PoseWithCovarianceStamped, f"{name}/amcl_pose", LATCHED)
        self._odometry = node.create_publisher(nav_msgs.Odometry, f"{name}/odom", 10)

    def step(self, header: Header, *, busy: bool) -> nav_msgs.Odometry:
        """Drive one step unless the robot is `busy`, and publish and return its odometry."""
        robot = self._robot
        for clearance in self._clearances.take() if self._clearances else ():
            deliver(clearance.poses, robot)
        robot.halted = busy
        robot.step(_STEP_SECONDS)
        odometry = nav_msgs.Odometry(header=header, child_frame_id=self._frame)
        x, y = robot.position
        odometry.pose.pose = pose_to_ros(x, y, robot.yaw)
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = robot.speed, robot.turn_rate
        self._pose.publish(PoseWithCovarianceStamped(header=header, pose=odometry.pose))
        self._odometry.publish(odometry)
        return odometry

    def _take_assigned_path(self, data: bytes) -> None:
        deliver(read_path(data)[0], self._robot)


def _transform(odometry: nav_msgs.Odometry) -> TransformStamped:
    message = TransformStamped(header=odometry.header, child_frame_id=odometry.child_frame_id)
    pose, shift = odometry.pose.pose, message.transform.translation
    shift.x, shift.y, message.transform.rotation = pose.position.x, pose.position.y, pose.orientation
    return message


def main() -> int:
    """Run the fleet until Ctrl-C or SIGTERM. Return 2 if the scenario is wrong."""
    with ros_process() as process:
        try:
            process.spin(DemoFleet())
        except CertifierError as error:
            print(f"demo_fleet: {error}", file=sys.stderr)
            return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
