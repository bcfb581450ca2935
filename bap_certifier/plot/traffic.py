"""Drawing a schedule on a still picture: the robots' sizes, who waits where, and who makes way."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist

from bap_certifier.arrays import Floats
from bap_certifier.plot import style
from bap_certifier.plot.assignment import draw_discs, draw_lines, mark_scale
from bap_certifier.plot.motion import waits
from bap_certifier.result import Result
from bap_certifier.traffic.schedule import Schedule

_MOST_TIMED = 12  # only the longest waits are labelled
_SHORTEST_WAIT = 0.05  # seconds; a shorter one would read 0.0 s
_LONG_STOP = 0.5  # seconds; a robot that follows a slower one makes many shorter stops
_LABEL_ROOM = np.array([0.11, 0.016])  # a label's width and height, as parts of the view's longer side


def draw_traffic(axes: Any, result: Result, schedule: Schedule, view: Floats) -> list[Artist]:
    """Draw a schedule over the assignment's paths, and return entries for the legend."""
    scale = mark_scale(len(result.robots) + len(result.goals))
    trajectories = schedule.trajectories
    arriving = {each.robot for each in result.assignments} - {each.name for each in schedule.held}
    radii = np.array([schedule.radii[name] for name in trajectories])
    for row, fill in ((0, style.ROBOT), (-1, "none")):  # where each starts, and where it comes to rest
        centres = np.reshape([rows[row, 1:] for rows in trajectories.values()], (-1, 2))
        draw_discs(axes, centres, radii, facecolor=fill, edgecolor=style.INK, alpha=0.3, linewidth=scale)
    aside = [rows[:, 1:] for name, rows in trajectories.items() if name not in arriving]
    aside = [way for way in aside if np.ptp(way, axis=0).any()]
    legend = draw_lines(axes, aside, color=style.INK, ls=":", lw=2 * scale, label="makes way", zorder=4)
    return legend + _draw_waits(axes, schedule, result.delays, view, scale)


def _draw_waits(
    axes: Any, schedule: Schedule, delays: Mapping[str, float], view: Floats, scale: float
) -> list[Artist]:
    """Ring a robot's longest stop, and write its whole wait there. Ring its other long stops too."""
    stops = {name: waits(rows, delays.get(name, 0.0)) for name, rows in schedule.trajectories.items()}
    waiting = {name: wait for name, rows in stops.items() if (wait := rows[:, 0].sum()) >= _SHORTEST_WAIT}
    if not waiting:
        return []
    stops = {name: stops[name] for name in waiting}
    labelled: list[Floats] = []
    room = _LABEL_ROOM * np.ptp(view, axis=0).max()
    for name in sorted(waiting, key=waiting.__getitem__, reverse=True):
        at = stops[name][stops[name][:, 0].argmax(), 1:]
        for side in (1, -1):
            centre = at + np.array([side * room[0] / 2, 0])
            free = all((abs(centre - other) > room).any() for other in labelled)
            if free and len(labelled) < _MOST_TIMED and view[0, 0] < at[0] + side * room[0] < view[1, 0]:
                labelled.append(centre)
                _label(axes, name, waiting[name], at, leftward=side < 0)
                break
    points = np.vstack([rows[rows[:, 0] >= min(rows[:, 0].max(), _LONG_STOP), 1:] for rows in stops.values()])
    ring = {"markersize": 12 * scale, "markerfacecolor": "none", "markeredgewidth": 2 * scale, "zorder": 6}
    return axes.plot(*points.T, linestyle="none", marker="o", color=style.WAIT, label="wait", **ring)


def _label(axes: Any, name: str, seconds: float, at: Floats, *, leftward: bool) -> None:
    text, font = style.plain_text(name)
    axes.annotate(
        f"{text}: {seconds:.1f} s",
        at,
        xytext=(-9 if leftward else 9, 0),
        textcoords="offset points",
        horizontalalignment="right" if leftward else "left",
        verticalalignment="center",
        fontsize=8,
        color=style.WAIT_INK,
        bbox={"facecolor": style.FREE, "alpha": 0.9, "linewidth": 0, "pad": 1},
        zorder=8,
        in_layout=False,
        **font,
    )
