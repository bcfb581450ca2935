"""How far solves run past their `time_limit`, and how many robots have a path by then, as Markdown."""

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

from bap_certifier import Certifier, InputError, budget
from benchmarks.speed.floor import RADIUS, Floor, NoRoom
from benchmarks.speed.maps import find_maps, load_floor
from benchmarks.speed.tables import markdown

TARGET = 4 / 3  # of the limit
_HEADINGS = ["Map", "Work", "Limit", "Longest, over the limit", "Fewest with a path", "Certified", "Met"]


class Work(NamedTuple):
    map: str
    size: int
    limit: float
    variant: str = "cold"


_VARIANTS: dict[str, dict[str, Any]] = {
    "cold": {},
    "warm": {},
    "cold, roadmap": {"method": "roadmap"},
    "cold, coordinate": {"coordinate": True},
}
WORK = [
    *(Work("vegas_track", 20, limit) for limit in (0.05, 0.3)),
    *(Work("willow", 1000, limit) for limit in (0.1, 0.3)),
    *(Work("warehouse", 1000, 0.1, variant) for variant in _VARIANTS),
    *(Work("warehouse", 5000, 0.5, variant) for variant in _VARIANTS),
    Work("warehouse", 5000, 0.1),
    Work("warehouse", 5000, 2.0),
    *(Work("example", 100, limit) for limit in (0.02, 0.1)),
]


def measure(floor: Floor, work: Work, problems: int, cpu: bool) -> list[str]:
    """Return a row of the table. With `cpu`, one thread works and the limit is in processor time."""
    clock = time.process_time if cpu else time.monotonic
    ratios, served, certified = [], [], 0
    for problem in floor.scatter(work.size, work.size, problems):
        options = {**_VARIANTS[work.variant], "threads": int(cpu)}
        certifier = Certifier(floor.grid, safety_distance=RADIUS, time_limit=work.limit, **options)
        if work.variant == "warm":
            certifier.prepare()
        with patch.object(budget, "time", SimpleNamespace(monotonic=clock)):
            start = clock()
            result = certifier.solve(problem.robots, problem.goals)
            ratios.append((clock() - start) / work.limit)
        served.append(len(result.assignments))
        certified += result.certified
        del result  # or the next solve's time would include freeing it
    return [
        work.map,
        f"{work.size:,}x{work.size:,}, {work.variant}",
        f"{work.limit:g} s",
        f"{max(ratios):.2f}",
        f"{min(served):,}",
        f"{certified} of {problems}",
        "yes" if max(ratios) <= TARGET else "**no**",
    ]


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0, or 2 for bad input. A missed target is no failure."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.deadline", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="holds map_server maps (default: the example)")
    parser.add_argument("--problems", type=int, default=3, metavar="N", help="for each row (default: 3)")
    parser.add_argument("--cpu", action="store_true", help="count processor time on one thread")
    arguments = parser.parse_args(argv)
    if arguments.problems < 1:
        parser.error("counts must be above 0")
    try:
        wanted = {work.map for work in WORK}
        floors = {
            name: load_floor(path) for name, path in find_maps(arguments.folder).items() if name in wanted
        }
        rows = [
            measure(floors[work.map], work, arguments.problems, arguments.cpu)
            for work in WORK
            if work.map in floors
        ]
    except (InputError, NoRoom) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(markdown(_HEADINGS, rows))
    return 0


if __name__ == "__main__":
    sys.exit(main())
