"""A goal's one record, from its arrival at the manager to its end."""

import enum
from dataclasses import dataclass

from bap_certifier.fleet.pose import Pose

CONFIRM_SECONDS = 0.25  # for which a robot has to stay on its goal, so that no jump of its pose counts


class GoalState(enum.Enum):
    """Where a goal stands. The last three states are final."""

    UNPLANNED = enum.auto()  # the active plan does not know it
    WAITING = enum.auto()  # the plan has no robot for it, or holds its robot
    UNREACHABLE = enum.auto()  # no allowed robot has a path to it
    BLOCKED = enum.auto()  # likewise, but only because of blockages
    ASSIGNED = enum.auto()  # a robot is on its way
    OCCUPIED = enum.auto()  # its robot has arrived, but it is not a goal that finishes
    REACHED = enum.auto()
    GIVEN_UP = enum.auto()
    REMOVED = enum.auto()  # it was replaced or cancelled


_FINAL = (GoalState.REACHED, GoalState.GIVEN_UP, GoalState.REMOVED)


@dataclass(eq=False)
class Goal:
    """A place that one robot has to reach. The same name in another place is another goal.

    Attributes:
        pose: In the map's frame as soon as it can be transformed. It does not follow its own frame after.
        allowed: The robots that may take it; None if all may.
        dispatched: Whether it belongs to a dispatch, and so finishes whatever `finish_goals` is.
        leg: Whether it is the manager's own, to take one robot to a stop, a waiting place or a parking place.
        direct: Whether it came with a call that waits for its plan, and so is never sequenced as a job.
        point: The safe point that stands for it, once a plan has brought a robot there.
        robot: The one that is on its way there, or has reached it.
        reason: Why it is waiting or unreachable.
        near_since: Since when its robot has been within `arrival_distance`, by `ElapsedTime.now`.
        reached_at: By the caller's clock, in seconds.
    """

    name: str
    pose: Pose
    allowed: tuple[str, ...] | None = None
    dispatched: bool = False
    leg: bool = False
    direct: bool = False
    point: tuple[float, ...] | None = None
    state: GoalState = GoalState.UNPLANNED
    robot: str = ""
    reason: str = ""
    near_since: float | None = None
    reached_at: float = 0.0

    @property
    def is_open(self) -> bool:
        """Whether the goal has yet to end."""
        return self.state not in _FINAL

    @property
    def has_robot(self) -> bool:
        """Whether a robot is on its way to the goal, or stands on it while it stays open."""
        return self.state in (GoalState.ASSIGNED, GoalState.OCCUPIED)

    def reached_by(self, robot: str) -> bool:
        """Tell whether this robot has finished the goal."""
        return self.state is GoalState.REACHED and self.robot == robot

    def become(self, state: GoalState, *, robot: str = "", reason: str = "") -> None:
        """Go over to a state, unless the goal has ended."""
        if self.is_open:
            self.state, self.robot, self.reason = state, robot, reason
