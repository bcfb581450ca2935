"""The peer: the program of Okumura's "Engineering LaCAM*", stopped at its first plan."""

import math
import resource
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from bap_certifier import InputError


class FirstPlan(NamedTuple):
    """LaCAM3's first plan. A step is 1 m, and so takes 1 s."""

    makespan: float
    seconds: float  # of processor time, to find the plan


def first_plan(
    program: Path, map_file: Path, scenario_file: Path, size: int, time_limit: float
) -> FirstPlan | None:
    """Return the first plan for a scenario's first `size` agents, or None if none is found in time.

    Raises `InputError` if the program cannot be run, or writes no result.
    """
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "result.txt")
        command = [program.absolute(), "-m", map_file, "-i", scenario_file, "-N", size, "-o", log]
        command += ["-t", math.ceil(time_limit), "--log_short", "--no-star", "--no-multi-thread"]
        before = _seconds_of_children()
        try:
            subprocess.run([str(word) for word in command], check=True, capture_output=True)
            values = dict(line.split("=", 1) for line in log.read_text().splitlines() if "=" in line)
            solved, makespan, clock = (float(values[key]) for key in ("solved", "makespan", "comp_time"))
        except (OSError, subprocess.CalledProcessError, KeyError, ValueError) as error:
            raise InputError(f"{program}: gave no result of LaCAM3's: {error}") from None
    # Each may overstate the search: the process also reads and checks, and the clock runs while others work.
    seconds = min(_seconds_of_children() - before, max(clock, 1) / 1000)
    return FirstPlan(makespan, seconds) if solved else None


def _seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
