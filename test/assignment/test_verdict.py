import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.matchings import largest_matchings, optimum, random_bounds, worst

from bap_certifier import InputError, certify_bounds
from bap_certifier.assignment.regret import Regret

INF = math.inf
rngs = st.integers(0, 2**32).map(np.random.default_rng)


def corners(lower, upper):
    """Every matrix with each cost at one of its bounds."""
    loose = np.argwhere(lower < upper)
    for raised in itertools.product([False, True], repeat=len(loose)):
        costs, at = lower.copy(), tuple(loose[list(raised)].T)
        costs[at] = upper[at]
        yield costs


def gaps_by_brute_force(lower, upper):
    """The worst excess of every largest known matching, over all corners of the bounds."""
    optima = [(costs, *optimum(costs)) for costs in corners(lower, upper)]
    return {
        tuple(pairs): max(
            INF if most > len(pairs) else worst(costs, pairs) - best for costs, most, best in optima
        )
        for pairs in largest_matchings(upper)
    }


@settings(max_examples=400)
@given(rngs, st.sampled_from([0.0, 1.0]))
def test_the_verdict_agrees_with_brute_force_over_all_corners(rng, tolerance):
    lower, upper = random_bounds(rng, 3)
    gaps = gaps_by_brute_force(lower, upper)
    verdict = certify_bounds(lower, upper, tolerance=tolerance)
    least = min(gaps.values(), default=INF)
    assert verdict.certified == (least <= tolerance)
    assert verdict.gap == (gaps[tuple(verdict.pairs)] if gaps else INF)
    assert verdict.gap <= max(least, tolerance)
    regret = Regret(lower, upper)
    assert {pairs: regret.gap(pairs) for pairs in gaps} == gaps
    if verdict.certified:
        totals = {pairs: sum(upper[pair] for pair in pairs) for pairs in gaps if gaps[pairs] <= tolerance}
        assert totals[tuple(verdict.pairs)] == min(totals.values())


@settings(max_examples=300)
@given(rngs, st.sampled_from(["regret", "lexicographic", "uniform"]))
def test_no_costs_within_the_bounds_refute_a_verdict(rng, test):
    lower, upper = random_bounds(rng, 5)
    verdict = certify_bounds(lower, upper, test=test)
    floor = Regret(lower, upper).floor(len(verdict.pairs))
    for _ in range(4):
        costs = np.where(rng.random(lower.shape) < 0.5, lower, upper)
        most, best = optimum(costs)
        assert floor <= best
        if verdict.gap < INF:
            assert len(verdict.pairs) == most
            assert worst(costs, verdict.pairs) - best <= verdict.gap
    assert verdict.gap <= 1e-6 or not verdict.certified


def test_a_forced_pair_is_certified_however_loose_its_bounds():
    assert certify_bounds([[0.0]], [[100.0]]).certified


def test_a_goal_that_may_yet_be_reachable_prevents_a_certificate():
    verdict = certify_bounds([[1, INF], [INF, 50]], [[1, INF], [INF, INF]])
    assert (verdict.pairs, verdict.certified, verdict.gap) == ([(0, 0)], False, INF)


@pytest.mark.parametrize("bounds", [np.empty((0, 3)), np.empty((2, 0)), [[INF]]])
def test_an_empty_assignment_is_not_certified(bounds):
    verdict = certify_bounds(bounds, bounds)
    assert (verdict.pairs, verdict.certified) == ([], False)


def test_the_callers_matrices_are_left_alone():
    lower, upper = np.array([[1.0, 5], [5, 1]]), np.array([[3.0, 6], [6, 3]])
    lower.flags.writeable = upper.flags.writeable = False
    assert certify_bounds(lower, upper).pairs == [(0, 0), (1, 1)]


@pytest.mark.parametrize(
    ("lower", "upper", "cause"),
    [
        ([[2]], [[1]], "no cost lies between"),
        ([[math.nan]], [[1]], "no cost lies between"),
        ([[1, 2]], [[1]], "one shape"),
        ([1], [1], "one shape"),
        ([["a"]], [[1]], "expected numbers"),
    ],
)
def test_matrices_that_are_not_bounds_are_refused(lower, upper, cause):
    with pytest.raises(InputError, match=cause):
        certify_bounds(lower, upper)
