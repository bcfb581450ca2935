"""Lower bounds on every pair's length, worked out from the scenario, the cheapest first."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from bap_certifier.arrays import Floats
from bap_certifier.verify.by_radius import RadiusSubproblem
from bap_certifier.verify.snapped_poses import SnappedPoses
from bap_certifier.verify.tangents import TooLarge, shortest_lengths

if TYPE_CHECKING:
    from bap_certifier.verify.planner import PlannerRerun

_STRAIGHT = "straight lines"


@dataclass(frozen=True, eq=False)
class LowerBounds:
    """Lower bounds on lengths in metres, by the result's robots and goals, and their source."""

    lengths: Floats
    source: str
    independent: bool  # of the planner's code


class LengthBounds:
    """The sources of lower bounds for the robots of one radius. Bounds include the legs of snaps.

    Args:
        onward: Whether the robots' rows are followed by one from each goal, as tours need.
    """

    def __init__(
        self,
        subproblem: RadiusSubproblem,
        snapped_poses: SnappedPoses,
        planner: Callable[[], "PlannerRerun"],
        *,
        onward: bool = False,
    ) -> None:
        self.subproblem, self._planner = subproblem, planner
        robots, goals = tuple(subproblem.scenario.robots), tuple(subproblem.scenario.goals)
        self._obstacles, self._shape = subproblem.obstacles, (len(robots), len(goals))
        self._rows, self._starts = self._usable(snapped_poses, "robot", robots)
        self._columns, self._ends = self._usable(snapped_poses, "goal", goals)
        poses = [
            subproblem.scenario.robots[robots[row]][: subproblem.obstacles.dimension] for row in self._rows
        ]
        self._legs = np.linalg.norm(self._starts - np.reshape(poses, self._starts.shape), axis=1)
        if onward:
            self._shape = (len(robots) + len(goals), len(goals))
            self._rows += [len(robots) + column for column in self._columns]
            self._starts = np.vstack([self._starts, self._ends])
            self._legs = np.append(self._legs, np.zeros(len(self._ends)))

    def straight(self) -> LowerBounds:
        """Return the bounds that ignore all obstacles."""
        return self._whole(cdist(self._starts, self._ends), _STRAIGHT, independent=True)

    def tighter(self, horizon: float) -> Iterator[LowerBounds]:
        """Yield ever tighter bounds. No length beyond `horizon` metres matters.

        Where brute force is affordable no other source is used, so that the planner cannot overrule it.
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
        radius = self.subproblem.options.safety_distance
        try:
            return shortest_lengths(self._obstacles, radius, self._starts, self._ends, horizon)
        except TooLarge:
            return None

    def _usable(
        self, snapped_poses: SnappedPoses, kind: str, names: tuple[str, ...]
    ) -> tuple[list[int], Floats]:
        indices = [index for index, name in enumerate(names) if (kind, name) in snapped_poses.points]
        points = [snapped_poses.points[kind, names[index]] for index in indices]
        return indices, np.reshape(points, (-1, self._obstacles.dimension))

    def _whole(self, lengths: Floats, source: str, *, independent: bool) -> LowerBounds:
        whole = np.full(self._shape, math.inf)
        whole[np.ix_(self._rows, self._columns)] = lengths + self._legs[:, None]
        return LowerBounds(whole, source, independent)


class FleetLengthBounds:
    """The sources of lower bounds for all robots, each at its own radius."""

    def __init__(self, parts: Sequence[LengthBounds]) -> None:
        self._straight = {part: part.straight() for part in parts}
        self._order = np.argsort([row for part in parts for row in part.subproblem.rows])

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
        """Return all radii's bounds as one matrix."""
        if len(parts) == 1:
            return parts[0]
        lengths = np.vstack([part.lengths for part in parts])[self._order]
        return LowerBounds(lengths, source_of(parts), all(part.independent for part in parts))


def source_of(parts: Sequence[LowerBounds]) -> str:
    """Return the sources of several bounds that take the most on trust."""
    trusted = [part.source for part in parts if not part.independent]
    sources = trusted or [part.source for part in parts if part.source != _STRAIGHT] or [_STRAIGHT]
    return " and ".join(dict.fromkeys(sources))
