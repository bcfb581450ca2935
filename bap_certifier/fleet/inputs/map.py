"""The map that is planned on, zones and all, and the `Certifier` that belongs to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bap_certifier.certifier import Certifier
from bap_certifier.options import Options
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld

_MAPS_KEPT = 2  # so that a door may open and close without a new preparation


@dataclass
class _Version:
    grid: OccupancyGrid
    certifier: Certifier | None = None  # until it is asked for


class SiteMap:
    """The last good map, and the one before it.

    Attributes:
        problem: Why there is no map to plan on; empty if there is one.
        frame: The planning frame, which is that of the last good map; empty until there is one.
        options: Those of `certifier`.
        prepared: How many maps were new, and so had to be prepared.
    """

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._given = options
        self._kept: list[_Version] = []  # the latest first
        self._latest: Certifier | None = None  # the last that was handed out
        self._world: GridWorld | None = None
        self.options = Options.from_mapping(options)
        self.problem = "no map has arrived"
        self.frame = ""
        self.prepared = 0

    @property
    def grid(self) -> OccupancyGrid:
        """The last good map. There is none until there is a `frame`."""
        return self._kept[0].grid

    @property
    def world(self) -> GridWorld:
        """`grid` as the options read it. It is the same object until one of them changes."""
        if self._world is None or self._world.grid is not self.grid:
            self._world = GridWorld(self.grid, self.options.occupied_threshold, self.options.unknown_is_free)
        return self._world

    @property
    def certifier(self) -> Certifier:
        """The certifier for `grid`, made as late as can be, to inherit what earlier maps have prepared."""
        version = self._kept[0]
        if version.certifier is None:
            version.certifier = (
                self._latest.with_world(version.grid)
                if self._latest
                else Certifier(version.grid, **self._given)
            )
        self._latest = version.certifier
        return version.certifier

    def configure(self, options: Mapping[str, Any]) -> None:
        """Plan with these options from now on."""
        if options != self._given:
            self._given, self.options, self._world = options, Options.from_mapping(options), None
            self._latest = self._latest and self._latest.with_options(**options)
            for version in self._kept:
                version.certifier = version.certifier and version.certifier.with_options(**options)

    def replace(self, grid: OccupancyGrid, frame: str) -> bool:
        """Make this the map. Return whether that is a change."""
        place = next((index for index, kept in enumerate(self._kept) if kept.grid == grid), None)
        if place == 0 and frame == self.frame and not self.problem:
            return False
        latest = _Version(grid) if place is None else self._kept.pop(place)
        self._kept = [latest, *self._kept][:_MAPS_KEPT]
        self.prepared += place is None
        self.frame, self.problem = frame, ""
        return True
