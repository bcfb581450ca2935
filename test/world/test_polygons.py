"""Obstacles that abut, overlap, repeat or have no thickness, against closed forms and the shapes as given."""

import itertools
import math
import pickle

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support.scenes import seeds

from bap_certifier import Box, Certifier, ShapeWorld

RADIUS = 0.2
BOUNDS = np.array([[-20.0, -20.0], [20.0, 20.0]])


def rectangle(x0, y0, x1, y1):
    return np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], float)


def motion(rng):
    """Return a random turn and shift. Half of the turns are whole degrees, as people type them."""
    angle = math.radians(rng.integers(360)) if rng.random() < 0.5 else rng.uniform(0, math.tau)
    cos, sin = math.cos(angle), math.sin(angle)
    shift = rng.uniform(-3, 3, 2) * rng.integers(2)
    return lambda points: np.asarray(points, float) @ [[cos, sin], [-sin, cos]] + shift


def solve(polygons, robot, goal, **options):
    world = ShapeWorld(BOUNDS, polygons=polygons)
    return Certifier(world, safety_distance=RADIUS, **options).solve([robot], [goal])


def cost(polygons, robot, goal, **options):
    """The certified cost or infinity, once the path is seen to keep clear of every polygon by itself."""
    result = solve(polygons, robot, goal, **options)
    if not result.assignments:
        return math.inf
    assert result.certified
    (pair,) = result.assignments
    path = pair.path if options.get("snap_distance") == 0 else pair.path[1:]
    assert clearance(polygons, path) >= RADIUS - 1.1e-4
    return pair.cost


def clearance(polygons, path):
    line = shapely.LineString([*path, path[-1]])
    return min(shapely.Polygon(polygon).distance(line) for polygon in polygons)


def round_a_wall(reach, away, thickness):
    """From `away` before a wall to as far behind it, round an end that lies `reach` to the side."""
    apart = math.hypot(reach, away)
    turn = math.atan2(reach, away) + math.asin(RADIUS / apart)
    return 2 * (math.sqrt(apart**2 - RADIUS**2) + RADIUS * turn) + thickness


def pieces(rng, x0, y0, x1, y1):
    """Cut a rectangle into strips, and each strip in two at a height of its own or along its diagonal."""
    cuts = [x0, *np.sort(rng.uniform(x0, x1, rng.integers(4))), x1]
    parts = []
    for left, right in itertools.pairwise(cuts):
        whole, height = rectangle(left, y0, right, y1), rng.uniform(y0, y1)
        halves = [rectangle(left, y0, right, height), rectangle(left, height, right, y1)]
        parts += [[whole], halves, [whole[:3], whole[[0, 3, 2]]]][rng.integers(3)]
    return parts


@pytest.mark.slow
@settings(max_examples=100)
@given(seeds)
def test_a_turned_row_of_shelves_of_unequal_depth_is_one_wall(seed):
    rng = np.random.default_rng(seed)
    move, count = motion(rng), rng.integers(3, 7)
    depths = [1, *rng.choice([0.5, 1], count - 2), 1]
    shelves = [move(rectangle(x, 0, x + 1, depth)) for x, depth in enumerate(depths)]
    found = cost(shelves, *move([(1, -1), (1, 2)]), snap_distance=0)
    assert found == pytest.approx(round_a_wall(1, 1, 1), abs=1e-5)


@pytest.mark.parametrize("method", ["tangent", "roadmap"])
def test_shelves_that_a_union_loses_are_still_there(method):
    a, b = (0.8533601314550371, 2.0668276382037867), (1.608069711677809, 2.7228866671942935)
    c = (0.952010682687302, 3.4775962474170656)
    shelves = [
        [
            a,
            (-0.45875792652597713, 3.576246798649331),
            (-1.2134675067487493, 2.9201877696588237),
            (0.09865055123226496, 1.4107686092132794),
        ],
        [b, c, (0.19730110246452992, 2.821537218426559), a],
        [(2.3627792919005812, 3.378945696184801), (1.7067202629100742, 4.133655276407573), c, b],
    ]
    world = ShapeWorld([[-2, 0], [4, 6]], polygons=shelves)
    certifier = Certifier(world, safety_distance=RADIUS, method=method, n_min=4096, n_max=4096)
    result = certifier.solve([(2.113186824623762, 1.8369652811734198)], [(0.14500973765224057, 4.101094)])
    assert clearance(shelves, result.assignments[0].path) >= RADIUS - 1.1e-4
    assert result.bottleneck.lower - 1e-5 <= 4.500166 <= result.bottleneck.upper + 1e-5


