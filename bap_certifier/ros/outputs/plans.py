"""The topics of a plan: a path per robot, the whole assignment, and the flag."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress

import numpy as np
from nav_msgs.msg import Path
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import Bool, Header

from bap_certifier.arrays import Floats
from bap_certifier.errors import InputError
from bap_certifier.fleet.planning.plan import Plan
from bap_certifier.ros.messages import cdr, typed
from bap_certifier.ros.messages.conversions import plan_header
from bap_certifier.ros.messages.topics import LATCHED, LEASED, PATH_TOPIC, robot_topic

_NO_PATH = np.empty((0, 3))
_MOST_RETIRED = 100  # robots that have left the fleet, but whose empty path stays latched


class PlanPublishers:
    """The latched publishers. They keep nothing of what they have sent."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._flag = node.create_publisher(Bool, "~/certified", LEASED)
        self._whole = (
            node.create_publisher(typed.msg.Assignment, "~/assignment", LEASED) if typed.BUILT else None
        )
        self._paths: dict[str, Publisher] = {}
        self.publish_flag(False)

    @property
    def publishers(self) -> Mapping[str, Publisher]:
        """Those of the paths, by robot."""
        return self._paths

    def advertise(self, robots: Iterable[str]) -> None:
        """Open the path topics ahead of the first plan, so that volatile subscribers do not miss it."""
        for robot in robots:
            if robot not in self._paths:
                with suppress(InputError):  # that has been logged, and this robot is left out
                    topic = robot_topic(self._node, PATH_TOPIC, robot)
                    quiet = PublisherEventCallbacks(use_default_callbacks=False)  # less to wait on
                    self._paths[robot] = self._node.create_publisher(
                        Path, topic, LATCHED, event_callbacks=quiet
                    )

    def publish_flag(self, certified: bool) -> None:
        """Publish `~/certified`."""
        self._flag.publish(Bool(data=certified))

    def publish_assignment(self, plan: Plan) -> None:
        """Publish `~/assignment`, where its type is built."""
        if self._whole:
            self._whole.publish(typed.assignment_to_bytes(plan))

    def publish_paths(self, plan: Plan, paths: Mapping[str, Floats | None]) -> None:
        """Publish these paths of a plan, as rows of x, y, yaw. None is an empty path."""
        fleet = {*plan.snapshot.robots, *(each.name for each in plan.snapshot.left_out)}
        self.advertise(fleet)
        self._publish(plan_header(plan), paths)
        self._retire(fleet)

    def withdraw_paths(self, robots: Iterable[str], frame: str) -> None:
        """Give these robots an empty path."""
        self._publish(
            Header(frame_id=frame, stamp=self._node.get_clock().now().to_msg()), dict.fromkeys(robots)
        )

    def _publish(self, header: Header, paths: Mapping[str, Floats | None]) -> None:
        message = Path(header=header)
        for robot, poses in paths.items():
            if robot in self._paths:
                self._paths[robot].publish(cdr.serialize(message, [_NO_PATH if poses is None else poses]))

    def _retire(self, fleet: Collection[str]) -> None:
        for robot in [robot for robot in self._paths if robot not in fleet][:-_MOST_RETIRED]:
            self._node.destroy_publisher(self._paths.pop(robot))
