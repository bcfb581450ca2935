"""The CPU that an idle node and an idle Nav2 driver take under a fast `/clock`, over that under a slow one.

Simulated time runs as fast as real time, so only the number of messages differs. The rates take turns.
"""

import argparse
import sys
import time
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from bap_certifier import OccupancyGrid
from bap_certifier.ros.demo.remote import RemoteNode

RATES = (10, 333, 1000)  # messages a second; Gazebo's default step gives the last
TARGET = 2.5  # the most CPU at any rate, over that at the first; DDS has to receive every message
SETTLE = 0.5  # seconds at a new rate, before it is measured
ROBOTS = [(1, 1), (1, 3), (1, 5)]


class ClockSource:
    """The publisher of a simulated time that keeps pace with real time."""

    def __init__(self, node: RemoteNode) -> None:
        self._node, self._started = node, time.monotonic()

    def run(self, rate: float, seconds: float) -> int:
        """Publish at a rate for some seconds, and return the number of messages."""
        start, count = time.monotonic(), 0
        while (now := time.monotonic()) < start + seconds:
            self._node.set_clock(1 + now - self._started)
            count += 1
            time.sleep(max(start + count / rate - time.monotonic(), 0))
        return count


def cpu_seconds(pid: int) -> float:
    """Return the CPU time of all the threads of a process, DDS's included."""
    threads = Path(f"/proc/{pid}/task").iterdir()
    return 1e-9 * sum(int((each / "schedstat").read_text().split()[0]) for each in threads)


def measure(clock: ClockSource, pids: Mapping[str, int], rate: float, seconds: float) -> list[float]:
    """Return the messages a second that were sent, and then each process's share of a core."""
    clock.run(rate, SETTLE)
    start, before = time.monotonic(), [cpu_seconds(pid) for pid in pids.values()]
    count = clock.run(rate, seconds)
    used = [cpu_seconds(pid) - then for pid, then in zip(pids.values(), before, strict=True)]
    return [amount / (time.monotonic() - start) for amount in (count, *used)]


def main() -> int:
    """Return 0 if no ratio is above the target."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.clock", description=__doc__)
    parser.add_argument("--seconds", type=float, default=3.0, help="of each turn (default: 3)")
    parser.add_argument("--rounds", type=int, default=5, help="turns of each rate (default: 5)")
    arguments = parser.parse_args()
    with RemoteNode({"use_sim_time": True, "coordinate": True}) as node:
        pids, clock = {"Node": node.process.pid}, ClockSource(node)
        if find_spec("nav2_msgs"):
            pids["Driver"] = node.run("bap_certifier.ros.nav2.main", {"use_sim_time": True}).pid
        else:
            print("The driver is left out, because nav2_msgs is not installed.\n")
        node.wait_for(lambda: node.node.count_subscribers("/clock") >= len(pids))
        clock.run(RATES[0], SETTLE)
        node.send_map(OccupancyGrid(np.zeros((60, 100), bool), 0.1))
        node.send_poses("robot_poses", ROBOTS)
        node.send_poses("goals", [])
        node.plan_once_fed()
        rounds = [
            [measure(clock, pids, rate, arguments.seconds) for rate in RATES] for _ in range(arguments.rounds)
        ]
        node.spin_once()  # which raises if a process has died, and so has cost nothing
    medians = np.median(rounds, axis=0)
    ratios = medians[:, 1:] / medians[0, 1:]
    print("| `/clock` |", *(f"{name}, of a core | Over {RATES[0]} Hz |" for name in pids))
    print("|---" * (1 + 2 * len(pids)) + "|")
    for (rate, *shares), row in zip(medians, ratios, strict=True):
        cells = (f"{share:.1%} | {ratio:.2f} |" for share, ratio in zip(shares, row, strict=True))
        print(f"| {rate:,.0f} Hz |", *cells)
    print(f"\nThe target of {TARGET:g} times is {'met' if ratios.max() <= TARGET else 'missed'}.")
    return int(ratios.max() > TARGET)


if __name__ == "__main__":
    sys.exit(main())
