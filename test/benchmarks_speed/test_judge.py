from dataclasses import astuple
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.speed.judge import judge, least_bottleneck, least_total

CROSSED = np.array([[1.0, 4.0], [4.0, 5.0]])  # the least total is 1 + 5, the least bottleneck 4


@settings(max_examples=60, deadline=None)
@given(seed=st.integers(0, 10**6), size=st.integers(1, 5))
def test_least_bottleneck_agrees_with_brute_force_and_breaks_ties_by_total(seed, size):
    lengths = np.random.default_rng(seed).integers(1, 7, (size, size)).astype(float)

    def rank(goals):
        chosen = lengths[range(size), list(goals)]
        return chosen.max(), chosen.sum()

    assert rank(least_bottleneck(lengths)) == min(map(rank, permutations(range(size))))


def test_a_pair_that_a_peer_cannot_connect_is_its_last_resort():
    assert least_bottleneck(np.array([[1, np.inf], [2, 900]])).tolist() == [0, 1]
    assert least_bottleneck(np.array([[9, 1], [np.inf, np.inf]])).tolist() == [1, 0]


def test_the_excess_is_averaged_over_all_problems():
    accuracy = judge([CROSSED] * 4, [least_total(CROSSED), *[least_bottleneck(CROSSED)] * 3])
    assert astuple(accuracy) == pytest.approx((0.25, 0.0625, 0.25))


def test_another_assignment_with_the_same_bottleneck_is_no_miss():
    lengths = np.array([[1, 4], [4, 4 + 1e-7]])
    assert astuple(judge([lengths], [np.array([0, 1])])) == (0, 0, 0)
