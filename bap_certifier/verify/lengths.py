"""Lower bounds on every pair's length, worked out from the scenario, the cheapest first."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from bap_certifier.arrays import Floats
from bap_certifier.verify.sizes import Size
from bap_certifier.verify.stand_ins import StandIns
from bap_certifier.verify.tangents import TooLarge, shortest_lengths

if TYPE_CHECKING:
    from bap_certifier.verify.planner import Planner

_STRAIGHT = "straight lines"


@dataclass(frozen=True, eq=False)
class LowerBounds:
    """Metres, in the order of the result's robots and goals, and what they come from."""

    lengths: Floats
    source: str
    independent: bool  # of the planner's code


class Lengths:
    """For the robots of one radius, the lengths between safe points, with the legs of snapped robots."""

    def __init__(self, size: Size, stand_ins: StandIns, planner: Callable[[], "Planner"]) -> None:
        result, self.size, self._planner = size.result, size, planner
        self._obstacles, self._shape = size.obstacles, (len(result.robots), len(result.goals))
        self._rows, self._starts = self._usable(stand_ins, "robot", result.robots)
        self._columns, self._ends = self._usable(stand_ins, "goal", result.goals)
        poses = [size.scenario.robots[result.robots[row]][: size.obstacles.dimension] for row in self._rows]
        self._legs = np.linalg.norm(self._starts - np.reshape(poses, self._starts.shape), axis=1)

    def straight(self) -> LowerBounds:
        """Return the bounds that ignore all obstacles."""
        return self._whole(cdist(self._starts, self._ends), _STRAIGHT, independent=True)

    def tighter(self, horizon: float) -> Iterator[LowerBounds]:
        """Yield ever tighter bounds. No length beyond `horizon` metres matters.

        Where brute force is affordable it has the last word, so that the planner cannot overrule it.
        """
        if not (self._rows and self._columns):
            return
        if (exact := self._by_brute_force(horizon)) is not None:
            yield self._whole(exact, "a search of all tangents", independent=True)
            return
        for lengths, method in self._planner().lower_bounds(self._starts, self._ends):
            yield self._whole(lengths, f"the planner's {method} method", independent=False)

    def _by_brute_force(self, horizon: float) -> Floats | None:
        if self._obstacles.dimension != 2:
            return None
        radius = self.size.options.safety_distance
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


class FleetLengths:
    """The lengths of all robots, each at its own radius."""

    def __init__(self, parts: Sequence[Lengths]) -> None:
        self._straight = {part: part.straight() for part in parts}
        self._order = np.argsort([row for part in parts for row in part.size.rows])

    def straight(self) -> LowerBounds:
        """Return the bounds that ignore all obstacles."""
        return self._joined(list(self._straight.values()))

    def tighter(self, horizon: float) -> Iterator[LowerBounds]:
        """Yield rounds, in each of which every radius that still can gets tighter bounds."""
        latest, rounds = dict(self._straight), {part: part.tighter(horizon) for part in self._straight}
        while fresh := {part: bounds for part, more in rounds.items() if (bounds := next(more, None))}:
            latest |= fresh
            yield self._joined(list(latest.values()))

    def _joined(self, parts: Sequence[LowerBounds]) -> LowerBounds:
        """The source that is named is the one that takes the most on trust."""
        if len(parts) == 1:
            return parts[0]
        borrowed = [part.source for part in parts if not part.independent]
        sources = borrowed or [part.source for part in parts if part.source != _STRAIGHT] or [_STRAIGHT]
        lengths = np.vstack([part.lengths for part in parts])[self._order]
        return LowerBounds(lengths, " and ".join(dict.fromkeys(sources)), independent=not borrowed)
