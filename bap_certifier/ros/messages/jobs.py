"""The messages about jobs and the fleet's state, to and from plain values. They need `typed.HAS_JOBS`."""

from __future__ import annotations

import math
from contextlib import suppress

from builtin_interfaces.msg import Time
from std_msgs.msg import Header

from bap_certifier.errors import InputError
from bap_certifier.fleet.job import JobSpec, JobState, Stop
from bap_certifier.fleet.status import FleetStatus, JobStatus, RobotStatus
from bap_certifier.ros.messages.conversions import named_pose_from_ros, time_to_ros

with suppress(ImportError):
    from bap_certifier_interfaces import msg

_LAST_STAMP = 2**31 - 1  # seconds


def job_from_ros(job: msg.Job) -> JobSpec:
    """Read a job, or raise `InputError` with its name."""
    try:
        stops = tuple(
            Stop(
                named_pose_from_ros(f"stop {index}", each.pose.header, each.pose.pose),
                each.dwell,
                each.confirm,
            )
            for index, each in enumerate(job.stops)
        )
    except InputError as error:
        raise InputError(f"job {job.name[:80]!r}: {error}") from None
    return JobSpec(job.name, stops, _seconds(job.release), _seconds(job.due), tuple(job.allowed) or None)


def answer_to_ros(name: str, refusal: str, state: JobState | None) -> msg.JobAnswer:
    """Return the answer for one job. An empty `refusal` is a success."""
    code = msg.JobStatus.UNKNOWN if state is None else getattr(msg.JobStatus, state.name)
    return msg.JobAnswer(name=name, success=not refusal, message=refusal, state=code)


class FleetStateWriter:
    """The maker of FleetState messages. Parts are slow to make, so those that have not changed are kept."""

    def __init__(self) -> None:
        self._robots: dict[RobotStatus, msg.RobotStatus] = {}
        self._jobs: dict[JobStatus, msg.JobStatus] = {}

    def to_ros(self, header: Header, status: FleetStatus) -> msg.FleetState:
        """Return the message for a status."""
        self._robots = {each: self._robots.get(each) or _robot_to_ros(each) for each in status.robots}
        self._jobs = {each: self._jobs.get(each) or _job_to_ros(each) for each in status.jobs}
        return msg.FleetState(
            header=header,
            paused=status.paused,
            robots=list(self._robots.values()),
            jobs=list(self._jobs.values()),
            bottleneck_lower=float(status.bottleneck.lower) if status.bottleneck else math.nan,
            bottleneck_upper=float(status.bottleneck.upper) if status.bottleneck else math.nan,
        )


def _robot_to_ros(robot: RobotStatus) -> msg.RobotStatus:
    state = getattr(msg.RobotStatus, robot.activity.name)
    return msg.RobotStatus(
        name=robot.name, state=state, job=robot.job, reason=robot.reason, waits_for=robot.waits_for
    )


def _job_to_ros(job: JobStatus) -> msg.JobStatus:
    message = msg.JobStatus(
        name=job.name,
        state=getattr(msg.JobStatus, job.state.name),
        robot=job.robot,
        reason=job.reason,
        next_stop=job.next_stop,
        at_stop=job.at_stop,
        awaits_confirmation=job.awaits_confirmation,
    )
    if job.expected_at is not None:
        message.expected_end = time_to_ros(min(job.expected_at, _LAST_STAMP))
    if job.ended_at is not None:
        message.ended = time_to_ros(job.ended_at)
    return message


def _seconds(stamp: Time) -> float | None:
    return stamp.sec + stamp.nanosec * 1e-9 or None
