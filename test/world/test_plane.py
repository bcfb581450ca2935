import itertools

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.grids import drawn, obstacles, random_grid

from bap_certifier import Ball, ShapeWorld
from bap_certifier.budget import Budget
from bap_certifier.world import rim
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.plane import Plane
from bap_certifier.world.snapping import Snapper
from bap_certifier.world.walls_kernel import Walls

rngs = st.integers(0, 2**32).map(np.random.default_rng)
radii = st.sampled_from([0.2, 0.5, 1.0]) | st.floats(0.2, 2.5)


def nearest_safe(world, radius, point, reach):
    return Snapper(Plane(world, radius)).nearest_safe(np.array(point, float), reach, Budget())


@pytest.mark.slow
@given(rngs, radii)
def test_a_segment_is_clear_exactly_if_shapely_measures_the_clearance(rng, radius):
    grid = random_grid(rng, 20)
    plane = Plane(GridWorld(grid), radius)
    starts = rng.uniform(0, 1, (200, 2)) * grid.data.shape[::-1]
    ends = starts + rng.normal(0, 3, (200, 2)) * (rng.random((200, 2)) < 0.8)
    clearance = shapely.distance(obstacles(grid), shapely.linestrings(np.stack([starts, ends], axis=1)))
    clear = plane.world.is_free(starts) & plane.walls.clear_segments(starts, ends)
    assert np.array_equal(clear, clearance >= radius - 1e-6)


@pytest.mark.slow
@given(rngs, radii)
def test_the_rim_is_as_long_as_the_edge_of_shapelys_buffer(rng, radius):
    grid = random_grid(rng, 20)
    plane = Plane(GridWorld(grid), radius + 1.2345e-3)  # no gap of exactly two radii, whose rim has no area
    arcs = rim.safe_arcs(plane, np.arange(len(plane.outline)), 1e-12).rows
    sides = rim.safe_sides(plane, np.arange(len(plane.outline)), 1e-12)
    length = (2 * arcs[:, 2] * arcs[:, 4]).sum() + np.linalg.norm(sides[:, 2:] - sides[:, :2], axis=1).sum()
    safe = shapely.box(0, 0, *grid.data.shape[::-1]) - obstacles(grid).buffer(plane.radius, quad_segs=256)
    assert length == pytest.approx(safe.length, rel=1e-4, abs=0.01)


@pytest.mark.slow
@settings(max_examples=200)
@given(rngs, radii, st.sampled_from([0.5, 1.0, 3.0]))
def test_no_safe_point_in_sight_is_nearer_than_the_snapped_one(rng, radius, factor):
    grid, reach = random_grid(rng), factor * radius
    solid = obstacles(grid)
    points = rng.uniform(0, 1, (50, 2)) * grid.data.shape[::-1]
    clearance = shapely.distance(solid, shapely.points(points))
    points = points[(clearance > 0) & (clearance < radius)]
    assume(len(points))
    point, found = points[0], nearest_safe(GridWorld(grid), radius, points[0], reach)
    if found is not None:
        assert solid.distance(shapely.Point(found)) == pytest.approx(radius, abs=1e-6)
        assert not shapely.LineString([point, found]).intersects(solid.buffer(-1e-7))
        assert np.linalg.norm(found - point) <= reach + 1e-6
        reach = np.linalg.norm(found - point) - 1e-5
    angles, distances = rng.uniform(0, 2 * np.pi, 1000), reach * rng.random(1000) ** 0.2
    nearer = point + distances[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    nearer = nearer[shapely.distance(solid, shapely.points(nearer)) >= radius]
    assert all(shapely.LineString([point, each]).intersects(solid) for each in nearer)


def test_a_pose_is_not_snapped_through_a_wall():
    world = GridWorld(drawn(*[".#....."] * 5))
    assert nearest_safe(world, 1.0, (0.9, 2.5), 100.0) is None


@pytest.mark.parametrize(("point", "expected"), [((0, 2), (1, 2)), ((0, 0), (1, 1)), ((4.5, 4.8), (4, 4))])
def test_a_pose_on_a_wall_or_in_a_corner_is_snapped(point, expected):
    assert nearest_safe(GridWorld(drawn(*["....."] * 5)), 1.0, point, 1.5) == pytest.approx(
        expected, abs=1e-6
    )


def test_a_snapped_pose_stays_within_the_bounds_of_a_shape_world():
    world = ShapeWorld([[0, 0], [10, 10]], balls=[Ball((5, 1.2), 1)])
    assert nearest_safe(world, 0.3, (5.1, 0.1), 1.0) == pytest.approx((5.5, 0), abs=1e-6)


def test_no_rim_is_traced_outside_the_map():
    plane = Plane(GridWorld(drawn("...", ".#.", "...")), 30.0)
    assert len(rim.safe_arcs(plane, np.arange(len(plane.outline)), 1e-7).rows) == 0
    assert len(rim.safe_sides(plane, np.arange(len(plane.outline)), 1e-7)) == 0


@pytest.mark.parametrize("radius", [0.1, 0.15, 0.3, 0.7])
def test_a_segment_that_runs_along_the_edge_of_a_row_of_buckets_is_still_tested(radius):
    wall = np.array([[5.0, y, 5.0, y + 0.05, radius] for y in np.arange(0.35, 30, 0.05)])
    posts = np.array([[x, 1, x, 1, radius] for x in (4.0, 6.0)])
    index = Walls(np.vstack([wall, posts]), 1e-6)
    edges = 0.35 - radius + index.side * np.arange(1, int(29 / index.side))
    for below, above in itertools.product(range(-3, 4), repeat=2):
        starts, ends = (
            np.column_stack([np.full(len(edges), x), edges + steps * np.spacing(edges)])
            for x, steps in ((3.0, below), (7.0, above))
        )
        assert not index.clear_segments(starts, ends).any()
