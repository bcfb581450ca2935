"""Who may drive where, through one schedule after another. This knows no ROS.

Within a schedule, `Schedule.cleared` keeps the robots apart. A new one starts where the old clearances
end, so none has to be taken back, and it does not matter how late a robot hears of the change.
"""

from collections.abc import Container, Mapping
from dataclasses import dataclass

from bap_certifier.arrays import Floats
from bap_certifier.ros.driving.follower import Follower, State
from bap_certifier.ros.driving.hazards import Stretch, free_ends, newly_blocked
from bap_certifier.ros.driving.route import Route
from bap_certifier.ros.driving.rules import Rules, Sighting
from bap_certifier.traffic.schedule import Schedule
from bap_certifier.world.grid_world import GridWorld

_ROUNDING = 1e-9  # metres that adding and taking off a lead can lose
_WAITING = 3  # stop tolerances of clearance, below which a robot that another holds up is said to wait


@dataclass(frozen=True, kw_only=True, eq=False)
class Handover:
    """What a new schedule has to start from.

    Attributes:
        leads: For each robot that can drive, the waypoints of its clearance. It starts at the last.
        obstacles: For each of the others, the waypoints of where it may be.
        world: The map at this moment.
    """

    leads: Mapping[str, Floats]
    obstacles: Mapping[str, Floats]
    world: GridWorld


