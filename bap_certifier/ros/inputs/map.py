"""The map for the manager, put together from the topics of the map, its updates and the keep-out mask."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from rclpy.exceptions import InvalidHandle
from rclpy.node import Node

from bap_certifier.errors import InputError
from bap_certifier.ros.inputs.map_topics import MapTopic, MaskTopic
from bap_certifier.ros.link import ManagerLink
from bap_certifier.ros.messages.conversions import grid_warnings
from bap_certifier.ros.parameters import NodeSettings


class MapInput:
    """The part of the node that lays the mask on the map, and warns of a map that may be misread.

    `on_change` is called whenever the manager has got another map, or has lost its map.
    """

    def __init__(
        self, node: Node, link: ManagerLink, settings: NodeSettings, on_change: Callable[[], None]
    ) -> None:
        self._link, self._on_change = link, on_change
        self._threshold = settings.options["occupied_threshold"]
        self._reader = ThreadPoolExecutor(1, thread_name_prefix="map")  # a scan would hold up the executor
        self._scan: Future[list[str]] | None = None
        self._scanned = node.create_guard_condition(self._report_scan)
        self._map, self._mask = MapTopic(node, self._compose), MaskTopic(node, self._compose)
        self._mask.follow(settings.keepout_topic)

    @property
    def problem(self) -> str:
        """Why the map or the mask is missing; empty if neither is."""
        return "; ".join(filter(None, (self._map.problem, self._mask.problem)))

    def configure(self, settings: NodeSettings) -> None:
        """Follow new settings, which the manager has already."""
        before, self._threshold = self._threshold, settings.options["occupied_threshold"]
        self._mask.follow(settings.keepout_topic)
        self._compose()
        if self._threshold != before and not self._link.manager.site.map.problem:
            self._start_scan()

    def review(self) -> None:
        """Take in what has arrived, and warn of a doubtful mask and of doubtful publishers."""
        self._link.manager.warnings.update("keep-out mask", self._mask.review())
        self._link.manager.warnings.update("map publishers", self._map.review())

    def _compose(self) -> None:
        try:
            grid, frame = self._map.current()
            if (mask := self._mask.current(frame)) is not None:
                grid = grid.with_keepout(mask, self._threshold)
        except InputError as error:
            with self._link as manager:
                if changed := manager.refuse_map(self.problem or str(error)):
                    self._drop_scan()
        else:
            with self._link as manager:
                if changed := manager.set_map(grid, frame):
                    self._start_scan()
        if changed:
            self._on_change()

    def _start_scan(self) -> None:
        self._drop_scan()
        self._scan = self._reader.submit(grid_warnings, self._map.current()[0], self._threshold)
        self._scan.add_done_callback(self._announce_scan)

    def _announce_scan(self, _: object) -> None:
        with suppress(InvalidHandle):  # the node has ended meanwhile
            self._scanned.trigger()

    def _report_scan(self) -> None:
        if self._scan and self._scan.done():
            with self._link as manager:
                manager.warnings.update("map", [f"map: {warning}" for warning in self._scan.result()])
            self._scan = None

    def _drop_scan(self) -> None:
        if self._scan:
            self._scan.cancel()
        self._scan = None
