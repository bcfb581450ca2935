"""The results, and the targets beside them, as Markdown."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import NamedTuple

from benchmarks.fixed_goals.lacam3 import FirstPlan
from benchmarks.fixed_goals.trials import Trial
from benchmarks.speed.tables import markdown, quantity

WILLOW_TARGETS = {20: 1.3, 50: 1.7, 100: 2.5}  # by the number of robots, the makespan over its bound


class Comparison(NamedTuple):
    """One MovingAI problem. `peer` is None if LaCAM3 was not run, or found no plan."""

    map: str
    size: int
    ours: Trial
    peer: FirstPlan | None


def movingai_table(comparisons: Sequence[Comparison]) -> str:
    """Return a row for each problem."""
    header = ("Map", "Robots", "Held", "Bound", "Makespan", "LaCAM3's", "Ratio")
    rows = [
        (
            name,
            str(size),
            str(ours.held),
            _number(ours.lower, 1),
            _number(ours.makespan, 1),
            *((_number(peer.makespan, 0), _number(ours.makespan / peer.makespan)) if peer else "--"),
            _time(ours.first_seconds),
            *((_time(peer.seconds), _number(ours.first_seconds / peer.seconds, 1)) if peer else "--"),
            _time(ours.seconds),
        )
        for name, size, ours, peer in comparisons
    ]
    return markdown((*header, "First plan", "LaCAM3's", "Ratio", "Whole solve"), rows)


def willow_table(willow: Mapping[int, Sequence[Trial]]) -> str:
    """Return a row for each number of robots."""
    header = ("Map", "Robots", "Complete", "Held", "Makespan over the bound", "At worst")
    rows = [
        (
            "willow",
            str(size),
            f"{sum(not each.held for each in trials)} of {len(trials)}",
            str(sum(each.held for each in trials)),
            _number(median(each.stretch for each in trials)),
            _number(max(each.stretch for each in trials)),
            _time(median(each.first_seconds for each in trials)),
            _time(median(each.seconds for each in trials)),
        )
        for size, trials in willow.items()
    ]
    return markdown((*header, "First plan", "Whole solve"), rows)


def target_table(comparisons: Sequence[Comparison], willow: Mapping[int, Sequence[Trial]]) -> str:
    """Return a row for each target that was measured. A problem that we did not solve misses its targets."""
    rows = []
    if comparisons:
        solved, count = sum(not each.ours.held for each in comparisons), len(comparisons)
        rows.append(("MovingAI: solved", f"{solved} of {count}", "all", _verdict(solved == count)))
    for name, value, most in _figures(comparisons, willow):
        reached = str(value) if isinstance(value, int) else _number(value)
        rows.append((name, reached, f"≤ {most:g}", _verdict(value <= most + 1e-9)))
    return markdown(("Figure", "Reached", "Target", "Met"), rows)


def _figures(
    comparisons: Sequence[Comparison], willow: Mapping[int, Sequence[Trial]]
) -> Iterator[tuple[str, float, float]]:
    """Yield each figure's name, its value and the most that it should be."""
    both = [(size, ours, peer) for _, size, ours, peer in comparisons if peer]
    if makespans := [ours.makespan / peer.makespan for size, ours, peer in both if size <= 200]:
        yield "Makespan over LaCAM3's, up to 200 robots, the worst", max(makespans), 1
        yield "Makespan over LaCAM3's, up to 200 robots, the median", median(makespans), 0.9
    if times := [ours.first_seconds / peer.seconds for size, ours, peer in both if size >= 100]:
        yield "Time to the first plan over LaCAM3's, from 100 robots, the worst", max(times), 3
    for size, trials in willow.items():
        if size in WILLOW_TARGETS:
            worst = max(each.stretch for each in trials)
            yield f"willow, {size} robots: the worst makespan over its bound", worst, WILLOW_TARGETS[size]
    if willow:
        yield "willow: robots held", sum(each.held for trials in willow.values() for each in trials), 0


def _number(value: float, decimals: int = 2) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else "no plan"


def _time(seconds: float) -> str:
    return quantity(seconds, "s") if math.isfinite(seconds) else "never"


def _verdict(met: bool) -> str:
    return "yes" if met else "**no**"
