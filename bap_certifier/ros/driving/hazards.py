"""What a schedule does not know of: robots that are off it, and cells that were blocked after it was made."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats
from bap_certifier.ros.driving.route import Route
from bap_certifier.world.grid_world import GridWorld

_STEP = 0.04  # metres between samples; each is at most half of it from the place that it stands for
_GRAZE = 1e-3  # metres by which a new wall may reach into a clearance, since paths run right along walls


class Stretch(NamedTuple):
    """The floor that a robot sweeps between two places of a route."""

    robot: str
    route: Route
    start: float
    end: float
    radius: float


def free_ends(wishes: Sequence[Stretch], hazards: Sequence[Stretch]) -> list[float]:
    """Return how far along each wish a robot stays clear of the others' hazards; never too far."""
    ends = [wish.end for wish in wishes]
    if not wishes or not hazards:
        return ends
    (wish, along, points), (hazard, _, taken) = _sampled(wishes), _sampled(hazards)
    radii, other_radii = (np.array([each.radius for each in side]) for side in (wishes, hazards))
    names, other_names = (np.array([each.robot for each in side]) for side in (wishes, hazards))
    most = radii.max() + other_radii.max() + _STEP
    near = cKDTree(points).sparse_distance_matrix(cKDTree(taken), most, output_type="ndarray")
    ours, theirs = wish[near["i"]], hazard[near["j"]]
    touch = (near["v"] < radii[ours] + other_radii[theirs] + _STEP) & (names[ours] != other_names[theirs])
    for sample in np.unique(near["i"][touch])[::-1]:
        ends[wish[sample]] = max(wishes[wish[sample]].start, float(along[sample]) - _STEP)
    return ends


def newly_blocked(stretch: Stretch, before: GridWorld, now: GridWorld) -> bool:
    """Tell whether a cell that used to be free is in a stretch's way."""
    line = now.to_local(stretch.route.between(stretch.start, stretch.end))
    centres = now.cells_near(line, stretch.radius)
    centres = centres[~now.is_free(centres)]
    centres = centres[before.is_free(before.to_local(now.to_world(centres)))]
    return bool(now.touched(centres, line, stretch.radius - _GRAZE).any())


def _sampled(stretches: Sequence[Stretch]) -> tuple[np.ndarray, Floats, Floats]:
    """Return each sample's stretch, its metres along and its place. Both ends are among them."""
    along = [np.append(np.arange(each.start, each.end, _STEP), each.end) for each in stretches]
    points = [each.route.at(metres) for each, metres in zip(stretches, along, strict=True)]
    return np.repeat(np.arange(len(along)), list(map(len, along))), np.concatenate(along), np.vstack(points)
