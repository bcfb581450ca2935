"""The goals: a whole set from `goals`, or one more from RViz's goal tool."""

import itertools
from collections.abc import Callable, Mapping
from contextlib import suppress

from geometry_msgs.msg import PoseArray, PoseStamped
from rclpy.node import Node

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.ros.inputs.subscriptions import Inlet
from bap_certifier.ros.messages.conversions import pose_from_ros, poses_from_ros
from bap_certifier.ros.messages.pose import Pose
from bap_certifier.ros.notices import Notices


class GoalSource:
    """Keeps the goals. Identical ones change nothing; for any others, `on_change` gets a sentence.

    A goal is fixed to the map as soon as `to_map` can do that, and does not follow its own frame after.

    Attributes:
        problem: Why the goals are not known; empty if they are.
    """

    def __init__(
        self, node: Node, to_map: Callable[[Pose], Pose], notices: Notices, on_change: Callable[[str], None]
    ) -> None:
        self._to_map, self._notices, self._on_change = to_map, notices, on_change
        self._goals: dict[str, Pose] = {}
        self._whole = Inlet(node, PoseArray, "goals", self._accept, self._refuse)
        self._single = Inlet(
            node,
            PoseStamped,
            "goal_pose",
            self._add,
            self._refuse_to_add,
            depth=limits.GOALS,
            cumulative=True,
        )
        self.problem = f"no goals have arrived on {self._whole.topic}"

    @property
    def cleared(self) -> bool:
        """Whether it is known that there are no goals."""
        return not self._goals and not self.problem

    def review(self) -> None:
        """Take in what has arrived, and fix to the map those goals whose transform has come since."""
        self._whole.poll()
        self._single.poll()
        with suppress(InputError):
            self.current()

    def replace(self, goals: Mapping[str, Pose]) -> None:
        """Make these the goals."""
        goals = dict(goals)
        with suppress(InputError):  # the map or the transform may yet arrive; `current` tries again
            goals = self.fixed(goals)
        self._notices.update("goals")
        if goals != self._goals or self.problem:
            self._goals, self.problem = goals, ""
            self._on_change("the goals changed")

    def current(self) -> dict[str, Pose]:
        """Return the goals in the map's frame, or raise `InputError`."""
        self._goals = self.fixed(self._goals)
        return self._goals

    def fixed(self, goals: Mapping[str, Pose]) -> dict[str, Pose]:
        """Return any goals in the map's frame, or raise `InputError`."""
        try:
            return {name: self._to_map(pose) for name, pose in goals.items()}
        except InputError as error:
            raise InputError(f"goals: {error}") from None

    def _accept(self, message: PoseArray) -> None:
        self.replace(poses_from_ros(message, "goal", limits.GOALS))

    def _add(self, message: PoseStamped) -> None:
        pose = pose_from_ros(message.header, message.pose)
        with suppress(InputError):
            pose = self._to_map(pose)
        if pose not in self._goals.values():
            limits.require_within(len(self._goals) + 1, limits.GOALS, "goals")
            names = (f"goal_{index}" for index in itertools.count(len(self._goals)))
            self.replace({**self._goals, next(name for name in names if name not in self._goals): pose})

    def _refuse(self, problem: str) -> None:
        self._goals, self.problem = {}, problem
        self._notices.update("goals", [problem])
        self._on_change(problem)

    def _refuse_to_add(self, problem: str) -> None:
        """The goals so far are not in doubt, so they stay."""
        self._notices.update("goals", [problem])
