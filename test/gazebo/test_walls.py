"""The mesh of the walls, read back from its STL file and compared with shapely's geometry."""

import struct

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from bap_certifier import Ball, Box, OccupancyGrid, ShapeWorld
from bap_certifier.gazebo.walls import HEIGHT, WallMesh
from bap_certifier.world.grid_world import GridWorld

CELLS = arrays(
    np.int8, st.tuples(st.integers(1, 7), st.integers(1, 7)), elements=st.sampled_from([0, 0, 50, 100, -1])
)


def assert_mesh_is(walls, expected, tolerance=1e-4):
    """The tops tile `expected` and face up, and the sides cover its outline and face away from it."""
    data = walls.to_stl()
    faces = np.array(list(struct.iter_unpack("<12fH", data[84:])))
    assert len(faces) == struct.unpack_from("<I", data, 80)[0]
    normals, corners = faces[:, :3], faces[:, 3:12].reshape(-1, 3, 3)
    spans = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas, up = np.einsum("ij,ij->i", spans, normals) / 2, normals[:, 2] > 0.5
    assert corners[up, :, 2] == pytest.approx(HEIGHT)
    assert areas[up].sum() == pytest.approx(expected.area, abs=tolerance)
    tops = shapely.union_all(shapely.polygons(corners[up, :, :2]))
    assert tops.symmetric_difference(expected).area < tolerance
    assert areas[~up].sum() == pytest.approx(expected.length * HEIGHT, abs=tolerance)
    middles, steps = corners[~up, :, :2].mean(axis=1), 3e-3 * normals[~up, :2]
    outside, inside = (shapely.contains_xy(expected, *(middles + each).T) for each in (steps, -steps))
    assert inside.all() and not outside.any()


@settings(max_examples=40)
@given(CELLS, st.sampled_from([40, 65]), st.booleans())
def test_a_maps_walls_are_its_blocked_cells_and_a_fence(cells, threshold, unknown_is_free):
    rows, columns = cells.shape
    fence = shapely.box(-1, -1, columns + 1, rows + 1) - shapely.box(0, 0, columns, rows)
    blocked = np.argwhere((cells >= threshold) | ((cells < 0) & (not unknown_is_free)))
    expected = shapely.union_all([fence, *(shapely.box(x, y, x + 1, y + 1) for y, x in blocked)])
    walls = WallMesh.of_grid(GridWorld(OccupancyGrid(cells, 0.25, (3, 4, 1)), threshold, unknown_is_free))
    assert_mesh_is(walls, shapely.transform(expected, lambda points: points * 0.25))
    assert walls.origin == (3, 4, 1)


def test_zones_are_no_walls():
    grid = OccupancyGrid(np.zeros((4, 4)), 1.0)
    zoned = grid.with_keepout(OccupancyGrid([[100]], 2.0))
    assert zoned.zones.any()
    assert WallMesh.of_grid(GridWorld(zoned)).to_stl() == WallMesh.of_grid(GridWorld(grid)).to_stl()


def test_a_long_wall_costs_no_more_than_a_short_one():
    def size(cells):
        return len(WallMesh.of_grid(GridWorld(OccupancyGrid(np.pad(np.ones(cells, bool), 3), 0.1))).to_stl())

    assert size((500, 300)) == size((1, 1))


@pytest.mark.parametrize("seed", range(12))
def test_shapes_keep_their_outlines_however_they_overlap(seed):
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 9, endpoint=False)
    star = rng.uniform(0.8, 3, (9, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    centre, corner = rng.uniform(0, 10, 2), rng.uniform(0, 10, 2)
    polygon = shapely.Polygon(star + centre, [0.3 * star + centre])
    world = ShapeWorld([[0, 0], [10, 10]], boxes=[Box(corner, corner + 2)], polygons=[polygon])
    walls = WallMesh.of_shapes(world, OccupancyGrid(np.zeros((24, 24)), 0.5, (-1, -1)))
    whole = shapely.box(-1, -1, 11, 11)
    fence = whole - shapely.box(-0.5, -0.5, 10.5, 10.5)
    expected = shapely.union_all([fence, polygon, shapely.box(*corner, *corner + 2)]) & whole
    assert_mesh_is(walls, shapely.transform(expected, lambda points: points + 1))


@pytest.mark.parametrize("radius", [0.02, 0.5, 30])
def test_a_disc_is_right_to_a_millimetre_and_never_too_large(radius):
    world = ShapeWorld([[-50, -50], [50, 50]], balls=[Ball((1, 2), radius)])
    walls = WallMesh.of_shapes(world, OccupancyGrid(np.zeros((120, 120)), 1.0, (-60, -60)))
    angles = np.linspace(0, 2 * np.pi, 1000)
    gaps = walls.distances(np.add((1, 2), (radius + 0.1) * np.column_stack([np.cos(angles), np.sin(angles)])))
    assert 0.1 - 1e-9 <= gaps.min() <= gaps.max() <= 0.101


def test_distances_are_in_the_frame_of_a_turned_map():
    cells = np.zeros((10, 20))
    cells[:, 12:] = 100
    walls = WallMesh.of_grid(GridWorld(OccupancyGrid(cells, 1.0, (5e5, 4e6, np.pi / 2))))
    points = np.add([(-5, 10.75), (-5, 15), (-0.5, 5)], (5e5, 4e6))
    assert walls.distances(points) == pytest.approx([1.25, 0, 0.5])
