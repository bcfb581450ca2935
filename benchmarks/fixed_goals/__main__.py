"""Print how fleets with fixed goals fare, on MovingAI's maps beside LaCAM3 and on willow, as Markdown."""

import argparse
import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from bap_certifier import InputError
from benchmarks.fixed_goals.lacam3 import first_plan
from benchmarks.fixed_goals.movingai import read_map, read_scenario
from benchmarks.fixed_goals.tables import (
    WILLOW_TARGETS,
    Comparison,
    movingai_table,
    target_table,
    willow_table,
)
from benchmarks.fixed_goals.trials import Trial, measure
from benchmarks.speed.floor import RADIUS, NoRoom
from benchmarks.speed.maps import find_maps, load_floor
from benchmarks.speed.trials import WrongAnswer
from benchmarks.traffic.problems import draw

_GRID_RADIUS = 0.35  # metres; one that follows another round a corner comes within the root of a half
_SIZES = (10, 50, 100, 200, 400)
_MOVINGAI = {
    "empty-32-32": _SIZES,
    "random-32-32-10": _SIZES,
    "room-64-64-8": _SIZES,
    "maze-32-32-2": (10, 25, 50, 100, 200),  # its scenario has 333 agents
    "warehouse-10-20-10-2-1": _SIZES,
    "den312d": _SIZES,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0, or 1 if two robots touched, or 2 for bad input. A missed target is no failure."""
    arguments = _parse(argv)
    try:
        comparisons, willow = list(_run_movingai(arguments)), dict(_run_willow(arguments))
    except (InputError, NoRoom, WrongAnswer) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1 if isinstance(error, WrongAnswer) else 2
    if comparisons:
        print(movingai_table(comparisons), end="\n\n")
    if willow:
        print(willow_table(willow), end="\n\n")
    if comparisons or willow:
        print(target_table(comparisons, willow))
    return 0


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fixed_goals", description=__doc__)
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="holds map_server maps, willow among them")
    add("--movingai", type=Path, metavar="FOLDER", help="holds NAME.map and NAME-random-1.scen")
    add("--lacam3", type=Path, metavar="PROGRAM", help="LaCAM3's binary")
    add("--only", nargs="+", metavar="NAME", help="run these maps alone: willow, or any of MovingAI's")
    add("--sizes", type=int, nargs="+", metavar="N", help="numbers of robots (default: each map's own)")
    add("--problems", type=int, default=12, metavar="N", help="for each size on willow (default: 12)")
    add("--time-limit", type=float, default=5.0, metavar="SECONDS", help="for each solve (default: 5)")
    arguments = parser.parse_args(argv)
    if not all(
        0 < n < math.inf for n in (arguments.problems, arguments.time_limit, *(arguments.sizes or ()))
    ):
        parser.error("counts and the time limit must be finite and above 0")
    return arguments


def _run_movingai(arguments: argparse.Namespace) -> Iterator[Comparison]:
    names = [name for name in arguments.only or _MOVINGAI if name != "willow"]
    if not names:
        return
    if arguments.movingai is None:
        _skip("MovingAI", "--movingai names no folder")
        return
    program = arguments.lacam3
    if program is None or not program.is_file():
        _skip("LaCAM3", f"{program} is not a file" if program else "--lacam3 names no program")
        program = None
    problems = []  # all are read first, so that a bad file is found at once
    for name in names:
        map_file, scenario_file = (arguments.movingai / f"{name}{end}" for end in (".map", "-random-1.scen"))
        grid = read_map(map_file)
        for size in arguments.sizes or _MOVINGAI.get(name, _SIZES):
            problems.append((map_file, scenario_file, size, grid, read_scenario(scenario_file, grid, size)))
    for map_file, scenario_file, size, grid, problem in problems:
        print(f"{map_file.stem}, {size} robots", file=sys.stderr)
        peer = first_plan(program, map_file, scenario_file, size, arguments.time_limit) if program else None
        yield Comparison(
            map_file.stem, size, measure(grid, problem, _GRID_RADIUS, arguments.time_limit), peer
        )


def _run_willow(arguments: argparse.Namespace) -> Iterator[tuple[int, list[Trial]]]:
    if arguments.only and "willow" not in arguments.only:
        return
    maps = find_maps(arguments.folder)
    if "willow" not in maps:
        _skip("willow", "no folder with that map is named")
        return
    floor = load_floor(maps["willow"])
    for size in arguments.sizes or WILLOW_TARGETS:
        print(f"willow, {size} robots", file=sys.stderr)
        problems = draw(floor, size, "scattered", arguments.problems)
        yield size, [measure(floor.grid, problem, RADIUS, arguments.time_limit) for problem in problems]


def _skip(what: str, reason: str) -> None:
    print(f"Skipped {what}: {reason}.", end="\n\n")


if __name__ == "__main__":
    sys.exit(main())
