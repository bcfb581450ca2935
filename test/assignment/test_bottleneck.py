import itertools
import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from support.matchings import largest_matchings, optimum, random_bounds, worst

from bap_certifier.assignment.bottleneck import Optimum, least_total

rngs = st.integers(0, 2**32).map(np.random.default_rng)


@settings(max_examples=400)
@given(rngs)
def test_it_serves_the_most_with_the_least_bottleneck(rng):
    weights, _ = random_bounds(rng, 5)
    weights[rng.random(weights.shape) < 0.05] = -math.inf
    found = Optimum(weights)
    assert (len(found.pairs), found.value) == optimum(weights)
    assert found.pairs in (largest_matchings(weights) or [[]])
    assert worst(weights, found.pairs) == found.value


@settings(max_examples=300)
@given(rngs)
def test_the_value_without_a_pair_is_that_of_the_best_other_matching(rng):
    weights, _ = random_bounds(rng, 5)
    found, matchings = Optimum(weights), largest_matchings(weights)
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
        assert Optimum(weights, size).value == min(worst(weights, each) for each in smaller)


@settings(max_examples=200)
@given(rngs)
def test_least_total_has_the_least_sum_among_the_largest_matchings(rng):
    weights, _ = random_bounds(rng)
    if matchings := largest_matchings(weights):
        pairs = least_total(weights.shape, weights.__getitem__, len(matchings[0]))
        assert pairs in matchings
        assert sum(weights[pair] for pair in pairs) == min(sum(weights[p] for p in m) for m in matchings)
