"""Run the node through thousands of plans, drive a fleet to a thousand goals, and simulate 2,000 jobs.

It passes if no answer is wrong, no robot touches anything, no goal or job is lost, and memory stays flat.
"""

import argparse
import re
import sys
import time
from pathlib import Path

from benchmarks.soak.driving import soak_driving
from benchmarks.soak.jobs import soak_jobs
from benchmarks.soak.planning import soak_planning

MOST_GROWTH = 5.0  # MB, from the first fifth of a run to its end


def main() -> int:
    """Return 0 if the node passed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--plans", type=int, default=5000, help="how many to check (default: 5000)")
    parser.add_argument("--goals", type=int, default=1000, help="how many to drive to (default: 1000)")
    parser.add_argument("--jobs", type=int, default=2000, help="how many to simulate (default: 2000)")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    runs = [
        ("plans", arguments.plans, soak_planning(arguments.seed)),
        ("goals", arguments.goals, soak_driving(arguments.seed, arguments.goals)),
        ("jobs", arguments.jobs, soak_jobs(arguments.seed, arguments.jobs)),
    ]
    growth = 0.0
    for unit, count, run in (each for each in runs if each[1] > 0):
        started, memory = time.monotonic(), []
        with run as soak:
            for fifth in range(1, 6):
                while soak.done < count * fifth / 5:
                    soak.step()
                memory.append(_megabytes(soak.pid))
                print(f"{soak.done:6} {unit}: {memory[-1]:.1f} MB", flush=True)
        grown, seconds = memory[-1] - memory[0], time.monotonic() - started
        print(f"Memory grew by {grown:.1f} MB after the first fifth. The run took {seconds:.0f} s.\n")
        growth = max(growth, grown)
    return int(growth > MOST_GROWTH)


def _megabytes(pid: int) -> float:
    (kilobytes,) = re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kilobytes) / 1024


if __name__ == "__main__":
    sys.exit(main())
