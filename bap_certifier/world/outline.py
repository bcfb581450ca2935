"""The boundary of a planar world, in the one form that all planar geometry works on."""

from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Outline:
    """The obstacles' boundaries as walls. A wall is a capsule: a segment with a radius to keep from it.

    Each wall has its obstacle on the left, so walls run anticlockwise round one. They may cross each other
    and lie inside other obstacles. Every wall owns the corner at its start. Where that corner is convex,
    the grown boundary there is an arc, which turns anticlockwise. A ball is a wall of no length whose
    corner turns a full circle, from angle 0.

    Attributes:
        walls: Rows of `x0, y0, x1, y1, radius`.
        corners: Rows of `first angle, turn` in radians; `turn` is 0 unless the corner is convex.
    """

    walls: Floats
    corners: Floats

    @classmethod
    def joined(cls, parts: list["Outline"]) -> "Outline":
        """Return one outline with the walls of all parts."""
        return cls(np.vstack([part.walls for part in parts]), np.vstack([part.corners for part in parts]))

    def __len__(self) -> int:
        return len(self.walls)

    def __getitem__(self, which: Indices | Mask) -> "Outline":
        return Outline(self.walls[which], self.corners[which])
