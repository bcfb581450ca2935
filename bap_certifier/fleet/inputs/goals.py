"""The open goals, whichever way they have come."""

import itertools
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.fleet.changes import Change
from bap_certifier.fleet.goal import Goal, GoalState
from bap_certifier.fleet.pose import Pose

_NUMBERED = re.compile(r"goal_([0-9]{1,18})")


class OpenGoals:
    """The goals that plans are made for. Methods return the `Change` that they have made, if any.

    Args:
        to_map: Returns a pose in the map's frame, or raises `InputError`.

    Attributes:
        by_name: The records.
        broadcast: The last list that was broadcast, as it came; empty once other goals have replaced it.
        legs: By robot, the goal to which its jobs send it now. These are not among `by_name`.
        problem: Why the goals are not known; empty if they are.
        revision: Counts the changes. A goal that finishes is none, since plans made with it still hold.
    """

    def __init__(self, to_map: Callable[[Pose], Pose]) -> None:
        self._to_map = to_map
        self.broadcast: Mapping[str, Pose] = {}
        self._from_broadcast: dict[str, Goal] = {}
        self._first_unused = 0  # no finished goal had this number in its name, or a higher one
        self._some_finished = False  # since the last change
        self.by_name: dict[str, Goal] = {}
        self.legs: dict[str, Goal] = {}
        self.problem = "no goals have arrived"
        self.revision = 0

    @property
    def cleared(self) -> bool:
        """Whether it is known that there are no goals."""
        return not self.by_name and not self.problem

    @property
    def finished_of_broadcast(self) -> list[str]:
        """The names of those goals of `broadcast` that were reached or given up."""
        finished = (GoalState.REACHED, GoalState.GIVEN_UP)
        left = {name for name, goal in self._from_broadcast.items() if goal.state not in finished}
        return [name for name in self.broadcast if name not in left]

    def recall_broadcast(self, poses: Mapping[str, Pose], finished: Collection[str]) -> None:
        """Take in the last broadcast before a restart. Its other goals are open only once it comes again."""
        self.broadcast = poses
        self._from_broadcast = {
            name: Goal(name, pose) for name, pose in poses.items() if name not in finished
        }

    def stop_awaiting(self) -> None:
        """Take it that there are no goals, if none have ever arrived: the fleet has other work."""
        if not self.revision:
            self._note_change()

    def replace(self, poses: Mapping[str, Pose], allowed: Mapping[str, tuple[str, ...]]) -> Change | None:
        """Make these the goals. Once one has finished that is always a change, for its robot still rolls."""
        self.broadcast, self._from_broadcast = {}, {}
        return self._become(poses, allowed, always=self._some_finished)

    def replace_by_broadcast(self, poses: Mapping[str, Pose]) -> Change | None:
        """Like `replace`, but a list that repeats the last one brings no finished goal back."""
        if poses and poses == self.broadcast:
            finished = set(self.finished_of_broadcast)
            changed = self._become({name: pose for name, pose in poses.items() if name not in finished}, {})
        else:
            changed = self.replace(poses, {})
        self.broadcast, self._from_broadcast = poses, dict(self.by_name)
        return changed

    def refuse(self, problem: str) -> None:
        """Drop every goal, because what was sent to replace them cannot be read."""
        self.remove(list(self.by_name.values()))
        self.problem = problem

    def require_room(self, names: Collection[str]) -> None:
        """Raise `InputError` if goals of these names cannot be added."""
        if taken := next((name for name in names if name in self.by_name), None):
            raise InputError(f"the name {taken!r} is in use by another goal")
        limits.require_within(len(self.by_name) + len(names), limits.GOALS, "goals")

    def add(self, goals: Mapping[str, Goal]) -> None:
        """Add all of these, or raise `InputError` and add none."""
        self.require_room(goals)
        self.by_name |= goals
        self._note_change()

    def add_unnamed(self, pose: Pose) -> Change | None:
        """Add a goal under the next free number, unless one has this pose. Raises as `add` does."""
        with suppress(InputError):
            pose = self._to_map(pose)
        if any(goal.pose == pose for goal in self.by_name.values()):
            return None
        names = (f"goal_{index}" for index in itertools.count(max(len(self.by_name), self._first_unused)))
        name = next(name for name in names if name not in self.by_name)
        self.add({name: Goal(name, pose)})
        return Change.MORE_WORK

    def remove(self, goals: Iterable[Goal]) -> None:
        """Take away goals that are no longer wanted, which is a change."""
        for goal in goals:
            self.by_name.pop(goal.name).become(GoalState.REMOVED)
        self._note_change()

    def finish(self, goal: Goal, state: GoalState) -> None:
        """Take away a goal that is reached or given up."""
        self.by_name.pop(goal.name).become(state, robot=goal.robot)
        self._some_finished = True
        if numbered := _NUMBERED.fullmatch(goal.name):
            self._first_unused = max(self._first_unused, int(numbered[1]) + 1)

    def fix_to_map(self, goals: Mapping[str, Goal]) -> None:
        """Put all these goals into the map's frame, or raise `InputError` and leave them as they are."""
        for name, pose in self.on_map({name: goal.pose for name, goal in goals.items()}).items():
            goals[name].pose = pose

    def on_map(self, poses: Mapping[str, Pose]) -> dict[str, Pose]:
        """Return the poses of any goals in the map's frame, or raise `InputError`."""
        try:
            return {name: self._to_map(pose) for name, pose in poses.items()}
        except InputError as error:
            raise InputError(f"goals: {error}") from None

    def _become(
        self, poses: Mapping[str, Pose], allowed: Mapping[str, tuple[str, ...]], *, always: bool = False
    ) -> Change | None:
        """Replace the goals. One that stays as it is keeps its record, so the active plan still knows it."""
        with suppress(InputError):  # the map or the transform may yet arrive
            poses = self.on_map(poses)
        old = dict(self.by_name)
        kept = {
            name: goal
            for name, goal in old.items()
            if (goal.pose, goal.allowed) == (poses.get(name), allowed.get(name))
        }
        if len(kept) == len(old) == len(poses) and not (always or self.problem):
            return None
        self.remove([goal for name, goal in old.items() if name not in kept])
        self.by_name = {name: kept.get(name) or Goal(name, poses[name], allowed.get(name)) for name in poses}
        return Change.MORE_WORK if len(kept) == len(old) < len(poses) else Change.OTHER

    def _note_change(self) -> None:
        self.revision += 1
        self.problem, self._some_finished = "", False
