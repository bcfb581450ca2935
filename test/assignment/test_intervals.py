"""Allowable intervals and the paper's two tests, against brute force and against its Table I."""

import itertools
import math
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bap_certifier.assignment.bottleneck import BottleneckMatching
from bap_certifier.assignment.intervals import allowable_intervals, grow_intervals, interval_test
from bap_certifier.assignment.regret import Regret
from bap_certifier.budget import Budget, Interrupted
from bap_certifier.errors import InputError

INF = math.inf
ANY = (-INF, INF)
TABLE_I = [
    [
        [ANY, (1.94, INF), (1.94, INF)],
        [(-INF, 1.22), (1.94, INF), (1.94, INF)],
        [ANY, (1.22, 1.94), (1.94, INF)],
        [ANY, ANY, (-INF, 1.94)],
        [ANY, (1.94, INF), (1.94, INF)],
    ],
    [
        [(-INF, 1.47), (1.66, INF), ANY],
        [ANY, (-INF, 1.66), ANY],
        [(1.47, INF), (1.66, INF), (1.47, INF)],
        [(1.47, INF), (1.66, INF), (-INF, 1.46)],
        [(1.47, INF), (1.66, INF), (1.47, INF)],
    ],
    [
        [(-INF, 1.61), (1.80, INF), ANY],
        [ANY, (-INF, 1.80), ANY],
        [(1.61, INF), (1.80, INF), (1.59, INF)],
        [(1.61, INF), (1.80, INF), (-INF, 1.59)],
        [(1.61, INF), (1.80, INF), (1.59, INF)],
    ],
]
seeds = st.integers(0, 2**32 - 1)


def matchings(shape, size):
    for robots in itertools.combinations(range(shape[0]), size):
        for goals in itertools.permutations(range(shape[1]), size):
            yield list(zip(robots, goals, strict=True))


def always_optimal(lower, upper, pairs):
    """No other matching wins when its own costs are least and all the rest are greatest."""
    if any(all(lower[f] < INF for f in other) for other in matchings(lower.shape, len(pairs) + 1)):
        return False
    return not any(
        max(lower[f] for f in other) < max((upper[e] for e in pairs if e not in other), default=-INF)
        for other in matchings(lower.shape, len(pairs))
    )


def widened(lower, upper, amount):
    """Yield the box once for every finite end, with that end moved outwards."""
    for side, sign in enumerate((-1, 1)):
        for at in np.argwhere(np.isfinite((lower, upper)[side])):
            box = [lower.copy(), upper.copy()]
            box[side][tuple(at)] += sign * amount
            yield box


def random_weights(rng):
    """Any shape, half of them full of ties and near ties in decimals, some with impossible pairs."""
    weights = rng.uniform(0, 3, rng.integers(1, 5, 2))
    if rng.random() < 0.5:
        weights = np.round(weights * 2) / 10
        weights += np.spacing(weights + 0.1) * (rng.random(weights.shape) < rng.choice([0, 0.3]))
    weights[rng.random(weights.shape) < rng.choice([0, 0.4])] = INF
    weights[0, 0] = min(weights[0, 0], 0.3)
    return weights


@pytest.mark.parametrize("box", TABLE_I)
def test_each_box_of_table_i_is_allowable_and_cannot_be_widened(box):
    lower, upper = np.moveaxis(box, 2, 0)
    pairs = [tuple(pair) for pair in np.argwhere(upper < INF).tolist()]
    assert len(pairs) == 3
    assert Regret(lower, upper).gap(pairs) == 0
    assert all(Regret(*wider).gap(pairs) > 0.009 for wider in widened(lower, upper, 0.02))


def test_two_robots_for_one_goal_meet_half_way():
    lower, upper = allowable_intervals([[1.0], [3.0], [7.0]], [(0, 0)])
    assert lower.tolist() == [[-INF], [2.0], [2.0]]
    assert upper.tolist() == [[2.0], [INF], [INF]]
    lower, upper = allowable_intervals([[1.0], [3.0], [7.0]], [(0, 0)], uniform=True)
    assert (lower.tolist(), upper.tolist()) == ([[0.0], [2.0], [6.0]], [[2.0], [4.0], [8.0]])


def test_rounding_does_not_push_a_tied_weight_out_of_its_interval():
    lower, upper = allowable_intervals([[0.1, 0.6, 0.5, 0.1]], [(0, 0)])
    assert (lower.tolist(), upper[0, 0]) == ([[-INF, 0.1, 0.1, 0.1]], 0.1)


