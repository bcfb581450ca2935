"""The rim, or boundary of the safe region: the parts of the inflated outline that no other part covers."""

import math
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.world.plane import Plane
from bap_certifier.world.rim_kernel import Cutter

CHUNK = 2048  # walls to cut between two looks at the clock


@dataclass(frozen=True, eq=False)
class Arcs:
    """Safe arcs round convex corners. As they are cut, they are ordered by corner and then anticlockwise.

    Attributes:
        rows: `x, y, radius, middle angle, half of the turn`.
        walls: For each, the wall that owns its corner; or -1 for a vacant row, which is no arc.
    """

    rows: Floats
    walls: Indices

    @classmethod
    def joined(cls, parts: list["Arcs"]) -> "Arcs":
        """Return the arcs of all parts as one."""
        return cls(np.vstack([part.rows for part in parts]), np.concatenate([part.walls for part in parts]))


def on_arcs(arcs: Floats, turns: Floats | float) -> Floats:
    """Return a point on each of `Arcs.rows`, so many radians anticlockwise from its middle."""
    x, y, radius, middle, _ = arcs.T
    return np.column_stack([x + radius * np.cos(middle + turns), y + radius * np.sin(middle + turns)])


def safe_arcs(plane: Plane, walls: Indices, slack: float) -> Arcs:
    """Return the arcs, at the corners of these walls, that enter no capsule by more than `slack`."""
    walls = walls[plane.outline.corners[walls, 1] > 0]
    x, y, _, _, radius = plane.outline.walls[walls].T
    first, turn = plane.outline.corners[walls].T
    # An arc runs on into its own walls as far as the slack allows, to catch tangents that graze them.
    extra = np.where(turn < 2 * math.pi, np.sqrt(2 * slack / radius), 0.0)
    whole = np.column_stack([x, y, radius, first - extra, turn + 2 * extra])
    row, low, high = _cutter(plane, slack).arcs(whole).T
    which = row.astype(np.intp)
    rows = np.column_stack([whole[which, :3], whole[which, 3] + (low + high) / 2, (high - low) / 2])
    return Arcs(rows, walls[which])


def safe_sides(plane: Plane, walls: Indices, slack: float) -> Floats:
    """Return the parts of these walls' straight sides that are safe, as rows of `x0, y0, x1, y1`."""
    rows = plane.outline.walls[walls]
    return safe_parts(plane, sides(rows[(rows[:, :2] != rows[:, 2:4]).any(axis=1)]), slack)


def sides(walls: Floats) -> Floats:
    """Return the straight side of each wall's capsule that faces free space. A ball's is its centre."""
    dx, dy = (walls[:, 2:4] - walls[:, :2]).T
    outward = np.column_stack([dy, -dx]) * (walls[:, 4] / np.maximum(np.hypot(dx, dy), 1e-100))[:, None]
    return walls[:, :4] + np.tile(outward, 2)


def safe_parts(plane: Plane, segments: Floats, slack: float) -> Floats:
    """Return what is left of rows of `x0, y0, x1, y1` outside the capsules, in the same form."""
    pieces = _cutter(plane, slack).segments(np.ascontiguousarray(segments))
    starts, ends = np.hsplit(segments[pieces[:, 0].astype(np.intp)], 2)
    return np.hstack([starts + share[:, None] * (ends - starts) for share in pieces[:, 1:].T])


def _cutter(plane: Plane, slack: float) -> Cutter:
    """Return a cutter for the plane's walls.

    Four more walls cover the outside of the box, where a piece would be slow to rule out.
    """
    (x0, y0), (x1, y1) = plane.world.box + 2 * plane.radius * np.array([[-1], [1]])
    corners = np.array([(x0, y0), (x0, y1), (x1, y1), (x1, y0)])
    outside = np.column_stack(
        [corners, np.roll(corners, -1, axis=0), np.full(4, 2 * plane.radius - plane.slack)]
    )
    return Cutter(plane.walls, outside, slack)
