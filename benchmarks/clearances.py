"""How often clearances go out to a large fleet, on wall time, both between plans and during them.

The robots obey them and report their poses. Every few seconds they all get new goals, at the other end of the
building, and every fourth time a changed map as well. A plan lasts from those messages to the new paths.
Times are those at which the node sent each message.
"""

import argparse
import itertools
import os
import sys
import time
from pathlib import Path

import numpy as np

from bap_certifier import OccupancyGrid
from bap_certifier.arrays import Floats
from bap_certifier.ros.demo.receiver import PathReceiver
from bap_certifier.ros.demo.remote import PATIENCE, RemoteNode
from bap_certifier.ros.messages.topics import PATH_TOPIC
from benchmarks.fleet import STEP, Fleet, Floor, parameters

TARGET = 5.0  # Hz, for the robot that is served worst
BETWEEN_PLANS = 3.0  # seconds
ENDS = ((0.0, 15.0), (45.0, 60.0))  # the ranges of x in which the goals lie, by turns


def warehouse(pallet: bool = False) -> OccupancyGrid:
    """Return 60 x 40 m with 40 racks. The pallet lies in a corner, out of the robots' way."""
    cells = np.zeros((800, 1200), bool)
    for row in range(70, 760, 90):
        for column in range(70, 1100, 225):
            cells[row : row + 20, column : column + 160] = True
    cells[[0, -1]] = cells[:, [0, -1]] = True
    cells[:4, :4] |= pallet
    return OccupancyGrid(cells, 0.05)


class Run:
    """Drives the fleet, and notes when each clearance was sent."""

    def __init__(self, node: RemoteNode, size: int, seed: int) -> None:
        self._node, self._random, self._floor = node, np.random.default_rng(seed), Floor(warehouse())
        self.fleet = Fleet(node, self._floor, self._floor.scatter(size, self._random))
        self._assigned = PathReceiver(node.node, self.fleet.names[0], PATH_TOPIC)
        self.sent: list[list[tuple[float, bool]]] = [[] for _ in range(size)]  # when; whether not empty
        self.plans: list[tuple[float, float]] = []  # their starts and ends
        self._now, self._ends = time.time(), itertools.cycle(ENDS)

    def start(self) -> None:
        """Get the fleet rolling, and forget what was heard until then."""
        self._node.send_map(self._floor.grid)
        self._step()
        self.replan()
        self.drive(BETWEEN_PLANS)
        self.sent, self.plans = [[] for _ in self.sent], []

    def replan(self, grid: OccupancyGrid | None = None) -> None:
        """Send new goals, after this map if there is one, and drive on until the plan for them is out."""
        goals = self._floor.scatter(len(self.sent), self._random, x_range=next(self._ends))
        started = time.time()
        if grid is not None:
            self._node.send_map(grid)
        self._node.send_poses("goals", goals)
        while not (ends := [path.sent for path in self._assigned.take() if path.sent > started]):
            if self._now > started + PATIENCE:
                raise TimeoutError(f"no plan came:\n{self._node.log}")
            self._step()
        self.plans.append((started, ends[0]))

    def drive(self, seconds: float) -> None:
        """Let this much time pass."""
        end = time.time() + seconds
        while self._now < end:
            self._step()

    def _step(self) -> None:
        time.sleep(max(self._now + STEP - time.time(), 0))
        self._now = time.time()
        for sent, arrived in zip(self.sent, self.fleet.listen(), strict=True):
            sent += [(each.sent, len(each.poses) > 0) for each in arrived]
        self.fleet.drive()
        self.fleet.report(self._now)


def tabulate(sent: list[Floats], plans: Floats) -> float:
    """Print the intervals that overlap a plan, and the others. Return the lowest rate of any robot."""
    print(
        "| | Seconds | Lowest rate of any robot | Median interval | 99th percentile | Longest | Not empty |"
    )
    print("|---|---|---|---|---|---|---|")
    lowest = np.inf
    for label, planning in (("Between plans", False), ("During plans", True)):
        intervals, filled = [], []
        for times, full in (rows.T for rows in sent):
            overlaps = ((times[:-1, None] < plans[:, 1]) & (times[1:, None] > plans[:, 0])).any(axis=1)
            intervals.append(np.diff(times)[overlaps == planning])
            filled.append(full[1:][overlaps == planning])
        rate = min(1 / each.mean() for each in intervals)
        spread = " | ".join(
            f"{1e3 * each:.0f} ms" for each in np.percentile(np.hstack(intervals), [50, 99, 100])
        )
        seconds, share = intervals[0].sum(), np.hstack(filled).mean()
        print(f"| {label} | {seconds:.0f} | {rate:.1f} Hz | {spread} | {share:.0%} |")
        lowest = min(lowest, rate)
    return lowest


def main() -> int:
    """Return 0 if every robot was served at the target rate."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.clearances", description=__doc__)
    parser.add_argument("--robots", type=int, default=100, help="default: 100")
    parser.add_argument("--plans", type=int, default=12, help="default: 12")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with RemoteNode(parameters(arguments.robots)) as node:
        run = Run(node, arguments.robots, arguments.seed)
        run.start()
        started, used = time.monotonic(), processor_seconds(node.process.pid)
        for number in range(arguments.plans):
            run.replan(warehouse(pallet=number % 8 == 3) if number % 4 == 3 else None)
            run.drive(BETWEEN_PLANS)
        share = (processor_seconds(node.process.pid) - used) / (time.monotonic() - started)
    plans = np.array(run.plans)
    lowest = tabulate([np.array(rows) for rows in run.sent], plans)
    print(f"\n{len(plans)} plans took {np.median(np.diff(plans)):.2f} s in the median. {run.fleet.verdict()}")
    print(f"The node used {share:.0%} of one core, at a load average of {os.getloadavg()[0]:.1f}.")
    print(f"The target of {TARGET:g} Hz is {'met' if lowest >= TARGET else 'missed'}.")
    return int(lowest < TARGET)


def processor_seconds(pid: int) -> float:
    """Return the processor time that a process has used so far."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


if __name__ == "__main__":
    sys.exit(main())
