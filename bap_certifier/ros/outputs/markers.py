"""A plan, and the fleet that drives it, as markers for RViz."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from geometry_msgs.msg import Vector3
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from bap_certifier.arrays import Floats
from bap_certifier.fleet.execution.executor import ScheduleExecutor
from bap_certifier.fleet.planning.plan import Plan
from bap_certifier.ros.messages.conversions import plan_header, point_to_ros, pose_to_ros
from bap_certifier.ros.messages.topics import LATCHED

Places = Mapping[str, Sequence[float] | Floats]

_IN_USE = ColorRGBA(r=0.0, g=0.45, b=0.7, a=1.0)
_BOTTLENECK = ColorRGBA(r=0.84, g=0.37, b=0.0, a=1.0)
_LEFT_OVER = ColorRGBA(r=0.5, g=0.5, b=0.5, a=1.0)
_WAITING = ColorRGBA(r=0.9, g=0.62, b=0.0, a=1.0)
_TEXT_HEIGHT = 0.45  # metres
_ARROW = (0.06, 0.2, 0.25)  # metres: the shaft's width, and the head's width and length
_MOST_LOAD = 0.1  # of the node's time goes on redrawing robots that have moved


class Markers:
    """The publisher of `~/markers`, which builds them only once somebody listens.

    Each message holds the whole picture, since a subscriber that comes late gets only the last.
    """

    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(MarkerArray, "~/markers", LATCHED)
        self._plan: Plan | None = None
        self._places: Places = {}
        self._waits: Mapping[str, str] = {}
        self._shown = True
        self._rested = 0.0  # on the steady clock

    def show(self, plan: Plan | None) -> None:
        """Replace the markers with those of `plan`, or with none."""
        self._plan, self._shown, self._rested = plan, False, 0.0
        self.flush()

    def show_fleet(self, executor: ScheduleExecutor) -> None:
        """Draw robots at their present x and y, and an arrow from each that waits to the one it waits for.

        A robot without a place stays where the plan found it. A large fleet is redrawn less often.
        """
        places = {name: tuple(robot.position.tolist()) for name, robot in executor.robots.items()}
        waits = executor.waits
        if (places, waits) != (self._places, self._waits):
            self._places, self._waits, self._shown = places, dict(waits), False
        self.flush()

    def flush(self) -> None:
        """Publish what is still unpublished, if there is a subscriber now."""
        started = time.monotonic()
        if self._shown or started < self._rested or not self._publisher.get_subscription_count():
            return
        drawn = _markers(self._plan, self._places, self._waits) if self._plan else ()
        self._publisher.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL), *drawn]))
        self._shown, self._rested = True, started + (time.monotonic() - started) / _MOST_LOAD


def _markers(plan: Plan, present: Places, waits: Mapping[str, str]) -> Iterator[Marker]:
    header = plan_header(plan)

    def marker(group: str, index: int, kind: int, size: Sequence[float], **fields: Any) -> Marker:
        scale = Vector3(**dict(zip("xyz", size, strict=False)))
        return Marker(header=header, ns=group, id=index, type=kind, scale=scale, **fields)

    pairs = plan.result.assignments
    longest = max(pairs, key=lambda each: each.cost, default=None)
    for index, each in enumerate(pairs):
        group, color, width = (
            ("bottleneck", _BOTTLENECK, 0.12) if each is longest else ("paths", _IN_USE, 0.05)
        )
        points = [point_to_ros(point) for point in each.path.tolist()]
        yield marker(group, index, Marker.LINE_STRIP, [width], color=color, points=points)

    robots: dict[str, Any] = {**plan.snapshot.robots, **present}
    driving = {each.robot: _IN_USE for each in pairs} | dict.fromkeys(waits, _WAITING)
    takers = {each.goal: each.robot for each in pairs}  # a goal is drawn at the size of its robot
    for group, kind, places, colors in (
        ("robots", Marker.CYLINDER, robots, driving),
        ("goals", Marker.CUBE, plan.snapshot.goals, dict.fromkeys(takers, _IN_USE)),
    ):
        for index, (name, place) in enumerate(places.items()):
            color = colors.get(name, _LEFT_OVER)
            across = 2 * plan.snapshot.radius(name if group == "robots" else takers.get(name, ""))
            yield marker(group, index, kind, [across, across, 0.05], color=color, pose=pose_to_ros(*place))
            label = {"color": color, "pose": pose_to_ros(place[0], place[1] + across), "text": name}
            yield marker(f"{group}/names", index, Marker.TEXT_VIEW_FACING, [0.0, 0.0, _TEXT_HEIGHT], **label)

    for index, pair in enumerate(waits.items()):
        if all(name in robots for name in pair):
            points = [point_to_ros(robots[name]) for name in pair]
            yield marker("waits", index, Marker.ARROW, _ARROW, color=_WAITING, points=points)
