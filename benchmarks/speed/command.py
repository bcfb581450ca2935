"""The command line: choose the work, run it, and print the tables."""

import argparse
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter

from matplotlib.backend_bases import FigureCanvasBase

from bap_certifier.errors import InputError, suggestion
from benchmarks.speed.comparison import Scores, compare
from benchmarks.speed.floor import NoRoom
from benchmarks.speed.machine import THREADS, describe_machine
from benchmarks.speed.maps import find_maps, load_floor
from benchmarks.speed.plot import save_plot
from benchmarks.speed.tables import comparison_tables, target_table
from benchmarks.speed.targets import TARGETS, Outcome, Target, attempt
from benchmarks.speed.trials import WrongAnswer

_WORK = list(dict.fromkeys(target.work for target in TARGETS))
_TARGET_MAPS = ", ".join(dict.fromkeys(target.map for target in TARGETS))
_PACKAGES = ("numpy", "scipy", "w9-pathfinding", "scikit-fmm", "extremitypathfinder", "numba")


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0, or 1 if this package failed a check, or 2 for bad input. A missed target is no failure."""
    arguments = _parser().parse_args(argv)
    try:
        maps, targets = select(find_maps(arguments.folder), arguments.only)
        if arguments.targets_only and not targets:
            raise InputError(f"no target applies; they are set for the maps {_TARGET_MAPS}")
        _run(arguments, maps, targets)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except WrongAnswer as error:
        print(f"FAILED: {error}", file=sys.stderr)
        return 1
    return 0


def select(maps: Mapping[str, Path], only: Sequence[str]) -> tuple[dict[str, Path], list[Target]]:
    """Keep the maps and the kinds of target that `only` names; where it names none, keep all."""
    for name in only:
        if name not in maps and name not in _WORK:
            raise InputError(f"--only {name}: no such map or target; {suggestion(name, [*maps, *_WORK])}")
    chosen = {name: path for name, path in maps.items() if name in only} or dict(maps)
    work = [name for name in only if name not in maps] or _WORK
    return chosen, [target for target in TARGETS if target.map in chosen and target.work in work]


def _run(arguments: argparse.Namespace, maps: Mapping[str, Path], targets: Sequence[Target]) -> None:
    _say(describe_machine(_PACKAGES))
    outcomes: list[Outcome] = []
    for target in targets:
        with _step(f"{target.map}, {target.work}"):
            outcomes += attempt(target, load_floor(maps[target.map]))
    if outcomes:
        _say(target_table(outcomes))
    elif not targets:
        _say(f"No target applies; they are set for the maps {_TARGET_MAPS}.")

    scores: dict[str, Scores] = {}
    for name in () if arguments.targets_only else maps:
        with _step(name):
            scores[name] = compare(load_floor(maps[name]), arguments.size, arguments.timeout)
    if not (outcomes or scores):
        raise InputError("every map was skipped")
    if scores:
        _say(comparison_tables(scores, arguments.size))
    _say(f"Every problem was certified, and the timed ones had the same answers on 1 and {THREADS} threads.")
    if scores:
        save_plot(arguments.plot, scores, arguments.size)
        print(f"The plot is in {arguments.plot}", file=sys.stderr)


@contextmanager
def _step(name: str) -> Iterator[None]:
    """Show progress on standard error, name a failed check's place, and skip a map that cannot be used."""
    start = perf_counter()
    try:
        yield
    except (InputError, NoRoom) as error:
        _say(f"Skipped {name}: {error}.")
    except WrongAnswer as error:
        raise WrongAnswer(f"{name}: {error}") from None
    else:
        print(f"measured {name} in {perf_counter() - start:.0f} s", file=sys.stderr)


def _say(paragraph: str) -> None:
    print(paragraph, end="\n\n", flush=True)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.speed",
        description="Time, memory and accuracy beside other approaches, as Markdown on standard output.",
    )
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="holds map_server maps, at any depth (default: the example)")
    add("--targets-only", action="store_true", help="leave out the comparison and its plot")
    only = f"run these maps alone, and of the targets these alone: {', '.join(_WORK)}"
    add("--only", nargs="+", default=[], metavar="NAME", help=only)
    add("--plot", type=_picture, default="out/performance.png", metavar="FILE", help="default: %(default)s")
    add(
        "--size", type=_positive, default=20, metavar="N", help="robots and goals to compare on (default: 20)"
    )
    timeout = "how long a peer may take to prepare a map (default: %(default)s)"
    add("--timeout", type=_positive, default=20, metavar="SECONDS", help=timeout)
    return parser


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, got {text!r}")
    return int(text)


def _picture(text: str) -> Path:
    """Refuse now what would otherwise fail after the whole run."""
    path = Path(text)
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise argparse.ArgumentTypeError(f"expected a picture such as a .png or .svg file, got {text!r}")
    return path
