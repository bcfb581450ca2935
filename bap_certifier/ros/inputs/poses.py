"""The robots' poses, from whichever sources the settings name."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from rclpy.node import Node

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.fleet.inputs.robots import LatestPoses
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.warnings import abridged
from bap_certifier.ros.inputs.frames import FrameTrees
from bap_certifier.ros.inputs.subscriptions import AnyQosSubscription
from bap_certifier.ros.link import ManagerLink
from bap_certifier.ros.messages.conversions import (
    POSE_MESSAGES,
    poses_from_ros,
    position_error,
    robot_pose_from_ros,
)
from bap_certifier.ros.messages.topics import PATH_TOPIC, robot_topic
from bap_certifier.ros.parameters import NodeSettings

_EVERYONE = ""  # no robot has this name


class PoseInput:
    """The latest pose of each robot. `on_problem` is called when a list on `robot_poses` changes `problem`.

    Attributes:
        problem: Why nothing is known of any robot; empty otherwise.
    """

    def __init__(
        self,
        node: Node,
        link: ManagerLink,
        settings: NodeSettings,
        trees: FrameTrees,
        on_problem: Callable[[], None],
    ) -> None:
        self._node, self._link, self._settings = node, link, settings
        self._trees, self._on_problem, self._warnings = trees, on_problem, link.manager.warnings
        self._subscriptions: dict[str, AnyQosSubscription] = {}  # by robot, or under _EVERYONE
        self._poses: dict[str, Pose | str] = {}  # a pose, or why there is none
        self._errors: dict[str, float] = {}  # by the last covariance, in metres
        self._covariances: list[AnyQosSubscription] = []  # beside poses from tf, which has none
        self._heard: set[str] = set()  # robots whose pose came from a topic, not from a request
        self.problem = ""
        self._listen()

    def configure(self, settings: NodeSettings) -> None:
        """Follow new settings. Poses are kept as far as their sources stay the same."""
        old, self._settings = self._settings, settings
        if _sources(old) != _sources(settings):
            self._poses, self._errors, self._heard = {}, {}, set()
        elif old.robot_names == settings.robot_names and _reads_covariances(old) == _reads_covariances(
            settings
        ):
            return
        while self._covariances:
            self._covariances.pop().close()
        while self._subscriptions:
            self._subscriptions.popitem()[1].close()
        self._listen()

    def assume(self, poses: Mapping[str, Pose]) -> None:
        """Take these poses until their sources give newer ones, and forget others not in `robot_names`."""
        kept = {name: self._poses[name] for name in self._settings.robot_names}
        self._poses = kept | {name: self._stamped(pose) for name, pose in poses.items()}
        self._heard = self._heard.intersection(kept).difference(poses)
        self.problem = ""
        self._warnings.update("robot_poses")

    def latest(self) -> LatestPoses:
        """Take in what has arrived, and return the poses of the manager's robots in the map's frame."""
        for subscription in (*self._subscriptions.values(), *self._covariances):
            subscription.poll()
        site = self._link.manager.site
        if self.problem or not site.map.frame:
            return self.problem or {}
        poses = {
            name: self._on_map(name, site.map.frame) for name in site.robots.names if name in self._poses
        }
        gone = {
            name: why for name in poses if isinstance(poses[name], Pose) and (why := self._why_offline(name))
        }
        if self._settings.drop_offline:
            self._warnings.update("offline")
            return poses | {name: f"it is offline: {why}" for name, why in gone.items()}
        remedy = "set drop_offline, or it still gets goals"
        planned = (name for name in site.robots.selected if name in gone)
        self._warnings.update("offline", [f"{name!r} is offline: {gone[name]}; {remedy}" for name in planned])
        return poses

    def review(self) -> None:
        """Listen to just those trees of frames that are needed."""
        if self._settings.pose_type == "tf":
            for name in self._settings.robot_names:
                self._trees.of(name).listen()
        self._trees.close_idle()

    def _on_map(self, name: str, frame: str) -> Pose | str:
        """Return a robot's pose in `frame`, or why there is none to rely on."""
        settings, known = self._settings, self._poses[name]
        if isinstance(known, str):
            return known
        if settings.pose_type == "tf" and name in settings.robot_names:
            known = self._frame_origin(name)
        try:
            pose = self._trees.express(known, frame, name)
        except InputError as error:
            return str(error)
        # A stamp far ahead of the clock is from before a jump back, or from another clock.
        if (
            settings.pose_timeout
            and pose.stamp
            and abs(self._link.reading() - pose.stamp) > settings.pose_timeout
        ):
            return f"its pose is not within pose_timeout, {settings.pose_timeout:g} s, of now"
        return replace(pose, error=self._errors.get(name, 0.0)) if settings.max_pose_error else pose

    def _why_offline(self, name: str) -> str:
        """Return a reason if the publisher that gave this robot's pose has gone, and left no other."""
        if self._settings.pose_type == "tf" and name in self._settings.robot_names:
            return "every publisher of its transforms has gone" if self._trees.of(name).abandoned else ""
        source = self._subscriptions.get(name) or self._subscriptions.get(_EVERYONE)
        if source and name in self._heard and not source.publishers:
            return f"the publisher of its pose on {source.topic} has gone"
        return ""

    def _listen(self) -> None:
        self._poses = {name: self._listen_to(name) for name in self._settings.robot_names}
        self._warnings.update("robot_poses")
        if not self._poses:
            self._subscriptions[_EVERYONE] = AnyQosSubscription(
                self._node, PoseArray, "robot_poses", self._accept_all, self._refuse_all
            )
        topics = [subscription.topic for subscription in self._subscriptions.values()]
        silent = topics and all(isinstance(pose, str) for pose in self._poses.values())
        self.problem = f"no robot poses have arrived on {', '.join(abridged(topics))}" if silent else ""

    def _listen_to(self, name: str) -> Pose | str:
        """Subscribe to one robot's sources, and return what is known of its pose so far."""
        node, settings = self._node, self._settings
        try:
            robot_topic(node, PATH_TOPIC, name)
            robot_topic(node, settings.tf_topic, name)
            if settings.pose_type == "tf":
                self._trees.of(name).listen()
                if _reads_covariances(settings):
                    self._listen_to_covariance(name)
                return self._frame_origin(name)
            topic = robot_topic(node, settings.pose_topic, name)
        except InputError as error:
            node.get_logger().error(f"robot_names: {error}")
            return str(error)
        accept, refuse = partial(self._accept_one, name), partial(self._store, name)
        source = AnyQosSubscription(
            node, POSE_MESSAGES[settings.pose_type], topic, accept, refuse, polled=True
        )
        self._subscriptions[name] = source
        return self._poses.get(name, f"no pose has arrived on {source.topic}")

    def _listen_to_covariance(self, name: str) -> None:
        topic, accept = (
            robot_topic(self._node, self._settings.pose_topic, name),
            partial(self._note_error, name),
        )
        self._covariances.append(
            AnyQosSubscription(
                self._node, PoseWithCovarianceStamped, topic, accept, lambda _: None, polled=True
            )
        )

    def _note_error(self, name: str, message: Any) -> None:
        self._errors[name] = position_error(message.pose.covariance)

    def _frame_origin(self, name: str) -> Pose:
        return Pose(self._settings.robot_frame.replace("{robot}", name).removeprefix("/"))

    def _accept_all(self, message: PoseArray) -> None:
        poses = poses_from_ros(message, "robot", limits.ROBOTS)
        recovered = bool(self.problem)
        self.assume(poses)
        self._heard = set(poses)
        with self._link as manager:
            manager.set_robots(tuple(poses))
        if recovered:
            self._on_problem()

    def _refuse_all(self, problem: str) -> None:
        self.problem = problem
        self._warnings.update("robot_poses", [problem])
        self._on_problem()

    def _accept_one(self, name: str, message: Any) -> None:
        self._heard.add(name)
        if not isinstance(message, PoseStamped):
            self._note_error(name, message)
        self._store(name, self._stamped(robot_pose_from_ros(message)))

    def _store(self, name: str, known: Pose | str) -> None:
        self._poses[name], self.problem = known, ""

    def _stamped(self, pose: Pose) -> Pose:
        return pose if pose.stamp else replace(pose, stamp=self._link.reading())


def _reads_covariances(settings: NodeSettings) -> bool:
    return settings.pose_type == "tf" and settings.max_pose_error > 0


def _sources(settings: NodeSettings) -> tuple[object, ...]:
    named = bool(settings.robot_names)
    return named, named and (settings.pose_type, settings.pose_topic, settings.robot_frame, settings.tf_topic)
