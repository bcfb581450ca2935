"""The schedule of a result: where every robot is at every moment, and the clearances that follow."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.reasons import LeftOver

if TYPE_CHECKING:
    from bap_certifier.traffic.clearance import ClearanceIndex


@dataclass(frozen=True, kw_only=True, eq=False)
class Schedule:
    """Trajectories on which no two robots ever touch, whether or not all of them arrive.

    Two robots stay the sum of their radii and `separation` apart. Two that start nearer come no nearer than
    that, and keep the full distance from the moment that they first have it.

    Attributes:
        trajectories: For every robot, idle ones too: rows of t, x, y in seconds and metres, from its
            pose at t = 0. A robot moves evenly between rows, and rests after the last.
        radii: Every robot's radius in metres.
        makespan: When the last robot that reaches its goal does so, in seconds.
        lower: No plan that serves as many goals can end sooner, in seconds.
        optimal: The certificate: the schedule is complete, no plan serves more goals, and `makespan` is
            within the tolerance of `lower`.
        complete: Whether every assigned robot arrives.
        held: The assigned robots that do not, and why.
        separation: The metres that robots keep from each other beyond their radii.
    """

    trajectories: Mapping[str, Floats] = field(repr=False)
    radii: Mapping[str, float] = field(repr=False)
    makespan: float
    lower: float
    optimal: bool
    complete: bool
    held: tuple[LeftOver, ...]
    separation: float = field(default=0.0, repr=False)

    def cleared(self, progress: Mapping[str, float]) -> dict[str, float]:
        """Return how far along its trajectory each robot may go, in metres from its start.

        Robots that obey this keep their distance, however late any of them is. As progress grows no
        clearance shrinks, and until all have finished some robot can move. Two robots that start too near
        keep their full distance once either has passed the place where the schedule parts them.

        Args:
            progress: The metres that each robot has come. One that is not named is at its start.

        Raises:
            InputError: If a name is no robot's, or a distance is negative or not a number.
        """
        return self._clearances.at(progress)[0]

    def waits_for(self, progress: Mapping[str, float]) -> dict[str, str]:
        """Return, for each robot whose clearance ends early, the robot that has to pass there first."""
        return self._clearances.at(progress)[1]

    def wait(self, robot: str) -> float:
        """Return the seconds for which a robot stands still, up to the end of its trajectory."""
        steps = np.diff(self.trajectories[robot], axis=0)
        return float(steps[~steps[:, 1:].any(axis=1), 0].sum())

    @cached_property
    def _clearances(self) -> "ClearanceIndex":
        """The index behind `cleared` and `waits_for`, built on first use."""
        from bap_certifier.traffic.clearance import ClearanceIndex  # reading a result loads no kernel

        padded = {name: radius + self.separation / 2 for name, radius in self.radii.items()}
        return ClearanceIndex(self.trajectories, padded)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the clearances' index out of copies and pickles."""
        return {each.name: getattr(self, each.name) for each in fields(self)}
