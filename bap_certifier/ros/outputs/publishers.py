"""What the node publishes: a path per robot, the whole assignment, markers, and last of all the flag."""

from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
from nav_msgs.msg import Path
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import Bool, Header

from bap_certifier.arrays import Floats
from bap_certifier.errors import InputError
from bap_certifier.result import LeftOver
from bap_certifier.ros.messages import cdr, typed
from bap_certifier.ros.messages.topics import LATCHED, LEASED, PATH_TOPIC, robot_topic
from bap_certifier.ros.notices import Notices
from bap_certifier.ros.outputs.markers import Markers
from bap_certifier.ros.planning.plan import Plan

_NO_PATH = np.empty((0, 3))
_MOST_RETIRED = 100  # robots that have left the fleet, but whose empty path stays latched


class Outputs:
    """The publishers, and what they last said.

    Attributes:
        plan: The last one published.
        status: Its summary, or why it no longer holds.
        current: Whether it was made for the present inputs, but for goals that have finished since.
        failure: Why no plan can be made for the present inputs, if that was tried.
        count: Of the plans published.
        in_line: Tells the goals that merely wait their turn for a robot, which is no cause for a warning.
        on_published: Is called after each plan is out.
    """

    def __init__(self, node: Node, notices: Notices) -> None:
        self._node, self._notices = node, notices
        self._flag = node.create_publisher(Bool, "~/certified", LEASED)
        self._whole = (
            node.create_publisher(typed.msg.Assignment, "~/assignment", LEASED) if typed.BUILT else None
        )
        self._paths: dict[str, Publisher] = {}
        self._under_way: set[str] = set()  # robots whose last path was not empty
        self._arriving: set[str] = set()  # those of them that have reached their goal
        self.markers = Markers(node)
        self.plan: Plan | None = None
        self.status = "no plan has been made yet"
        self.current, self.failure = False, ""
        self.count = 0
        self.in_line: Callable[[LeftOver], bool] = lambda _: False
        self.on_published: Callable[[], None] = lambda: None
        self._flag.publish(Bool(data=False))

    @property
    def certified(self) -> bool:
        """The flag."""
        return self.plan is not None and self.plan.result.certified

    @property
    def under_way(self) -> frozenset[str]:
        """The robots whose last path was not empty."""
        return frozenset(self._under_way)

    def advertise(self, robots: Iterable[str]) -> None:
        """Open the path topics ahead of the first plan, so that volatile subscribers do not miss it."""
        for robot in robots:
            if robot not in self._paths:
                with suppress(InputError):  # the fleet has said so, and leaves this robot out
                    topic = robot_topic(self._node, PATH_TOPIC, robot)
                    quiet = PublisherEventCallbacks(use_default_callbacks=False)  # less to wait on
                    self._paths[robot] = self._node.create_publisher(
                        Path, topic, LATCHED, event_callbacks=quiet
                    )

    def publish(self, plan: Plan) -> None:
        """Publish a plan. The flag rises only after its paths are out, and falls before."""
        if self.certified and not plan.result.certified:
            self._flag.publish(Bool(data=False))
        fleet = [*plan.snapshot.robots, *(each.name for each in plan.snapshot.left_out)]
        self.advertise(fleet)
        self._arriving = self._arriving.intersection(plan.snapshot.robots).difference(plan.paths)
        for robot in (self._under_way.union(fleet) - self._arriving - plan.kept) & self._paths.keys():
            self._publish_path(robot, plan.header, plan.paths.get(robot, _NO_PATH))
        self._under_way = self._arriving.union(plan.paths)
        self._publish_whole(plan)
        self._flag.publish(Bool(data=plan.result.certified))
        self.status, self.current, self.failure = plan.summary, plan.current, ""
        self.count += 1
        self.markers.show(plan)
        unserved = (each for each in plan.result.unserved_goals if not self.in_line(each))
        self._notices.update("plan", [f"{each.name!r}: {each.reason}" for each in unserved])
        self._notices.update("notes", plan.result.notes)
        self._retire(fleet)
        self.on_published()

    def renew(self, plan: Plan) -> None:
        """Raise the flag again for the last plan, now proven for another map. Its paths are out already."""
        self._publish_whole(plan)
        self._flag.publish(Bool(data=plan.result.certified))
        self.status, self.current, self.failure = plan.summary, True, ""

    def withdraw(self, reason: str) -> None:
        """Lower the flag, in the latched assignment too. The paths stay."""
        if self.plan and self.certified:
            self._flag.publish(Bool(data=False))
            self._publish_whole(self.plan.outdated(reason))
        self.status, self.current, self.failure = reason, False, ""

    def fail(self, reason: str) -> None:
        """Withdraw, because no plan could be made."""
        self.withdraw(reason)
        self.failure = reason
        self._notices.update("plan", [f"cannot plan: {reason}"])

    def let_arrive(self, robots: Iterable[str]) -> None:
        """Leave these robots the last of their paths, also when a later plan has no goal for them."""
        self._arriving |= self._under_way.intersection(robots)

    def recall(self) -> None:
        """Give every robot that has a path an empty one."""
        self._arriving.clear()
        self._notices.update("notes")
        if self.plan and self._under_way:
            header = Header(frame_id=self.plan.header.frame_id, stamp=self._node.get_clock().now().to_msg())
            while self._under_way:
                self._publish_path(self._under_way.pop(), header, _NO_PATH)
            self.markers.show(None)

    def _publish_path(self, robot: str, header: Header, poses: Floats) -> None:
        self._paths[robot].publish(cdr.serialize(Path(header=header), [poses]))

    def _publish_whole(self, plan: Plan) -> None:
        self.plan = plan
        if self._whole:
            self._whole.publish(typed.assignment_to_bytes(plan))

    def _retire(self, fleet: list[str]) -> None:
        present = set(fleet)
        for robot in [robot for robot in self._paths if robot not in present][:-_MOST_RETIRED]:
            self._node.destroy_publisher(self._paths.pop(robot))