@pytest.mark.slow
@settings(max_examples=100)
@given(seeds, st.booleans())
def test_a_wall_of_three_points_in_line_has_tips_and_blocks_the_way(seed, crossed):
    rng = np.random.default_rng(seed)
    move = motion(rng)
    while not shapely.Polygon(
        wall := move(rng.permutation([(0, 0), (rng.uniform(1, 4), 0), (5, 0)]))
    ).is_valid:
        move = motion(rng)
    polygons = [wall, move(rectangle(2, -0.5, 3, 0.5))] if crossed else [wall]
    for x in (0.7, 4.3):
        found = cost(polygons, *move([(x, -1), (x, 1)]), snap_distance=0)
        assert found == pytest.approx(round_a_wall(0.7, 1, 0), abs=1e-5)


@pytest.mark.slow
@settings(max_examples=100)
@given(seeds, st.sampled_from([0, 0.6]))
def test_turning_moving_splitting_and_repeating_obstacles_changes_no_answer(seed, snap):
    rng = np.random.default_rng(seed)
    lows = rng.integers(-4, 3, (6, 2)) / 2  # on a lattice, so that many abut and share corners
    blocks = np.hstack([lows, lows + rng.integers(1, 5, (6, 2)) / 2])
    poses = rng.uniform(-3, 3, (2, 2))
    expected = cost([rectangle(*block) for block in blocks], *poses, snap_distance=snap)
    parts = [part for block in blocks for part in pieces(rng, *block)]
    parts += [parts[0][::-1], parts[-1], rectangle(*blocks[0])]
    for move in (np.asarray, motion(rng)):
        found = cost([move(part) for part in parts], *move(poses), snap_distance=snap)
        assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
@settings(max_examples=50)
@given(seeds)
def test_a_pose_is_snapped_off_a_turned_edge_but_never_through_a_seam(seed):
    move = motion(np.random.default_rng(seed))
    # A closed room, too narrow to stand in, with a seam in its wall.
    blocks = [(-1, 0, 0, 0.1), (0, 0, 1, 0.1), (-1, -0.5, 1, -0.1), (-2, -0.5, -1, 0.1), (1, -0.5, 2, 0.1)]
    polygons = [move(rectangle(*block)) for block in blocks]
    for pose in [(0, -0.05), (0, 0), (0, 0.05)]:
        assert cost(polygons, *move([pose, (0, 2)]), snap_distance=0.8) == math.inf
    for x in (0, 0.3):
        assert cost(polygons, *move([(x, 0.1), (x, 2)]), snap_distance=0.8) == pytest.approx(1.9, abs=1e-5)


def test_an_obstacle_inside_another_opens_no_room_but_one_in_a_hole_is_gone_round():
    island, poses = rectangle(-1, -0.5, 1, 0.5), [(0, -1.5), (0, 1.5)]
    assert not solve([rectangle(-5, -5, 5, 5), island], *poses, snap_distance=1).assignments
    yard = shapely.Polygon(rectangle(-5, -5, 5, 5), [rectangle(-4, -4, 4, 4)])
    assert cost([yard, island], *poses) == pytest.approx(round_a_wall(1, 1, 1), abs=1e-5)
    assert cost([yard, island], poses[0], (0, 7)) == math.inf


def test_a_corner_keeps_its_arc_where_a_hole_touches_it():
    wall = shapely.Polygon([(0, 0), (9, -0.5), (9, 0.5)], [[(0, 0), (5, -0.1), (5, 0.1)]])
    assert cost([wall], (1, -1), (1, 1)) == pytest.approx(round_a_wall(1, 1, 0), abs=1e-5)


def test_a_floor_of_tiles_has_only_its_four_outer_arcs():
    tiles = [Box((x, y), (x + 1, y + 1)) for x in range(5) for y in range(3)]
    outline = ShapeWorld(BOUNDS, boxes=tiles * 2).outline(RADIUS)
    owners = outline[outline.corners[:, 1] > 0]
    assert sorted(owners.walls[:, :2].tolist()) == [[0, 0], [0, 3], [5, 0], [5, 3]]
    assert owners.corners[:, 1] == pytest.approx(math.pi / 2)


def test_a_world_that_has_been_used_can_be_pickled():
    world, points = ShapeWorld(BOUNDS, boxes=[Box((0, 0), (1, 1))]), np.array([[0.5, 0.5], [2, 2]])
    assert world.is_free(points).tolist() == [False, True]
    assert pickle.loads(pickle.dumps(world)).is_free(points).tolist() == [False, True]
