"""Each robot's leg: the one goal to which it drives now, be that a stop or a place to wait or park."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from bap_certifier.arrays import Mask
from bap_certifier.fleet.events import Emit, JobChanged
from bap_certifier.fleet.goal import Goal
from bap_certifier.fleet.inputs.site import Site
from bap_certifier.fleet.job import JobRecord, JobState
from bap_certifier.fleet.jobs.crew import Crew
from bap_certifier.fleet.jobs.forecast import Forecast
from bap_certifier.fleet.jobs.standby import Point, Standby

_NOTICE_SECONDS = 3.0  # before a dwell ends, from which the next leg is planned
_EARLY_SECONDS = 10.0  # by which a robot aims to be at a first stop before the job's release
_QUEUE_SECONDS = 5.0  # robots this near a stop are in its queue, where the earliest due time goes first
_HEAD_START = 2.0  # seconds that another has to gain to take a stop from a robot, beyond half the dwell


@dataclass
class _Claim:
    """A robot's wish for a stop."""

    job: JobRecord
    index: int
    goal: Goal
    seconds: float = 0.0  # until the robot can be there

    @property
    def point(self) -> Point:
        return self.goal.pose.position[:2]


class LegPlanner:
    """The part of the job runner that decides who may drive to which stop, and where the others wait."""

    def __init__(self, site: Site, forecast: Forecast, emit: Emit) -> None:
        self._site, self._forecast, self._emit = site, forecast, emit
        self._standby = Standby(site)
        self._giving_way: dict[str, Goal] = {}  # by robot, the stop of another that it lets arrive first

    def legs(self, crew: Crew) -> dict[str, Goal]:
        """Return the leg of every robot that has one."""
        site = self._site
        claims = {robot: claim for robot in crew.available if (claim := self._claim(robot, crew))}
        dwelling = [
            robot for robot, tour in site.jobs.tours.items() if tour and tour[0].arrived_at is not None
        ]
        granted = self._granted(claims, dwelling, crew) if site.settings.coordinate else claims
        staying = [robot for robot in dwelling if not self._has_notice(robot)]
        idle = [robot for robot in crew.available if robot not in claims and robot not in staying]
        idle = [] if site.wave_goals else idle  # those goals may need them
        parking = self._standby.parking_legs(idle, crew)
        waiting = {robot: claim.point for robot, claim in claims.items() if robot not in granted}
        if site.settings.coordinate:
            waiting |= self._stops_to_leave([robot for robot in idle if robot not in parking], claims, crew)
        giving_way = self._give_way(granted, crew)
        waiting |= giving_way
        legs = {robot: claim.goal for robot, claim in granted.items() if robot not in giving_way}
        return parking | self._standby.waiting_legs(waiting, crew) | legs

    def _has_notice(self, robot: str) -> bool:
        """Tell whether a dwelling robot may have its next leg, which takes clearances to hold it back."""
        site = self._site
        return site.settings.coordinate and site.robots.delay(robot, site.time.now) <= _NOTICE_SECONDS

    def _claim(self, robot: str, crew: Crew) -> _Claim | None:
        """Return the first stop of a robot's tour that it has yet to be cleared through.

        So the way on from a stop without a dwell is planned while the robot still drives towards it.
        """
        site, claim = self._site, None
        for job, index in self._stops_ahead(robot, crew):
            goal = job.legs.get(index) or Goal(
                f"{job.name}/{index}", job.stops[index].pose, (robot,), leg=True
            )
            job.legs[index], claim = goal, _Claim(job, index, goal)
            through = (
                job.is_drive_through(index, site.time.now)
                and crew.metres_on_clearance(robot, goal) is not None
            )
            job.locked = job.is_owned or job.handed_over or through or index > 0
            if not through:
                driving = self._forecast.drive(job, index, crew)
                claim.seconds = site.robots.delay(robot, site.time.now) + driving
                # A robot that has come half way keeps the job, or that drive would have been for nothing.
                job.locked |= bool(job.metres) and driving < job.metres[0] / crew.speed(robot) / 2
                break
        return claim

    def _stops_ahead(self, robot: str, crew: Crew) -> Iterator[tuple[JobRecord, int]]:
        """Yield the stops that a robot may set off for, and note that it has as each is taken."""
        site, now = self._site, self._site.time.now
        busy = site.robots.delay(robot, now)
        for job in site.jobs.tours.get(robot, ()):
            at_stop = job.arrived_at is not None
            if at_stop and not self._has_notice(robot):
                return
            if job.state is JobState.QUEUED:
                if now + busy + self._forecast.drive(job, 0, crew) + _EARLY_SECONDS < job.release:
                    return
                job.state, job.started_at = JobState.ASSIGNED, site.time.stamp + busy
                self._emit(JobChanged(job))
            yield from ((job, index) for index in range(job.next_stop + at_stop, len(job.stops)))

    def _granted(self, claims: dict[str, _Claim], dwelling: list[str], crew: Crew) -> dict[str, _Claim]:
        """Return the claims that get their stop. Of those too near each other, only the first does."""
        site, robots = self._site, list(claims)
        stops = [(robot, claims[robot].point) for robot in robots]
        stays = [(name, crew.positions[name]) for name in dwelling if name in crew.positions]
        delays = [site.robots.delay(name, site.time.now) for name, _ in stays]
        free_in = (_too_near(stops, stays, crew) * delays).max(axis=1, initial=0.0).tolist()

        def turn(index: int) -> tuple[float, float]:
            """Of those who can be there by the time that the stop is free, the most urgent is first."""
            claim = claims[robots[index]]
            has_it = site.goals.legs.get(robots[index]) is claim.goal
            lead = (_HEAD_START + claim.job.stops[claim.index].dwell / 2) * has_it
            return max(claim.seconds, free_in[index], _QUEUE_SECONDS) - lead, claim.job.due

        rivals, behind, granted = _too_near(stops, stops, crew), np.zeros(len(robots), bool), {}
        for index in sorted(range(len(robots)), key=turn):
            if not behind[index]:
                behind |= rivals[index]
                if free_in[index] <= claims[robots[index]].seconds + _QUEUE_SECONDS:
                    granted[robots[index]] = claims[robots[index]]
        return granted

    def _give_way(self, granted: dict[str, _Claim], crew: Crew) -> dict[str, Point]:
        """Return, by robot, the stop short of which it has to aim until another has arrived there.

        A schedule takes a robot to stay on its goal for ever, so it keeps that robot off until all who pass
        there have passed. If they are far away, the robot could have come and gone by then.
        """
        open_stops = {
            claim.goal for claim in granted.values() if claim.goal.is_open and not claim.goal.reason
        }
        self._giving_way = {
            robot: goal
            for robot, goal in self._giving_way.items()
            if goal in open_stops and robot in crew.available
        }
        for robot, claim in granted.items():
            other = crew.waits.get(robot, "")
            if (
                claim.seconds > _QUEUE_SECONDS
                or robot in self._giving_way
                or other not in self._site.goals.legs
            ):
                continue
            seconds = math.dist(crew.positions.get(other, claim.point), claim.point) / crew.speed(other)
            if (
                seconds > _QUEUE_SECONDS + claim.job.stops[claim.index].dwell / 4
                and other not in crew.unavailable
            ):
                self._giving_way.setdefault(other, claim.goal)
        return {robot: goal.pose.position[:2] for robot, goal in self._giving_way.items()}

    def _stops_to_leave(self, idle: list[str], claims: dict[str, _Claim], crew: Crew) -> dict[str, Point]:
        """Return by idle robot the wanted stop on which it stands, or from which it is still driving away."""
        site, stops = self._site, dict[str, Point]()
        wanted = [
            (name, each.point)
            for name, each in claims.items()
            if not each.job.is_drive_through(each.index, site.time.now)
        ]
        places = [(robot, crew.positions[robot]) for robot in idle]
        for (robot, position), near in zip(places, _too_near(places, wanted, crew), strict=True):
            leg, leaving = site.goals.legs.get(robot), self._standby.waits_near(robot)
            if (
                leaving
                and leg
                and math.dist(position, leg.pose.position[:2]) > site.settings.arrival_distance
            ):
                if not leg.reason:
                    stops[robot] = leaving
            elif near.any():
                stops[robot] = wanted[near.argmax()][1]
        return stops


def _too_near(some: list[tuple[str, Point]], others: list[tuple[str, Point]], crew: Crew) -> Mask:
    """Return for each pair of robots whether their points leave them too little room to stand at once."""
    if not (some and others):
        return np.zeros((len(some), len(others)), bool)
    radii = np.add.outer(*([crew.padded_radius(robot) for robot, _ in side] for side in (some, others)))
    near: Mask = cdist(*([point for _, point in side] for side in (some, others))) < 1.1 * radii
    names, other_names = (np.array([robot for robot, _ in side]) for side in (some, others))
    return near & (names[:, None] != other_names)
