"""A mission planner in brief: run deliveries, outlast a restart of the node, and cancel them on Ctrl-C.

ros2 launch bap_certifier demo.launch.py
python3 examples/mission_planner.py

One rule covers the start, a lost answer and a restart: send each unfinished job that the node does not list.
That is safe, since the node takes the same job only once. Give the node a `state_file`. Without one, it
begins a forgotten job at its first stop again, even if a robot has the load.
"""

import signal
import sys
import threading
import time
import uuid
from collections import Counter
from typing import Any

import rclpy
from bap_certifier_interfaces.msg import FleetState, Job, JobStatus, Stop
from bap_certifier_interfaces.srv import CancelJobs, SubmitJobs
from rclpy.client import Client
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

DELIVERIES = {  # from and to, on the demo's map
    "bolts": ((10.0, 1.5), (12.5, 7.2)),
    "gears": ((6.5, 18.0), (12.5, 13.1)),
    "paint": ((14.6, 13.1), (12.5, 7.2)),
    "tape": ((9.8, 16.0), (12.5, 13.1)),
}
DWELL = 2.0  # seconds to load or unload
RETRY = 2.0  # seconds to wait for an answer, and between calls
TRIES = 5  # before giving up, since a node that has just started refuses jobs until it has its map
STATES = {
    getattr(JobStatus, name.upper()): name
    for name in ("unknown", "queued", "assigned", "running", "blocked", "done", "cancelled")
}


def delivery(name: str, places: tuple[tuple[float, float], ...]) -> Job:
    """Return a job with a stop at each place, in the map's frame."""
    stops = [Stop(dwell=DWELL) for _ in places]
    for stop, (x, y) in zip(stops, places, strict=True):
        stop.pose.header.frame_id = "map"
        stop.pose.pose.position.x, stop.pose.pose.position.y = x, y
    return Job(name=name, stops=stops)


class MissionPlanner(Node):
    """A client of the services for jobs."""

    def __init__(self, jobs: list[Job]) -> None:
        super().__init__("mission_planner")
        self._unfinished = {job.name: job for job in jobs}
        self._listed: set[str] = set()  # the jobs in the node's latest state
        self._shown = dict.fromkeys(self._unfinished, "")
        self._refusals: Counter[str] = Counter()
        self._submit = self.create_client(SubmitJobs, "bap_certifier/submit_jobs")
        self._cancel = self.create_client(CancelJobs, "bap_certifier/cancel_jobs")
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(FleetState, "bap_certifier/fleet_state", self._take_state, latched)

    def run(self, interrupted: threading.Event) -> str | None:
        """See the jobs to their end. Return what went wrong, or None if every one is done."""
        next_call = time.monotonic()
        while self._unfinished and not interrupted.is_set():
            rclpy.spin_once(self, timeout_sec=0.1)
            if time.monotonic() >= next_call:
                self._send_unlisted()
                next_call = time.monotonic() + RETRY
        self._cancel_unfinished()
        failed = [name for name, line in self._shown.items() if not line.startswith("done")]
        return f"not delivered: {', '.join(failed)}" if failed else None

    def _take_state(self, state: FleetState) -> None:
        self._listed = {job.name for job in state.jobs}
        for job in state.jobs:
            self._note(job.name, job.state, job.robot, job.reason)

    def _send_unlisted(self) -> None:
        jobs = [job for name, job in self._unfinished.items() if name not in self._listed]
        for answer in self._call(self._submit, SubmitJobs.Request(jobs=jobs)) if jobs else ():
            self._refusals[answer.name] = 0 if answer.success else self._refusals[answer.name] + 1
            if answer.name not in self._listed:
                self._note(answer.name, answer.state, answer.message)
            if self._refusals[answer.name] == TRIES:
                self._unfinished.pop(answer.name, None)

    def _cancel_unfinished(self) -> None:
        for _ in range(TRIES):
            if self._unfinished:
                for answer in self._call(self._cancel, CancelJobs.Request(names=list(self._unfinished))):
                    self._note(answer.name, answer.state, answer.message)
                    self._unfinished.pop(answer.name, None)
        for name in self._unfinished:
            print(f"{name}: may still be open, since the node does not answer")

    def _call(self, client: Client, request: Any) -> list[Any]:
        """Return the node's answer for each job, or none if it is not there."""
        if not client.wait_for_service(RETRY):
            return []
        call = client.call_async(request)
        rclpy.spin_until_future_complete(self, call, timeout_sec=RETRY)
        client.remove_pending_request(call)
        return list(call.result().answers) if call.done() else []

    def _note(self, name: str, state: int, *details: str) -> None:
        """Print what is new about one of our jobs, and never send it again once it has ended."""
        line = ", ".join(filter(None, (STATES[state], *details)))
        if name in self._unfinished and line != self._shown[name]:
            self._shown[name] = line
            print(f"{name}: {line}", flush=True)
        if state in (JobStatus.DONE, JobStatus.CANCELLED):
            self._unfinished.pop(name, None)


if __name__ == "__main__":
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)  # rclpy's would leave no time to cancel
    interrupted = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    batch = uuid.uuid4().hex[:6]  # the node would take an earlier run's names for finished jobs
    planner = MissionPlanner([delivery(f"{name}-{batch}", places) for name, places in DELIVERIES.items()])
    sys.exit(planner.run(interrupted))
