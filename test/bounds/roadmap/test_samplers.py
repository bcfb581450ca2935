"""Every sampler's dispersion bound, against the exact dispersion from a Voronoi diagram."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Voronoi, cKDTree
from support.scenes import seeds

from bap_certifier.bounds.roadmap import dispersion
from bap_certifier.bounds.roadmap.samplers import make_sampler
from bap_certifier.budget import Budget
from bap_certifier.errors import InputError

LATTICES = [("triangular", 2), ("bcc", 3), ("grid", 1), ("grid", 2), ("grid", 3), ("grid", 5)]
SCATTERS = list(itertools.product(("halton", "random"), (1, 2, 3, 5)))


def draw(name, box, n, seed=0):
    return make_sampler(name, np.array(box, float), seed).draw(n, Budget())


def random_box(rng, dimension, decades=1):
    low = rng.uniform(-5, 5, dimension)
    return np.array([low, low + 10 ** rng.uniform(-decades, 0.5, dimension)])


def widest_gap(points, box, rng):
    """Exact in 2D and 3D: with the points mirrored in every face, it lies on a Voronoi vertex."""
    probes = [list(itertools.product(*box.T)), rng.uniform(*box, (2000, box.shape[1]))]
    if box.shape[1] in (2, 3):
        mirrored = [points]
        for axis, face in itertools.product(range(box.shape[1]), box):
            mirrored.append(points.copy())
            mirrored[-1][:, axis] = 2 * face[axis] - points[:, axis]
        vertices = Voronoi(np.vstack(mirrored), qhull_options="Qbb QJ").vertices
        probes.append(np.clip(np.nan_to_num(vertices), *box))
    return cKDTree(points).query(np.vstack(probes))[0].max()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "dimension"), LATTICES + SCATTERS)
@settings(max_examples=15)
@given(seed=seeds, n=st.integers(1, 150))
def test_no_point_of_the_box_is_further_from_a_sample_than_the_bound(name, dimension, seed, n):
    rng = np.random.default_rng(seed)
    box = random_box(rng, dimension)
    points, bound = draw(name, box, n, seed)
    assert ((box[0] <= points) & (points <= box[1])).all()
    assert widest_gap(points, box, rng) <= bound


@pytest.mark.slow
@pytest.mark.parametrize("name", ["halton", "random"])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("points_per_tree", [1000, 20])
def test_a_measured_bound_holds_and_is_tight_unless_measured_in_tiny_parts(
    name, dimension, points_per_tree, monkeypatch
):
    monkeypatch.setattr(dispersion, "_POINTS_PER_TREE", points_per_tree)
    box = np.array([np.zeros(dimension), np.arange(1.0, dimension + 1)])
    points, bound = draw(name, box, 400)
    assert (
        1
        <= bound / widest_gap(points, box, np.random.default_rng(0))
        <= (1.002 if points_per_tree > 400 else 2)
    )


def test_lattices_have_their_known_dispersions():
    assert draw("triangular", [[0, 0], [4.5, 3]], 1042).dispersion == pytest.approx(0.0706, abs=5e-5)
    points, bound = draw("grid", [[0, 0, 0], [1, 1, 1]], 1000)
    assert (len(points), bound) == (1000, pytest.approx(3**0.5 / 20))
    assert draw("auto", [[0, 0, 0], [1, 1, 1]], 2000).dispersion == pytest.approx(5**0.5 / 40)


@pytest.mark.parametrize(("name", "dimension"), [*LATTICES, ("grid", 40)])
@settings(max_examples=20)
@given(seed=seeds, n=st.integers(1, 3000))
def test_even_a_sliver_of_a_box_takes_at_most_twice_the_samples(name, dimension, seed, n):
    box = random_box(np.random.default_rng(seed), dimension, decades=7)
    assert 1 <= len(draw(name, box, n).points) <= 2 * n


@pytest.mark.parametrize(("name", "dimension"), LATTICES)
@settings(max_examples=20)
@given(seed=seeds)
def test_a_lattice_names_the_least_count_that_reaches_a_dispersion(name, dimension, seed):
    rng = np.random.default_rng(seed)
    sampler = make_sampler(name, random_box(rng, dimension, decades=2), 0)
    coarse = sampler.draw(10, Budget()).dispersion
    wanted = coarse * rng.uniform(0.3, 0.99)
    n = sampler.count_for(wanted, 10, coarse)
    assert sampler.draw(n, Budget()).dispersion < wanted <= sampler.draw(n - 1, Budget()).dispersion


def test_random_samples_follow_their_seed():
    first, again, other = (draw("random", [[0, 0], [1, 1]], 50, seed).points for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("name", "dimension", "advice"), [("bcc", 2, "triangular"), ("triangular", 3, "bcc")]
)
def test_a_lattice_of_another_dimension_is_refused(name, dimension, advice):
    with pytest.raises(InputError, match=f"sampler: {name} .* use {advice}"):
        draw(name, [np.zeros(dimension), np.ones(dimension)], 10)
