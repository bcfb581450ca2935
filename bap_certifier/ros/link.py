"""The node's one way to its fleet manager."""

from collections.abc import Callable

from rclpy.node import Node
from rclpy.task import Future

from bap_certifier.fleet.manager import FleetManager
from bap_certifier.ros.clock_throttle import ClockThrottle


class ManagerLink:
    """A context manager round each call to the fleet manager, which only the executor's thread may make.

    `with link as manager:` sets the manager's time first, and calls `afterwards` to act on its events.

    Attributes:
        manager: To read from, outside such a block.
    """

    def __init__(self, node: Node, manager: FleetManager, afterwards: Callable[[], None]) -> None:
        self._node, self._clock, self._afterwards = node, node.get_clock(), afterwards
        self._throttle = ClockThrottle(node)
        self.manager = manager

    def __enter__(self) -> FleetManager:
        self.manager.set_time(self.reading())
        return self.manager

    def __exit__(self, *_: object) -> None:
        self._afterwards()

    def reading(self) -> float:
        """Return the node's clock in seconds, as of the latest message on `/clock` if it follows that."""
        self._throttle.catch_up()
        return self._clock.now().nanoseconds * 1e-9

    def elapsed(self) -> float:
        """Return the manager's own time, from which the delays of a mission that arrives now count."""
        self.manager.set_time(self.reading())
        return self.manager.site.time.now

    def resolve(self, future: Future, result: object) -> None:
        """Give a callback that waits for the manager its result."""
        future.set_result(result)
        if executor := self._node.executor:
            executor.wake()  # or the callback would not resume until the next message
