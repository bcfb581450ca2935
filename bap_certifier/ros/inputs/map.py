"""The map topic, and the `Certifier` that belongs to its latest message."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from nav_msgs import msg as nav_msgs
from rclpy.node import Node

from bap_certifier.certifier import Certifier
from bap_certifier.ros.inputs.subscriptions import Inlet
from bap_certifier.ros.messages.conversions import grid_from_ros, grid_warnings
from bap_certifier.ros.notices import Notices
from bap_certifier.world.grid import OccupancyGrid

_MAPS_KEPT = 2  # so that a door may open and close without a new preparation


class MapSource:
    """Keeps the map. An identical one changes nothing; for any other, `on_change` gets a sentence.

    Attributes:
        problem: Why there is no map to plan on; empty if there is one.
        frame: The planning frame: that of the last good map.
        prepared: How many maps were new, and so had to be prepared.
    """

    def __init__(
        self, node: Node, options: Mapping[str, Any], notices: Notices, on_change: Callable[[str], None]
    ) -> None:
        self._options, self._notices, self._on_change = options, notices, on_change
        self._kept: list[tuple[OccupancyGrid, Certifier]] = []  # the latest first
        self._reader = ThreadPoolExecutor(1, thread_name_prefix="map")  # a scan would hold up the executor
        self._scan: Future[list[str]] | None = None
        # Two deep, or of two latched maps that arrive together one would go unseen.
        self._inlet = Inlet(node, nav_msgs.OccupancyGrid, "map", self._accept, self._refuse, depth=2)
        self._contested = False  # whether the map has changed while it had several publishers
        self.problem = f"no map has arrived on {self._inlet.topic}"
        self.frame = ""
        self.prepared = 0

    @property
    def certifier(self) -> Certifier:
        """For the current map and options. There is none while there is a `problem`."""
        return self._kept[0][1]

    def configure(self, options: Mapping[str, Any]) -> None:
        """Plan with these options from now on."""
        if options != self._options:
            self._options = options
            self._kept = [(grid, certifier.with_options(**options)) for grid, certifier in self._kept]
            if not self.problem:
                self._start_scan()

    def review(self) -> None:
        """Take in what has arrived, and warn of a doubtful map and of publishers that disagree."""
        self._inlet.poll()
        if self._scan and self._scan.done():
            self._notices.update("map", [f"map: {warning}" for warning in self._scan.result()])
            self._scan = None
        count = self._inlet.publishers
        self._contested &= count > 1
        warning = (
            f"map: {count} publishers are on {self._inlet.topic} and different maps have arrived, so plans "
            "follow whichever came last; remap all but one"
        )
        self._notices.update("map publishers", [warning] if self._contested else [])

    def _accept(self, message: nav_msgs.OccupancyGrid) -> None:
        grid, frame = grid_from_ros(message)
        place = next((index for index, (kept, _) in enumerate(self._kept) if kept == grid), None)
        if place == 0 and frame == self.frame and not self.problem:
            return
        self._contested |= bool(self._kept) and self._inlet.publishers > 1
        latest = (grid, Certifier(grid, **self._options)) if place is None else self._kept.pop(place)
        self._kept = [latest, *self._kept][:_MAPS_KEPT]
        self.prepared += place is None
        if self.problem:
            self._notices.update("map")
        self.frame, self.problem = frame, ""
        self._start_scan()
        self._on_change("the map changed")

    def _refuse(self, problem: str) -> None:
        self._drop_scan()
        self.problem = problem
        self._notices.update("map", [problem])
        self._on_change(problem)

    def _start_scan(self) -> None:
        self._drop_scan()
        self._scan = self._reader.submit(grid_warnings, self._kept[0][0], self._options["occupied_threshold"])

    def _drop_scan(self) -> None:
        if self._scan:
            self._scan.cancel()
        self._scan = None
