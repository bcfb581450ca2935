"""A job as it was submitted, and its one record from then to its end."""

import enum
import hashlib
from dataclasses import dataclass, field
from typing import NamedTuple

from bap_certifier.fleet.clock import ElapsedTime
from bap_certifier.fleet.goal import Goal
from bap_certifier.fleet.pose import Pose


@dataclass(frozen=True)
class Stop:
    """A pose at which a job's robot stands for `dwell` seconds and, with `confirm`, until told to go."""

    pose: Pose
    dwell: float = 0.0
    confirm: bool = False


@dataclass(frozen=True)
class JobSpec:
    """A job as its client has sent it. Times are seconds by the caller's clock.

    Attributes:
        release: No dwell begins before it. None is the moment of acceptance.
        due: The job's cost counts from it. None is the release.
        allowed: The robots that may do it; None if all may.
    """

    name: str
    stops: tuple[Stop, ...]
    release: float | None = None
    due: float | None = None
    allowed: tuple[str, ...] | None = None

    @property
    def digest(self) -> str:
        """A short text that is the same for the same job, and tells it from any other."""
        stops = [
            (
                stop.pose.frame,
                *map(float, (*stop.pose.position, *stop.pose.orientation, stop.dwell, stop.confirm)),
            )
            for stop in self.stops
        ]
        times = [None if each is None else float(each) for each in (self.release, self.due)]
        return hashlib.sha256(ascii((stops, times, self.allowed)).encode()).hexdigest()[:24]


class JobState(enum.Enum):
    """Where a job stands. The last two states are final."""

    QUEUED = enum.auto()  # no robot has set off for it
    ASSIGNED = enum.auto()  # a robot is on its way to the first stop, or waits there for the release
    RUNNING = enum.auto()  # its robot has begun at the first stop, and so the job is that robot's for good
    BLOCKED = enum.auto()  # it is running, but its robot cannot go on
    DONE = enum.auto()
    CANCELLED = enum.auto()


class StopTimes(NamedTuple):
    """When a robot arrived at a stop, and when it was free to leave, by the caller's clock."""

    arrive: float
    leave: float


@dataclass(eq=False, kw_only=True)
class JobRecord:
    """All that the manager knows of a job. Times that end in `_at` are by the caller's clock.

    Attributes:
        stops: Those of `spec`, in the map's frame.
        release, due, dwell_ends, postponed_until: By `ElapsedTime.now`.
        robot: The one whose tour has the job.
        reason: Why the job does not get on; empty if it does.
        visits: For each stop that is finished.
        arrived_at: When the robot arrived at the next stop; None until it has.
        dwell_ends: None until the dwell at that stop has begun.
        confirmed: Whether the wait at that stop has been ended.
        started_at: When its robot set off for it.
        expected_at, first_expected_at: When it is expected to end, and when it was as its robot set off.
        metres: By the last tours, the way to each stop.
        legs: By stop, the goal that takes the robot there.
        locked: Whether new tours must leave the job where it is.
        handed_over: Whether a robot has set off for it in vain. The next one then keeps it.
        goal: The goal that the job stands for, with the setting `tours`.
    """

    spec: JobSpec
    stops: tuple[Stop, ...]
    accepted_at: float
    release: float
    due: float
    state: JobState = JobState.QUEUED
    robot: str = ""
    reason: str = ""
    visits: list[StopTimes] = field(default_factory=list)
    arrived_at: float | None = None
    dwell_ends: float | None = None
    confirmed: bool = False
    started_at: float | None = None
    ended_at: float | None = None
    expected_at: float | None = None
    first_expected_at: float | None = None
    metres: list[float] = field(default_factory=list)
    legs: dict[int, Goal] = field(default_factory=dict)
    locked: bool = False
    handed_over: bool = False
    postponed_until: float = 0.0
    goal: Goal | None = None

    @classmethod
    def accepted(cls, spec: JobSpec, stops: tuple[Stop, ...], at: float, time: ElapsedTime) -> "JobRecord":
        """Return the record of a job that was accepted `at` this time, and has not begun."""
        release = at if spec.release is None else spec.release
        due = release if spec.due is None else spec.due
        return cls(
            spec=spec, stops=stops, accepted_at=at, release=time.of_stamp(release), due=time.of_stamp(due)
        )

    @property
    def name(self) -> str:
        """The name that its client has given it."""
        return self.spec.name

    @property
    def is_open(self) -> bool:
        """Whether the job has yet to end."""
        return self.state not in (JobState.DONE, JobState.CANCELLED)

    @property
    def is_owned(self) -> bool:
        """Whether the load is on its robot, so that no other may take the job."""
        return self.state in (JobState.RUNNING, JobState.BLOCKED)

    @property
    def next_stop(self) -> int:
        """The index of the first stop that is not finished."""
        return len(self.visits)

    @property
    def awaits_confirmation(self) -> bool:
        """Whether its robot stands at a stop until it is told to go on."""
        return self.dwell_ends is not None and self.stops[self.next_stop].confirm and not self.confirmed

    def may_be_done_by(self, robot: str) -> bool:
        """Tell whether a robot is allowed."""
        return self.spec.allowed is None or robot in self.spec.allowed

    def is_drive_through(self, index: int, now: float) -> bool:
        """Tell whether the robot need not stand at a stop."""
        return not (self.stops[index].dwell or self.stops[index].confirm) and now >= self.release

    def give_back(self) -> None:
        """Take the job from a robot that does not own it."""
        self.handed_over |= self.state is JobState.ASSIGNED
        self.state, self.robot, self.locked, self.legs = JobState.QUEUED, "", False, {}
        self.arrived_at = self.started_at = self.expected_at = self.first_expected_at = None
