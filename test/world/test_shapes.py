"""Shape worlds: what is free in them, and what they refuse."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from support.scenes import seeds, shape_scene

from bap_certifier.errors import InputError
from bap_certifier.world.shapes import Ball, Box, ShapeWorld

SQUARE = [[0, 0], [4, 4]]
CUBE = [[0, 0, 0], [4, 4, 4]]


@settings(max_examples=25)
@given(seeds)
def test_free_points_are_in_the_bounds_and_outside_every_shape(seed):
    rng = np.random.default_rng(seed)
    scene = shape_scene(rng)
    points = rng.uniform(-0.5, 3.5, (500, 2))
    expected = shapely.contains_xy(scene.area, points) & (scene.clearance(shapely.points(points)) > 0)
    assert np.array_equal(scene.world.is_free(points), expected)


def test_touching_is_free_but_the_seam_between_two_planar_boxes_is_not():
    world = ShapeWorld(SQUARE, balls=[Ball((3, 3), 0.5)], boxes=[Box((0, 0), (1, 1)), Box((1, 0), (2, 1))])
    points = np.array([[3.5, 3], [0.5, 1], [4, 4], [1, 0.5]])
    assert world.is_free(points).tolist() == [True, True, True, False]


def test_solids_block_their_inside_in_three_dimensions():
    world = ShapeWorld(CUBE, balls=[Ball((3, 3, 3), 0.5)], boxes=[Box((0, 0, 0), (1, 1, 1))])
    points = np.array([[3, 3, 3.4], [0.5, 0.5, 0.5], [2, 2, 5], [3, 3, 3.6], [0.5, 0.5, 1.1]])
    assert world.is_free(points).tolist() == [False, False, False, True, True]


def test_worlds_of_the_same_shapes_are_equal():
    corners = [(1, 1), (2, 1), (1, 2)]
    assert ShapeWorld(SQUARE, polygons=[corners]) == ShapeWorld(SQUARE, polygons=[shapely.Polygon(corners)])
    assert ShapeWorld(SQUARE, polygons=[corners]) != ShapeWorld(SQUARE)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Ball((0, 0), 0), "radius: must be positive"),
        (lambda: Ball((0, math.nan), 1), "center: must be finite"),
        (lambda: Box((0, 0), (1, 0)), "high: must be above low"),
        (lambda: Box((0, 0), (1, 1, 1)), "high: has 3 coordinates"),
        (lambda: ShapeWorld([0, 1]), "bounds: expected the lowest corner"),
        (lambda: ShapeWorld([[0, 1], [1, 0]]), "bounds: the second corner"),
        (lambda: ShapeWorld(SQUARE, balls=Ball((0, 0), 1)), "balls: expected a list"),
        (lambda: ShapeWorld(SQUARE, balls=[Box((0, 0), (1, 1))]), r"balls\[0\]: expected a Ball"),
        (lambda: ShapeWorld(CUBE, balls=[Ball((0, 0), 1)]), r"balls\[0\]: has 2 coordinates"),
        (lambda: ShapeWorld(CUBE, polygons=[shapely.box(0, 0, 1, 1)]), "need a planar world"),
        (lambda: ShapeWorld(SQUARE, polygons=[[(0, 0), (1, 1)]]), "three corners or more"),
        (lambda: ShapeWorld(SQUARE, polygons=[shapely.Point(0, 0)]), "got a Point"),
        (lambda: ShapeWorld(SQUARE, polygons=[[(0, 0), (1, 1), (1, 0), (0, 1)]]), "Self-intersection"),
    ],
)
def test_a_malformed_world_is_refused_with_its_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
