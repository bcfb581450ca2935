"""The rounds' sizes, and the tuning against the paper's Table II."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bap_certifier.bounds.roadmap.tuning import Tuning, sample_counts
from bap_certifier.options import Options

# The table rounds the dispersions to 0.1 mm, which alone moves its last beta by 0.001. They halve exactly.
DISPERSIONS = [0.0706 / 2**k for k in range(4)]
TABLE_II = {
    (0.1, 0.1): [(0.290, 0.211, 0.332), (0.270, 0.219, 0.677), (0.252, 0.215, 0.836), (0.235, 0.206, 0.914)],
    (0.1, 0.5): [(0.290, 0.180, 0.216), (0.270, 0.153, 0.538), (0.252, 0.135, 0.738), (0.235, 0.122, 0.855)],
    (0.5, 0.1): [(0.252, 0.178, 0.204), (0.178, 0.136, 0.480), (0.126, 0.101, 0.651), (0.089, 0.074, 0.762)],
}


@pytest.mark.parametrize("column", range(4))
@pytest.mark.parametrize(("zeta", "eta"), TABLE_II)
def test_delta_radius_and_beta_match_table_ii(zeta, eta, column):
    tuning = Tuning.of(DISPERSIONS[column], Options(safety_distance=0.3, zeta=zeta, eta=eta))
    assert (tuning.delta, tuning.radius, tuning.beta) == pytest.approx(TABLE_II[zeta, eta][column], abs=1e-3)


@given(st.floats(1e-4, 0.099), st.floats(0.01, 0.99), st.floats(0.01, 0.99))
def test_the_radius_meets_assumption_2(dispersion, zeta, eta):
    tuning = Tuning.of(dispersion, Options(safety_distance=0.3, zeta=zeta, eta=eta))
    assert 2 * dispersion < tuning.radius < tuning.delta - dispersion
    assert tuning.delta < 0.3
    assert 0 < tuning.beta < 1


def test_coarse_samples_give_no_lower_bound_but_still_connect():
    tuning = Tuning.of(0.1, Options(safety_distance=0.3))
    assert tuning.beta == 0
    assert tuning.radius > 0.2


@pytest.mark.parametrize(
    ("n_min", "n_max", "alpha", "counts"),
    [
        (1042, 66688, 4, [1042, 4168, 16672, 66688]),
        (100, 500, 4, [100, 400, 500]),
        (7, 7, 2, [7]),
        (1, 4, 1.001, [1, 2, 3, 4]),
    ],
)
def test_rounds_grow_by_alpha_and_end_on_n_max(n_min, n_max, alpha, counts):
    assert list(sample_counts(Options(safety_distance=1, n_min=n_min, n_max=n_max, alpha=alpha))) == counts
