"""The map that is planned on, zones and all, and the `Certifier` that belongs to it."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

from rclpy.exceptions import InvalidHandle
from rclpy.node import Node

from bap_certifier.certifier import Certifier
from bap_certifier.errors import InputError
from bap_certifier.options import Options
from bap_certifier.ros.inputs.map_topics import MapTopic, MaskTopic
from bap_certifier.ros.messages.conversions import grid_warnings
from bap_certifier.ros.notices import Notices
from bap_certifier.ros.parameters import Settings
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld

_MAPS_KEPT = 2  # so that a door may open and close without a new preparation


@dataclass
class _Version:
    grid: OccupancyGrid
    certifier: Certifier | None = None  # until it is asked for


class MapSource:
    """Keeps the map. An identical one changes nothing; for any other, `on_change` gets a sentence.

    Attributes:
        problem: Why there is no map to plan on; empty if there is one.
        frame: The planning frame: that of the last good map.
        options: Those of `certifier`.
        prepared: How many maps were new, and so had to be prepared.
    """

    def __init__(
        self, node: Node, settings: Settings, notices: Notices, on_change: Callable[[str], None]
    ) -> None:
        self._given, self._notices, self._on_change = settings.options, notices, on_change
        self._kept: list[_Version] = []  # the latest first
        self._latest: Certifier | None = None  # the last that was handed out
        self._world: GridWorld | None = None
        self._reader = ThreadPoolExecutor(1, thread_name_prefix="map")  # a scan would hold up the executor
        self._scan: Future[list[str]] | None = None
        self._scanned = node.create_guard_condition(self._report_scan)
        self._map, self._mask = MapTopic(node, self._compose), MaskTopic(node, self._compose)
        self._mask.follow(settings.keepout_topic)
        self.options = Options.from_mapping(self._given)
        self.problem = self._missing()
        self.frame = ""
        self.prepared = 0

    @property
    def grid(self) -> OccupancyGrid:
        """The last good map, with its updates and zones. There is none until there is a `frame`."""
        return self._kept[0].grid

    @property
    def world(self) -> GridWorld:
        """`grid` as the options read it. It is the same object until one of them changes."""
        if self._world is None or self._world.grid is not self.grid:
            self._world = GridWorld(self.grid, self.options.occupied_threshold, self.options.unknown_is_free)
        return self._world

    @property
    def certifier(self) -> Certifier:
        """For `grid`. It is made as late as can be, to inherit all that was prepared for earlier maps."""
        version = self._kept[0]
        if version.certifier is None:
            version.certifier = (
                self._latest.with_world(version.grid)
                if self._latest
                else Certifier(version.grid, **self._given)
            )
        self._latest = version.certifier
        return version.certifier

    def configure(self, settings: Settings) -> None:
        """Plan with these options and this mask from now on. It is for the caller to report that change."""
        if settings.options != self._given:
            self._given, self.options = settings.options, Options.from_mapping(settings.options)
            self._world = None
            self._latest = self._latest and self._latest.with_options(**self._given)
            for version in self._kept:
                version.certifier = version.certifier and version.certifier.with_options(**self._given)
            if not self.problem:
                self._start_scan()
        self._mask.follow(settings.keepout_topic)
        self._take_in()

    def review(self) -> None:
        """Take in what has arrived, and warn of doubtful publishers."""
        self._mask.poll()
        self._notices.update("map publishers", self._map.review())

    def _report_scan(self) -> None:
        if self._scan and self._scan.done():
            self._notices.update("map", [f"map: {warning}" for warning in self._scan.result()])
            self._scan = None

    def _missing(self) -> str:
        return "; ".join(filter(None, (self._map.problem, self._mask.problem)))

    def _compose(self) -> None:
        if self._take_in():
            self._on_change(self.problem or "the map changed")

    def _take_in(self) -> bool:
        """Lay the mask on the map. Return whether that gives another map or problem than before."""
        try:
            grid, frame = self._map.current()
            if (mask := self._mask.current(frame)) is not None:
                grid = grid.with_keepout(mask, self.options.occupied_threshold)
        except InputError as error:
            return self._refuse(self._missing() or str(error))
        place = next((index for index, kept in enumerate(self._kept) if kept.grid == grid), None)
        if place == 0 and frame == self.frame and not self.problem:
            return False
        latest = _Version(grid) if place is None else self._kept.pop(place)
        self._kept = [latest, *self._kept][:_MAPS_KEPT]
        self.prepared += place is None
        if self.problem:
            self._notices.update("map")
        self.frame, self.problem = frame, ""
        self._start_scan()
        return True

    def _refuse(self, problem: str) -> bool:
        if problem == self.problem:
            return False
        self._drop_scan()
        self.problem = problem
        self._notices.update("map", [problem])
        return True

    def _start_scan(self) -> None:
        self._drop_scan()
        self._scan = self._reader.submit(
            grid_warnings, self._map.current()[0], self.options.occupied_threshold
        )
        self._scan.add_done_callback(self._announce_scan)

    def _announce_scan(self, _: object) -> None:
        with suppress(InvalidHandle):  # the node has ended meanwhile
            self._scanned.trigger()

    def _drop_scan(self) -> None:
        if self._scan:
            self._scan.cancel()
        self._scan = None
