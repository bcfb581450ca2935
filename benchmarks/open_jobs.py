"""How the node serves a large fleet that has a thousand open jobs, on wall time.

The robots obey their clearances and report their poses, while a client adds one more job every second.
The targets are clearances at 5 Hz for every robot, and an answer to each job within one plan's time.
"""

import argparse
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from bap_certifier_interfaces.msg import FleetState, Job, JobStatus, Stop
from bap_certifier_interfaces.srv import SubmitJobs
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile

from bap_certifier.arrays import Floats
from bap_certifier.ros.demo.remote import MAP_FRAME, PATIENCE, Client, RemoteNode
from bap_certifier.ros.messages.conversions import pose_to_ros
from benchmarks.clearances import TARGET, Run, processor_seconds, warehouse
from benchmarks.fleet import STEP, Floor, parameters

STATIONS = 200
DWELL, BETWEEN_JOBS = 2.0, 1.0  # seconds


class Orders:
    """A client that sends deliveries between random stations."""

    def __init__(self, client: Client, seed: int) -> None:
        self._client, self._random, self._sent = client, np.random.default_rng([seed, 1]), 0
        self._stations = Floor(warehouse()).scatter(STATIONS, self._random)

    def submit(self, count: int) -> float:
        """Send new jobs in one call, and return the seconds until its answer. Raises if one is refused."""
        request = SubmitJobs.Request(jobs=[self._new_job() for _ in range(count)])
        started = time.monotonic()
        response = self._client.call(SubmitJobs, "submit_jobs", request)
        if not response.success:
            raise RuntimeError(response.message)
        return time.monotonic() - started

    def stream(self, seconds: float) -> tuple[list[float], list[float]]:
        """Send jobs one by one. Return the seconds of each call, and of the plans in the diagnostics."""
        heard = self._client.listen(DiagnosticArray, "/diagnostics", QoSProfile(depth=10))
        calls, end = [], time.monotonic() + seconds
        while time.monotonic() < end:
            calls.append(self.submit(1))
            time.sleep(self._random.uniform(0, 2 * BETWEEN_JOBS))
        values = (each for message in heard for status in message.status for each in status.values)
        return calls, [float(each.value) for each in values if each.key == "plan seconds"]

    def count(self) -> tuple[int, int]:
        """Return how many jobs are open, and how many are not."""
        states = self._client.listen(FleetState, "bap_certifier/fleet_state")
        jobs = self._client.wait_for(lambda: states)[-1].jobs
        still_open = sum(job.state not in (JobStatus.DONE, JobStatus.CANCELLED) for job in jobs)
        return still_open, self._sent - still_open

    def _new_job(self) -> Job:
        self._sent += 1
        places = self._random.choice(self._stations, 2, replace=False)
        poses = [PoseStamped(header=MAP_FRAME, pose=pose_to_ros(*place)) for place in places]
        return Job(name=f"job_{self._sent}", stops=[Stop(pose=pose, dwell=DWELL) for pose in poses])


def get_rolling(run: Run) -> None:
    """Drive until a robot is cleared to move, and forget what was heard until then."""
    deadline = time.monotonic() + PATIENCE
    while not any(full for sent in run.sent for _, full in sent):
        if time.monotonic() > deadline:
            raise TimeoutError("no robot was cleared")
        run.drive(STEP)
    run.sent = [[] for _ in run.sent]


def tabulate(rows: dict[str, Floats | list[float]]) -> None:
    """Print the spread of each of these series of seconds."""
    print("| | Count | Median | 99th percentile | Longest |\n|---|---|---|---|---|")
    for label, seconds in rows.items():
        spread = " | ".join(f"{1e3 * each:,.0f} ms" for each in np.percentile(seconds, [50, 99, 100]))
        print(f"| {label} | {len(seconds):,} | {spread} |")


def main() -> int:
    """Return 0 if both targets are met."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.open_jobs", description=__doc__)
    parser.add_argument("--robots", type=int, default=100, help="default: 100")
    parser.add_argument("--jobs", type=int, default=1000, help="how many are open at first (default: 1000)")
    parser.add_argument("--seconds", type=float, default=60, help="default: 60")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with (
        RemoteNode(parameters(arguments.robots)) as node,
        Client(node.namespace) as client,
        ThreadPoolExecutor(1) as beside,
    ):
        run, orders = Run(node, arguments.robots, arguments.seed), Orders(client, arguments.seed)
        node.send_map(warehouse())
        run.drive(3)
        first = beside.submit(orders.submit, arguments.jobs)
        while not first.done():
            run.drive(STEP)
        accepted_in = first.result()
        get_rolling(run)
        started, used = time.monotonic(), processor_seconds(node.process.pid)
        stream = beside.submit(orders.stream, arguments.seconds)
        while not stream.done():
            run.drive(STEP)
        share = (processor_seconds(node.process.pid) - used) / (time.monotonic() - started)
        (calls, plans), (still_open, done) = stream.result(), orders.count()
    sent = [np.array(rows) for rows in run.sent]
    intervals = [np.diff(rows[:, 0]) for rows in sent]
    lowest, filled = min(1 / each.mean() for each in intervals), np.vstack(sent)[:, 1].mean()
    tabulate({"Between two clearances": np.hstack(intervals), "A job's answer": calls, "A plan": plans})
    print(
        f"\nThe lowest rate of any robot was {lowest:.1f} Hz, and {filled:.0%} of clearances were not empty."
    )
    print(f"The first {arguments.jobs} jobs were accepted in {accepted_in:.2f} s.")
    print(f"In the end {done} were done, and {still_open} open. {run.fleet.verdict()}")
    print(f"The node used {share:.0%} of one core, at a load average of {os.getloadavg()[0]:.1f}.")
    targets = {f"{TARGET:g} Hz": lowest >= TARGET, "one plan's time": max(calls) <= np.median(plans)}
    for target, met in targets.items():
        print(f"The target of {target} is {'met' if met else 'missed'}.")
    return int(not all(targets.values()))


if __name__ == "__main__":
    sys.exit(main())
