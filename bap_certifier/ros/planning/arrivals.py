"""What the last plan means for the goals that are left, and which of them have been reached."""

import math
import time
from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass, field

import numpy as np

from bap_certifier.errors import InputError
from bap_certifier.result import Assignment
from bap_certifier.ros.inputs.goals import Allowed
from bap_certifier.ros.inputs.state import Inputs
from bap_certifier.ros.messages.pose import Pose
from bap_certifier.ros.outputs.publishers import Outputs
from bap_certifier.ros.planning.plan import Plan
from bap_certifier.ros.planning.planner import Planner

_RETRY_SECONDS = 1.0  # between plans for inputs that have just given a useless one, or none


@dataclass(frozen=True)
class Standing:
    """The present goals, by name, as a plan treats them. One that the plan does not know is in none.

    Attributes:
        trips: Those to which a robot is on its way.
        waiting: The others, and why.
        unreachable: Those of the others that no robot has a path to.
        freed: By robot, the goals of the plan that are gone.
    """

    trips: dict[str, Assignment] = field(default_factory=dict)
    waiting: dict[str, str] = field(default_factory=dict)
    unreachable: set[str] = field(default_factory=set)
    freed: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, plan: Plan, goals: Mapping[str, Pose], allowed: Allowed) -> "Standing":
        """Compare a plan with goals in the map's frame.

        The same name in another place, or for other robots, is another goal.
        """
        result, snapshot, standing = plan.result, plan.snapshot, cls()
        known = {
            name
            for name, pose in goals.items()
            if pose.frame == snapshot.frame and pose.planar == snapshot.goals.get(name)
            if allowed.get(name) == snapshot.allowed.get(name)
        }
        held = {each.name: each.reason for each in result.schedule.held} if result.schedule else {}
        for each in result.assignments:
            if each.goal not in known:
                standing.freed[each.robot] = each.goal
            elif each.robot in held:
                standing.waiting[each.goal] = f"{each.robot!r} is held: {held[each.robot]}"
            else:
                standing.trips[each.goal] = each
        cut_off = {
            result.goals[column] for column in np.flatnonzero(np.isinf(result.lower_bounds).all(axis=0))
        }
        for left in result.unserved_goals:
            if left.name in known:
                standing.waiting[left.name] = left.reason
                if left.name in cut_off:
                    standing.unreachable.add(left.name)
        return standing

    def arrived(self, poses: Mapping[str, Pose], distance: float) -> dict[str, str]:
        """Return, by goal, the robots that are within `distance` metres of their own goal's safe point."""
        return {
            goal: trip.robot
            for goal, trip in self.trips.items()
            if trip.robot in poses and math.dist(poses[trip.robot].position[:2], trip.path[-1]) <= distance
        }

    def outgrown(self, reached_by: Mapping[str, str]) -> bool:
        """Whether a new plan can matter, given the robot that reached each goal that was reached.

        It can if a robot is free while a goal waits, or is still sent to a goal that it has not reached.
        """
        if any(reached_by.get(goal) != robot for robot, goal in self.freed.items()):
            return True
        return bool(self.freed) and len(self.waiting) > len(self.unreachable)


class Arrivals:
    """Removes the goals that have been reached, and brings a new plan where that frees a robot for others.

    Attributes:
        standing: Of the goals, as of the last `review`.
        parked: Those of its trips whose robot has arrived, but whose goal is not one that finishes.
        owed: Whether the fleet needs a plan, whatever `plan_rate` is.
    """

    def __init__(self, inputs: Inputs, outputs: Outputs, planner: Planner) -> None:
        self._inputs, self._outputs, self._planner = inputs, outputs, planner
        self._reached_by: dict[str, str] = {}  # for those goals that the last plan still has
        self._compared: object = None  # what `standing` was made from
        self._planned_at = 0.0
        self.standing = Standing()
        self.parked: set[str] = set()
        self.owed = False
        outputs.on_published = self._take_plan

    @property
    def settled(self) -> bool:
        """Whether the last plan is current, and a new one would do no better."""
        return self._outputs.current and not self.standing.outgrown(self._reached_by)

    def review(self, poses: Mapping[str, Pose], dispatched: Container[str]) -> dict[str, str]:
        """Finish the goals that have been reached, and return their robots by goal.

        Those that are `dispatched` always finish, and the others with `finish_goals`. A robot that is
        still busy reaches nothing, even where it stands.
        """
        settings = self._inputs.settings
        self.compare()
        busy = self._inputs.roster.delays()
        free = {robot: pose for robot, pose in poses.items() if robot not in busy}
        arrived = self.standing.arrived(free, settings.arrival_distance)
        done = {goal: robot for goal, robot in arrived.items() if settings.finish_goals or goal in dispatched}
        self.parked = arrived.keys() - done.keys()
        if done:
            self._reached_by |= done
            self._outputs.let_arrive(done.values())
            self._finish(done)
            self.owed |= self._inputs.goals.count > len(self.standing.trips) + len(self.standing.unreachable)
        return done

    def give_up(self, goals: Collection[str]) -> None:
        """Remove goals that the plan does not get a robot to. The flag stays."""
        for goal in goals:
            self._reached_by.pop(goal, None)
        self._finish(goals)

    def replan(self, *, needed: bool, retry: bool) -> None:
        """Bring a plan if one is owed, if one is `needed` and the last is out of date, or to `retry`."""
        outputs = self._outputs
        if outputs.current:
            self.owed = not self.settled
        due = self.owed or (needed and not outputs.current)
        if outputs.failure or not due:
            due = (due or retry) and time.monotonic() - self._planned_at >= _RETRY_SECONDS
        if due and not self._planner.busy:
            self._planned_at = time.monotonic()
            self._planner.tick(force=True)

    def compare(self) -> None:
        """Bring `standing` up to date."""
        inputs, outputs = self._inputs, self._outputs
        state = outputs.count, inputs.goals.changes, inputs.map.frame
        if outputs.plan is None or state == self._compared:
            return
        try:
            self.standing = Standing.of(outputs.plan, inputs.goals.current(), inputs.goals.allowed)
            self._compared = state
        except InputError:  # a goal awaits its transform
            self.standing = Standing()
        gone = set(self.standing.freed.values())
        self._reached_by = {goal: robot for goal, robot in self._reached_by.items() if goal in gone}
        if outputs.current:  # it may have been begun before they arrived
            freed = self.standing.freed
            outputs.let_arrive(robot for robot, goal in freed.items() if self._reached_by.get(goal) == robot)

    def _take_plan(self) -> None:
        """Mark again who has arrived, before the next plan can take the last of their paths away."""
        if self._reached_by:
            self.compare()

    def _finish(self, goals: Collection[str]) -> None:
        self._inputs.goals.finish(goals)
        self._compared = None
        self.compare()
