import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.spatial.distance import cdist
from support.matchings import largest_matchings, optimum, random_bounds, worst
from support.traffic import CancelAt

from bap_certifier.assignment.bottleneck import BottleneckMatching, least_total
from bap_certifier.budget import Budget, Interrupted

rngs = st.integers(0, 2**32).map(np.random.default_rng)


@settings(max_examples=400)
@given(rngs)
def test_it_serves_the_most_with_the_least_bottleneck(rng):
    weights, _ = random_bounds(rng, 5)
    weights[rng.random(weights.shape) < 0.05] = -math.inf
    found = BottleneckMatching(weights)
    assert (len(found.pairs), found.value) == optimum(weights)
    assert found.pairs in (largest_matchings(weights) or [[]])
    assert worst(weights, found.pairs) == found.value


@settings(max_examples=300)
@given(rngs)
def test_the_value_without_a_pair_is_that_of_the_best_other_matching(rng):
    weights, _ = random_bounds(rng, 5)
    found, matchings = BottleneckMatching(weights), largest_matchings(weights)
    for pair in found.pairs:
        others = [worst(weights, each) for each in matchings if pair not in each]
        assert found.value_without(pair) == min(others, default=math.inf)


@settings(max_examples=200)
@given(rngs)
def test_a_smaller_matching_has_the_least_bottleneck_of_its_size(rng):
    weights, _ = random_bounds(rng)
    for size in range(1, optimum(weights)[0] + 1):
        smaller = [
            list(zip(robots, goals, strict=True))
            for robots in itertools.combinations(range(weights.shape[0]), size)
            for goals in itertools.permutations(range(weights.shape[1]), size)
        ]
        assert BottleneckMatching(weights, size).value == min(worst(weights, each) for each in smaller)


@settings(max_examples=200)
@given(rngs)
def test_least_total_has_the_least_sum_among_the_largest_matchings(rng):
    weights, _ = random_bounds(rng)
    if matchings := largest_matchings(weights):
        pairs = least_total(weights.shape, weights.__getitem__, len(matchings[0]))
        assert pairs in matchings
        assert sum(weights[pair] for pair in pairs) == min(sum(weights[p] for p in m) for m in matchings)


def large_weights(rng):
    """Distances in the plane, wider than a word of bits, with ties and forbidden pairs."""
    weights = cdist(*(rng.random((count, 2)) for count in rng.integers(65, 200, 2)))
    weights = weights[:, : len(weights)] if rng.random() < 0.5 else weights
    weights = np.round(weights, rng.choice([1, 12]))
    weights[rng.random(weights.shape) < rng.choice([0, 0.5, 0.985])] = math.inf
    return weights


def most_pairs(allowed):
    return int((maximum_bipartite_matching(csr_matrix(allowed)) >= 0).sum())


@settings(max_examples=60)
@given(rngs)
def test_no_large_matching_is_better_with_or_without_a_pair(rng):
    weights = large_weights(rng)
    found = BottleneckMatching(weights)
    size = most_pairs(weights < math.inf)
    assert len(dict(found.pairs)) == len({goal for _, goal in found.pairs}) == size
    assert worst(weights, found.pairs) == found.value
    assert most_pairs(weights < found.value) < size
    for pair in sorted(found.pairs, key=weights.item)[-4:]:
        others, value = weights.copy(), found.value_without(pair)
        others[pair] = math.inf
        assert most_pairs(others < value) < size
        assert value == math.inf or most_pairs(others <= value) == size


@settings(max_examples=100)
@given(rngs)
def test_a_large_least_total_is_that_of_scipy(rng):
    weights = large_weights(rng)
    size = most_pairs(weights < math.inf)
    pairs = least_total(weights.shape, weights.__getitem__, size)
    theirs = weights[linear_sum_assignment(np.minimum(weights, 1000))]
    assert len(dict(pairs)) == len({goal for _, goal in pairs}) == size
    assert sum(map(weights.item, pairs)) == pytest.approx(theirs[theirs < 1000].sum(), abs=1e-8)


def test_long_matchings_look_at_the_budget_beyond_their_passes_over_the_matrix():
    weights = np.multiply.outer(*[np.linspace(1, 2, 250)] * 2)  # one block, and long augmenting paths
    with pytest.raises(Interrupted):
        least_total(weights.shape, weights.__getitem__, 250, Budget(cancel=CancelAt(1)))
    with pytest.raises(Interrupted):
        BottleneckMatching(weights, budget=Budget(cancel=CancelAt(1)))
