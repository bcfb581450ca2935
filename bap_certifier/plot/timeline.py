"""A timeline of tours, planned or driven, with a bar for each robot."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bap_certifier.plot import style
from bap_certifier.tour_result import Visit

_WIDTH, _ROW, _TALLEST = 10.0, 0.42, 14.0  # inches
_LETTER = 0.0068  # of the timeline's width, for one letter of a job's name
_MOST_NAMED = 100  # robots
_LOOKS = {
    "to the first stop": to_rgba(style.PATH, 0.55),
    "between a job's stops": to_rgba(style.ROBOT),
    "at a stop": to_rgba(style.WAIT),
}
_APPROACH, _BETWEEN, _AT_STOP = _LOOKS


def draw_timeline(
    tours: Mapping[str, Sequence[Visit]], departures: Mapping[str, float], title: str, colour: str
) -> Figure:
    """Return the figure. A robot sets off for a job at its time in `departures`, or else when it is free."""
    figure = Figure(figsize=(_WIDTH, min(1.5 + _ROW * len(tours), _TALLEST)), layout="constrained")
    axes = figure.add_subplot()
    end = max((visits[-1].leave for visits in tours.values() if visits), default=0.0) or 1.0
    shown = set()
    for row, visits in enumerate(tours.values()):
        spans, jobs = _spans(visits, departures)
        for kind, own in spans.items():
            axes.broken_barh(own, (row - 0.2, 0.5), facecolors=_LOOKS[kind], linewidth=0)
        shown |= {kind for kind, own in spans.items() if own}
        axes.vlines([ends for _, _, ends in jobs], row - 0.2, row + 0.3, color=style.INK, linewidth=0.8)
        if len(tours) * _ROW < _TALLEST:
            _name_jobs(axes, row, jobs, end)
    _name_robots(axes, list(tours))
    axes.set(xlim=(0, 1.01 * end), ylim=(max(len(tours), 1) - 0.5, -0.7), xlabel="time (s)")
    axes.set_title(title, color=colour, fontsize=12, fontweight="bold", pad=10, parse_math=False)
    axes.tick_params(labelsize=8, colors=style.INK)
    axes.spines[["top", "right", "left"]].set_visible(False)
    legend = [Patch(color=look, linewidth=0, label=kind) for kind, look in _LOOKS.items() if kind in shown]
    figure.legend(handles=legend, loc="outside lower center", ncol=3, frameon=False, fontsize=9)
    return figure


def _spans(
    visits: Sequence[Visit], departures: Mapping[str, float]
) -> tuple[dict[str, list[tuple[float, float]]], list[tuple[str, float, float]]]:
    """Return one robot's bars by kind, as starts and lengths, and each job's name, start and end."""
    spans: dict[str, list[tuple[float, float]]] = {kind: [] for kind in _LOOKS}
    jobs, free = [], 0.0
    for job, stops in groupby(visits, lambda visit: visit.job):
        free = began = max(free, departures.get(job, free))
        for visit in stops:
            spans[_BETWEEN if visit.stop else _APPROACH].append((free, max(visit.arrive - free, 0.0)))
            if visit.leave > visit.arrive:
                spans[_AT_STOP].append((visit.arrive, visit.leave - visit.arrive))
            free = visit.leave
        jobs.append((job, began, free))
    return spans, jobs


def _name_jobs(axes: Any, row: int, jobs: list[tuple[str, float, float]], end: float) -> None:
    """Write above its bar the name of each job that is long enough for that."""
    for job, began, ended in jobs:
        text, font = style.plain_text(job)
        if ended - began > _LETTER * len(text) * end:
            look = {"fontsize": 7, "color": style.INK, "ha": "center", "va": "bottom", "in_layout": False}
            axes.text((began + ended) / 2, row - 0.2, text, **look, **font)


def _name_robots(axes: Any, names: list[str]) -> None:
    rows = np.arange(len(names))[:: -(-len(names) // _MOST_NAMED) or 1]
    texts = [style.plain_text(names[row]) for row in rows]
    axes.set_yticks(rows, [text for text, _ in texts])
    for label, (_, font) in zip(axes.get_yticklabels(), texts, strict=True):
        label.update(font)
    axes.tick_params(axis="y", length=0)
