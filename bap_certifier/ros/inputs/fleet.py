"""Which robots there are, and where."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.result import LeftOver
from bap_certifier.ros.inputs.frames import Frames
from bap_certifier.ros.inputs.subscriptions import Inlet
from bap_certifier.ros.messages.conversions import pose_from_ros, poses_from_ros
from bap_certifier.ros.messages.pose import Pose
from bap_certifier.ros.messages.topics import PATH_TOPIC, robot_topic
from bap_certifier.ros.notices import Notices, abridged
from bap_certifier.ros.parameters import Settings

_MESSAGES = {"pose_with_covariance": PoseWithCovarianceStamped, "pose": PoseStamped, "odometry": Odometry}
_EVERYONE = ""  # no robot has this name


class Fleet:
    """Listens to the pose sources that the settings name.

    `on_change` gets a sentence when a robot joins or drops out, but not when one merely moves.

    Attributes:
        problem: Why nothing is known of any robot; empty otherwise.
        names: The robots that plans are made for, located or not.
        speeds: Those that came with a request, and so override the parameter.
    """

    def __init__(
        self,
        node: Node,
        settings: Settings,
        frames: Frames,
        notices: Notices,
        on_change: Callable[[str], None],
    ) -> None:
        self._node, self._shared_frames, self._notices, self._on_change = node, frames, notices, on_change
        self._inlets: dict[str, Inlet] = {}  # by robot, or under _EVERYONE
        self._own_frames: dict[str, Frames] = {}
        self._poses: dict[str, Pose | str] = {}  # a pose, or why there is none
        self._heard: set[str] = set()  # robots whose pose came from a topic, not from a request
        self._located: set[str] = set()
        self._settings = settings
        self.problem = ""
        self.names: tuple[str, ...] = ()
        self.speeds: dict[str, float] = {}
        self._listen()

    @property
    def trees(self) -> tuple[Frames, ...]:
        """Every tree of frames."""
        return self._shared_frames, *self._own_frames.values()

    def configure(self, settings: Settings) -> None:
        """Follow new settings. Poses are kept as far as their sources stay the same."""
        old, self._settings = self._settings, settings
        if _sources(old) != _sources(settings):
            self._poses, self._heard = {}, set()
        elif old.robot_names == settings.robot_names:
            return
        for inlet in self._inlets.values():
            inlet.close()
        for frames in self._own_frames.values():
            frames.close()
        self._inlets, self._own_frames = {}, {}
        self._listen()

    def adopt(self, poses: Mapping[str, Pose], speeds: Mapping[str, float]) -> None:
        """Plan for these robots alone. Their poses stand until their sources give newer ones."""
        changed = tuple(poses) != self.names or speeds != self.speeds or self.problem
        kept = {name: self._poses[name] for name in self._settings.robot_names}
        self._poses = kept | {name: self._stamped(pose) for name, pose in poses.items()}
        self._heard = self._heard.intersection(kept).difference(poses)
        self.names, self.speeds, self.problem = tuple(poses), dict(speeds), ""
        self._notices.update("robot_poses")
        if changed:
            self._on_change("the robots changed")

    def restore(self) -> None:
        """Plan for all of `robot_names` again, after `adopt`."""
        names = self._settings.robot_names
        if names and (self.names != names or self.speeds):
            self.names, self.speeds = names, {}
            self._on_change("the robots changed")

    def poll(self) -> None:
        """Take in the latest pose of each robot."""
        for inlet in self._inlets.values():
            inlet.poll()

    def review(self) -> None:
        """Poll, and listen to just those trees of frames that are needed."""
        self.poll()
        if self._settings.pose_type == "tf":
            for name in self._settings.robot_names:
                self._tree(name).listen()
        for frames in self.trees:
            frames.close_if_idle()

    def locate(self, frame: str) -> tuple[dict[str, Pose], list[LeftOver]]:
        """Return the poses in `frame`, and the robots that are left out for want of one."""
        located, left_out, offline = {}, [], []
        for name in self.names:
            pose = self.whereabouts(name, frame)
            if isinstance(pose, str):
                left_out.append(LeftOver(name, pose))
                continue
            located[name] = pose
            if gone := self._why_offline(name):
                offline.append(f"{name!r} is offline: {gone}; set drop_offline, or it still gets goals")
        self._notices.update("offline", offline)
        self._notices.update("robots", [f"{each.name!r} is left out: {each.reason}" for each in left_out])
        if located.keys() != self._located:
            self._located = set(located)
            self._on_change("a robot joined or dropped out")
        return located, left_out

    def whereabouts(self, name: str, frame: str) -> Pose | str:
        """Return the pose in `frame` of one of `names` or `robot_names`, or why there is none to rely on."""
        try:
            pose = self._current(name, frame)
        except InputError as error:
            return str(error)
        gone = self._settings.drop_offline and self._why_offline(name)
        return f"it is offline: {gone}" if gone else pose

    def express(self, name: str, pose: Pose, frame: str) -> Pose:
        """Return a robot's pose in `frame`, through that robot's tree of frames; or raise `InputError`."""
        return self._tree(name).express(pose, frame)

    def forget_transforms(self) -> None:
        """See `Frames.forget`."""
        for frames in self.trees:
            frames.forget()

    def _tree(self, name: str) -> Frames:
        return self._own_frames.get(name, self._shared_frames)

    def _why_offline(self, name: str) -> str:
        """Empty unless the publisher that gave this robot's pose has gone, with no other in its place."""
        if self._settings.pose_type == "tf" and name in self._settings.robot_names:
            return "every publisher of its transforms has gone" if self._tree(name).abandoned else ""
        inlet = self._inlets.get(name) or self._inlets.get(_EVERYONE)
        if inlet and name in self._heard and not inlet.publishers:
            return f"the publisher of its pose on {inlet.topic} has gone"
        return ""

    def _listen(self) -> None:
        self.names, self.speeds = self._settings.robot_names, {}
        self._poses = {name: self._listen_to(name) for name in self.names}
        self._notices.update("robot_poses")
        if not self.names:
            inlet = Inlet(self._node, PoseArray, "robot_poses", self._accept_all, self._refuse_all)
            self._inlets = {_EVERYONE: inlet}
        topics = [inlet.topic for inlet in self._inlets.values()]
        silent = topics and all(isinstance(pose, str) for pose in self._poses.values())
        self.problem = f"no robot poses have arrived on {', '.join(abridged(topics))}" if silent else ""

    def _listen_to(self, name: str) -> Pose | str:
        """Subscribe to one robot's sources, and return what is known of its pose so far."""
        node, settings = self._node, self._settings
        try:
            robot_topic(node, PATH_TOPIC, name)
            if settings.own_trees:
                self._own_frames[name] = Frames(node, robot_topic(node, settings.tf_topic, name))
            if settings.pose_type == "tf":
                self._tree(name).listen()
                return self._frame_origin(name)
            topic = robot_topic(node, settings.pose_topic, name)
        except InputError as error:
            node.get_logger().error(f"robot_names: {error}")
            return str(error)
        accept, refuse = partial(self._accept_one, name), partial(self._store, name)
        self._inlets[name] = Inlet(node, _MESSAGES[settings.pose_type], topic, accept, refuse, polled=True)
        return self._poses.get(name, f"no pose has arrived on {self._inlets[name].topic}")

    def _frame_origin(self, name: str) -> Pose:
        return Pose(self._settings.robot_frame.replace("{robot}", name).removeprefix("/"))

    def _current(self, name: str, frame: str) -> Pose:
        settings, known = self._settings, self._poses[name]
        if isinstance(known, str):
            raise InputError(known)
        if settings.pose_type == "tf" and name in settings.robot_names:
            known = self._frame_origin(name)
        pose = self.express(name, known, frame)
        # A stamp far ahead of the clock is from before a jump back, or from another clock.
        if settings.pose_timeout and pose.stamp and abs(self._now() - pose.stamp) > settings.pose_timeout:
            raise InputError(f"its pose is not within pose_timeout, {settings.pose_timeout:g} s, of now")
        return pose

    def _accept_all(self, message: PoseArray) -> None:
        self.adopt(poses_from_ros(message, "robot", limits.ROBOTS), {})
        self._heard = set(self.names)

    def _refuse_all(self, problem: str) -> None:
        self.problem = problem
        self._notices.update("robot_poses", [problem])
        self._on_change(problem)

    def _accept_one(self, name: str, message: Any) -> None:
        pose = message.pose if isinstance(message, PoseStamped) else message.pose.pose
        self._heard.add(name)
        self._store(name, self._stamped(pose_from_ros(message.header, pose)))

    def _store(self, name: str, known: Pose | str) -> None:
        before, self._poses[name], self.problem = self._poses[name], known, ""
        if isinstance(before, str) != isinstance(known, str) and name in self.names:
            self._on_change(known if isinstance(known, str) else f"{name!r} joined")

    def _stamped(self, pose: Pose) -> Pose:
        return pose if pose.stamp else replace(pose, stamp=self._now())

    def _now(self) -> float:
        return self._node.get_clock().now().nanoseconds * 1e-9


def _sources(settings: Settings) -> tuple[object, ...]:
    named = bool(settings.robot_names)
    return named, named and (settings.pose_type, settings.pose_topic, settings.robot_frame, settings.tf_topic)
