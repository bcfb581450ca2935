"""The figures as Markdown."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from benchmarks.speed.comparison import JUDGED_PROBLEMS, Score, Scores
from benchmarks.speed.targets import Outcome
from benchmarks.speed.trials import SAMPLED_GOALS

_SCALED = f"† Scaled up from the searches from {SAMPLED_GOALS} goals; the assignment is not counted."


def target_table(outcomes: Sequence[Outcome]) -> str:
    """Set each ratio beside its target."""
    header = ("Map", "Work", "This package", "On one thread", "Reference", "Ratio", "Target", "Met")
    rows = [
        (
            each.map,
            each.work,
            quantity(each.ours, each.unit),
            quantity(each.one_thread, each.unit),
            quantity(each.reference, each.unit, each.scaled),
            rounded(each.ratio),
            f"{'≤' if each.at_most else '≥'} {each.target:,g}",
            "yes" if each.met else "**no**",
        )
        for each in outcomes
    ]
    return _with_footnote(markdown(header, rows))


def comparison_tables(maps: Mapping[str, Scores], size: int) -> str:
    """Give one table each for time, memory and accuracy, with a row for every map."""

    header = ("Map", *next(iter(maps.values())))

    def table(caption: str, cell: Callable[[Score], str]) -> str:
        rows = [
            (name, *(each if isinstance(each, str) else cell(each) for each in scores.values()))
            for name, scores in maps.items()
        ]
        return _with_footnote(f"{caption}\n\n{markdown(header, rows)}")

    missed = (
        f"Share of {JUDGED_PROBLEMS} problems in which the true bottleneck was missed "
        "(the excess on average over all of them, and at worst):"
    )
    return "\n\n".join(
        [
            table(f"Time for {size} robots and {size} goals, cold / warm:", _times),
            table("Peak memory, preparation included:", lambda score: quantity(score.megabytes, "MB")),
            table(missed, _misses),
        ]
    )


def rounded(value: float, digits: int = 3) -> str:
    """Write `digits` significant digits, or all the whole ones, with no exponent."""
    value = float(f"{value:.{digits}g}") if value < 10**digits else value
    decimals = digits - 1 - math.floor(math.log10(value)) if value else 0
    return f"{value:,.{max(decimals, 0)}f}"


def quantity(value: float, unit: str, scaled: bool = False) -> str:
    """Write seconds or megabytes, and mark them if they are `scaled`."""
    if unit == "MB":
        return f"{value:,.0f} MB" if value >= 1 else "< 1 MB"
    text = f"{rounded(1000 * value, 2)} ms" if value < 0.9995 else f"{rounded(value, 2)} s"
    return text + "†" * scaled


def _times(score: Score) -> str:
    return " / ".join(quantity(each.seconds, "s", each.scaled) for each in (score.cold, score.warm))


def _misses(score: Score) -> str:
    accuracy = score.accuracy
    if not accuracy.missed:
        return "0%"
    mean, worst = (
        f"{rounded(100 * each, 2)}%" if each >= 1e-4 else "< 0.01%"
        for each in (accuracy.mean_excess, accuracy.worst_excess)
    )
    return f"{accuracy.missed:.0%} ({mean}, {worst})"


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table whose columns line up."""
    cells = [[cell.replace("|", "\\|") for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def _with_footnote(text: str) -> str:
    return f"{text}\n\n{_SCALED}" if "†" in text else text
