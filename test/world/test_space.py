"""Segments and safe points among balls and boxes, against scalar minimisation and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.scenes import seeds

from bap_certifier.world.shapes import Ball, Box, ShapeWorld
from bap_certifier.world.space import index_solids, is_safe, nearest_safe

CUBE = [[-2, -2, -2], [2, 2, 2]]


def segment_distances(starts, ends, low, high):
    """The distance to a box is convex along a segment, so a ternary search finds its least value."""

    def at(t):
        points = starts + t[:, None] * (ends - starts)
        return np.linalg.norm(points - np.clip(points, low, high), axis=1)

    a, b = np.zeros(len(starts)), np.ones(len(starts))
    for _ in range(60):
        left, right = (2 * a + b) / 3, (a + 2 * b) / 3
        falls = at(left) > at(right)
        a, b = np.where(falls, left, a), np.where(falls, b, right)
    return at(a)


@pytest.mark.slow
@settings(max_examples=20)
@given(seeds, st.sampled_from([1, 3, 4]))
def test_a_segment_is_clear_exactly_when_it_keeps_its_distance(seed, dimension):
    rng = np.random.default_rng(seed)
    balls = [Ball(center, rng.uniform(0.01, 0.4)) for center in rng.uniform(-2, 2, (3, dimension))]
    boxes = [Box(low, low + rng.uniform(0.001, 1, dimension)) for low in rng.uniform(-2, 2, (3, dimension))]
    world = ShapeWorld(np.outer([-2, 2], np.ones(dimension)), balls=balls, boxes=boxes)
    starts = rng.uniform(-2, 2, (300, dimension))
    ends = starts + rng.normal(size=starts.shape) * (rng.random(starts.shape) < 0.7)
    distances = [segment_distances(starts, ends, b.center, b.center) - b.radius for b in balls]
    distances += [segment_distances(starts, ends, b.low, b.high) for b in boxes]
    assert np.array_equal(index_solids(world, 0.2).clear_segments(starts, ends), np.min(distances, 0) >= 0.2)


def test_the_bounds_confine_a_point_but_need_no_clearance():
    points = np.array([[2.0, 2.0, 2.0], [2.01, 0.0, 0.0]])
    assert is_safe(ShapeWorld(CUBE), points, 0.5).tolist() == [True, False]


@pytest.mark.parametrize(
    ("shapes", "point", "expected"),
    [
        ({"balls": [Ball((0, 0, 0), 1)]}, (0, 0, 1.7), (0, 0, 1.7)),
        ({"balls": [Ball((0, 0, 0), 1)]}, (0, 0.66, 0.88), (0, 0.9, 1.2)),
        ({"boxes": [Box((0, 0, 0), (1, 1, 1))]}, (0.5, 0.5, 1), (0.5, 0.5, 1.5)),
        (
            {"boxes": [Box((-2, -2, -2), (0, 2, 2)), Box((-2, -2, -2), (2, 0, 2))]},
            (0.3, 0.2, 1),
            (0.5, 0.5, 1),
        ),
        ({"balls": [Ball((-1.2, 0, 0), 0.8), Ball((1.2, 0, 0), 0.8)]}, (0, 0.1, 0), (0, 0.5, 0)),
        ({"balls": [Ball((0, 0, 1), 0.8)]}, (0.5, 0, 2), (0.69**0.5, 0, 2)),
    ],
)
def test_a_pose_moves_to_the_nearest_safe_point(shapes, point, expected):
    world = ShapeWorld(CUBE, **shapes)
    moved = nearest_safe(world, np.array(point, float), 0.5, 0.5)
    assert moved == pytest.approx(expected, abs=1e-5)
    assert is_safe(world, moved[None], 0.5)[0]


def test_a_pose_is_not_moved_out_of_an_obstacle_through_one_or_too_far():
    walls = [Box((0, -3, -3), (0.01, 3, 3)), Box((0.2, -3, -3), (0.21, 3, 3))]
    world = ShapeWorld(CUBE, boxes=walls)
    assert nearest_safe(world, np.array([0.005, 0, 0]), 0.5, 2.0) is None
    assert nearest_safe(world, np.array([0.1, 0, 0]), 0.5, 2.0) is None
    assert nearest_safe(world, np.array([0.3, 0, 0]), 0.5, 0.4) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spans", "height"),
    [([(-3, 1), (1, 3)], 1), ([(-3, 0.3), (0.1 + 0.2, 3)], 0.3), ([(-2, 2)], -2), ([(-2, 2)], 2)],
    ids=["a seam", "a seam that rounding opened", "the floor", "the ceiling"],
)
@pytest.mark.parametrize("x", [-1.9, -1.8, -1.6])
def test_a_pose_is_not_moved_through_a_seam_or_along_the_bounds_past_a_box(spans, height, x):
    world = ShapeWorld(CUBE, boxes=[Box((-1.8, -3, low), (-1.4, 3, high)) for low, high in spans])
    assert nearest_safe(world, np.array([x, 0, height], float), 0.3, 1.0) is None


def test_a_pose_may_be_moved_along_a_face_that_is_open():
    slot = [Box((-3, -3, -3), (0, 3, 0)), Box((-3, -3, 0.2), (-0.4, 3, 3))]
    world = ShapeWorld([[-2, -2, 0], [2, 2, 0.1]], boxes=slot)
    moved = nearest_safe(world, np.array([-0.1, 0, 0]), 0.3, 1.0)
    assert moved == pytest.approx((0.08**0.5, 0, 0.1), abs=1e-5)
