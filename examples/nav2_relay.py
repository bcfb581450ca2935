"""Hand one robot's assigned path to its Nav2 controller. Run one per robot, in that robot's namespace:

python3 examples/nav2_relay.py --ros-args -r __ns:=/robot1
"""

from contextlib import suppress

import rclpy
from nav2_msgs.action import FollowPath
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future


class Relay(Node):
    """A new path replaces the controller's present one, and an empty path stops the robot."""

    def __init__(self) -> None:
        super().__init__("nav2_relay")
        self._controller = ActionClient(self, FollowPath, "follow_path")
        self._controller.wait_for_server()
        self._sent: Future | None = None
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(Path, "assigned_path", self._follow, latched)

    def _follow(self, path: Path) -> None:
        if path.poses:
            self._sent = self._controller.send_goal_async(FollowPath.Goal(path=path))
        elif self._sent is not None:
            self._sent.add_done_callback(_cancel)
            self._sent = None


def _cancel(sent: Future) -> None:
    if (goal := sent.result()).accepted:
        goal.cancel_goal_async()


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Relay())
