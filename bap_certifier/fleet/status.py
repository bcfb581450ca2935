"""How the robots and the jobs stand, in plain values that can be compared with the last."""

import enum
import math
from typing import NamedTuple

from bap_certifier.fleet.execution.tracker import RobotState
from bap_certifier.fleet.goal import Goal
from bap_certifier.fleet.job import JobRecord, JobState
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.pose import Pose
from bap_certifier.result import Bottleneck


class RobotActivity(enum.Enum):
    """What a robot is doing, as an operator would say it."""

    IDLE = enum.auto()
    DRIVING = enum.auto()  # to a stop, a goal, or a place to wait or park
    WAITING = enum.auto()  # for another robot, for its turn at a stop, or for a plan
    AT_STOP = enum.auto()
    PAUSED = enum.auto()
    STUCK = enum.auto()  # it cannot drive, or moves without a clearance
    LOST = enum.auto()  # it has no pose to rely on


class RobotStatus(NamedTuple):
    """One robot's activity, the job that it has set off for, why it stands, and for whom it waits."""

    name: str
    activity: RobotActivity
    job: str
    reason: str = ""
    waits_for: str = ""


class JobStatus(NamedTuple):
    """What a client wants to know of a `JobRecord`. Times are seconds by the caller's clock."""

    name: str
    state: JobState
    robot: str
    reason: str
    next_stop: int
    at_stop: bool
    awaits_confirmation: bool
    expected_at: float | None
    ended_at: float | None


class FleetStatus(NamedTuple):
    """The whole fleet at one moment.

    Attributes:
        paused: Whether all of it is.
        jobs: The open ones in the order of acceptance, and then those that have ended lately.
        bottleneck: That of the last tours, in seconds; None while no job is open.
    """

    paused: bool
    robots: list[RobotStatus]
    jobs: list[JobStatus]
    bottleneck: Bottleneck | None


def fleet_status(manager: FleetManager) -> FleetStatus:
    """Return how the fleet stands. A job that has ended is left out once a later one has taken its name."""
    site, book, observer = manager.site, manager.site.jobs, _RobotObserver(manager)
    ended = {job.name: job for job in book.recent if job.name not in book.open}
    return FleetStatus(
        paused=site.robots.all_paused,
        robots=[observer.status(name) for name in site.robots.names],
        jobs=[_job_status(job) for job in (*book.open.values(), *book.recent) if _is_latest(job, ended)],
        bottleneck=manager.jobs.sequencer.bottleneck if book.open else None,
    )


def job_state(manager: FleetManager, name: str) -> JobState | None:
    """Return the state of the job of this name, or None if none is open or remembered."""
    book = manager.site.jobs
    if name in book.open:
        return book.open[name].state
    return book.ended[name][1] if name in book.ended else None


def _is_latest(job: JobRecord, ended: dict[str, JobRecord]) -> bool:
    return job.is_open or ended.get(job.name) is job


def _job_status(job: JobRecord) -> JobStatus:
    is_open = job.is_open
    return JobStatus(
        job.name,
        job.state,
        job.robot,
        job.reason,
        job.next_stop,
        at_stop=is_open and job.arrived_at is not None,
        awaits_confirmation=job.awaits_confirmation,
        expected_at=job.expected_at if is_open else None,
        ended_at=job.ended_at,
    )


class _RobotObserver:
    """The reader of each robot's activity from its tracker, its job and its goal."""

    def __init__(self, manager: FleetManager) -> None:
        site = self._site = manager.site
        self._executor, self._pauses = manager.executor, site.robots.pauses
        self._missed_headings = manager.executor.missed_headings
        firsts = {robot: tour[0] for robot, tour in site.jobs.tours.items() if tour}
        self._jobs = {robot: job for robot, job in firsts.items() if job.state is not JobState.QUEUED}
        self._goals = {goal.robot: goal for goal in site.wave_goals if goal.has_robot} | site.goals.legs

    def status(self, name: str) -> RobotStatus:
        """Return how one robot stands."""
        job = self._jobs.get(name)
        activity, reason = self._trouble(name) or self._work(name, job)
        waits_for = self._executor.waits.get(name, "") if activity is RobotActivity.DRIVING else ""
        if waits_for:
            activity, reason = RobotActivity.WAITING, "another robot has to pass first"
        elif activity is RobotActivity.WAITING and job and (waits_for := self._ahead_in_queue(job)):
            reason = "it waits for its turn at the stop"
        reason = "; ".join(filter(None, (reason, self._missed_headings.get(name))))
        return RobotStatus(name, activity, job.name if job else "", reason, waits_for)

    def _trouble(self, name: str) -> tuple[RobotActivity, str] | None:
        """Return what keeps a robot from all work. A pause does not hide that a robot is lost."""
        pose, tracker = self._site.robots[name].pose, self._executor.robots.get(name)
        if not isinstance(pose, Pose):
            return RobotActivity.LOST, pose
        if tracker and tracker.state is RobotState.LOST:
            return RobotActivity.LOST, tracker.trouble
        if name in self._pauses:
            return RobotActivity.PAUSED, self._pauses[name]
        return (RobotActivity.STUCK, tracker.stuck) if tracker and tracker.stuck else None

    def _work(self, name: str, job: JobRecord | None) -> tuple[RobotActivity, str]:
        if job and job.arrived_at is not None:
            if job.dwell_ends is None:
                return RobotActivity.AT_STOP, "it waits for the job's release"
            return (
                RobotActivity.AT_STOP,
                "it waits for a confirmation" if job.awaits_confirmation else "it dwells",
            )
        goal = self._goals.get(name)
        if (job or goal) and self._site.robots.delay(name, self._site.time.now):
            return RobotActivity.WAITING, "its delay is still running"
        if self._drives(name, goal):
            return RobotActivity.DRIVING, ""
        if job:
            return RobotActivity.WAITING, job.reason or "a plan is being made"
        return RobotActivity.IDLE, goal.reason if goal else ""

    def _drives(self, name: str, goal: Goal | None) -> bool:
        """Tell whether a robot has a way ahead of it, if only to let another pass or to turn at its end."""
        site, tracker = self._site, self._executor.robots.get(name)
        if site.settings.coordinate:
            if tracker is None or tracker.state is not RobotState.FOLLOWING:
                return False
            return not tracker.progress.finished or tracker.clearance is not None
        pose = site.robots.located.get(name)
        if goal is None or pose is None or not goal.has_robot:
            return False
        return (
            math.dist(pose.position[:2], goal.point or goal.pose.position[:2])
            > site.settings.arrival_distance
        )

    def _ahead_in_queue(self, job: JobRecord) -> str:
        """Return the robot that has the stop to which this job's robot may not drive yet, if there is one."""
        if self._has_its_stop(job) or job.robot not in self._goals:
            return ""
        stop = _next_point(job)
        holders = (each for each in self._jobs.values() if self._has_its_stop(each))
        nearest = min(holders, key=lambda each: math.dist(_next_point(each), stop), default=None)
        return nearest.robot if nearest else ""

    def _has_its_stop(self, job: JobRecord) -> bool:
        return job.arrived_at is not None or self._goals.get(job.robot) in job.legs.values()


def _next_point(job: JobRecord) -> tuple[float, ...]:
    return job.stops[job.next_stop].pose.position[:2]
