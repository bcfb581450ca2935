"""One map, prepared for each radius that its robots have."""

import threading

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.options import Options
from bap_certifier.solver.workspace import Workspace
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.protocol import World
from bap_certifier.world.shapes import ShapeWorld

_SHAPING_OPTIONS = ("safety_distance", "occupied_threshold", "unknown_is_free")


class Workspaces:
    """Keeps the workspace of `safety_distance`, and those of the other radii that were used last.

    Args:
        earlier: Those of another map, which the options suit. What the maps have in common is kept.

    Attributes:
        lock: Held for the length of a solve, because what is kept is not made for several at once.
    """

    def __init__(
        self, source: OccupancyGrid | ShapeWorld, options: Options, earlier: "Workspaces | None" = None
    ) -> None:
        if not isinstance(source, OccupancyGrid | ShapeWorld):
            got = type(source).__name__
            raise InputError(f"world: expected an OccupancyGrid (see load_map) or a ShapeWorld, got {got}")
        self.world: World = (
            GridWorld(source, options.occupied_threshold, options.unknown_is_free)
            if isinstance(source, OccupancyGrid)
            else source
        )
        self.lock = threading.Lock()
        self._options = options
        self.usual: Workspace = Workspace(
            self.world, options.safety_distance, earlier.usual if earlier else None
        )
        others = earlier._others.copy() if earlier else {}  # its certifier may be at work on another thread
        self._others: dict[float, Workspace] = {
            radius: Workspace(self.world, radius, other) for radius, other in others.items()
        }

    def suits(self, options: Options) -> bool:
        """Tell whether these options give the same geometry."""
        return all(getattr(options, name) == getattr(self._options, name) for name in _SHAPING_OPTIONS)

    def of(self, radius: float) -> Workspace:
        """Return the workspace of a radius. The caller holds the lock."""
        if radius == self._options.safety_distance:
            return self.usual
        kept = self._others.pop(radius, None)  # and put back as the newest
        self._others[radius] = kept or Workspace(self.world, radius)
        if len(self._others) > limits.SIZES:
            del self._others[next(iter(self._others))]
        return self._others[radius]
