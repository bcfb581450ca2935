"""How far a robot may drive before it meets another that is not where the schedule has it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats
from bap_certifier.fleet.execution.route import Route

_STEP = 0.04  # metres between samples; each is at most half of it from the place that it stands for
_ROUNDING = 1e-6  # metres


class Corridor(NamedTuple):
    """The floor that a robot sweeps between two places of a route."""

    robot: str
    route: Route
    start: float
    end: float
    radius: float

    @classmethod
    def along(cls, robot: str, line: Floats, radius: float) -> "Corridor":
        """Return the corridor of a whole line of waypoints, or of one point."""
        route = Route(line)
        return cls(robot, route, 0.0, route.length, radius)

    def touches(self, centre: Floats, radius: float) -> bool:
        """Tell whether a disc reaches into the corridor."""
        return self.route.nearest(centre, self.start, self.end)[1] < self.radius + radius

    def crowds(self, centre: Floats, radius: float, separation: float) -> bool:
        """Tell whether the corridor touches a disc, or closes in on that to less than the separation."""
        at_start = math.dist(self.route.at(np.array([self.start]))[0], centre) - self.radius - radius
        return self.touches(centre, radius + min(max(at_start - _ROUNDING, 0.0), separation))

    @property
    def waypoints(self) -> Floats:
        """The line that the robot's centre follows."""
        return self.route.between(self.start, self.end)


def free_ends(
    wishes: Sequence[Corridor], hazards: Sequence[Corridor], separation: float = 0.0
) -> list[float]:
    """Return how far along each wish a robot keeps the separation from the others' hazards; never too far."""
    ends = [wish.end for wish in wishes]
    if not wishes or not hazards:
        return ends
    (wish, along, points), (hazard, _, taken) = _sampled(wishes), _sampled(hazards)
    radii, other_radii = (np.array([each.radius for each in side]) for side in (wishes, hazards))
    other_radii = other_radii + separation
    names, other_names = (np.array([each.robot for each in side]) for side in (wishes, hazards))
    most = radii.max() + other_radii.max() + _STEP
    near = cKDTree(points).sparse_distance_matrix(cKDTree(taken), most, output_type="ndarray")
    ours, theirs = wish[near["i"]], hazard[near["j"]]
    touch = (near["v"] < radii[ours] + other_radii[theirs] + _STEP) & (names[ours] != other_names[theirs])
    for sample in np.unique(near["i"][touch])[::-1]:
        ends[wish[sample]] = max(wishes[wish[sample]].start, float(along[sample]) - _STEP)
    return ends


def _sampled(corridors: Sequence[Corridor]) -> tuple[np.ndarray, Floats, Floats]:
    """Return each sample's corridor, its metres along and its place. Both ends are among them."""
    along = [np.append(np.arange(each.start, each.end, _STEP), each.end) for each in corridors]
    points = [each.route.at(metres) for each, metres in zip(corridors, along, strict=True)]
    return np.repeat(np.arange(len(along)), list(map(len, along))), np.concatenate(along), np.vstack(points)
