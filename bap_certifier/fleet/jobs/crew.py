"""What the jobs need to know of each robot, whether or not the fleet is driven by clearances."""

import math
from contextlib import suppress

import numpy as np

from bap_certifier.errors import InputError
from bap_certifier.fleet.execution.supervisor import Supervisor
from bap_certifier.fleet.execution.tracker import RobotState
from bap_certifier.fleet.goal import Goal
from bap_certifier.fleet.inputs.site import Site

_ON_THE_LINE = 1e-6  # metres


class Crew:
    """The robots as of one step.

    Attributes:
        positions: The x and y of those that are located.
        unavailable: By robot, why it cannot work now.
        waits: By robot, the one that has to pass first.
        speeds: In m/s, or None if the settings give none.
        radii: In metres, of those that have their own.
    """

    def __init__(self, site: Site, supervisor: Supervisor) -> None:
        self._site, self._trackers = site, supervisor.executor.robots
        robots = site.robots
        self.positions = {name: pose.position[:2] for name, pose in robots.located.items()}
        self.unavailable = {each.name: each.reason for each in robots.unlocated}
        self.unavailable |= supervisor.executor.stuck | robots.pauses
        self.waits = supervisor.executor.waits
        self.speeds: dict[str, float] | None = None
        self.radii: dict[str, float] = {}
        with suppress(InputError):  # every plan fails, and says so
            self.speeds, self.radii = robots.speeds(), robots.radii(robots.names)

    @property
    def available(self) -> list[str]:
        """The robots that can work now."""
        return [name for name in self.positions if name not in self.unavailable]

    def why_unavailable(self, robot: str) -> str:
        """Return why a robot cannot work now; empty if it can."""
        return self.unavailable.get(robot, "" if robot in self.positions else "it is not in the fleet")

    def speed(self, robot: str) -> float:
        """Return a robot's m/s."""
        return (self.speeds or {}).get(robot, 1.0)

    def radius(self, robot: str) -> float:
        """Return a robot's radius in metres."""
        return self.radii.get(robot, self._site.map.options.safety_distance)

    def padded_radius(self, robot: str) -> float:
        """Return the radius that a robot has against other robots, in metres."""
        return self.radius(robot) + self._site.map.options.padding

    def is_believed(self, robot: str) -> bool:
        """Tell whether a robot has a pose that is neither old nor in doubt."""
        tracker = self._trackers.get(robot)
        lost = tracker is not None and tracker.state is RobotState.LOST
        return robot in self.positions and not lost and self._site.robots[robot].jumps.origin is None

    def is_parked(self, robot: str) -> bool:
        """Tell whether a driven robot has come to the end of its route, and has turned there."""
        tracker = self._trackers.get(robot)
        if tracker is None or tracker.state is not RobotState.FOLLOWING or not tracker.progress.finished:
            return False
        return not tracker.busy and tracker.clearance is None

    def metres_on_clearance(self, robot: str, goal: Goal | None) -> float | None:
        """Return how far ahead a robot's clearance takes it over a goal's safe point; None if it does not."""
        tracker = self._trackers.get(robot)
        if not (goal and goal.point and tracker and tracker.state is RobotState.FOLLOWING):
            return None
        if math.dist(self.positions.get(robot, goal.point), goal.point) > (
            tracker.progress.remaining + 2 * self._site.settings.stray_limit
        ):
            return None  # as for most robots, which spares them the search
        along, off = tracker.progress.locate(np.array(goal.point))
        return along - tracker.progress.done if off <= _ON_THE_LINE else None

    def metres_left(self, robot: str) -> float | None:
        """Return the length of what is left of a robot's route, if it is driven along one."""
        tracker = self._trackers.get(robot)
        following = tracker is not None and tracker.state is RobotState.FOLLOWING
        return tracker.progress.route.length - tracker.progress.done if tracker and following else None
