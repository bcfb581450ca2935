"""Assignments from scipy alone, and how far they are from the true bottleneck."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from bap_certifier.arrays import Floats, Indices

SAME_LENGTH = 1e-5  # metres; a smaller excess is not a miss


@dataclass(frozen=True)
class Accuracy:
    """The share of problems whose bottleneck was missed, and the excess as a share of the optimum."""

    missed: float
    mean_excess: float
    worst_excess: float


def least_total(lengths: Floats) -> Indices:
    """Return each robot's goal in the assignment of least total length."""
    return linear_sum_assignment(lengths)[1]


def least_bottleneck(lengths: Floats) -> Indices:
    """Return each robot's goal in the assignment of least total among those of least bottleneck."""
    lengths = np.minimum(lengths, 1e9)  # a pair that a peer cannot connect is its last resort
    levels = np.unique(lengths)
    low, high = 0, len(levels) - 1
    while low < high:
        middle = (low + high) // 2
        too_long = lengths > levels[middle]
        if too_long[linear_sum_assignment(too_long)].any():
            low = middle + 1
        else:
            high = middle
    return least_total(np.where(lengths > levels[low], np.inf, lengths))


def judge(exact: Sequence[Floats], assignments: Sequence[Indices]) -> Accuracy:
    """Score one assignment for each square matrix of true lengths."""
    best = np.array([_longest(lengths, least_bottleneck(lengths)) for lengths in exact])
    reached = np.array([_longest(*each) for each in zip(exact, assignments, strict=True)])
    missed = reached - best > SAME_LENGTH
    excess = np.where(missed, reached / best - 1, 0)
    return Accuracy(float(missed.mean()), float(excess.mean()), float(excess.max()))


def _longest(lengths: Floats, goals: Indices) -> float:
    return float(lengths[np.arange(len(lengths)), goals].max())
