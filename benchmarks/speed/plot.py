"""The comparison as a picture: a row for every map, a mark for every approach."""

from collections.abc import Callable, Mapping
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from benchmarks.speed.comparison import OURS, Score, Scores

# Okabe and Ito's colours, with a shape each, so that the marks differ in grey and for every eye.
_STYLES = (
    ("#D55E00", "o"),
    ("#0072B2", "s"),
    ("#56B4E9", "D"),
    ("#009E73", "^"),
    ("#CC79A7", "v"),
    ("#777777", "X"),
)
_LEAST_MEGABYTES = 1.0  # less is drawn here; the kernel counts resident pages only roughly


def draw(maps: Mapping[str, Scores], size: int) -> Figure:
    """Draw cold time, warm time, memory and misses side by side."""
    figure = Figure(figsize=(12, 1.7 + 0.4 * len(maps)), layout="constrained")
    cold, warm, memory, missed = figure.subplots(1, 4, sharey=True, gridspec_kw={"wspace": 0.06})
    _panel(cold, "Cold: prepare and solve", maps, lambda score: score.cold.seconds)
    _panel(warm, "Warm: solve", maps, lambda score: score.warm.seconds)
    _panel(memory, "Peak memory", maps, lambda score: max(score.megabytes, _LEAST_MEGABYTES))
    _panel(missed, "Optimum missed", maps, lambda score: score.accuracy.missed)
    for axes in (cold, warm):
        _logarithmic(axes, 100, lambda time: f"{time:g} s" if time >= 1 else f"{1000 * time:g} ms")
    _logarithmic(memory, 10, lambda megabytes: f"{megabytes:g} MB")
    missed.set_xlim(-0.06, 1.06)
    missed.xaxis.set_major_formatter(PercentFormatter(1))
    cold.set_yticks(range(len(maps)), list(maps), parse_math=False)
    cold.set_ylim(len(maps) - 0.5, -0.5)
    figure.suptitle(f"Assigning {size} robots to {size} goals; further left is better", fontweight="bold")
    # An invisible label keeps the legend's strip free on every matplotlib release.
    figure.supxlabel(" ", fontsize=20)
    figure.legend(*cold.get_legend_handles_labels(), loc="lower center", ncols=len(_STYLES), frameon=False)
    return figure


def save_plot(path: Path, maps: Mapping[str, Scores], size: int) -> None:
    """Write the picture, in the format that the suffix of `path` names."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draw(maps, size).savefig(path, dpi=110)


def _panel(axes: Axes, title: str, maps: Mapping[str, Scores], value: Callable[[Score], float]) -> None:
    approaches = list(next(iter(maps.values())))
    for index, (approach, (colour, marker)) in enumerate(zip(approaches, _STYLES, strict=False)):
        shift = 0.11 * (index - (len(approaches) - 1) / 2)  # so that equal figures do not hide each other
        marks = [
            (value(score), row + shift)
            for row, scores in enumerate(maps.values())
            if isinstance(score := scores[approach], Score)
        ]
        if marks:
            area = 48 if approach == OURS else 22
            x, y = zip(*marks, strict=True)
            axes.scatter(x, y, s=area, color=colour, marker=marker, label=approach, zorder=3)
    for row in range(0, len(maps), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)
    axes.set_title(title, fontsize=11)
    axes.grid(axis="x", which="both", color="0.85")
    axes.tick_params(which="both", length=0, labelsize=9)
    axes.spines[:].set_visible(False)


def _logarithmic(axes: Axes, step: int, label: Callable[[float], str]) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(step, numticks=99))
    axes.xaxis.set_minor_locator(LogLocator(10, numticks=99))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: label(value)))
