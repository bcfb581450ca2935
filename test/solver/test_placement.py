import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from bap_certifier import Ball, Box, Certifier, OccupancyGrid, ShapeWorld


def room(*blocks, value=100):
    """4 m by 3 m, in cells of 0.1 m. A block is `x0, y0, x1, y1`, in cells."""
    cells = np.zeros((30, 40), np.int8)
    for x0, y0, x1, y1 in blocks:
        cells[y0:y1, x0:x1] = value
    return OccupancyGrid(cells, 0.1)


def snapping(world, **options):
    return Certifier(
        world, **{"safety_distance": 0.25, "snap_blocked": True, "snap_distance": 0.6, **options}
    )


def test_without_the_option_a_blocked_pose_is_refused_and_the_option_is_named():
    result = snapping(room((20, 0, 21, 30)), snap_blocked=False).solve([(1, 1)], [(2.05, 1)])
    assert result.unserved_goals[0].reason == "inside an obstacle or unknown space"
    assert "goal goal_0. Set snap_blocked" in result.notes[0]


@pytest.mark.parametrize("value", [100, -1])
@pytest.mark.parametrize(("robots", "x"), [([(1, 1)], 1.75), ([(3, 1)], 2.35), ([(1, 1), (3, 1)], 2.35)])
def test_a_goal_on_a_wall_goes_to_the_nearest_side_that_a_robot_can_reach(robots, x, value):
    result = snapping(room((20, 0, 21, 30), value=value)).solve(robots, [(2.08, 1)])
    assert result.certified
    assert result.snapped[0].moved_to == pytest.approx((x, 1), abs=1e-6)


def test_a_goal_that_nobody_can_reach_still_takes_its_nearest_point():
    result = snapping(room((10, 0, 11, 30), (25, 0, 26, 30))).solve([(0.5, 1)], [(2.58, 1)])
    assert result.snapped[0].moved_to == pytest.approx((2.85, 1), abs=1e-6)
    assert result.unserved_goals[0].reason == "no robot can reach it"


def test_a_robot_on_a_speck_leaves_it_and_a_note_says_so():
    result = snapping(room((10, 10, 11, 11))).solve({"r": (1.08, 1.05)}, [(3, 1.05)])
    assert result.assignments[0].length == pytest.approx(1.92, abs=1e-6)
    assert result.assignments[0].path[0].tolist() == [1.08, 1.05]
    assert "crosses blocked cells" in result.notes[0]


def test_a_pose_too_deep_in_an_obstacle_is_refused_with_the_remedy():
    result = snapping(room((20, 0, 40, 30))).solve([(1, 1)], [(3, 1)])
    assert result.unserved_goals[0].reason.endswith("no safe point within 0.6 m")
    assert "Raise snap_distance" in result.notes[0]


def test_a_pose_off_the_map_is_never_snapped():
    assert snapping(room()).solve([(1, 1)], [(4.01, 1)]).unserved_goals[0].reason == "off the map"


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("shape", ["ball", "box"])
def test_a_goal_inside_a_shape_is_moved_out(dimension, shape):
    ones = np.ones(dimension)
    shapes = {"balls": [Ball(ones, 0.2)]} if shape == "ball" else {"boxes": [Box(0.8 * ones, 1.2 * ones)]}
    certifier = snapping(ShapeWorld([0 * ones, 2 * ones], **shapes), n_max=4096)
    result = certifier.solve([0.1 * ones], [[1.1, *ones[1:]]])
    assert result.snapped[0].moved_to == pytest.approx([1.45, *ones[1:]], abs=1e-5)


def test_in_space_a_goal_in_a_seam_of_a_wall_goes_to_the_side_that_a_robot_can_reach():
    wall = [Box([2, 0, 0], [2.2, 1, 2]), Box([2, 1, 0], [2.2, 2, 2])]
    certifier = snapping(ShapeWorld([[0, 0, 0], [4, 2, 2]], boxes=wall), n_max=4096)
    result = certifier.solve([(1, 1, 1)], [(2.15, 1, 1)])
    assert result.snapped[0].moved_to == pytest.approx((1.75, 1, 1), abs=1e-4)


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_a_blocked_goal_goes_to_the_point_that_shapely_finds_nearest(seed):
    rng = np.random.default_rng(seed)
    blocks = [(x, y, x + w, y + h) for x, y, w, h in rng.integers([0, 0, 1, 1], [34, 24, 7, 7], (12, 4))]
    pose = rng.uniform(blocks[0][:2], blocks[0][2:]) / 10
    grown = [shapely.box(*np.divide(block, 10)).buffer(0.23, quad_segs=128) for block in blocks]
    safe = shapely.box(0.23, 0.23, 3.77, 2.77) - shapely.union_all(grown)
    result = snapping(room(*blocks), safety_distance=0.23, snap_distance=5).solve([], [pose])
    assert result.snapped[0].distance == pytest.approx(safe.distance(shapely.Point(pose)), abs=1e-3)


@pytest.mark.parametrize("yaw", [0, 0.7, math.pi])
@pytest.mark.parametrize("x", [3.0, 3.0 + 1e-11, 4.0])
def test_a_pose_on_a_cells_edge_is_snapped_along_it(x, yaw):
    cells = np.zeros((12, 8), bool)
    cells[5:, :3] = cells[5:, 4:] = True  # a slot from x = 3 to 4, which opens at y = 5
    turn = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    certifier = Certifier(OccupancyGrid(cells, 1, (0, 0, yaw)), safety_distance=0.6, snap_distance=4)
    result = certifier.solve([np.array([x, 8]) @ turn], [])
    assert result.snapped[0].distance == pytest.approx(math.hypot(0.5, 3 + math.sqrt(0.11)), abs=1e-5)


def test_a_leg_may_run_along_an_edge_to_the_only_safe_point_in_sight():
    cells = np.zeros((12, 9), bool)
    cells[6:, :4] = cells[6:, 5:] = cells[5, 5:] = cells[:5, 6:] = True
    certifier = Certifier(OccupancyGrid(cells, 1), safety_distance=1.2, snap_distance=9)
    assert certifier.solve([(4, 11)], []).snapped[0].moved_to == pytest.approx((4, 5 - 0.44**0.5), abs=1e-5)


def test_a_leg_never_slips_between_two_cells_that_meet_at_a_corner():
    cells = np.ones((9, 9), bool)
    cells[5:, 4] = cells[:5, :4] = False
    certifier = Certifier(OccupancyGrid(cells, 1), safety_distance=0.6, snap_distance=9)
    assert certifier.solve([(4, 7), (4.5, 5.5)], []).snapped == ()
