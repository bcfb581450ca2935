"""What a changed map keeps of the graph of the one before: all that no changed cell is near."""

from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.bounds.tangent.lanes_kernel import Lanes
from bap_certifier.world import rim
from bap_certifier.world.change import Change
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.plane import Plane


@dataclass(frozen=True, eq=False)
class Heritage:
    """Arcs keep their numbers, so that the tangents between them can be shared as they are.

    Attributes:
        arcs: The earlier ones, in the new map. Those that are gone or in doubt are vacant.
        open_corners: The new map's walls whose arcs have to be cut anew.
    """

    change: Change
    radius: float
    arcs: rim.Arcs
    open_corners: Indices

    @classmethod
    def of(cls, before: Plane, arcs: rim.Arcs, now: Plane) -> "Heritage | None":
        """Return None if the two have too little in common."""
        if not (isinstance(before.world, GridWorld) and isinstance(now.world, GridWorld)):
            return None
        change = Change.between(before.world, now.world)
        if change is None or np.count_nonzero(arcs.walls < 0) > len(arcs.walls) / 2:
            return None
        # An arc lies a radius from its corner, and is cut by walls within another.
        corners = np.flatnonzero(now.outline.corners[:, 1])
        points = now.outline.walls[corners, :2]
        near = change.touches(np.hstack([points, points]), 2 * now.radius)
        calm, keys = corners[~near], _keys(change, points[~near], now.outline.corners[corners[~near], 0])
        order = np.argsort(keys)
        wanted = _keys(change, arcs.rows[:, :2] + change.shift, before.outline.corners[arcs.walls, 0])
        at = np.searchsorted(keys[order], wanted)
        kept = (arcs.walls >= 0) & (np.append(keys[order], -1)[at] == wanted)
        walls, rows = np.where(kept, np.append(calm[order], -1)[at], -1), arcs.rows.copy()
        rows[kept, :2] = now.outline.walls[walls[kept], :2]
        return cls(change, now.radius, rim.Arcs(rows, walls), corners[near])

    def with_arcs(self, new: rim.Arcs) -> rim.Arcs:
        """Return all arcs. The new ones fill the vacancies first."""
        vacant = np.flatnonzero(self.arcs.walls < 0)[: len(new.walls)]
        arcs = rim.Arcs.joined([self.arcs, rim.Arcs(new.rows[len(vacant) :], new.walls[len(vacant) :])])
        arcs.rows[vacant], arcs.walls[vacant] = new.rows[: len(vacant)], new.walls[: len(vacant)]
        return arcs

    def hand_down(self, earlier: Lanes, lanes: Lanes) -> None:
        """Pass on each lane whose rays met nothing that has changed, and no arc that has to be cut anew."""
        earlier = earlier.copy()  # its own certifier may be exploring it on another thread
        kept = np.flatnonzero(np.repeat(self.arcs.walls >= 0, 2) & np.isfinite(earlier.areas[:, 0]))
        areas = earlier.areas[kept] + np.tile(self.change.shift, 2)
        calm = ~self.change.touches(areas, 3 * self.radius)
        lanes.inherit(earlier, kept[calm], areas[calm])


def _keys(change: Change, corners: Floats, first_angles: Floats) -> Indices:
    """Give each corner of the grid's lattice a number of its own. Two can share a point, facing apart."""
    x, y = np.rint(corners / change.resolution).astype(np.int64).T + 2**29
    return (x * 2**30 + y) * 4 + np.rint(first_angles / (np.pi / 2)).astype(np.int64) % 4
