"""The robots' local costmaps, from `obstacle_topic`."""

from functools import partial

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from bap_certifier.errors import InputError
from bap_certifier.ros.inputs.subscriptions import AnyQosSubscription
from bap_certifier.ros.link import ManagerLink
from bap_certifier.ros.messages.conversions import grid_from_ros
from bap_certifier.ros.messages.topics import robot_topic


class CostmapInput:
    """A subscription for each of the manager's robots, which hands that robot's costmaps on."""

    def __init__(self, node: Node, link: ManagerLink, topic: str) -> None:
        self._node, self._link, self._topic = node, link, topic
        self._subscriptions: dict[str, AnyQosSubscription | None] = {}  # None if the name makes no topic
        self._refusals: dict[str, str] = {}

    def follow(self, topic: str) -> None:
        """Listen on this topic from now on, in which `{robot}` is a robot's name. Empty is none."""
        if topic != self._topic:
            self._topic = topic
            for name in list(self._subscriptions):
                self._close(name)
            self._link.manager.costmaps.clear()

    def review(self) -> None:
        """Follow the fleet, take in what has arrived, and warn of costmaps that are refused or missing."""
        manager = self._link.manager
        names = manager.site.robots.names if self._topic else ()
        for name in self._subscriptions.keys() - names:
            self._close(name)
        for name in names:
            if name not in self._subscriptions:
                self._subscriptions[name] = self._subscribe(name)
        sources = list(filter(None, self._subscriptions.values()))
        for source in sources:
            source.poll()
        missing = [f"nobody publishes a costmap on {each.topic}" for each in sources if not each.publishers]
        manager.warnings.update("obstacle_topic", [*self._refusals.values(), *missing])

    def _subscribe(self, name: str) -> AnyQosSubscription | None:
        try:
            topic = robot_topic(self._node, self._topic, name)
        except InputError:  # the robot is left out for that
            return None
        accept, refuse = partial(self._accept, name), partial(self._refusals.__setitem__, name)
        return AnyQosSubscription(self._node, OccupancyGrid, topic, accept, refuse, polled=True)

    def _accept(self, name: str, message: OccupancyGrid) -> None:
        self._link.manager.costmaps.put(name, *grid_from_ros(message))
        self._refusals.pop(name, None)

    def _close(self, name: str) -> None:
        self._refusals.pop(name, None)
        if subscription := self._subscriptions.pop(name):
            subscription.close()
