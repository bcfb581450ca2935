"""The scheduler's inputs: the robots, and their costs to the goals. Points are in the world's own frame."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Indices, Mask, Pair
from bap_certifier.world.plane import Plane
from bap_certifier.world.protocol import slack
from bap_certifier.world.walls_kernel import Walls


def separation_slack(radii: Floats) -> float:
    """Return the metres of separation that a schedule may lose, so that touching counts as apart."""
    return slack(float(radii.min(initial=1.0))) / 10


@dataclass(frozen=True, kw_only=True, eq=False)
class RobotTable:
    """The robots to schedule, as arrays with one row or entry for each robot.

    Attributes:
        starts: The true poses.
        snapped_starts: The safe points that snapped robots drive to first; the starts of all others.
        radii: The padded radii in metres, which include half the option `separation`. Two robots keep the
            sum of these apart. The scheduler knows a robot's true radius only through its walls.
        speeds, delays: In metres a second, and seconds before a robot can start.
        mobile: False for a robot that only takes up room.
        walls: By padded radius, the walls grown by the true one. Only those of mobile robots are needed.
        planes: By the same radii, the inflated world that those walls belong to.
        box: The lowest and highest corner of the floor.
    """

    names: Sequence[str]
    starts: Floats
    snapped_starts: Floats
    radii: Floats
    speeds: Floats
    delays: Floats
    mobile: Mask
    walls: Mapping[float, Walls]
    planes: Mapping[float, Plane]
    box: Floats

    def __len__(self) -> int:
        return len(self.starts)

    def separations(self, robot: int) -> Floats:
        """Return the least distance in metres that a robot must keep from each robot."""
        at_start = np.hypot(*(self.starts - self.starts[robot]).T)
        return np.minimum(self.radii + self.radii[robot], at_start) - separation_slack(self.radii)


@dataclass(frozen=True, kw_only=True, eq=False)
class GoalCosts:
    """The goals, and each robot's shortest path and cost to each goal when there is no traffic.

    Attributes:
        ends: Returns the points at which robots rest on goals, given the indices of both.
        lengths, costs: Robots by goals, in metres and in seconds; infinite where no path is known.
        paths: Returns the waypoints of pairs of finite cost, from the robot's true pose.
    """

    names: Sequence[str]
    ends: Callable[[Indices | int, Indices | int], Floats]
    lengths: Floats
    costs: Floats
    paths: Callable[[Sequence[Pair]], Sequence[Floats]]
