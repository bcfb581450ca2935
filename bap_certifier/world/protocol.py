"""The interface through which the planners see a grid or a world of shapes."""

from typing import Protocol

from bap_certifier.arrays import Floats, Mask
from bap_certifier.world.outline import Outline

# Paths keep `safety_distance` less this much, in metres, so that a gap of exactly two radii is open.
CLEARANCE_SLACK = 1e-6


def slack(radius: float) -> float:
    """Return the clearance that a robot of this radius may lose to rounding."""
    return min(CLEARANCE_SLACK, radius / 1000)


class World(Protocol):
    """Obstacles in a box. All points but those of `to_local` are in the world's own, axis-aligned frame."""

    @property
    def dimension(self) -> int:
        """The number of coordinates of a point."""

    @property
    def box(self) -> Floats:
        """The lowest and the highest corner, as two rows, of a box that holds every free point."""

    def to_local(self, points: Floats) -> Floats:
        """Move rows of the user's coordinates rigidly into this world's frame."""

    def to_world(self, points: Floats) -> Floats:
        """Move rows of this world's coordinates back into the user's frame."""

    def on_map(self, points: Floats) -> Mask:
        """Tell which points lie on the map or in the world's bounds, edges included."""

    def is_free(self, points: Floats) -> Mask:
        """Tell which points are on the map and not inside an obstacle. Touching one is free."""

    def outline(self, radius: float) -> Outline:
        """Return the obstacles' boundaries, grown by `radius`. Only a planar world has them."""
