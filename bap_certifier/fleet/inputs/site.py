"""Everything that the manager has been told, and a snapshot of it for one plan."""

from contextlib import suppress

from bap_certifier.errors import InputError
from bap_certifier.fleet.clock import ElapsedTime
from bap_certifier.fleet.goal import Goal
from bap_certifier.fleet.inputs.goals import OpenGoals
from bap_certifier.fleet.inputs.jobs import JobBook
from bap_certifier.fleet.inputs.map import SiteMap
from bap_certifier.fleet.inputs.robots import Robots
from bap_certifier.fleet.mission import Mission
from bap_certifier.fleet.planning.plan import Snapshot
from bap_certifier.fleet.pose import Pose, Transforms
from bap_certifier.fleet.settings import Settings
from bap_certifier.reasons import LeftOver, ReasonCode


class Site:
    """The settings, the time, the map, the goals, the jobs and the robots.

    Attributes:
        closed: Why the site takes no more work; empty while it does.
    """

    def __init__(self, settings: Settings, transforms: Transforms) -> None:
        self.settings, self.transforms = settings, transforms
        self.time = ElapsedTime()
        self.map = SiteMap(settings.options)
        self.goals = OpenGoals(self._to_map)
        self.jobs = JobBook()
        self.robots = Robots(settings)
        self.closed = ""

    @property
    def problems(self) -> list[str]:
        """A sentence for each input that is missing or refused."""
        return [each.problem for each in (self.map, self.goals, self.robots) if each.problem]

    @property
    def runs_jobs(self) -> bool:
        """Whether a job is open, or a robot has a leg."""
        return bool(self.jobs.open or self.goals.legs)

    @property
    def out_of_work(self) -> bool:
        """Whether it is known that there are neither goals nor jobs."""
        return self.goals.cleared and not self.runs_jobs

    @property
    def wave_goals(self) -> list[Goal]:
        """The open goals to which plans assign robots, one goal each. The others are sequenced as jobs."""
        return [goal for goal in self.goals.by_name.values() if not self.is_sequenced(goal)]

    @property
    def reserved(self) -> frozenset[str]:
        """The robots that have a leg or stand at a stop, and so take no other goal."""
        at_stops = (robot for robot, tour in self.jobs.tours.items() if tour and tour[0].locked)
        return frozenset((*self.goals.legs, *at_stops))

    @property
    def delays(self) -> dict[str, float]:
        """The seconds that are left to each robot that is still busy."""
        return self.robots.delays(self.time.now)

    @property
    def sizes(self) -> list[float]:
        """The radii to prepare the map for. The setting gives them before any robot is known."""
        with suppress(InputError):
            if own := self.robots.radii(self.robots.names):
                return sorted(set(own.values()))
        return sorted(set(self.settings.radii))

    @property
    def radii(self) -> dict[str, float]:
        """Every robot's radius in metres: `safety_distance`, unless it is known to have its own."""
        radii = dict.fromkeys(self.robots.names, self.map.options.safety_distance)
        with suppress(InputError):
            radii |= self.robots.radii(self.robots.names)
        return radii

    def is_sequenced(self, goal: Goal) -> bool:
        """Tell whether a goal is served as a job."""
        return self.settings.tours and not goal.direct

    def configure(self, settings: Settings) -> None:
        """Follow new settings."""
        self.settings = settings
        self.map.configure(settings.options)
        self.robots.configure(settings)

    def fix_goals(self) -> None:
        """Put the goals that are in other frames into the map's, or raise `InputError`."""
        frame = self.map.frame
        self.goals.fix_to_map(
            {name: goal for name, goal in self.goals.by_name.items() if goal.pose.frame != frame}
        )

    def snapshot(self, mission: Mission | None = None) -> Snapshot:
        """Freeze the inputs, with those of `mission` in place of the site's own.

        Raises:
            InputError: Naming every input that is missing or in doubt.
        """
        brought = mission.robots if mission else {}
        problems = [
            self.map.problem,
            "" if mission else self.goals.problem,
            "" if brought else self.robots.problem,
        ]
        if any(problems):
            raise InputError("; ".join(filter(None, problems)))
        records = {} if mission else self._goals_and_legs()
        if mission:
            self.robots.check(mission)
            goals, allowed = self.goals.on_map(mission.goals), mission.allowed
        else:
            self.fix_goals()
            goals = {name: goal.pose for name, goal in records.items()}
            allowed = {name: goal.allowed for name, goal in records.items() if goal.allowed is not None}
        robots = {name: self._to_map(pose, name) for name, pose in brought.items()} or self.robots.located
        paused = {} if brought or self.settings.coordinate else self.robots.pauses  # else they are obstacles
        robots = {name: pose for name, pose in robots.items() if name not in paused}
        left_out = [
            LeftOver(name, why, ReasonCode.STUCK)
            for name, why in paused.items()
            if name in self.robots.located
        ]
        speeds = self.robots.speeds(mission)
        return Snapshot(
            certifier=self.map.certifier,
            unblocked=self.map.unblocked_certifier,
            grid=self.map.grid,
            frame=self.map.frame,
            stamp=self.time.stamp,
            robots={name: pose.position[:2] for name, pose in robots.items()},
            goals={name: pose.planar for name, pose in goals.items()},
            records=records,
            speeds=speeds and ({name: speeds[name] for name in robots} or None),
            radii=self.robots.radii(tuple(brought) or self.robots.names, mission.radii if mission else None),
            delays={**self.delays, **(mission.delays if mission else {})},
            allowed=allowed,
            reserved=frozenset() if mission else self.reserved,
            left_out=() if brought else (*self.robots.unlocated, *left_out),
            path_spacing=self.settings.path_spacing,
        )

    def _goals_and_legs(self) -> dict[str, Goal]:
        records = {goal.name: goal for goal in self.wave_goals}
        for leg in self.goals.legs.values():
            name = leg.name
            while name in records:
                name += "'"
            records[name] = leg
        return records

    def _to_map(self, pose: Pose, robot: str = "") -> Pose:
        if not self.map.frame:
            raise InputError(self.map.problem)
        return self.transforms.express(pose, self.map.frame, robot)