@given(seeds, st.booleans())
def test_intervals_of_a_worse_assignment_are_allowable_too(seed, uniform):
    weights = np.round(np.random.default_rng(seed).uniform(0, 1, (4, 3)), 1)
    pairs = [(0, 0), (1, 1), (2, 2)]
    assert always_optimal(*grow_intervals(weights, pairs, uniform, Budget()), pairs)


@given(seeds, st.booleans())
def test_intervals_hold_their_weights_and_are_allowable(seed, uniform):
    weights = random_weights(np.random.default_rng(seed))
    pairs = BottleneckMatching(weights).pairs
    lower, upper = allowable_intervals(weights, pairs, uniform=uniform)
    assert (lower <= weights).all()
    assert (weights <= upper).all()
    assert always_optimal(lower, upper, pairs)


@given(seeds)
def test_no_lexicographic_end_can_move_outwards(seed):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0, 3, rng.integers(1, 5, 2))
    pairs = BottleneckMatching(weights).pairs
    lower, upper = allowable_intervals(weights, pairs)
    assert not any(always_optimal(*wider, pairs) for wider in widened(lower, upper, 1e-9))


@given(seeds)
def test_uniform_intervals_are_the_widest_of_one_width(seed):
    weights = np.random.default_rng(seed).uniform(0, 3, (4, 3))
    pairs = BottleneckMatching(weights).pairs
    lower, upper = allowable_intervals(weights, pairs, uniform=True)
    assert np.ptp([weights - lower, upper - weights]) < 1e-12
    assert not always_optimal(lower - 1e-9, upper + 1e-9, pairs)


@given(seeds, st.sampled_from([0, 0.02, 0.2, 1]))
def test_uniform_implies_lexicographic_implies_regret_implies_the_truth(seed, width):
    rng = np.random.default_rng(seed)
    lower = random_weights(rng)
    upper = lower + width * rng.random(lower.shape)
    upper[rng.random(lower.shape) < rng.choice([0, 0.2])] = INF
    lower[rng.random(lower.shape) < rng.choice([0, 0.2])] = -INF
    pairs, uniform = interval_test(lower, upper, uniform=True, budget=Budget())
    same, lexicographic = interval_test(lower, upper, uniform=False, budget=Budget())
    assert pairs == same
    assert all(upper[pair] < INF for pair in pairs)
    assert uniform <= lexicographic <= (Regret(lower, upper).gap(pairs) == 0)
    assert not lexicographic or always_optimal(lower, upper, pairs)


@given(seeds, st.booleans())
def test_the_test_is_containment_in_the_midpoints_intervals(seed, uniform):
    rng = np.random.default_rng(seed)
    lower = rng.uniform(0, 3, (5, 3))
    upper = lower + rng.uniform(0, 0.4, lower.shape)
    pairs, passed = interval_test(lower, upper, uniform=uniform, budget=Budget())
    allowed = allowable_intervals((lower + upper) / 2, pairs, uniform=uniform)
    assert passed == ((allowed.lower <= lower).all() and (upper <= allowed.upper).all())


@given(seeds, st.booleans())
def test_exact_bounds_always_pass(seed, uniform):
    weights = random_weights(np.random.default_rng(seed))
    assert interval_test(weights, weights, uniform=uniform, budget=Budget())[1]


def test_a_far_pair_needs_no_upper_bound():
    lower, upper = np.array([[1.0, 5.0], [5.0, 2.0]]), np.array([[1.5, INF], [INF, 2.5]])
    assert interval_test(lower, upper, uniform=False, budget=Budget()) == ([(0, 0), (1, 1)], True)


def test_growing_can_be_cancelled():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(Interrupted):
        grow_intervals(np.eye(2), [(0, 1), (1, 0)], False, Budget(cancel=cancel))


@pytest.mark.parametrize(
    ("weights", "pairs", "cause"),
    [
        ([1, 2], [(0, 0)], "matrix"),
        ([[1, math.nan]], [(0, 0)], "NaN"),
        ([[1, 2]], [(0, 1)], "not a bottleneck assignment"),
        ([[1, 2], [2, 1]], [(0, 0)], "not a bottleneck assignment"),
        ([[INF, 2]], [(0, 0)], "not a bottleneck assignment"),
        ([[1, 2]], [(0, 2)], "no goal 2"),
        ([[1, 2]], [(-1, 0)], "no robot -1"),
        ([[1, 2]], [(0, 0.5)], "no goal 0.5"),
        ([[1, 2]], [(0, 0), (0, 1)], "robot is assigned twice"),
        ([[1, 2]], 3, "indices"),
    ],
)
def test_bad_input_is_refused_with_its_cause(weights, pairs, cause):
    with pytest.raises(InputError, match=cause):
        allowable_intervals(weights, pairs)