class Marshal:
    """Call `observe` and `grant` several times a second. Times are seconds on a clock that never goes back.

    Attributes:
        robots: All that have ever been seen, and not been forgotten.
        waits: Who stands waiting, and for whom.
    """

    def __init__(self, rules: Rules, world: GridWorld) -> None:
        self.rules = rules
        self.robots: dict[str, Follower] = {}
        self.waits: dict[str, str] = {}
        self._world = self._planned_on = world
        self._schedule: Schedule | None = None
        self._done: dict[str, float] = {}  # metres of each trajectory
        self._handover: Handover | None = None
        self._freezing = False
        self._barred: Mapping[str, str] = {}
        self._outdated = False

    @property
    def stuck(self) -> dict[str, str]:
        """The robots that cannot be given a goal, and why."""
        reasons = {name: self._barred.get(name) or robot.trouble for name, robot in self.robots.items()}
        return {name: reason for name, reason in reasons.items() if reason}

    @property
    def ready(self) -> bool:
        """Whether it is known where every robot will come to rest, as a new schedule needs."""
        return all(robot.state is not State.STOPPING for robot in self.robots.values())

    @property
    def due(self) -> bool:
        """Whether the schedule no longer fits the fleet or the map."""
        return self._outdated or not all(robot.accounted for robot in self.robots.values())

    @property
    def moving(self) -> bool:
        """Whether some robot has still to drive or to stop."""
        following = (robot for robot in self.robots.values() if robot.state is State.FOLLOWING)
        return not self.ready or not all(robot.finished for robot in following)

    def observe(
        self,
        sightings: Mapping[str, Sighting | str],
        radii: Mapping[str, float],
        barred: Mapping[str, str],
        now: float,
        busy: Container[str] = (),
    ) -> list[str]:
        """Take in each robot's pose, or why there is none. Return all news that calls for a new schedule.

        Args:
            barred: The robots that must stand whatever they seem able to do, and why.
            busy: Those whose delay is still running. A schedule's clearances know no clock.
        """
        news = {name: self._observe(name, each, radii[name], now) for name, each in sightings.items()}
        for name, robot in self.robots.items():
            news[name] = robot.occupy(name in busy, now) or news.get(name, "")
        for name in (barred.keys() ^ self._barred.keys()) & self.robots.keys():
            self.robots[name].recall(now)
            news[name] = f"cannot drive: {barred[name]}" if name in barred else "can drive again"
            self._outdated = True
        self._barred = dict(barred)
        news |= self._stop_the_endangered(now)
        return self._announce(news)

    def remap(self, world: GridWorld, now: float) -> list[str]:
        """Go over to a changed map, and stop those whose clearance it blocks. Return the news."""
        before, self._world, news = self._world, world, {}
        for name, robot in self._cleared().items():
            if newly_blocked(_granted(name, robot), before, world):
                robot.recall(now)
                news[name] = "was stopped, because the map now blocks its way"
        return self._announce(news)

    def stop(self, now: float) -> None:
        """Take back every clearance."""
        for robot in self.robots.values():
            robot.recall(now)
        self._handover, self.waits = None, {}

    def forget(self, name: str) -> None:
        """Let the others drive where this robot was."""
        del self.robots[name]
        self._outdated, self._handover = True, None

    def grant(self, now: float) -> None:
        """Clear every robot as far as is safe. During a handover the clearances stay as they are."""
        if self._schedule is None or self._freezing:
            return
        following = {name: robot for name, robot in self.robots.items() if robot.state is State.FOLLOWING}
        for name, robot in following.items():
            self._done[name] = max(robot.progress - robot.lead, 0.0) + _ROUNDING
        cleared = self._schedule.cleared(self._done)
        wishes = [
            Stretch(name, robot.route, robot.limit, end, robot.radius)
            for name, robot in following.items()
            if cleared[name] > self._done[name]  # or one that waits would get _ROUNDING more each time
            if (end := robot.reach(cleared[name], self.rules)) > robot.limit
        ]
        for wish, end in zip(wishes, free_ends(wishes, self._hazards()), strict=True):
            if self._world is not self._planned_on and newly_blocked(wish, self._planned_on, self._world):
                self._outdated = True
            else:
                following[wish.robot].extend(end, now)
        self.waits = {
            name: other
            for name, other in self._schedule.waits_for(self._done).items()
            if name in following
            and cleared[name] - self._done[name] < _WAITING * self.rules.stop_tolerance
            and following[name].gap < _WAITING * self.rules.stop_tolerance
        }

    def begin_handover(self) -> Handover:
        """Hold the clearances as they are, until `end_handover`. It has to be `ready`."""
        stuck = self.stuck
        claims = {name: robot.claim for name, robot in self.robots.items()}
        self._freezing = True
        self._handover = Handover(
            leads={name: claim for name, claim in claims.items() if name not in stuck},
            obstacles={name: claims[name] for name in stuck},
            world=self._world,
        )
        return self._handover

    def end_handover(self, schedule: Schedule | None, headings: Mapping[str, float], now: float) -> bool:
        """Put the fleet on the schedule made for the handover. False if there is none, or it came too late.

        Args:
            headings: For the robots that end on a goal, in radians.
        """
        handover, self._handover, self._freezing = self._handover, None, False
        if handover is None or schedule is None:
            return False
        for name, robot in self.robots.items():
            if name in handover.leads:
                robot.follow(schedule.trajectories[name][:, 1:], headings.get(name), now)
            robot.accounted, robot.intrudes = True, False
        self._schedule, self._done, self._planned_on, self._outdated = schedule, {}, handover.world, False
        return True

    def _observe(self, name: str, sighting: Sighting | str, radius: float, now: float) -> str:
        robot = self.robots.get(name)
        if robot is None:
            if isinstance(sighting, str):
                return ""
            self.robots[name] = Follower(sighting, radius, now)
            return "has joined"
        if radius != robot.radius:
            robot.recall(now)
            robot.radius, robot.accounted, robot.intrudes = radius, False, True
            return "has changed its radius"
        return (
            robot.lose(sighting, now) if isinstance(sighting, str) else robot.watch(sighting, now, self.rules)
        )

    def _announce(self, news: Mapping[str, str]) -> list[str]:
        """Any news overtakes the handover, whose schedule would start from the wrong places."""
        sentences = [f"{name!r} {event}" for name, event in news.items() if event]
        if sentences:
            self._handover = None
        return sentences

    def _cleared(self) -> dict[str, Follower]:
        driving = (State.FOLLOWING, State.STALLED)
        return {name: robot for name, robot in self.robots.items() if robot.state in driving and robot.gap}

    def _stop_the_endangered(self, now: float) -> dict[str, str]:
        intruders = [
            Stretch(name, Route(robot.sighting.place[None]), 0, 0, robot.radius + self.rules.stray_distance)
            for name, robot in self.robots.items()
            if robot.intrudes
        ]
        granted = [_granted(name, robot) for name, robot in self._cleared().items()] if intruders else []
        news = {}
        for stretch, end in zip(granted, free_ends(granted, intruders), strict=True):
            if end < stretch.end:
                self.robots[stretch.robot].recall(now)
                news[stretch.robot] = "was stopped, because another robot is in its way"
        return news

    def _hazards(self) -> list[Stretch]:
        """Return where robots may be that the schedule takes to be elsewhere."""
        hazards = []
        for name, robot in self.robots.items():
            if not robot.accounted:
                claim = Route(robot.claim)
                spare = self.rules.stray_distance if robot.intrudes else 0.0
                hazards.append(Stretch(name, claim, 0.0, claim.length, robot.radius + spare))
            elif robot.state is State.FOLLOWING and robot.progress < robot.lead:
                hazards.append(Stretch(name, robot.route, robot.progress, robot.lead, robot.radius))
        return hazards


def _granted(name: str, robot: Follower) -> Stretch:
    return Stretch(name, robot.route, robot.progress, robot.limit, robot.radius)
