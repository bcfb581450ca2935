"""How good tours are, how tightly they are proven and how long that takes, as Markdown."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from tqdm import tqdm

from bap_certifier import InputError, OccupancyGrid
from benchmarks.speed.floor import Floor, NoRoom, Problem
from benchmarks.speed.maps import find_maps, load_floor
from benchmarks.speed.tables import markdown
from benchmarks.tours import peer
from benchmarks.tours.trials import PEER_SECONDS, answer, answer_apart, rivals

MAPS = ("warehouse", "depot", "willow", "example")
_LARGE = [(10, 200, 1.15), (30, 1000, 1.2)]  # robots, goals, and the most of upper over lower


def _rounds(
    floors: Sequence[Floor], robots: int, goals: int, count: int
) -> list[tuple[OccupancyGrid, Problem]]:
    return [(floor.grid, problem) for floor in floors for problem in floor.scatter(robots, goals, count)]


def _row(work: str, figure: float, most: float, unit: str = "") -> list[str]:
    return [work, f"{most:g}{unit}", f"{figure:.3f}{unit}", "yes" if figure <= most else "**no**"]


def rows(floors: Sequence[Floor], problems: int, large: Sequence[Floor]) -> Iterator[list[str]]:
    """Yield the table's rows. The two largest sizes have one problem on each floor in `large`."""
    proven = [
        answer(*each).certified for each in tqdm(_rounds(floors, 3, 12, problems), "3x12", disable=None)
    ]
    yield ["3x12: certified", "all", f"{sum(proven)} of {len(proven)}", "yes" if all(proven) else "**no**"]

    pairs = [
        (answer(*each), rivals(*each))
        for each in tqdm(_rounds(floors, 5, 60, problems), "5x60", disable=None)
    ]
    best = [min(ours.upper, others.longer_search, others.peer) for ours, others in pairs]
    over_best = [ours.upper / least for (ours, _), least in zip(pairs, best, strict=True)]
    gaps = [ours.upper / ours.lower for ours, _ in pairs]
    seconds = [ours.seconds for ours, _ in pairs]
    yield _row("5x60: bottleneck over the best known, median", median(over_best), 1.005)
    yield _row("The same, worst", max(over_best), 1.02)
    yield _row("5x60: upper over lower, median", median(gaps), 1.03)
    yield _row("The same, worst", max(gaps), 1.1)
    if peer.is_installed():
        theirs = [others.peer / least for (_, others), least in zip(pairs, best, strict=True)]
        shares = [others.seconds_to_match / PEER_SECONDS for _, others in pairs]
        yield [
            "5x60: OR-Tools over the best known, median and worst",
            "",
            f"{median(theirs):.3f}, {max(theirs):.3f}",
            "",
        ]
        yield _row("5x60: time to match OR-Tools, over its time, median", median(shares), 0.05)
        yield _row("The same, worst", max(shares), 0.05)
    else:
        yield ["5x60: time to match OR-Tools", "0.05", "skipped: not installed", ""]
    yield _row("5x60: the whole answer, median", median(seconds), PEER_SECONDS, " s")
    yield _row("The same, worst", max(seconds), PEER_SECONDS, " s")

    before = median(seconds)
    for robots, goals, gap in _LARGE if large else []:
        size = f"{robots}x{goals:,}"
        answers = [answer_apart(*each) for each in tqdm(_rounds(large, robots, goals, 1), size, disable=None)]
        taken = median(each.seconds for each in answers)
        yield _row(f"{size}: upper over lower, worst", max(each.upper / each.lower for each in answers), gap)
        yield _row(f"{size}: memory, worst", max(each.peak for each in answers) / 1e9, 1, " GB")
        yield _row(f"{size}: time ({taken:.1f} s) over the size before, medians", taken / before, 10)
        before = taken


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0, or 2 for bad input. A missed target is no failure."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tours", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="holds map_server maps (default: the example)")
    parser.add_argument("--problems", type=int, default=6, metavar="N", help="on each map (default: 6)")
    parser.add_argument(
        "--large", nargs="*", choices=MAPS, default=MAPS, help="maps for 200 and 1,000 goals (default: all)"
    )
    arguments = parser.parse_args(argv)
    if arguments.problems < 1:
        parser.error("counts must be above 0")
    try:
        floors = {
            name: load_floor(path) for name, path in find_maps(arguments.folder).items() if name in MAPS
        }
        large = [floor for name, floor in floors.items() if name in arguments.large]
        table = list(rows(list(floors.values()), arguments.problems, large)) if floors else []
    except (InputError, NoRoom) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(
        markdown(["Work", "Target", "Reached", "Met"], table)
        if table
        else f"Tours: no map is one of {', '.join(MAPS)}."
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
