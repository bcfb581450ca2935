"""Table III again, for several ranges of the obstacles' radii, which the paper does not give."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from tqdm import tqdm

from bap_certifier.arrays import Floats
from benchmarks.experiments.experiment import Experiment, is_optimal, print_table
from benchmarks.experiments.figures import write
from benchmarks.experiments.randomised import BALL_RADII, PUBLISHED, random_problem

# In metres, each uniform: five ranges from small to large, and two wide ones.
RANGES = ((0.0, 0.1), BALL_RADII, (0.1, 0.4), (0.3, 0.7), (0.5, 0.9), (0.0, 0.5), (0.0, 1.0))
_NAMES = [f"{low:g} to {high:g}" for low, high in RANGES]
_PUBLISHED_RUNS = 100
_PROBES = np.stack(np.meshgrid(*[np.linspace(-0.99, 0.99, 100)] * 2), axis=-1).reshape(-1, 1, 2)


class Outcome(NamedTuple):
    """Of one problem as printed; or of many, with each field an array by range, row and run."""

    certified: Floats
    certified_early: Floats  # before the last round
    simple_fails: Floats
    safe_share: Floats  # of the square
    false_certificates: Floats


def report(runs: int, folder: Path) -> None:
    """Print the sweep from `runs` problems for each range and row, and draw it into `folder`."""
    outcomes = sweep(runs)
    _print_rows(outcomes.certified)
    _print_summary(outcomes)
    write(_figure(outcomes.certified), folder / "paper_radii.png")


def sweep(runs: int) -> Outcome:
    """Measure every range on Table III's rows, with Table III's seeds."""
    settings, shape = list(PUBLISHED), (len(RANGES), len(PUBLISHED), runs)
    outcomes = [
        _measure(random_problem(np.random.default_rng([row, run]), *settings[row], RANGES[which]))
        for which, row, run in tqdm(list(np.ndindex(shape)), desc="Radii", disable=None, leave=False)
    ]
    return Outcome(*(np.reshape(field, shape) for field in zip(*outcomes, strict=True)))


def _measure(problem: Experiment) -> Outcome:
    verdicts = [each.verdict("lexicographic") for each in problem.rounds]
    centers = np.array([ball.center for ball in problem.world.balls])
    grown = np.array([ball.radius for ball in problem.world.balls]) + problem.options.safety_distance
    return Outcome(
        certified=any(verdict.certified for verdict in verdicts),
        certified_early=any(verdict.certified for verdict in verdicts[:-1]),
        simple_fails=not is_optimal(problem.naive(0), problem.rounds[-1].upper),
        safe_share=(np.linalg.norm(_PROBES - centers, axis=2) >= grown).all(axis=1).mean(),
        false_certificates=sum(v.certified and not is_optimal(v.pairs, problem.exact) for v in verdicts),
    )


def _published() -> Floats:
    """Return the paper's shares by row: certified, simple fails and savings."""
    return np.array(list(PUBLISHED.values())).T / 100


def _standard_error(rates: Floats, runs: int) -> Floats:
    return np.sqrt(rates * (1 - rates) / runs)


def _mean(rates: Floats, runs: int) -> str:
    """Return the mean of the rows' rates, and its standard error."""
    return (
        f"{100 * rates.mean():.1f} ± {100 * np.linalg.norm(_standard_error(rates, runs)) / len(rates):.1f}%"
    )


def _print_rows(certified: Floats) -> None:
    runs, rates, (theirs, _, _) = certified.shape[-1], certified.mean(axis=-1), _published()
    error = np.hypot(_standard_error(rates, runs), _standard_error(theirs, _PUBLISHED_RUNS))
    cells = np.where(np.abs(rates - theirs) > 2 * error, "**{:.0%}**", "{:.0%}")
    print_table(
        f"Certification by radii in m, {runs} runs each; bold is over two standard errors from the paper",
        ["Robots", "Goals", "Balls", "s", "The paper", *_NAMES],
        [
            [*setting, f"{theirs[row]:.0%}", *map(str.format, cells[:, row], rates[:, row])]
            for row, setting in enumerate(PUBLISHED)
        ],
    )


def _print_summary(outcomes: Outcome) -> None:
    runs = outcomes.certified.shape[-1]
    ours = [
        [name, f"{safe.mean():.0%}", *(_mean(each.mean(axis=1), runs) for each in shares), false.sum()]
        for name, *shares, safe, false in zip(_NAMES, *outcomes, strict=True)
    ]
    certified, fails, savings = _published()
    early = f"over {savings.mean():.0%}"  # only a problem that stops early saves time, and never all of it
    theirs = ["The paper", "", _mean(certified, _PUBLISHED_RUNS), early, _mean(fails, _PUBLISHED_RUNS), ""]
    print_table(
        "All rows together, with standard errors",
        ["Radii, m", "Safe area", "Certification", "Before n_max", "Simple fails", "False certificates"],
        [*ours, theirs],
    )


def _figure(certified: Floats) -> Figure:
    """One panel for each row of Table III, and one for their mean."""
    runs, rates, (theirs, _, _) = certified.shape[-1], certified.mean(axis=-1), _published()
    errors, their_errors = _standard_error(rates, runs), _standard_error(theirs, _PUBLISHED_RUNS)
    titles = ["{} robots, {} goals, {} balls, s = {}".format(*setting) for setting in PUBLISHED]
    panels = list(zip(titles, rates.T, errors.T, theirs, their_errors, strict=True))
    pooled, their_pooled = (np.linalg.norm(each, axis=-1) / len(theirs) for each in (errors, their_errors))
    panels.append(("All rows", rates.mean(axis=1), pooled, theirs.mean(), their_pooled))
    figure = Figure((11, 6), layout="constrained")
    for axes, panel in zip(figure.subplots(2, 4, sharex=True, sharey=True).flat, panels, strict=True):
        title, rate, error, their_rate, their_error = panel
        band = axes.axhspan(their_rate - 2 * their_error, their_rate + 2 * their_error, color="#d5d5d5")
        points = axes.errorbar(_NAMES, rate, 2 * error, fmt="o", color="#1f4fbf", capsize=3)
        axes.set_title(title, fontsize=10)
        axes.tick_params("x", rotation=90)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.supxlabel("Range of the balls' radii, m")
    figure.supylabel("Problems certified")
    labels = ["ours, ± 2 standard errors", "the paper, ± 2 standard errors"]
    figure.legend([points, band], labels, loc="outside upper center", ncols=2, frameon=False)
    return figure
