"""The topics of goals: a whole list on `goals`, and one more from RViz's goal tool on `goal_pose`."""

from geometry_msgs.msg import PoseArray, PoseStamped
from rclpy.node import Node

from bap_certifier import limits
from bap_certifier.ros.inputs.subscriptions import AnyQosSubscription
from bap_certifier.ros.link import ManagerLink
from bap_certifier.ros.messages.conversions import pose_from_ros, poses_from_ros


class GoalInput:
    """The subscriptions that give the manager its goals.

    Attributes:
        problem: Why the goals are not known before the first message.
    """

    def __init__(self, node: Node, link: ManagerLink) -> None:
        self._link = link
        self._whole = AnyQosSubscription(node, PoseArray, "goals", self._replace, self._refuse)
        self._single = AnyQosSubscription(
            node,
            PoseStamped,
            "goal_pose",
            self._add,
            self._refuse_to_add,
            depth=limits.GOALS,
            cumulative=True,
        )
        self.problem = f"no goals have arrived on {self._whole.topic}"

    def review(self) -> None:
        """Take in what has arrived."""
        self._whole.poll()
        self._single.poll()

    def _replace(self, message: PoseArray) -> None:
        goals = poses_from_ros(message, "goal", limits.GOALS)
        with self._link as manager:
            manager.set_goals(goals, f"the goals were replaced by a message on {self._whole.topic}")

    def _add(self, message: PoseStamped) -> None:
        with self._link as manager:
            manager.add_goal(pose_from_ros(message.header, message.pose))

    def _refuse(self, problem: str) -> None:
        with self._link as manager:
            manager.refuse_goals(problem)

    def _refuse_to_add(self, problem: str) -> None:
        """Only warn, since the goals so far are not in doubt."""
        with self._link as manager:
            manager.warnings.update("goals", [problem])
