"""The `demo_fleet` executable: a scenario's map and goals, and robots that drive the published paths."""

import sys

from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from nav_msgs import msg as nav_msgs
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Header

from bap_certifier.errors import CertifierError, InputError
from bap_certifier.files import EXAMPLE, load_scenario
from bap_certifier.ros.demo.vehicle import Vehicle
from bap_certifier.ros.messages.conversions import grid_to_ros, pose_to_ros, poses_to_ros
from bap_certifier.ros.messages.topics import LATCHED, PATH_TOPIC, robot_topic
from bap_certifier.ros.process import ros_process
from bap_certifier.world.grid import OccupancyGrid

_STEP_SECONDS = 0.1
_SPEED = 0.8  # m/s, unless the scenario gives speeds


class Simulator(Node):
    """Stands in for a map server, a mission planner, and each robot's localisation and controller.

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
        self.create_publisher(PoseArray, "goals", LATCHED).publish(
            poses_to_ros(header, scenario.goals.values())
        )
        self._robots = []
        for name, place in scenario.robots.items():
            vehicle = Vehicle(place, scenario.speeds[name] if scenario.speeds else _SPEED)
            self.create_subscription(
                nav_msgs.Path, robot_topic(self, PATH_TOPIC, name), vehicle.follow, LATCHED
            )
            publisher = self.create_publisher(PoseWithCovarianceStamped, f"{name}/amcl_pose", LATCHED)
            self._robots.append((vehicle, publisher))
        self.create_timer(_STEP_SECONDS, self._step, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _step(self) -> None:
        for vehicle, publisher in self._robots:
            vehicle.drive(_STEP_SECONDS)
            message = PoseWithCovarianceStamped(header=self._header())
            message.pose.pose = pose_to_ros(*vehicle.pose)
            publisher.publish(message)

    def _header(self) -> Header:
        return Header(frame_id="map", stamp=self.get_clock().now().to_msg())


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
