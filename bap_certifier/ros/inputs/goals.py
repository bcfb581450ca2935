"""The goals: a whole set from `goals`, one more from RViz's goal tool, or those of a dispatch."""

import itertools
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import TypeAlias, TypeVar

from geometry_msgs.msg import PoseArray, PoseStamped
from rclpy.node import Node

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.ros.inputs.subscriptions import Inlet
from bap_certifier.ros.messages.conversions import pose_from_ros, poses_from_ros
from bap_certifier.ros.messages.pose import Pose
from bap_certifier.ros.notices import Notices

T = TypeVar("T")
Allowed: TypeAlias = Mapping[str, tuple[str, ...]]

_NUMBERED = re.compile(r"goal_([0-9]{1,18})")


class GoalSource:
    """Keeps the goals. Identical ones change nothing; for any others, `on_change` gets a sentence.

    A goal is fixed to the map as soon as `to_map` can do that, and does not follow its own frame after.

    Attributes:
        problem: Why the goals are not known; empty if they are.
        allowed: The robots that may take a goal, for the goals that not all may take.
        changes: How often `on_change` was called.
        on_replace: Gets a sentence just before the goals are replaced as a whole, even by the same ones.
    """

    def __init__(
        self, node: Node, to_map: Callable[[Pose], Pose], notices: Notices, on_change: Callable[[str], None]
    ) -> None:
        self._to_map, self._notices, self._on_change = to_map, notices, on_change
        self._goals: dict[str, Pose] = {}
        self._message: dict[str, Pose] = {}  # the last on `goals`, as it came
        self._remaining: dict[str, Pose] = {}  # those of its goals that have not finished
        self._from_message: set[str] = set()  # the names that still stand for its goals
        self._first_unused = 0  # no finished goal had this number in its name, or a higher one
        self._rolling = False  # whether a goal has finished since the last change
        self.allowed: Allowed = {}
        self.changes = 0
        self.on_replace: Callable[[str], None] = lambda _: None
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

    @property
    def count(self) -> int:
        """How many goals there are."""
        return len(self._goals)

    def review(self) -> None:
        """Take in what has arrived, and fix to the map those goals whose transform has come since."""
        self._whole.poll()
        self._single.poll()
        with suppress(InputError):
            self.current()

    def replace(
        self,
        goals: Mapping[str, Pose],
        reason: str = "the goals were replaced",
        allowed: Allowed | None = None,
    ) -> None:
        """Make these the goals, and forget which of the last message's have finished."""
        self.on_replace(reason)
        self._message, self._remaining, self._from_message = {}, {}, set()
        self._become(goals, allowed or {}, anew=self._rolling)

    def require_room(self, names: Collection[str]) -> None:
        """Raise `InputError` if goals of these names cannot be added."""
        if taken := next((name for name in names if name in self._goals), None):
            raise InputError(f"the name {taken!r} is in use by another goal")
        limits.require_within(len(self._goals) + len(names), limits.GOALS, "goals")

    def add(self, goals: Mapping[str, Pose], allowed: Allowed | None = None) -> None:
        """Add all of these, or raise `InputError` and add none."""
        self.require_room(goals)
        self._become({**self._goals, **goals}, {**self.allowed, **(allowed or {})})

    def remove(self, names: Collection[str]) -> None:
        """Take these goals away, which is a change like any other."""
        self._become(_without(self._goals, names), _without(self.allowed, names))

    def finish(self, names: Collection[str]) -> None:
        """Take away goals that are done with. Plans made with them still hold, so this is no change."""
        self._goals, self.allowed = _without(self._goals, names), _without(self.allowed, names)
        self._rolling = True
        for name in names:
            if name in self._from_message:
                self._from_message.remove(name)
                del self._remaining[name]
            if numbered := _NUMBERED.fullmatch(name):
                self._first_unused = max(self._first_unused, int(numbered[1]) + 1)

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

    def _become(self, goals: Mapping[str, Pose], allowed: Allowed, *, anew: bool = False) -> None:
        """`anew` reports a change even if the goals are the same, for robots that are still rolling."""
        goals = dict(goals)
        with suppress(InputError):  # the map or the transform may yet arrive; `current` tries again
            goals = self.fixed(goals)
        self._notices.update("goals")
        if (goals, allowed) != (self._goals, self.allowed) or self.problem or anew:
            self._goals, self.allowed, self.problem = goals, allowed, ""
            self._changed("the goals changed")

    def _changed(self, reason: str) -> None:
        self.changes += 1
        self._rolling = False
        self._on_change(reason)

    def _accept(self, message: PoseArray) -> None:
        goals = poses_from_ros(message, "goal", limits.GOALS)
        self.on_replace(f"the goals were replaced by a message on {self._whole.topic}")
        repeated = bool(goals) and goals == self._message
        if not repeated:
            self._message, self._remaining = goals, dict(goals)
        self._from_message = set(self._remaining)
        self._become(self._remaining, {}, anew=self._rolling and not repeated)

    def _add(self, message: PoseStamped) -> None:
        pose = pose_from_ros(message.header, message.pose)
        with suppress(InputError):
            pose = self._to_map(pose)
        if pose not in self._goals.values():
            names = (f"goal_{index}" for index in itertools.count(max(len(self._goals), self._first_unused)))
            self.add({next(name for name in names if name not in self._goals): pose})

    def _refuse(self, problem: str) -> None:
        self.on_replace(problem)
        self._goals, self.allowed, self._from_message, self.problem = {}, {}, set(), problem
        self._notices.update("goals", [problem])
        self._changed(problem)

    def _refuse_to_add(self, problem: str) -> None:
        """The goals so far are not in doubt, so they stay."""
        self._notices.update("goals", [problem])


def _without(by_goal: Mapping[str, T], names: Collection[str]) -> dict[str, T]:
    return {name: value for name, value in by_goal.items() if name not in names}
