"""The robots: which there are, where each is, how large and how fast, and until when it is busy."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from bap_certifier import limits, robot_specs
from bap_certifier.errors import InputError
from bap_certifier.fleet.changes import Change
from bap_certifier.fleet.inputs.jumps import JumpDetector
from bap_certifier.fleet.mission import Mission
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.settings import Settings
from bap_certifier.reasons import LeftOver, ReasonCode
from bap_certifier.solver.coordination import require_schedulable_delay

# By robot, its pose in the map's frame or why it has none. A sentence alone says why no robot has one.
LatestPoses: TypeAlias = Mapping[str, Pose | str] | str

_NO_POSE = "no pose has arrived"
_LONGEST_DELAY = limits.DELAYS[1]


@dataclass
class Robot:
    """What is known of one robot, on top of the settings.

    A radius and a delay are facts about the robot, so they outlast the mission that has brought them. A
    robot that shrank when its dispatch ended would have the others cleared into it.

    Attributes:
        pose: The latest, in the map's frame, or why there is none to rely on.
        reported: The latest, also if it is not relied on.
        doubt: Why its sensors speak against its pose; empty if they do not.
        radius: In metres, if a mission has given one.
        free_at: When its delay ends, by `ElapsedTime.now`.
        dwell_until: When its job lets it leave its stop, likewise.
        paused: Whether an operator has stopped it.
    """

    pose: Pose | str = _NO_POSE
    reported: Pose | None = field(default=None, compare=False)
    doubt: str = field(default="", compare=False)
    radius: float | None = None
    free_at: float = 0.0
    dwell_until: float = 0.0
    paused: bool = False
    jumps: JumpDetector = field(default_factory=JumpDetector, compare=False)


class Robots:
    """The record of every robot. Methods that return a bool say whether plans are out of date.

    Attributes:
        selected: The robots that plans are made for, located or not.
        located: The poses of those of them that have one.
        problem: Why nothing is known of any robot; empty otherwise.
        all_paused: Whether an operator has stopped every robot, also those that have yet to join.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._records: defaultdict[str, Robot] = defaultdict(Robot)
        self._selected_speeds: Mapping[str, float] = {}
        self.selected = settings.robot_names
        self.located: dict[str, Pose] = {}
        self.problem = "no robot poses have arrived"
        self.all_paused = False
        self._pause_cause = ""  # if it was not an operator who paused them all

    def __getitem__(self, name: str) -> Robot:
        return self._records[name]

    @property
    def records(self) -> Mapping[str, Robot]:
        """By name, also of robots that have left the fleet but keep a radius, a delay or a pause."""
        return self._records

    @property
    def names(self) -> tuple[str, ...]:
        """All the robots on the floor, also those that a mission has left out of the plan."""
        return tuple(dict.fromkeys([*self.selected, *self._settings.robot_names]))

    @property
    def unlocated(self) -> list[LeftOver]:
        """The selected robots that have no pose, and why."""
        missing = (name for name in self.selected if name not in self.located)
        return [LeftOver(name, str(self[name].pose), ReasonCode.NO_POSE) for name in missing]

    @property
    def pauses(self) -> dict[str, str]:
        """The robots that are paused, each with a sentence that says so."""
        sentence = f"it is paused, because {self._pause_cause}" if self._pause_cause else "it is paused"
        return {name: sentence for name in self.names if self.all_paused or self[name].paused}

    def pause_all(self, cause: str) -> None:
        """Stop every robot for this cause, until an operator frees it."""
        self.all_paused, self._pause_cause = True, cause

    def set_paused(self, names: Sequence[str], paused: bool) -> None:
        """Stop or free these robots or, if none is named, all. Raises `InputError` for an unknown name."""
        if unknown := [name for name in names if name not in self.names]:
            raise InputError(robot_specs.unknown_name("robot", unknown[0], self.names))
        if names and self.all_paused:
            for name in self.names:
                self[name].paused = True
        for name in names or list(self._records):
            self[name].paused = paused and bool(names)
        self.all_paused = paused and (self.all_paused or not names)
        self._pause_cause = self._pause_cause if self.all_paused else ""

    def configure(self, settings: Settings) -> None:
        """Follow new settings. A new value of `radii` replaces those of missions."""
        old, self._settings = self._settings, settings
        if settings.radii != old.radii:
            for robot in self._records.values():
                robot.radius = None
        if settings.robot_names != old.robot_names:
            self.select(settings.robot_names, {})

    def select(self, names: Sequence[str], speeds: Mapping[str, float]) -> bool:
        """Plan for these robots alone, and at these speeds where they override the setting."""
        if (tuple(names), speeds) == (self.selected, self._selected_speeds):
            return False
        self.selected, self._selected_speeds = tuple(names), dict(speeds)
        for name in self._records.keys() - self.names:
            self[name].pose = _NO_POSE
            if self[name] == Robot():
                del self._records[name]
        return True

    def select_all(self) -> bool:
        """Plan for all of `robot_names` again, if that setting names any."""
        return bool(self._settings.robot_names) and self.select(self._settings.robot_names, {})

    def observe(self, report: LatestPoses, now: float) -> str:
        """Take in the latest poses. Return a sentence if a robot has joined or dropped out."""
        before, problem_before = self.located, self.problem
        self.problem = report if isinstance(report, str) else ""
        for name in self.names:
            robot = self[name]
            robot.pose = report if isinstance(report, str) else report.get(name, _NO_POSE)
            robot.reported = robot.pose if isinstance(robot.pose, Pose) else None
            if robot.reported:
                robot.jumps.add(robot.reported, now, self._settings.stray_distance)
                robot.pose = self._why_badly_localised(robot.reported, robot.doubt) or robot.reported
        poses = ((name, self[name].pose) for name in self.selected)
        self.located = {name: pose for name, pose in poses if isinstance(pose, Pose)}
        if self.problem != problem_before:
            return self.problem or "the robots changed"
        return "a robot joined or dropped out" if self.located.keys() != before.keys() else ""

    def delays(self, now: float) -> dict[str, float]:
        """Return the seconds that are left to each robot that is still busy."""
        return {name: left for name in self._records if (left := self.delay(name, now))}

    def delay(self, name: str, now: float) -> float:
        """Return the seconds for which a robot is still busy, by a delay or at a stop."""
        return min(max(self[name].free_at - now, self[name].dwell_until - now, 0.0), _LONGEST_DELAY)

    def radii(self, fleet: Sequence[str], asked: Mapping[str, float] | None = None) -> dict[str, float]:
        """Return the radii of those of `fleet` that have their own, with any that are `asked` on top.

        Raises:
            InputError: If the setting does not fit the fleet, or there are too many different radii.
        """
        radii = {name: robot.radius for name, robot in self._records.items() if robot.radius is not None}
        radii |= asked or {}
        if (listed := self._settings.radii) and not radii.keys() >= set(fleet):
            # A mission may bring the robots of a list of poses in any order.
            numbered = [f"robot_{index}" for index in range(len(fleet))]
            order = self._settings.robot_names or (numbered if set(numbered) == set(fleet) else fleet)
            radii = robot_specs.radii_by_robot(listed, order) | radii
        return robot_specs.radii_by_robot({name: radii[name] for name in fleet if name in radii}, fleet)

    def speeds(self, mission: Mission | None = None) -> dict[str, float] | None:
        """Return the speeds of the mission's robots or else of those located; None if none has one.

        The lists are compared here and not when they are set, so that one can be changed after the other.

        Raises:
            InputError: If the setting does not fit the fleet, or only some robots have a speed.
        """
        if mission and mission.robots:
            fleet, wanted, speeds = tuple(mission.robots), mission.robots, dict(mission.speeds)
        else:
            fleet, wanted, speeds = self.selected, self.located, dict(self._selected_speeds)
        if (listed := self._settings.speeds) and not wanted.keys() <= speeds.keys():
            speeds = robot_specs.speeds_by_robot(listed, self._settings.robot_names or fleet) | speeds
        known = {name: speeds[name] for name in wanted if name in speeds}
        return robot_specs.speeds_by_robot(known, list(wanted)) if speeds else None

    def check(self, mission: Mission) -> None:
        """Raise `InputError` if the mission names a stranger, or has a value out of range."""
        fleet = tuple(mission.robots) or self._settings.robot_names or self.selected
        robot_specs.allowed_by_goal(mission.allowed, fleet, tuple(mission.goals))
        delays = robot_specs.delays_by_robot(mission.delays, fleet)
        if delays and self._settings.coordinate:
            fastest = max([*self._settings.speeds, *mission.speeds.values()], default=1.0)
            require_schedulable_delay(max(delays.values()), fastest)
        if robot_specs.radii_by_robot(mission.radii, fleet):
            self.radii(fleet, mission.radii)

    def adopt_specs(self, checked: Mission) -> Change | None:
        """Make the mission's radii and delays the robots' own, and return what change that is."""
        change = None
        for name, delay in checked.delays.items():
            if self[name].free_at != checked.received + delay:
                self[name].free_at, change = checked.received + delay, Change.MORE_WORK
        for name, radius in checked.radii.items():
            if self[name].radius != radius:
                self[name].radius, change = radius, Change.OTHER
        return change

    def _why_badly_localised(self, pose: Pose, doubt: str) -> str:
        if not (most := self._settings.max_pose_error):
            return ""
        if pose.error <= most:
            return doubt
        return f"it is badly localised: its pose is uncertain by more than max_pose_error, {most:g} m"
