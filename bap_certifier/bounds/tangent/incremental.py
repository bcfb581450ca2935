"""The incremental update of a tangent graph: a changed map keeps all that no changed cell is near.

The old grid's cells are laid on the new one's, and those that have turned from free to blocked or back are
marked, so growth and a moved origin are changes like any other. An arc depends only on cells within two radii
of its corner, so all other arcs are kept. Each lane remembers a box round all that its rays have met, and
keeps its tangents if no marked cell is within three radii of that box. The rest is cut and swept anew when
needed. Nothing is inherited that a fresh graph would not have, so the answers are the same.
"""

from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.bounds.tangent.lanes_kernel import Lanes
from bap_certifier.world import rim
from bap_certifier.world.change import ChangedTiles
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.plane import Plane


@dataclass(frozen=True, eq=False)
class IncrementalUpdate:
    """The arcs and lanes that a new map can keep from the graph of an earlier map.

    Arcs keep their numbers, so that the tangents between them can be shared as they are.

    Attributes:
        arcs: The earlier arcs, in the new map. Those that are gone or in doubt are vacant.
        changed_corners: The new map's walls whose arcs have to be cut anew.
    """

    change: ChangedTiles
    radius: float
    arcs: rim.Arcs
    changed_corners: Indices

    @classmethod
    def of(cls, before: Plane, arcs: rim.Arcs, now: Plane) -> "IncrementalUpdate | None":
        """Return the update from one plane and its arcs to another, or None if they share too little."""
        if not (isinstance(before.world, GridWorld) and isinstance(now.world, GridWorld)):
            return None
        if not (len(arcs.walls) and now.outline.corners[:, 1].any()):  # a map with no convex corner
            return None
        change = ChangedTiles.between(before.world, now.world)
        if change is None or np.count_nonzero(arcs.walls < 0) > len(arcs.walls) / 2:
            return None
        # An arc lies a radius from its corner, and is cut by walls within another.
        corners = np.flatnonzero(now.outline.corners[:, 1])
        points = now.outline.walls[corners, :2]
        near = change.touches(np.hstack([points, points]), 2 * now.radius)
        unchanged, keys = corners[~near], _keys(change, points[~near], now.outline.corners[corners[~near], 0])
        order = np.argsort(keys)
        wanted = _keys(change, arcs.rows[:, :2] + change.shift, before.outline.corners[arcs.walls, 0])
        at = np.searchsorted(keys[order], wanted)
        kept = (arcs.walls >= 0) & (np.append(keys[order], -1)[at] == wanted)
        walls, rows = np.where(kept, np.append(unchanged[order], -1)[at], -1), arcs.rows.copy()
        rows[kept, :2] = now.outline.walls[walls[kept], :2]
        return cls(change, now.radius, rim.Arcs(rows, walls), corners[near])

    def with_arcs(self, new: rim.Arcs) -> rim.Arcs:
        """Return the kept arcs with the new ones, which fill the vacant numbers first."""
        vacant = np.flatnonzero(self.arcs.walls < 0)[: len(new.walls)]
        arcs = rim.Arcs.joined([self.arcs, rim.Arcs(new.rows[len(vacant) :], new.walls[len(vacant) :])])
        arcs.rows[vacant], arcs.walls[vacant] = new.rows[: len(vacant)], new.walls[: len(vacant)]
        return arcs

    def reuse_lanes(self, earlier: Lanes, lanes: Lanes) -> None:
        """Share with `lanes` each earlier lane whose rays met no changed cell, and no arc cut anew."""
        earlier = earlier.copy()  # its own certifier may be exploring it on another thread
        kept = np.flatnonzero(np.repeat(self.arcs.walls >= 0, 2) & np.isfinite(earlier.areas[:, 0]))
        areas = earlier.areas[kept] + np.tile(self.change.shift, 2)
        unchanged = ~self.change.touches(areas, 3 * self.radius)
        lanes.inherit(earlier, kept[unchanged], areas[unchanged])


def _keys(change: ChangedTiles, corners: Floats, first_angles: Floats) -> Indices:
    """Return a number of its own for each corner of the grid. Two corners can share a point, facing apart."""
    x, y = np.rint(corners / change.resolution).astype(np.int64).T + 2**29
    return (x * 2**30 + y) * 4 + np.rint(first_angles / (np.pi / 2)).astype(np.int64) % 4
