"""The client that submits a scenario's jobs, each at its release."""

from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header

from bap_certifier.errors import InputError
from bap_certifier.files import Scenario
from bap_certifier.jobs import Job
from bap_certifier.ros.messages import typed
from bap_certifier.ros.messages.conversions import pose_to_ros, time_to_ros
from bap_certifier.ros.messages.topics import LATCHED

_RETRY_SECONDS = 5.0  # without an answer; the same job again changes nothing


class JobSender:
    """A client that starts the shift once every robot can drive, and logs each job's end.

    The time is read from `~/fleet_state`, which comes once a second, so that /clock need not be followed.

    Attributes:
        open: The jobs that have been neither done, cancelled nor refused.
        done: The robot of each job that is done, in the order of their ends.

    Raises:
        InputError: If the service's type is not built.
    """

    def __init__(self, node: Node, scenario: Scenario) -> None:
        if not typed.HAS_JOBS:
            raise InputError("a scenario with jobs needs bap_certifier_interfaces; build it")
        self._logger, self._unsent = node.get_logger(), scenario.all_jobs
        self.open = set(self._unsent)
        self.done: dict[str, str] = {}
        self._start: float | None = None  # of the shift, on the node's clock
        self._call: tuple[Future, float] | None = None  # one that is under way, and when it was made
        self._client = node.create_client(typed.srv.SubmitJobs, "bap_certifier/submit_jobs")
        node.create_subscription(typed.msg.FleetState, "bap_certifier/fleet_state", self._take_state, LATCHED)

    def _take_state(self, state: Any) -> None:
        now = state.header.stamp.sec + state.header.stamp.nanosec * 1e-9
        if self._start is None:
            if hindrance := _hindrance(state):
                self._logger.info(f"the shift waits for {hindrance}", throttle_duration_sec=10)
                return
            self._start = now
        self._submit(state.header.frame_id, self._start, now)
        for job in state.jobs:
            if job.name in self.open and job.state == job.DONE:
                self.done[job.name] = job.robot
                self._logger.info(f"{job.robot} has done {job.name} after {now - self._start:.0f} s")
            if job.state in (job.DONE, job.CANCELLED):
                self.open.discard(job.name)

    def _submit(self, frame: str, start: float, now: float) -> None:
        if self._call and abs(now - self._call[1]) > _RETRY_SECONDS:
            self._client.remove_pending_request(self._call[0])
            self._call = None
        released = {name: job for name, job in self._unsent.items() if start + job.release <= now}
        if released and not self._call and self._client.service_is_ready():
            jobs = [_job_to_ros(name, job, frame, start) for name, job in released.items()]
            self._call = self._client.call_async(typed.srv.SubmitJobs.Request(jobs=jobs)), now
            self._call[0].add_done_callback(self._take_answers)

    def _take_answers(self, future: Future) -> None:
        self._call = None
        for answer in future.result().answers:
            self._unsent.pop(answer.name, None)
            if not answer.success:
                self.open.discard(answer.name)
                self._logger.error(f"the node has refused a job: {answer.message}")


def _hindrance(state: Any) -> str:
    """Return what the fleet still lacks, or ""."""
    if not state.header.frame_id:
        return "the map"
    unready = (each for each in state.robots if each.state in (each.LOST, each.STUCK))
    return next((f"{each.name}: {each.reason}" for each in unready), "" if state.robots else "the robots")


def _job_to_ros(name: str, job: Job, frame: str, start: float) -> Any:
    """Return a job's message. Its times count from `start`, and are never 0, which would mean unset."""
    stops = [
        typed.msg.Stop(pose=PoseStamped(header=Header(frame_id=frame), pose=pose_to_ros(*stop)), dwell=dwell)
        for stop, dwell in zip(job.stops, map(float, job.dwells), strict=True)
    ]
    release, due = (time_to_ros(max(start + seconds, 1e-9)) for seconds in (job.release, job.due_time))
    return typed.msg.Job(name=name, stops=stops, release=release, due=due, allowed=list(job.allowed or ()))
