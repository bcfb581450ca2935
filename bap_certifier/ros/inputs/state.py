"""The map, the goals, the fleet and the settings together."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from rclpy.node import Node

from bap_certifier.errors import InputError
from bap_certifier.result import LeftOver
from bap_certifier.robot_specs import speeds_by_robot
from bap_certifier.ros.inputs.fleet import Fleet
from bap_certifier.ros.inputs.frames import Frames
from bap_certifier.ros.inputs.goals import GoalSource
from bap_certifier.ros.inputs.map import MapSource
from bap_certifier.ros.inputs.roster import Roster
from bap_certifier.ros.messages.pose import Pose
from bap_certifier.ros.messages.traits import Traits
from bap_certifier.ros.notices import Notices
from bap_certifier.ros.parameters import Settings
from bap_certifier.ros.planning.plan import Snapshot


@dataclass(frozen=True)
class Mission:
    """What one request brings: goals, and perhaps robots, their speeds and other traits."""

    goals: Mapping[str, Pose]
    robots: Mapping[str, Pose]
    speeds: Mapping[str, float]
    traits: Traits


class Inputs:
    """Calls `on_map_change` or `on_change`, with the reason, whenever a plan made so far stops holding."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        notices: Notices,
        on_map_change: Callable[[str], None],
        on_change: Callable[[str], None],
    ) -> None:
        self.settings, self._on_change = settings, on_change
        self._frames = Frames(node, settings.shared_tf_topic)
        self.map = MapSource(node, settings, notices, on_map_change)
        self.goals = GoalSource(node, self._to_map, notices, self._goals_changed)
        self.fleet = Fleet(node, settings, self._frames, notices, on_change)
        self.roster = Roster(node.get_clock(), settings, on_change)

    @property
    def robots(self) -> tuple[str, ...]:
        """All that the node knows of, also those that a request has left out of the plan."""
        return tuple(dict.fromkeys([*self.fleet.names, *self.settings.robot_names]))

    def configure(self, settings: Settings) -> None:
        """Follow new settings."""
        self.settings = settings
        self._frames.follow(settings.shared_tf_topic)
        self.map.configure(settings)
        self.fleet.configure(settings)
        self.roster.configure(settings)

    def review(self) -> None:
        """Notice between plans that a robot has appeared, or that a source has gone bad, old or away."""
        self.map.review()
        self.goals.review()
        self.fleet.review()
        self.roster.now()
        if not self.map.problem and not self.fleet.problem:
            self.fleet.locate(self.map.frame)

    @property
    def awaits_goal_transforms(self) -> bool:
        """Whether a goal needed a transform that tf, only just subscribed to, may be about to bring."""
        return self._frames.warming_up

    def awaits_transforms(self, mission: Mission | None = None) -> bool:
        """Whether a snapshot needs a transform that tf, only just subscribed to, may be about to bring."""
        with suppress(InputError):
            self.snapshot(mission)
        return any(frames.warming_up for frames in self.fleet.trees)

    def check(self, mission: Mission) -> None:
        """Raise `InputError` if the mission's traits name a stranger, or have a value out of range."""
        fleet = tuple(mission.robots) or self.settings.robot_names or self.fleet.names
        fastest = max([*self.settings.speeds, *mission.speeds.values()], default=1.0)
        self.roster.check(mission.traits, fleet, tuple(mission.goals), fastest)

    def add(self, goals: Mapping[str, Pose], traits: Traits) -> None:
        """Add goals that are fixed to the map, and adopt their checked traits; or raise `InputError`."""
        if goals:
            self.goals.add(goals, traits.allowed)
        self.roster.adopt(traits)

    def adopt(self, mission: Mission) -> None:
        """Make the mission's goals and traits, and its robots if it has any, the node's own."""
        reason = "the goals were replaced by a call of ~/assign"
        self.goals.replace(mission.goals, reason, mission.traits.allowed)
        self.roster.adopt(mission.traits)
        if mission.robots:
            self.fleet.adopt(mission.robots, mission.speeds)
        else:
            self.fleet.restore()

    def snapshot(self, mission: Mission | None = None) -> Snapshot:
        """Freeze the inputs, with those of `mission` in place of the node's own.

        Raises:
            InputError: Naming every input that is missing or in doubt.
        """
        self.fleet.poll()
        given = mission.robots if mission else {}
        problems = [
            self.map.problem,
            "" if mission else self.goals.problem,
            "" if given else self.fleet.problem,
        ]
        if any(problems):
            raise InputError("; ".join(filter(None, problems)))
        if mission:
            self.check(mission)
        frame, asked = self.map.frame, mission.traits if mission else Traits(allowed=self.goals.allowed)
        goals = self.goals.fixed(mission.goals) if mission else self.goals.current()
        left_out: list[LeftOver] = []
        if mission and given:
            robots = {name: self.fleet.express(name, pose, frame) for name, pose in given.items()}
            speeds = self._speeds(robots, tuple(given), mission.speeds)
        else:
            robots, left_out = self.fleet.locate(frame)
            speeds = self._speeds(robots, self.fleet.names, self.fleet.speeds)
        return Snapshot(
            certifier=self.map.certifier,
            grid=self.map.grid,
            frame=frame,
            robots={name: pose.position[:2] for name, pose in robots.items()},
            goals={name: pose.planar for name, pose in goals.items()},
            speeds=speeds,
            radii=self.roster.radii(tuple(given) or self.robots, asked),
            delays={**self.roster.delays(), **asked.delays},
            allowed=asked.allowed,
            left_out=tuple(left_out),
            path_spacing=self.settings.path_spacing,
        )

    def _speeds(
        self, located: Mapping[str, Pose], fleet: tuple[str, ...], given: Mapping[str, float]
    ) -> dict[str, float] | None:
        """The two lists are compared here and not when set, so that one can be changed after the other."""
        listed, order = self.settings.speeds, self.settings.robot_names or fleet
        speeds = dict(given)
        if listed and not located.keys() <= given.keys():
            speeds = speeds_by_robot(listed, order) | speeds
        if not speeds:
            return None
        return speeds_by_robot({name: speeds[name] for name in located if name in speeds}, list(located))

    def _to_map(self, pose: Pose) -> Pose:
        if not self.map.frame:
            raise InputError(self.map.problem)
        return self._frames.express(pose, self.map.frame)

    def _goals_changed(self, reason: str) -> None:
        self.fleet.restore()
        self._on_change(reason)
