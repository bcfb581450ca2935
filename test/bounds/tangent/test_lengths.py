import math

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.grids import drawn, obstacles, polygon_lengths, random_grid, scattered

from bap_certifier import Ball, Box, Certifier, LimitError, OccupancyGrid, ShapeWorld

rngs = st.integers(0, 2**32).map(np.random.default_rng)
# In cells. Halves and half-diagonals make gaps of exactly two radii.
radii = st.sampled_from([0.2, 0.35, 0.5, math.sqrt(0.5), 1.0, math.sqrt(1.25), 1.5]) | st.floats(0.2, 2.0)


def lengths(world, radius, starts, ends):
    lower, upper = Certifier(world, safety_distance=radius, snap_distance=0).bounds(starts, ends)
    assert np.array_equal(lower, upper)
    return upper


def scene(rng, radius, side=12, margin=1.0):
    grid = random_grid(rng, side)
    points = scattered(rng, grid, 7, radius * margin)
    assume(len(points) == 7)
    return grid, points[:3], points[3:]


def round_a_corner(distance, radius, angle):
    """Between two points at one distance from a corner, `angle` apart on the open side."""
    return 2 * math.sqrt(distance**2 - radius**2) + radius * (angle - 2 * math.acos(radius / distance))


@pytest.mark.parametrize("radius", [0.2, 0.5, 0.9])
def test_a_path_round_one_corner_has_the_closed_form_length(radius):
    grid = drawn(*["......"] * 3, *["###..."] * 3)
    angle = 1.5 * math.pi - 2 * math.atan(1 / 2)
    expected = round_a_corner(math.sqrt(5), radius, angle)
    assert lengths(grid, radius, [(1, 4)], [(4, 1)])[0, 0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("direction", np.arange(8) * math.pi / 4)
def test_a_path_round_a_ball_has_the_closed_form_length_from_every_side(direction):
    world = ShapeWorld([[-5, -5], [5, 5]], balls=[Ball((0, 0), 1)])
    start, end = (3 * np.array([math.cos(a), math.sin(a)]) for a in (direction - 1.5, direction + 1.5))
    assert lengths(world, 0.5, [start], [end])[0, 0] == pytest.approx(round_a_corner(3, 1.5, 3), abs=1e-9)


@pytest.mark.parametrize("resolution", [0.05, float(np.float32(0.05)), 0.03, float(np.float32(0.03))])
def test_a_gap_of_exactly_two_radii_is_open_and_a_narrower_one_is_not(resolution):
    data = np.zeros((40, 40), bool)
    data[18:22, :16] = data[20:26, 24:] = True
    grid, radius = OccupancyGrid(data, resolution), round(4 * resolution, 6)
    start, end = np.array([(8, 8), (30, 33)]) * resolution
    assert lengths(grid, radius, [start], [end])[0, 0] < 50 * resolution
    assert lengths(grid, radius + 2e-6, [start], [end])[0, 0] == math.inf


def test_cells_that_touch_only_at_their_corners_make_a_wall():
    grid = drawn("#...", ".#..", "..#.", "...#")
    assert lengths(grid, 0.01, [(0.5, 0.5)], [(3.5, 3.5)])[0, 0] == math.inf


@pytest.mark.slow
@settings(max_examples=60)
@given(rngs, radii)
def test_lengths_lie_between_inner_and_outer_polygon_visibility_graphs(rng, radius):
    grid, starts, ends = scene(rng, radius, margin=1.03)
    found = lengths(grid, radius, starts, ends)
    assert (polygon_lengths(obstacles(grid), radius, starts, ends, outer=False) <= found + 1e-5).all()
    assert (found <= polygon_lengths(obstacles(grid), radius, starts, ends, outer=True)).all()


@pytest.mark.slow
@settings(max_examples=150)
@given(rngs, radii)
def test_lengths_survive_a_rotation_a_mirror_and_a_swap(rng, radius):
    grid, starts, ends = scene(rng, radius, side=24)
    expected = pytest.approx(lengths(grid, radius, starts, ends), abs=1e-7)
    assert expected == lengths(grid, radius, ends, starts).T

    def moved(data, move, origin=(0, 0, 0)):
        return lengths(OccupancyGrid(data, 1.0, origin), radius, move(starts), move(ends))

    height, width = grid.data.shape
    assert moved(grid.data[:, ::-1], lambda at: (width, 0) + at * (-1, 1)) == expected
    assert moved(grid.data[::-1].T, lambda at: (height, 0) + at[:, ::-1] * (-1, 1)) == expected
    yaw = rng.uniform(-4, 4)
    turn = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    assert moved(grid.data, lambda at: at @ turn + (30, -7), (30, -7, yaw)) == expected


@pytest.mark.slow
@settings(max_examples=150)
@given(rngs, radii, st.sampled_from([0.001, 0.05, 1.0]))
def test_every_path_is_safe_and_as_long_as_stated(rng, radius, resolution):
    grid, starts, ends = scene(rng, radius, side=24)
    grid, starts, ends = OccupancyGrid(grid.data, resolution), starts * resolution, ends * resolution
    result = Certifier(grid, safety_distance=radius * resolution).solve(ends, starts)
    assume(result.assignments)
    for each in result.assignments:
        line = shapely.LineString(each.path)
        assert line.distance(obstacles(grid)) >= radius * resolution - min(1e-4, 0.02 * radius * resolution)
        assert each.length * (1 - 4e-3) - 1e-5 <= line.length <= each.length + 1e-5
        assert np.array_equal(each.path[0], ends[result.robots.index(each.robot)])
        assert np.array_equal(each.path[-1], starts[result.goals.index(each.goal)])
        assert len(each.path) == 2 or np.linalg.norm(np.diff(each.path, axis=0), axis=1).min() > 0


@pytest.mark.slow
@settings(max_examples=40)
@given(rngs, radii, st.sampled_from([0.0, 4e7]))
def test_boxes_give_the_lengths_of_their_cells_also_far_from_the_origin(rng, radius, shift):
    grid, starts, ends = scene(rng, radius, side=16)
    corners = np.argwhere(np.pad(grid.data, 1, constant_values=100))[:, ::-1] - 1 + shift
    world = ShapeWorld(
        [corners.min(axis=0), corners.max(axis=0) + 1], boxes=[Box(at, at + 1) for at in corners]
    )
    expected = pytest.approx(lengths(grid, radius, starts, ends), abs=1e-6)
    assert lengths(world, radius, starts + shift, ends + shift) == expected


@pytest.mark.parametrize(("size", "radius", "cause"), [(1e7, 1e-5, "coordinates"), (1.0, 1e6, "grown radii")])
def test_a_world_too_large_for_exact_geometry_is_refused(size, radius, cause):
    with pytest.raises(LimitError, match=cause):
        lengths(ShapeWorld([[0, 0], [size, size]]), radius, [(0, 0)], [(1, 1)])


@pytest.mark.slow
@settings(max_examples=100)
@given(rngs, st.sampled_from([1, 2, 3, 4]), st.sampled_from([0.03, 0.05, 0.1]))
def test_lengths_scale_with_a_resolution_that_doubles_cannot_hold(rng, halves, resolution):
    """On the lattice, rounding then decides on which side of every edge and tie a point falls."""
    grid = random_grid(rng, 24)
    points = rng.integers(0, 2 * np.array(grid.data.shape[::-1]), (120, 2)) / 2
    points = points[shapely.distance(obstacles(grid), shapely.points(points)) >= halves / 2]
    assume(len(points) >= 2)
    nudged = points * resolution * (1 + rng.integers(-2, 3, points.shape) * 2.0**-52)
    found = lengths(OccupancyGrid(grid.data, resolution), halves / 2 * resolution, nudged, nudged)
    assert found / resolution == pytest.approx(lengths(grid, halves / 2, points, points), abs=1e-6)
