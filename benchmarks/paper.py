"""Repeat the paper's experiments and print them as Markdown: `python -m benchmarks.paper [PART ...]`."""

import argparse
from pathlib import Path

from benchmarks.experiments import case_study, figures, radii, randomised, speed

PARTS = ("case-study", "figures", "randomised", "radii", "speed")


def main() -> int:
    """Run the chosen parts; return 1 if the speed part misses a target."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default all")
    parser.add_argument(
        "--runs", type=int, default=100, help="random problems per row of Table III, and per range of radii"
    )
    parser.add_argument("--images", type=Path, default=Path("out/paper"), help="folder for the figures")
    arguments = parser.parse_args()
    parts = arguments.parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}; expected any of {', '.join(PARTS)}")
    if arguments.runs < 1:
        parser.error("--runs must be 1 or more")
    if "case-study" in parts:
        case_study.report()
    if "figures" in parts:
        figures.save(arguments.images)
    if "randomised" in parts:
        randomised.report(arguments.runs)
    if "radii" in parts:
        radii.report(arguments.runs, arguments.images)
    return int("speed" in parts and not speed.report())


if __name__ == "__main__":
    raise SystemExit(main())
