"""The map that is planned on, with its zones and blockages, and the `Certifier` that belongs to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bap_certifier.certifier import Certifier
from bap_certifier.fleet.blockage import Blockage, with_blockages
from bap_certifier.options import Options
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld

_MAPS_KEPT = 2  # so that a door may open and close without a new preparation


@dataclass
class _Version:
    grid: OccupancyGrid
    certifier: Certifier | None = None  # until it is asked for
    world: GridWorld | None = None  # likewise


class SiteMap:
    """The last good map, and the one before it.

    Attributes:
        problem: Why there is no map to plan on; empty if there is one.
        frame: The planning frame, which is that of the last good map; empty until there is one.
        options: Those of `certifier`.
        prepared: How many maps were new, and so had to be prepared.
        blockages: What robots have found on the floor. Plans take them for walls.
    """

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._given = options
        self._kept: list[_Version] = []  # the latest first
        self._latest: Certifier | None = None  # the last that was handed out
        self._blocked: _Version | None = None  # the latest with the blockages, if there are any
        self.blockages: tuple[Blockage, ...] = ()
        self.options = Options.from_mapping(options)
        self.problem = "no map has arrived"
        self.frame = ""
        self.prepared = 0

    @property
    def grid(self) -> OccupancyGrid:
        """The last good map with the blockages. There is none until there is a `frame`."""
        return self._present.grid

    @property
    def world(self) -> GridWorld:
        """`grid` as the options read it. It is the same object until one of them changes."""
        return self._world_of(self._present)

    @property
    def certifier(self) -> Certifier:
        """The certifier for `grid`, made as late as can be, to inherit what earlier maps have prepared."""
        self._latest = self._certifier_of(self._present)
        return self._latest

    @property
    def unblocked_world(self) -> GridWorld:
        """`world` without the blockages."""
        return self._world_of(self._kept[0])

    @property
    def unblocked_certifier(self) -> Certifier | None:
        """`certifier` without the blockages; None if there are none."""
        return self._certifier_of(self._kept[0]) if self._blocked else None

    def configure(self, options: Mapping[str, Any]) -> None:
        """Plan with these options from now on."""
        if options != self._given:
            self._given, self.options = options, Options.from_mapping(options)
            self._latest = self._latest and self._latest.with_options(**options)
            for version in filter(None, (*self._kept, self._blocked)):
                version.certifier = version.certifier and version.certifier.with_options(**options)
                version.world = None

    def block(self, blockages: tuple[Blockage, ...]) -> bool:
        """Make these the blockages. Return whether that is a change."""
        if blockages == self.blockages:
            return False
        self.blockages = blockages
        self._draw_blockages()
        return True

    def replace(self, grid: OccupancyGrid, frame: str) -> bool:
        """Make this the map. Return whether that is a change."""
        place = next((index for index, kept in enumerate(self._kept) if kept.grid == grid), None)
        if place == 0 and frame == self.frame and not self.problem:
            return False
        latest = _Version(grid) if place is None else self._kept.pop(place)
        self._kept = [latest, *self._kept][:_MAPS_KEPT]
        self.prepared += place is None
        self.blockages = self.blockages if frame == self.frame else ()
        self.frame, self.problem = frame, ""
        self._draw_blockages()
        return True

    @property
    def _present(self) -> _Version:
        return self._blocked or self._kept[0]

    def _draw_blockages(self) -> None:
        self._blocked = (
            _Version(with_blockages(self.unblocked_world, self.blockages)) if self.blockages else None
        )

    def _world_of(self, version: _Version) -> GridWorld:
        if version.world is None:
            version.world = GridWorld(
                version.grid, self.options.occupied_threshold, self.options.unknown_is_free
            )
        return version.world

    def _certifier_of(self, version: _Version) -> Certifier:
        if version.certifier is None:
            latest = self._latest
            version.certifier = (
                latest.with_world(version.grid) if latest else Certifier(version.grid, **self._given)
            )
        return version.certifier
