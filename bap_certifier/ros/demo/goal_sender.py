"""The client that sends goals by `~/assign_mixed`, since the topic has no names, delays or allowed robots."""

import time

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header

from bap_certifier.errors import InputError
from bap_certifier.files import Scenario
from bap_certifier.ros.messages import typed
from bap_certifier.ros.messages.conversions import pose_to_ros

_RETRY_SECONDS = 0.5


class GoalSender:
    """A client that offers a scenario's goals until the node, which first needs the map, takes them.

    Raises:
        InputError: If the service's type is not built.
    """

    def __init__(self, node: Node, scenario: Scenario, header: Header) -> None:
        if not typed.UP_TO_DATE:
            raise InputError("a scenario with delays or allowed needs bap_certifier_interfaces; build it")
        self._logger, self._delays, msg = node.get_logger(), scenario.delays or {}, typed.msg
        self._client = node.create_client(typed.srv.AssignMixed, "bap_certifier/assign_mixed")
        self._request = typed.srv.AssignMixed.Request(
            robots=[  # or the first plan would leave out any whose pose is still on its way
                msg.Robot(name=name, pose=PoseStamped(header=header, pose=pose_to_ros(*place)))
                for name, place in scenario.robots.items()
            ],
            goals=[
                msg.Goal(name=name, pose=PoseStamped(header=header, pose=pose_to_ros(*place)))
                for name, place in scenario.goals.items()
            ],
            delays=[msg.Delay(robot=name, seconds=seconds) for name, seconds in self._delays.items()],
            allowed=[
                msg.Allowed(goal=goal, robots=names) for goal, names in (scenario.allowed or {}).items()
            ],
            publish=True,
            without_paths=True,
        )
        self._answer: Future | None = None
        self._sent = time.monotonic()

    def is_busy(self, robot: str) -> bool:
        """Tell whether a robot's delay is still running."""
        return time.monotonic() < self._sent + self._delays.get(robot, 0.0)

    def step(self) -> None:
        """Call the service, unless a call is under way or has succeeded."""
        if self._answer and (not self._answer.done() or self._answer.result().success):
            return
        if self._client.service_is_ready() and time.monotonic() > self._sent + _RETRY_SECONDS:
            if self._answer:
                self._logger.info(f"trying again: {self._answer.result().message}", throttle_duration_sec=5)
            self._answer, self._sent = self._client.call_async(self._request), time.monotonic()
