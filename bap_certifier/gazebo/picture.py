"""A picture of the robots' true tracks."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.files import Scenario
from bap_certifier.options import Options
from bap_certifier.plot import style
from bap_certifier.plot.canvas import draw_world

_DPI = 150


def save_tracks(
    path: Path, scenario: Scenario, tracks: Mapping[str, Floats], title: str, colour: str
) -> None:
    """Draw the stops, and each robot's rows of `t, x, y, yaw` with a dot where they end."""
    stops = np.reshape([stop[:2] for job in scenario.all_jobs.values() for stop in job.stops], (-1, 2))
    canvas = draw_world(scenario.world, Options.from_mapping(scenario.options), stops)
    legend = canvas.axes.plot(*stops.T, "D", color=style.INK, markersize=4, zorder=5, label="stop")
    for index, (name, rows) in enumerate(tracks.items()):
        look = {"color": style.robot_colour(index), "markersize": 9, "markevery": [-1], "zorder": 4}
        legend += canvas.axes.plot(rows[:, 1], rows[:, 2], "o-", label=name, **look) if len(rows) else []
    canvas.caption(title, colour, [*legend, *canvas.margins])
    canvas.figure.savefig(path, dpi=_DPI, facecolor="white")
