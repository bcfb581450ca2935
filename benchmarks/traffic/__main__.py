"""Print a row for each map, layout and size, and the targets, as Markdown."""

import argparse
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple, get_args

from bap_certifier import InputError
from benchmarks.speed.floor import NoRoom
from benchmarks.speed.maps import find_maps, load_floor
from benchmarks.speed.process import in_fresh_process
from benchmarks.speed.tables import markdown, quantity
from benchmarks.speed.trials import WrongAnswer
from benchmarks.traffic.problems import Layout, draw
from benchmarks.traffic.trials import Trial, measure

_MAPS = ("warehouse", "depot", "willow")
_SIZES = (10, 20, 50, 100)
_PROVEN = 100 * 393 / 480  # per cent; as many as release 2 proves


class Work(NamedTuple):
    map: str
    layout: Layout
    size: int


_LARGE = Work("warehouse", "scattered", 1000)


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0, or 1 if two robots touched, or 2 for bad input. A missed target is no failure."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.traffic", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="holds map_server maps (default: the example)")
    parser.add_argument("--problems", type=int, default=20, metavar="N", help="for each row (default: 20)")
    parser.add_argument("--sizes", type=int, nargs="+", default=[*_SIZES, _LARGE.size], metavar="N")
    arguments = parser.parse_args(argv)
    if min(arguments.problems, *arguments.sizes) < 1:
        parser.error("counts must be above 0")
    try:
        rows = dict(_run(find_maps(arguments.folder), arguments.sizes, arguments.problems))
    except (InputError, WrongAnswer) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    print(_details(rows), _targets(rows), sep="\n\n")
    return 0


def _run(maps: Mapping[str, Path], sizes: Sequence[int], count: int) -> Iterator[tuple[Work, list[Trial]]]:
    """Use the maps that have targets or, if there are none of those, all."""
    for name in [name for name in _MAPS if name in maps] or maps:
        floor = load_floor(maps[name])
        for work in (Work(name, layout, size) for layout in get_args(Layout) for size in sizes):
            if work.size >= _LARGE.size and work != _LARGE:
                continue
            try:
                problems = draw(floor, work.size, work.layout, min(count, 3) if work == _LARGE else count)
            except NoRoom as error:
                print(f"Skipped {name}, {work.layout}: {error}.", end="\n\n")
                continue
            yield work, in_fresh_process(measure, floor.grid, problems)


def _slowdown(trials: Sequence[Trial]) -> float:
    return median(each.coordinated / each.plain for each in trials)


def _details(rows: Mapping[Work, Sequence[Trial]]) -> str:
    header = ("Map", "Layout", "Robots", "Collide without", "Complete", "Proven", "Worst makespan")
    cells = [
        (
            work.map,
            work.layout,
            f"{work.size:,}",
            *(_share(trials, flag) for flag in ("collides", "complete", "optimal")),
            f"{max(each.stretch for each in trials):.3f}",
            quantity(median(each.coordinated for each in trials), "s"),
            f"{_slowdown(trials):.1f}",
            f"{max(each.coordinated / each.plain for each in trials):.0f}",
        )
        for work, trials in rows.items()
    ]
    return markdown((*header, "Time", "Over plain", "At worst"), cells)


def _share(trials: Sequence[Trial], flag: str) -> str:
    return f"{sum(getattr(each, flag) for each in trials)} of {len(trials)}"


def _targets(rows: Mapping[Work, Sequence[Trial]]) -> str:
    cells = [
        (name, f"{value:.3g}", f"{sign} {target:.4g}", "yes" if met else "**no**")
        for name, value, sign, target in _figures(rows)
        for met in [value >= target if sign == "≥" else value <= target]
    ]
    return markdown(("Figure", "Reached", "Target", "Met"), cells)


def _figures(rows: Mapping[Work, Sequence[Trial]]) -> Iterator[tuple[str, float, str, float]]:
    if usual := [each for work, trials in rows.items() if work != _LARGE for each in trials]:
        yield "Complete schedules, %", 100 * sum(each.complete for each in usual) / len(usual), "≥", 100
        yield "Proven optimal, %", 100 * sum(each.optimal for each in usual) / len(usual), "≥", _PROVEN
        yield "The worst makespan over its bound", max(each.stretch for each in usual), "≤", 1.25
    if hundred := [trials for work, trials in rows.items() if work.size == 100]:
        yield "Time over a plain solve, 100 robots, the worst row", max(map(_slowdown, hundred)), "≤", 5
        cleared = max(median(each.cleared / each.plain for each in trials) for trials in hundred)
        yield "`cleared` over a plain solve, 100 robots, the worst row", cleared, "≤", 0.2
    if _LARGE in rows:
        yield "Time over a plain solve, 1,000 robots", _slowdown(rows[_LARGE]), "≤", 10
        yield "Memory at 1,000 robots, MB", max(each.megabytes for each in rows[_LARGE]), "≤", 1000


if __name__ == "__main__":
    sys.exit(main())
