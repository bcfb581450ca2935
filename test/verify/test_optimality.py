import itertools
import math
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bap_certifier import Certifier, ShapeWorld
from bap_certifier.result import Assignment, Bottleneck
from bap_certifier.verify.optimality import PairCosts, RivalAssignments

THREE_BY_TWO = Certifier(ShapeWorld([[0, 0], [1, 1]]), safety_distance=0.1).solve([(0, 0)] * 3, [(1, 1)] * 2)
ASSIGNMENTS = [(np.array(robots), np.arange(2)) for robots in itertools.permutations(range(3), 2)]


def worst_regret(lower, upper, pairs):
    """By brute force, over every corner of the box of lengths."""
    corners = (
        np.where(np.reshape(high, (3, 2)), upper, lower) for high in itertools.product((0, 1), repeat=6)
    )
    return max(each[pairs].max() - min(each[rival].max() for rival in ASSIGNMENTS) for each in corners)


@settings(max_examples=200)
@given(st.integers(0, 10**6), st.sampled_from([0, 1, 2]))
def test_a_certificate_is_accepted_exactly_if_no_lengths_within_the_bounds_refute_it(seed, tolerance):
    rng = np.random.default_rng(seed)
    lower = rng.choice([1, 2, 3, 4, 5, 6, math.inf], (3, 2))
    pairs = ASSIGNMENTS[rng.integers(len(ASSIGNMENTS))]
    lower[pairs] = np.minimum(lower[pairs], 4)
    upper = lower + rng.integers(0, 3, (3, 2))
    assignments = tuple(
        Assignment(
            robot=f"robot_{r}", goal=f"goal_{g}", length=upper[r, g], lower=0, cost=upper[r, g], path=None
        )
        for r, g in zip(*pairs, strict=True)
    )
    claim = replace(
        THREE_BY_TWO, assignments=assignments, lower_bounds=lower, gap=tolerance, bottleneck=Bottleneck(0, 9)
    )
    accepted = not list(
        RivalAssignments(claim, PairCosts(claim, None), lower, exact=False).certificate_faults(tolerance)
    )
    assert accepted == (worst_regret(lower, upper, pairs) <= tolerance)
