"""Which jobs a bound keeps. Any choice is sound, and a good one makes the bound quick and tight."""

import numpy as np

from bap_certifier.arrays import Indices
from bap_certifier.tours.problem import TourProblem

_INSTANT = 0.01  # of the mean time there and back between two jobs


def distinct(problem: TourProblem, jobs: Indices) -> Indices:
    """Return these jobs without any that a robot could circle with an earlier one in next to no time."""
    metres = (problem.between[:, jobs[:, None], jobs] + problem.within[:, jobs, None]).min(axis=0)
    steps = metres / problem.speeds.max() + problem.dwells[jobs, None]
    cycles = steps + steps.T
    finite = cycles[np.isfinite(cycles)]
    instant = _INSTANT * finite.mean() if len(finite) else 0.0
    kept: list[int] = []
    for at in range(len(jobs)):
        if (cycles[at, kept] > instant).all():
            kept.append(at)
    return jobs[kept]


def hardest(problem: TourProblem, latest: int, count: int) -> Indices:
    """Return so many jobs, in rising order, that are likely to decide the bottleneck.

    They are far from each other and from the robots, and are due at about the time of the `latest` job.
    """
    speed, metres = problem.speeds.max(), problem.between[0]
    aside = np.abs(problem.dues - problem.dues[latest]) + np.abs(problem.releases - problem.releases[latest])
    apart, chosen = problem.to_first.min(axis=0), [latest]
    while len(chosen) < min(count, len(aside)):
        apart = np.minimum(apart, np.minimum(metres[chosen[-1]], metres[:, chosen[-1]]))
        score = (apart + problem.within[0]) / speed + problem.dwells - aside
        score[chosen] = -np.inf
        chosen.append(int(score.argmax()))
    return np.sort(chosen)
