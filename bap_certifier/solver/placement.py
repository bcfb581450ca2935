"""Find the safe point that stands for each pose, or the reason why there is none."""

import math
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.budget import Budget
from bap_certifier.result import Snap
from bap_certifier.solver.poses import Poses
from bap_certifier.solver.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Placement:
    """Where poses are planned from or to.

    Attributes:
        points: One per pose, in world coordinates: the pose itself unless it was snapped.
        snaps: By the pose's index.
        refusals: By the pose's index, why it is left out.
    """

    poses: Poses
    points: Floats
    snaps: dict[int, Snap]
    refusals: dict[int, str]

    @classmethod
    def untested(cls, poses: Poses) -> "Placement":
        """Stand in for a placement that there was no time for."""
        return cls(poses, poses.points, {}, {})

    @property
    def usable(self) -> Indices:
        """The indices of the poses that are not left out."""
        return np.delete(np.arange(len(self.points)), list(self.refusals))

    @property
    def legs(self) -> Floats:
        """How far each pose was moved, in metres."""
        legs = np.zeros(len(self.points))
        legs[list(self.snaps)] = [snap.distance for snap in self.snaps.values()]
        return legs


def place(poses: Poses, workspace: Workspace, reach: float, budget: Budget) -> Placement:
    """Keep the safe poses, snap those with a safe point within `reach`, and refuse the rest."""
    world = workspace.world
    local = world.to_local(poses.points)
    placement = Placement(poses, poses.points.copy(), {}, {})
    unsafe = np.flatnonzero(~workspace.is_safe(local, budget))
    on_map, free = world.on_map(local[unsafe]), world.is_free(local[unsafe])
    for index, is_on_map, is_free in zip(unsafe.tolist(), on_map, free, strict=True):
        if not is_on_map:
            placement.refusals[index] = "off the map"
        elif not is_free:
            placement.refusals[index] = "inside an obstacle or unknown space"
        elif (safe := workspace.nearest_safe(local[index], reach, budget)) is None:
            placement.refusals[index] = f"too near an obstacle, with no safe point within {reach:g} m"
        else:
            placement.points[index] = world.to_world(safe[None])[0]
            original, moved_to = tuple(poses.points[index].tolist()), tuple(placement.points[index].tolist())
            placement.snaps[index] = Snap(
                name=poses.names[index],
                kind=poses.kind,
                original=original,
                moved_to=moved_to,
                distance=math.dist(original, moved_to),
            )
    return placement
