"""Drawing tours on the world: a colour for each robot, and its stops in their order."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist

from bap_certifier.arrays import Floats
from bap_certifier.plot import style
from bap_certifier.plot.assignment import MOST_NAMED, draw_lines, draw_name, mark_scale
from bap_certifier.tour_result import Visit

_MOST_NUMBERED = 120  # places; more numbers would hide the tours


def draw_tours(
    axes: Any, view: Floats, tours: Mapping[str, Sequence[Visit]], starts: Mapping[str, Floats]
) -> list[Artist]:
    """Draw each robot, its paths and its stops, and return entries for the legend."""
    places = _visits_by_place(tours)
    scale = mark_scale(len(starts) + len(places) // 2)
    for index, (robot, start) in enumerate(starts.items()):
        colour, visits = style.robot_colour(index), tours[robot]
        draw_lines(axes, [each.path for each in visits], color=colour, linewidth=1.8 * scale, zorder=3)
        _marks(axes, [each.path[-1] for each in visits], "D", 6 * scale, colour)
        if np.all((view[0] <= start) & (start <= view[1])):
            _marks(axes, [start], "o", 11 * scale, colour if visits else style.LEFT_OVER)
            if len(starts) <= MOST_NAMED:
                draw_name(axes, robot, start, visits[0].path if visits else None, view)
    if len(places) <= _MOST_NUMBERED and view.shape[1] == 2:
        for place, turns in places.items():
            label = str(turns[0]) if len(turns) == 1 else f"{len(turns)} visits"
            look = {"fontsize": 7, "color": style.INK, "zorder": 6, "in_layout": False}
            axes.annotate(label, place, xytext=(4, 3), textcoords="offset points", **look)
    nowhere = [np.full(view.shape[1], np.nan)]
    return [
        *_marks(axes, nowhere, "o", 9, style.INK, label="robot at its start"),
        *_marks(axes, nowhere, "D", 6, style.INK, label="stop, and its turn in the tour"),
    ]


def _visits_by_place(tours: Mapping[str, Sequence[Visit]]) -> dict[tuple[float, ...], list[int]]:
    """Return for each place the turns, from 1, at which tours come to it."""
    places: dict[tuple[float, ...], list[int]] = {}
    for visits in tours.values():
        for turn, visit in enumerate(visits, 1):
            places.setdefault(tuple(visit.path[-1].tolist()), []).append(turn)
    return places


def _marks(
    axes: Any, points: list[Floats], marker: str, size: float, colour: str, **look: Any
) -> list[Artist]:
    if not points:
        return []
    look |= {"markerfacecolor": colour, "markeredgecolor": "white", "markeredgewidth": size / 10, "zorder": 5}
    return axes.plot(*np.transpose(points), linestyle="none", marker=marker, markersize=size, **look)
