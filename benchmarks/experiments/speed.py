"""Both bounds of the case study's last round, against a plain roadmap of cKDTree and scipy's csgraph."""

import time
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from bap_certifier.arrays import Floats
from bap_certifier.bounds.roadmap.samplers import make_sampler
from bap_certifier.bounds.roadmap.tuning import Tuning
from bap_certifier.budget import Budget
from bap_certifier.world.protocol import slack
from benchmarks.experiments.experiment import Experiment, print_table
from benchmarks.speed.process import MemoryGauge, in_fresh_process

LEAST_RATIO = 5
MOST_MEGABYTES = 500


def report() -> bool:
    """Time each on one thread of a new process; return whether they agree and the targets are met."""
    ours, seconds, megabytes = in_fresh_process(_measure, _our_bounds)
    plain, plain_seconds, plain_megabytes = in_fresh_process(_measure, _plain_bounds)
    print_table(
        f"Both bounds for 5 x 3 at n = {Experiment.case_study().options.n_max}",
        ["Roadmap", "Time, s", "Peak memory of the process, MB"],
        [
            ["This package", f"{seconds:.2f}", f"{megabytes:.0f}"],
            ["cKDTree and csgraph", f"{plain_seconds:.2f}", f"{plain_megabytes:.0f}"],
        ],
    )
    ratio, difference = plain_seconds / seconds, np.abs(ours - plain).max()
    met = ratio >= LEAST_RATIO and megabytes < MOST_MEGABYTES and difference < 1e-9
    print(f"\n{ratio:.1f} times as fast; the bounds differ by at most {difference:.1g} m.")
    print(
        f"Target: {LEAST_RATIO} times, under {MOST_MEGABYTES} MB, same bounds: {'met' if met else 'MISSED'}."
    )
    return met


def _measure(bounds: Callable[[Experiment], Floats]) -> tuple[Floats, float, float]:
    study, gauge, start = Experiment.case_study(), MemoryGauge(), time.process_time()
    return bounds(study), time.process_time() - start, gauge.read().whole


def _our_bounds(study: Experiment) -> Floats:
    last = study.round(study.options.n_max)
    return np.array([last.lower, last.upper])


def _plain_bounds(study: Experiment) -> Floats:
    options, s = study.options, study.options.safety_distance
    sampler = make_sampler(options.sampler, study.world.box, options.seed)
    samples, dispersion = sampler.draw(options.n_max, Budget())
    tuning = Tuning.of(dispersion, options)
    lower = tuning.beta * _plain_lengths(study, samples, s - tuning.delta, tuning.radius)
    return np.array([lower, _plain_lengths(study, samples, s - slack(s) / 2, tuning.radius)])


def _plain_lengths(study: Experiment, samples: Floats, clearance: float, radius: float) -> Floats:
    """Store every edge, test in closed form those that start near a ball, and search from each goal."""
    balls = [(np.array(ball.center), ball.radius + clearance) for ball in study.world.balls]
    for center, size in balls:
        samples = samples[np.linalg.norm(samples - center, axis=1) >= size]
    nodes = np.vstack([study.goals, study.robots, samples])
    i, j = cKDTree(nodes).query_pairs(radius, output_type="ndarray").T
    x, y = nodes.T.copy()
    dx, dy = x[j] - x[i], y[j] - y[i]
    squared = dx * dx + dy * dy
    clear = np.ones(len(i), bool)
    for center, size in balls:
        near = np.flatnonzero((np.linalg.norm(nodes - center, axis=1) < size + radius)[i])
        px, py = center[0] - x[i[near]], center[1] - y[i[near]]
        along = np.clip((px * dx[near] + py * dy[near]) / squared[near], 0, 1)
        clear[near] &= (px - along * dx[near]) ** 2 + (py - along * dy[near]) ** 2 >= size**2
    graph = csr_matrix((np.sqrt(squared[clear]), (i[clear], j[clear])), (len(nodes), len(nodes)))
    goals = len(study.goals)
    return dijkstra(graph, directed=False, indices=range(goals))[:, goals : goals + len(study.robots)].T
