"""The path planners of one certifier: one for each radius of its robots."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from bap_certifier.bounds.protocol import BoundsMethod
from bap_certifier.errors import InputError
from bap_certifier.options import Options
from bap_certifier.solver.prepared_map import PreparedMap
from bap_certifier.solver.prepared_maps import PreparedMaps


@dataclass(frozen=True, eq=False)
class PathPlanner:
    """The prepared map and the bounds method for one radius, the `safety_distance` of its options."""

    options: Options
    prepared_map: PreparedMap
    method: BoundsMethod


class PathPlanners:
    """A cache of path planners by radius.

    `default` is the planner for `safety_distance`. It uses the caller's `own` bounds method, if there is one.
    """

    def __init__(self, prepared_maps: PreparedMaps, options: Options, own: BoundsMethod | None) -> None:
        self._prepared_maps, self._has_own_method = prepared_maps, own is not None
        self.default = PathPlanner(
            options, prepared_maps.default, prepared_maps.default.method(options) if own is None else own
        )
        self._last: dict[float, PathPlanner] = {}  # a roadmap keeps its samples

    def of(self, radii: Iterable[float]) -> list[PathPlanner]:
        """Return a planner for each different radius, narrowest first. The caller holds the maps' lock."""
        self._last = {radius: self._of(radius) for radius in sorted(set(radii))}
        return list(self._last.values())

    def _of(self, radius: float) -> PathPlanner:
        if radius == self.default.options.safety_distance:
            return self.default
        if self._has_own_method:
            raise InputError("radii: your own bounds method is for one radius, the safety_distance")
        prepared_map = self._prepared_maps.of(radius)
        if radius in self._last and self._last[radius].prepared_map is prepared_map:
            return self._last[radius]
        options = replace(self.default.options, safety_distance=radius)
        return PathPlanner(options, prepared_map, prepared_map.method(options))
