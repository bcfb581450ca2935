"""One map, prepared for each radius that its robots have."""

import threading

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.options import Options
from bap_certifier.solver.prepared_map import PreparedMap
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.protocol import World
from bap_certifier.world.shapes import ShapeWorld

_SHAPING_OPTIONS = ("safety_distance", "occupied_threshold", "unknown_is_free")


class PreparedMaps:
    """A cache of one world's prepared maps: for `safety_distance`, and for the radii that were used last.

    Args:
        earlier: The cache of another world, with the same options. What the two have in common is kept.

    Attributes:
        default: The prepared map for `safety_distance`.
        lock: Held for the length of a solve, because what is kept is not made for several at once.
    """

    def __init__(
        self, source: OccupancyGrid | ShapeWorld, options: Options, earlier: "PreparedMaps | None" = None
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
        self.default: PreparedMap = PreparedMap(
            self.world, options.safety_distance, earlier.default if earlier else None
        )
        others = earlier._others.copy() if earlier else {}  # its certifier may be at work on another thread
        self._others: dict[float, PreparedMap] = {
            radius: PreparedMap(self.world, radius, other) for radius, other in others.items()
        }

    def suits(self, options: Options) -> bool:
        """Tell whether these options give the same geometry."""
        return all(getattr(options, name) == getattr(self._options, name) for name in _SHAPING_OPTIONS)

    def of(self, radius: float) -> PreparedMap:
        """Return the prepared map for a radius. The caller holds the lock."""
        if radius == self._options.safety_distance:
            return self.default
        kept = self._others.pop(radius, None)  # and put back as the newest
        self._others[radius] = kept or PreparedMap(self.world, radius)
        if len(self._others) > limits.SIZES:
            del self._others[next(iter(self._others))]
        return self._others[radius]
