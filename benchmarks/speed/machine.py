"""The hardware and the software that a run's figures belong to."""

import os
import platform
import re
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

CORES = len(os.sched_getaffinity(0))
THREADS = min(max(CORES, 2), 8)  # the package's default, but never one: answers are compared with that


def describe_machine(packages: Iterable[str]) -> str:
    """Name the processor, the memory, Python, and those of `packages` that are installed."""
    model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    gibibytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    software = [f"Python {platform.python_version()}"]
    for package in packages:
        try:
            software.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            continue
    return (
        f"Hardware: {model[1] if model else platform.machine()}, {CORES} cores, {gibibytes:.0f} GiB. "
        f"Software: {', '.join(software)}. This package ran on {THREADS} threads."
    )
