"""The schedule executor: who may drive where, through one schedule after another.

Within a schedule, `Schedule.cleared` keeps the robots apart. A new one starts where the old clearances
end, so none has to be revoked, and it does not matter how late a robot hears of the change.
"""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

from bap_certifier.arrays import Floats
from bap_certifier.fleet.execution import off_schedule
from bap_certifier.fleet.execution.hazards import Corridor, free_ends
from bap_certifier.fleet.execution.new_walls import blocked_robots
from bap_certifier.fleet.execution.observation import Observation
from bap_certifier.fleet.execution.tracker import RobotState, RobotTracker
from bap_certifier.fleet.settings import Settings
from bap_certifier.traffic.schedule import Schedule
from bap_certifier.world.grid_world import GridWorld

_ROUNDING = 1e-9  # metres that adding and taking off a lead can lose
_WAITING = 3  # stop tolerances of clearance, below which a robot that another holds up is said to wait


@dataclass(frozen=True, kw_only=True, eq=False)
class Handover:
    """What a new schedule has to start from.

    Attributes:
        leads: For each robot that can drive, the waypoints of its clearance. It starts at the last.
        obstacles: For each of the others, the floor that it may take up.
        world: The map at this moment.
    """

    leads: Mapping[str, Floats]
    obstacles: Sequence[Corridor]
    world: GridWorld | None


