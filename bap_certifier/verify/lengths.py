"""Lower bounds on every pair's length, worked out from the scenario, the cheapest first."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from bap_certifier.arrays import Floats
from bap_certifier.files import Scenario
from bap_certifier.result import Result
from bap_certifier.verify.obstacles import Obstacles
from bap_certifier.verify.stand_ins import StandIns
from bap_certifier.verify.tangents import TooLarge, shortest_lengths

if TYPE_CHECKING:
    from bap_certifier.verify.planner import Planner


@dataclass(frozen=True, eq=False)
class LowerBounds:
    """Metres, in the order of the result's robots and goals, and what they come from."""

    lengths: Floats
    source: str
    independent: bool  # of the planner's code


class Lengths:
    """The lengths between the poses' safe points, with the legs of snapped robots."""

    def __init__(self, scenario: Scenario, result: Result, stand_ins: StandIns, obstacles: Obstacles) -> None:
        self._obstacles, self._shape = obstacles, (len(result.robots), len(result.goals))
        self._rows, self._starts = self._usable(stand_ins, "robot", result.robots)
        self._columns, self._ends = self._usable(stand_ins, "goal", result.goals)
        poses = [scenario.robots[result.robots[row]][: obstacles.dimension] for row in self._rows]
        self._legs = np.linalg.norm(self._starts - np.reshape(poses, self._starts.shape), axis=1)

    def straight(self) -> LowerBounds:
        """Return the bounds that ignore all obstacles."""
        return self._whole(cdist(self._starts, self._ends), "straight lines", independent=True)

    def tighter(
        self, radius: float, horizon: float, planner: Callable[[], "Planner"]
    ) -> Iterator[LowerBounds]:
        """Yield ever tighter bounds. No length beyond `horizon` metres matters.

        Where brute force is affordable it has the last word, so that the planner cannot overrule it.
        """
        if not (self._rows and self._columns):
            return
        if (exact := self._by_brute_force(radius, horizon)) is not None:
            yield self._whole(exact, "a search of all tangents", independent=True)
            return
        for lengths, method in planner().lower_bounds(self._starts, self._ends):
            yield self._whole(lengths, f"the planner's {method} method", independent=False)

    def _by_brute_force(self, radius: float, horizon: float) -> Floats | None:
        if self._obstacles.dimension != 2:
            return None
        try:
            return shortest_lengths(self._obstacles, radius, self._starts, self._ends, horizon)
        except TooLarge:
            return None

    def _usable(self, stand_ins: StandIns, kind: str, names: tuple[str, ...]) -> tuple[list[int], Floats]:
        indices = [index for index, name in enumerate(names) if (kind, name) in stand_ins.points]
        points = [stand_ins.points[kind, names[index]] for index in indices]
        return indices, np.reshape(points, (-1, self._obstacles.dimension))

    def _whole(self, lengths: Floats, source: str, *, independent: bool) -> LowerBounds:
        whole = np.full(self._shape, math.inf)
        whole[np.ix_(self._rows, self._columns)] = lengths + self._legs[:, None]
        return LowerBounds(whole, source, independent)
