"""Whether robots touch, by their closest approach. It shares nothing with the planner."""

from collections.abc import Sequence

import numpy as np

from bap_certifier.arrays import Floats


def at_once(paths: Sequence[Floats]) -> list[Floats]:
    """Return the trajectories of robots that all set off together at 1 m/s."""
    return [
        np.column_stack([np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum()), path]) for path in paths
    ]


def any_nearer(trajectories: Sequence[Floats], distance: float) -> bool:
    """Tell whether any two of these rows of t, x, y ever come nearer than a distance."""
    low = np.array([rows[:, 1:].min(axis=0) for rows in trajectories]) - distance
    high = np.array([rows[:, 1:].max(axis=0) for rows in trajectories])
    overlap = ((low[:, None] < high) & (low < high[:, None])).all(axis=2)
    pairs = np.argwhere(np.triu(overlap, 1))
    return any(_nearest(trajectories[one], trajectories[other]) < distance for one, other in pairs)


def _nearest(one: Floats, other: Floats) -> float:
    times = np.union1d(one[:, 0], other[:, 0])
    a, b = (np.interp(times, rows[:, 0], rows[:, 1] + 1j * rows[:, 2]) for rows in (one, other))
    start, step = a - b, np.diff(a - b, append=a[-1] - b[-1])
    share = np.clip(-(start * step.conj()).real / np.maximum(np.abs(step) ** 2, 1e-300), 0, 1)
    return float(np.abs(start + share * step).min())
