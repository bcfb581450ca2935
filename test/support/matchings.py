"""Assignment problems by brute force."""

import itertools
import math

import numpy as np


def largest_matchings(costs):
    """Every matching of finite costs that has as many pairs as any."""
    rows, columns = costs.shape
    for size in range(min(rows, columns), 0, -1):
        found = [
            pairs
            for robots in itertools.combinations(range(rows), size)
            for goals in itertools.permutations(range(columns), size)
            if worst(costs, pairs := list(zip(robots, goals, strict=True))) < math.inf
        ]
        if found:
            return found
    return []


def worst(costs, pairs):
    return max((costs[pair] for pair in pairs), default=math.inf)


def optimum(costs):
    """The most pairs, and the least bottleneck with that many."""
    matchings = largest_matchings(costs)
    return len(matchings[0]) if matchings else 0, min((worst(costs, m) for m in matchings), default=math.inf)


def random_bounds(rng, most=4):
    """Small whole numbers, so that ties are common, with unknown and impossible pairs."""
    shape = rng.integers(1, most + 1, 2)
    lower = rng.integers(0, 6, shape).astype(float)
    upper = lower + rng.integers(0, 4, shape) * (rng.random(shape) < rng.random())
    upper[rng.random(shape) < rng.choice([0, 0.2])] = math.inf
    impossible = rng.random(shape) < rng.choice([0, 0.2, 0.6])
    return np.where(impossible, math.inf, lower), np.where(impossible, math.inf, upper)