class ScheduleExecutor:
    """The keeper of every robot's clearance. Call `observe` and `grant` several times a second.

    Times are seconds on a clock that never goes back. *News* are sentences that call for a new schedule.

    Attributes:
        robots: All that have ever been seen, and not been forgotten.
        waits: Who stands waiting, and for whom.
        world: The map, from the first call of `remap` on.
        frozen: Whether a handover has begun and not ended, so that no clearance grows.
        hindered: Whether the last `grant` has held a robot back for one that is off the schedule.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.robots: dict[str, RobotTracker] = {}
        self.waits: dict[str, str] = {}
        self.world: GridWorld | None = None
        self.frozen = self.hindered = False
        self._wishes: list[Corridor] = []  # by which the last `grant` would have liked to extend clearances
        self._obstacles: Sequence[Corridor] = ()  # that the schedule goes round
        self._planned_on: GridWorld | None = None
        self._schedule: Schedule | None = None
        self._done: dict[str, float] = {}  # metres of each trajectory
        self._handover: Handover | None = None  # until news overtakes it
        self._outdated = False

    @property
    def stuck(self) -> dict[str, str]:
        """The robots that cannot be given a goal, and why."""
        return {name: robot.stuck for name, robot in self.robots.items() if robot.stuck}

    @property
    def missed_headings(self) -> dict[str, str]:
        """The robots that have parked off their goal's heading, each with a sentence that says so."""
        turns = ((name, robot.turn) for name, robot in self.robots.items())
        return {name: turn.shortfall for name, turn in turns if turn and turn.shortfall}

    @property
    def ready(self) -> bool:
        """Whether it is known where every robot will come to rest, as a new schedule needs."""
        return all(robot.state is not RobotState.STOPPING for robot in self.robots.values())

    @property
    def outdated(self) -> bool:
        """Whether the schedule no longer fits the fleet or the map. A roaming robot alone does not count."""
        settled = (robot for robot in self.robots.values() if robot.state is not RobotState.ROAMING)
        return self._outdated or not all(robot.accounted for robot in settled)

    @property
    def roamer_has_moved(self) -> bool:
        """Whether a roaming robot has left the floor that the schedule allows it."""
        return any(robot.state is RobotState.ROAMING and robot.intrudes for robot in self.robots.values())

    @property
    def moving(self) -> bool:
        """Whether some robot has still to drive or to stop."""
        return not self.ready or not all(robot.progress.finished for robot in self._following().values())

    def observe(
        self,
        observations: Mapping[str, Observation | str],
        radii: Mapping[str, float],
        barred: Mapping[str, str],
        busy: Container[str],
        now: float,
    ) -> list[str]:
        """Take in each robot's pose, or why there is none, and return the news.

        Args:
            barred: The robots that must stand whatever they seem able to do, and why.
            busy: Those whose delay is still running. A schedule's clearances know no clock.
        """
        stopping = [name for name, robot in self.robots.items() if robot.state is RobotState.STOPPING]
        news = {name: self._observe(name, each, radii[name], now) for name, each in observations.items()}
        for name in stopping:
            if self.robots[name].state is RobotState.STALLED:
                self._turn_probe(name, now)
        for name, robot in self.robots.items():
            news[name] = robot.set_busy(name in busy, now) or news.get(name, "")
            news[name] = robot.set_barred(barred.get(name, ""), now) or news[name]
        off_schedule.account_for_roamers(self.robots, self._obstacles)
        news |= off_schedule.stop_the_displaced(self.robots, self._wishes, now, self.settings)
        news |= off_schedule.stop_the_endangered(self.robots, now, self.settings)
        self._outdated |= any(news.values())
        for robot in self.robots.values():
            robot.setbacks.update(
                now, self.settings, stuck=bool(robot.stuck), arrived=robot.progress.finished
            )
        return self._announce(news)

    def remap(self, world: GridWorld, now: float) -> list[str]:
        """Go over to a changed map, and stop those whose clearance it blocks. Return the news."""
        before, self.world, news = self.world, world, {}
        for name in blocked_robots(before, world, off_schedule.granted(self.robots)):
            self.robots[name].revoke(now)
            news[name] = "was stopped, because the map now blocks its way"
        return self._announce(news)

    def stop(self, now: float) -> None:
        """Revoke every clearance, and call every final turn off."""
        for name in self.robots:
            self.stop_robot(name, now)
        self._handover, self.waits, self._wishes = None, {}, []

    def stop_robot(self, name: str, now: float) -> None:
        """Revoke one robot's clearance, and call its final turn off."""
        robot = self.robots[name]
        robot.revoke(now)
        robot.turn = self._handover = None

    def forget(self, name: str) -> None:
        """Let the others drive where this robot was."""
        del self.robots[name]
        self._outdated, self._handover = True, None

    def grant(self, now: float) -> None:
        """Clear every robot as far as is safe. During a handover the clearances stay as they are."""
        if self._schedule is None or self.frozen:
            return
        following = {name: robot.progress for name, robot in self._following().items()}
        for name, progress in following.items():
            self._done[name] = max(progress.done - progress.lead, 0.0) + _ROUNDING
        cleared = self._schedule.cleared(self._done)
        self._wishes = [
            Corridor(name, progress.route, progress.limit, end, self.robots[name].radius)
            for name, progress in following.items()
            if cleared[name] > self._done[name]  # or one that waits would get _ROUNDING more each time
            if not self.robots[name].busy
            if (end := progress.furthest_limit(cleared[name], self.settings)) > progress.limit
        ]
        barred = dict(off_schedule.passing_the_displaced(self.robots, self._wishes, self.settings))
        hazards = off_schedule.hazards(self.robots, self.settings)
        blocked, self.hindered = blocked_robots(self._planned_on, self.world, self._wishes), False
        for wish, end in zip(
            self._wishes, free_ends(self._wishes, hazards, self.settings.separation), strict=True
        ):
            self.hindered |= end < wish.end
            if wish.robot in blocked:
                self._outdated = True
            elif wish.robot not in barred:
                following[wish.robot].extend(end)
        little = _WAITING * self.settings.stop_tolerance
        self.waits = {
            name: other
            for name, other in self._schedule.waits_for(self._done).items()
            if name in following and max(cleared[name] - self._done[name], following[name].remaining) < little
        }

    def begin_handover(self) -> Handover:
        """Hold the clearances as they are, until `end_handover`. The executor has to be `ready`."""
        self.frozen, self._wishes = True, []
        for robot in self.robots.values():
            robot.prepare_handover()
        self._handover = Handover(
            leads={name: robot.progress.ahead for name, robot in self.robots.items() if not robot.stuck},
            obstacles=off_schedule.obstacles(self.robots, self.settings),
            world=self.world,
        )
        return self._handover

    def end_handover(self, schedule: Schedule | None, headings: Mapping[str, float], now: float) -> bool:
        """Put the fleet on the schedule made for the handover. False if there is none, or it came too late.

        Args:
            headings: For the robots that end on a goal, in radians.
        """
        handover, self._handover, self.frozen = self._handover, None, False
        if handover is None or schedule is None:
            return False
        for name, robot in self.robots.items():
            if name in handover.leads:
                robot.follow(schedule.trajectories[name][:, 1:], headings.get(name), now, self.settings)
            robot.accounted, robot.intrudes = True, False
        self._schedule, self._done, self._planned_on, self._outdated = schedule, {}, handover.world, False
        self._obstacles = handover.obstacles
        off_schedule.account_for_roamers(self.robots, self._obstacles)
        return True

    def _observe(self, name: str, observation: Observation | str, radius: float, now: float) -> str:
        robot = self.robots.get(name)
        if robot is None:
            if isinstance(observation, str):
                return ""
            self.robots[name] = RobotTracker(observation, radius, now)
            return "has joined"
        if radius != robot.radius:
            robot.revoke(now)
            robot.radius, robot.accounted, robot.intrudes = radius, False, True
            return "has changed its radius"
        if isinstance(observation, str):
            return robot.lose(observation, now)
        return robot.observe(observation, now, self.settings)

    def _turn_probe(self, name: str, now: float) -> None:
        """Let a robot that has just stalled back off, which tells a blocked way from a broken robot."""
        if self.world and self.settings.blockage_timeout:
            probe = off_schedule.way_back(name, self.robots, self.world, self.settings)
            if probe is not None:
                self.robots[name].back_off(probe, now, self.settings)

    def _announce(self, news: Mapping[str, str]) -> list[str]:
        """Return the news as sentences. Any overtakes the handover, which would start from wrong places."""
        sentences = [f"{name!r} {event}" for name, event in news.items() if event]
        if sentences:
            self._handover = None
        return sentences

    def _following(self) -> dict[str, RobotTracker]:
        return {name: robot for name, robot in self.robots.items() if robot.state is RobotState.FOLLOWING}
