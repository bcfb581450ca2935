"""Drawing robot specs on a still picture: each robot's radius, the floor that it sweeps, and its delay."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.patches import Patch

from bap_certifier.arrays import Floats
from bap_certifier.plot import style
from bap_certifier.plot.assignment import MOST_NAMED, draw_discs, mark_scale
from bap_certifier.plot.shapes import draw_balls, draw_regions
from bap_certifier.result import Result
from bap_certifier.world.shapes import Ball

_SWEPT: dict[str, Any] = {"facecolor": style.PATH, "alpha": 0.18, "linewidth": 0}


def draw_radii(axes: Any, result: Result, robots: Mapping[str, Floats]) -> list[Artist]:
    """Draw the robots of a result with `radii` to scale, and return entries for the legend."""
    if not result.radii:
        return []
    centres, radii = np.array(list(robots.values())), np.array([result.radii[name] for name in robots])
    if centres.shape[1] == 3:
        draw_balls(axes, list(map(Ball, centres, radii)), facecolor=style.ROBOT, alpha=0.15)
        return []
    count = len(result.robots) + len(result.goals)
    if result.schedule is None:  # a schedule's picture has them anyway
        look = {"facecolor": style.ROBOT, "edgecolor": style.INK, "linewidth": mark_scale(count)}
        draw_discs(axes, centres, radii, alpha=0.3, **look)
    held = {each.name for each in result.schedule.held} if result.schedule else set()
    driven = [each for each in result.assignments if each.robot not in held]
    if count > MOST_NAMED or not driven:
        return []
    for each in driven:
        draw_regions(axes, [shapely.LineString(each.path).buffer(result.radii[each.robot])], **_SWEPT)
    return [Patch(label="robot's width", **_SWEPT)]


def draw_busy(axes: Any, result: Result, robots: Mapping[str, Floats]) -> list[Artist]:
    """Frame the robots that have a delay, and return an entry for the legend if there are any."""
    busy = [point for name, point in robots.items() if result.delays.get(name)]
    if not busy:
        return []
    scale = mark_scale(len(result.robots) + len(result.goals))
    frame = {"markersize": 13 * scale, "markerfacecolor": "none", "markeredgewidth": 1.8 * scale, "zorder": 6}
    return axes.plot(
        *np.transpose(busy), linestyle="none", marker="s", color=style.BUSY, label="busy at first", **frame
    )
