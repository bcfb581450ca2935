"""A plan as markers for RViz."""

from collections.abc import Iterator, Sequence
from typing import Any

from geometry_msgs.msg import Vector3
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from bap_certifier.ros.messages.conversions import point_to_ros, pose_to_ros
from bap_certifier.ros.messages.topics import LATCHED
from bap_certifier.ros.planning.plan import Plan

_IN_USE = ColorRGBA(r=0.0, g=0.45, b=0.7, a=1.0)
_BOTTLENECK = ColorRGBA(r=0.84, g=0.37, b=0.0, a=1.0)
_LEFT_OVER = ColorRGBA(r=0.5, g=0.5, b=0.5, a=1.0)
_TEXT_HEIGHT = 0.45  # metres


class Markers:
    """Publishes `~/markers`, but builds them only once somebody listens."""

    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(MarkerArray, "~/markers", LATCHED)
        self._plan: Plan | None = None
        self._shown = True

    def show(self, plan: Plan | None) -> None:
        """Replace the markers with those of `plan`, or with none."""
        self._plan, self._shown = plan, False
        self.flush()

    def flush(self) -> None:
        """Publish what is still unpublished, if there is a subscriber now."""
        if not self._shown and self._publisher.get_subscription_count():
            drawn = _markers(self._plan) if self._plan else ()
            self._publisher.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL), *drawn]))
            self._shown = True


def _markers(plan: Plan) -> Iterator[Marker]:
    def marker(group: str, index: int, kind: int, size: Sequence[float], **fields: Any) -> Marker:
        scale = Vector3(**dict(zip("xyz", size, strict=False)))
        return Marker(header=plan.header, ns=group, id=index, type=kind, scale=scale, **fields)

    pairs = plan.result.assignments
    longest = max(pairs, key=lambda each: each.cost, default=None)
    for index, each in enumerate(pairs):
        group, color, width = (
            ("bottleneck", _BOTTLENECK, 0.12) if each is longest else ("paths", _IN_USE, 0.05)
        )
        points = [point_to_ros(point) for point in each.path.tolist()]
        yield marker(group, index, Marker.LINE_STRIP, [width], color=color, points=points)

    across = 2 * plan.snapshot.certifier.options.safety_distance
    for group, kind, places, used in (
        ("robots", Marker.CYLINDER, plan.snapshot.robots, {each.robot for each in pairs}),
        ("goals", Marker.CUBE, plan.snapshot.goals, {each.goal for each in pairs}),
    ):
        for index, (name, place) in enumerate(places.items()):
            color = _IN_USE if name in used else _LEFT_OVER
            yield marker(group, index, kind, [across, across, 0.05], color=color, pose=pose_to_ros(*place))
            label = {"color": color, "pose": pose_to_ros(place[0], place[1] + across), "text": name}
            yield marker(f"{group}/names", index, Marker.TEXT_VIEW_FACING, [0.0, 0.0, _TEXT_HEIGHT], **label)
