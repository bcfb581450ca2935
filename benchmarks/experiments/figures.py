"""Pictures of the case study in the manner of the paper's Figures 1 and 2."""

import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from PIL import Image

from bap_certifier.arrays import Pair
from benchmarks.experiments.case_study import Ranges
from benchmarks.experiments.experiment import Experiment, Round

_BLUE, _GREEN, _RED, _GREY, _YELLOW = "#1f4fbf", "#12862e", "#f3b4ae", "#9a9a9a", "#ffe14d"
_KEY = [
    Patch(color="black", label="obstacle"),
    Patch(color=_GREY, label="within s - δ"),
    Patch(color=_RED, label="within s"),
    Line2D([], [], color=_BLUE, label="upper bound's path"),
    Line2D([], [], color=_BLUE, linestyle=":", label="lower bound's path"),
]


def save(folder: Path) -> None:
    """Write both pictures into `folder`."""
    study = Experiment.case_study()
    write(_one_pair(study), folder / "paper_bounds.png")
    write(_iterations(study), folder / "paper_iterations.png")


def write(figure: Figure, path: Path) -> None:
    """Save a figure as a small PNG file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=100)
    Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)
    print(f"Wrote {path}")


def _one_pair(study: Experiment) -> Figure:
    """Figure 1, with its settings, for the pair whose detour is longest."""
    study = study.with_options(zeta=0.5, eta=2.2e-16)
    detours = study.exact - np.linalg.norm(study.robots[:, None] - study.goals, axis=2)
    pair = np.unravel_index(detours.argmax(), detours.shape)
    figure = Figure((10, 7.4), layout="constrained")
    for axes, each in zip(figure.subplots(2, 2).flat, study.rounds, strict=True):
        _draw_world(axes, study, each)
        _draw_paths(axes, each, pair, 1.8)
        axes.set_title(
            f"n = {each.n}: {each.lower[pair]:.2f} ≤ {study.exact[pair]:.2f} ≤ {each.upper[pair]:.2f} m"
        )
    figure.legend(handles=_KEY, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _iterations(study: Experiment) -> Figure:
    """Figure 2: every pair in every round."""
    figure = Figure((10, 7.6), layout="constrained")
    for axes, each in zip(figure.subplots(2, 2).flat, study.shipped_rounds, strict=True):
        ranges = Ranges.of(each)
        _draw_world(axes, study, each)
        for pair in np.ndindex(each.upper.shape):
            if ranges.violated[pair]:
                axes.plot(*each.safe.path(*pair).T, color=_YELLOW, linewidth=6, zorder=2)
            _draw_paths(axes, each, pair, 2.4 if pair in ranges.pairs else 0.6)
        verdict = "certified" if each.verdict("lexicographic").certified else "not certified"
        axes.set_title(f"n = {each.n}, β = {each.tuning.beta:.3f}: {verdict}")
    more = [
        Line2D([], [], color=_BLUE, linewidth=2.4, label="assigned"),
        Line2D([], [], color=_YELLOW, linewidth=6, label="bounds outside the allowable range"),
    ]
    figure.legend(handles=_KEY + more, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_world(axes: Axes, study: Experiment, each: Round) -> None:
    s = study.options.safety_distance
    for margin, color in ((s, _RED), (s - each.tuning.delta, _GREY), (0.0, "black")):
        for ball in study.world.balls:
            axes.add_patch(Circle(ball.center, ball.radius + margin, color=color, linewidth=0))
    for prefix, points, marker, color in (("r", study.robots, "o", _BLUE), ("g", study.goals, "*", _GREEN)):
        axes.plot(*points.T, marker, color=color, markersize=7 if marker == "o" else 13, zorder=4)
        for index, point in enumerate(points):
            axes.annotate(f"{prefix}{index + 1}", point, (-12, -15), textcoords="offset points", zorder=5)
    low, high = study.world.bounds
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")


def _draw_paths(axes: Axes, each: Round, pair: Pair, width: float) -> None:
    for routes, style in ((each.safe, "-"), (each.relaxed, ":")):
        if routes is not None and np.isfinite(routes.lengths[pair]):
            axes.plot(*routes.path(*pair).T, style, color=_BLUE, linewidth=width, zorder=3)
