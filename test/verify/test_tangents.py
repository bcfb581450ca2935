"""The brute-force lengths, against closed forms and the planner, and with obstacles turned and cut up."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.audits import random_world, scenario_of, solved, turned

from bap_certifier import Ball, ShapeWorld
from bap_certifier.options import Options
from bap_certifier.verify import audit
from bap_certifier.verify.obstacles import ObstacleSet
from bap_certifier.verify.tangents import shortest_lengths

BOUNDS = [[-9, -9], [9, 9]]


def length(world, radius, start, end, horizon=math.inf):
    obstacles = ObstacleSet(world, Options(safety_distance=radius))
    return shortest_lengths(obstacles, radius, np.array([start]), np.array([end]), horizon).item()


def round_a_circle(distance, radius):
    """Between two points on opposite sides of a circle, each `distance` from its centre."""
    return 2 * math.sqrt(distance**2 - radius**2) + 2 * radius * math.asin(radius / distance)


def test_a_path_round_a_ball_has_its_closed_form_or_the_horizon():
    world = ShapeWorld(BOUNDS, balls=[Ball((0, 0), 1)])
    assert length(world, 0.5, (-3, 0), (3, 0)) == pytest.approx(round_a_circle(3, 1.5))
    assert length(world, 0.5, (-3, 0), (3, 0), horizon=6.1) == 6.1


@pytest.mark.parametrize(("radius", "expected"), [(0.5, 6), (0.50001, math.inf)])
def test_a_gap_of_exactly_two_radii_is_open(radius, expected):
    world = ShapeWorld([[-4, -2], [4, 2]], balls=[Ball((0, 2), 1.5), Ball((0, -2), 1.5)])
    assert length(world, radius, (-3, 0), (3, 0)) == pytest.approx(expected)


def cut_up_wall(rng, angle, half):
    """A turned wall, 6 m long and `2 * half` thick, in pieces that abut, some of them given twice."""
    cuts = [-3, *np.sort(rng.uniform(-3, 3, rng.integers(0, 6))), 3]
    pieces = [[(-half, low), (half, low), (half, high), (-half, high)] for low, high in pairwise(cuts)]
    return ShapeWorld(BOUNDS, polygons=[turned(piece, angle) for piece in pieces + pieces[::2]])


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from([1e-7, 0.01, 0.5]))
def test_turning_splitting_or_repeating_a_wall_changes_no_length(seed, half):
    rng = np.random.default_rng(seed)
    angle, to_corner = rng.uniform(-3, 3), math.hypot(2 - half, 3)
    bend = math.atan2(3, 2 - half) + math.asin(0.3 / to_corner)
    expected = 2 * (math.sqrt(to_corner**2 - 0.3**2) + 0.3 * bend + half)
    ends = turned([(-2, 0), (2, 0)], angle)
    assert length(cut_up_wall(rng, angle, half), 0.3, *ends) == pytest.approx(expected, abs=1e-8)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([1e-7, 0.01, 0.5]))
def test_no_path_passes_through_a_turned_and_split_wall(seed, half):
    rng = np.random.default_rng(seed)
    angle, height = rng.uniform(-3, 3), rng.uniform(-3, 3)
    start, end = map(tuple, turned([(-2, height), (2, height)], angle))
    empty = scenario_of(ShapeWorld(BOUNDS), {"a": start}, {"x": end}, safety_distance=0.01)
    walled = replace(empty, world=cut_up_wall(rng, angle, half))
    assert "comes within 0.000000 m" in audit(walled, solved(empty)).faults[0]


@pytest.mark.slow
@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from(["grid", "plane"]), st.sampled_from([0.02, 0.125, 0.2]))
def test_brute_force_and_the_planner_agree(seed, kind, radius):
    rng = np.random.default_rng(seed)
    world, (start, end) = random_world(rng, kind), rng.uniform(0.6, 2.4, (2, 2))
    obstacles = ObstacleSet(world, Options(safety_distance=radius))
    assume(all(obstacles.clearance(point[None])[0] > radius for point in (start, end)))
    result = solved(scenario_of(world, [start], [end], safety_distance=radius))
    expected = result.assignments[0].length if result.assignments else math.inf
    assert length(world, radius, start, end) == pytest.approx(expected, abs=1e-5)
