import json
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support.grids import drawn, random_grid, scattered
from support.matchings import largest_matchings, optimum, worst

import bap_certifier
from bap_certifier import Certifier, InputError, LimitError, OccupancyGrid, ShapeWorld

HALL = drawn(*["." * 12] * 6)
TWO_ROOMS = drawn(*["......#....."] * 6)
rngs = st.integers(0, 2**32).map(np.random.default_rng)


def solve(world, robots, goals, **options):
    return Certifier(world, **{"safety_distance": 0.4, **options}).solve(robots, goals)


def pairs(result):
    return {each.robot: each.goal for each in result.assignments}


def reasons(result):
    return {each.name: each.reason for each in (*result.idle_robots, *result.unserved_goals)}


@pytest.mark.slow
@settings(max_examples=200)
@given(rngs, st.floats(0.2, 1.2), st.booleans(), st.booleans())
def test_a_solve_is_the_brute_force_optimum_of_all_exact_lengths(rng, radius, with_speeds, prepared):
    grid = random_grid(rng, 24)
    robots, goals = (scattered(rng, grid, rng.integers(1, 5), 0.0) for _ in range(2))
    speeds = rng.choice([0.2, 1.0, 3.0], len(robots)) if with_speeds else np.ones(len(robots))
    certifier = Certifier(grid, safety_distance=radius)
    if prepared:
        certifier.prepare()
    result = certifier.solve(robots, goals, speeds=speeds if with_speeds else None)
    lengths, _ = Certifier(grid, safety_distance=radius).bounds(robots, goals)
    costs = lengths / speeds[:, None]
    most, best = optimum(costs)
    assert (len(result.assignments), result.certified) == (most, most > 0)
    assert (result.lower_bounds <= lengths + 1e-9).all()
    assert len(reasons(result)) == len(robots) + len(goals) - 2 * most
    assume(most)
    assert (result.bottleneck.lower, result.bottleneck.upper) == pytest.approx((best, best), abs=1e-6)
    totals = [sum(lengths[e] for e in m) for m in largest_matchings(costs) if worst(costs, m) <= best + 1e-6]
    assert sum(each.length for each in result.assignments) == pytest.approx(min(totals))
    assert result.unit == ("s" if with_speeds else "m")


def test_a_wall_overturns_the_straight_line_assignment():
    grid = drawn("............", *["......#....."] * 9)
    result = solve(grid, {"near": (5, 1), "far": (11, 6)}, {"dock": (8, 1, 1.5)})
    assert (pairs(result), reasons(result)) == ({"far": "dock"}, {"near": "not needed"})
    assert (result.status, result.certified, result.assignments[0].heading) == ("complete", True, 1.5)


def test_what_is_left_over_is_named_with_its_reason():
    grid = drawn(*["......#..#.#"] * 6)
    robots = {"a": (1, 1), "shut in": (8, 3), "buried": (6.5, 3), "lost": (-1, 3), "wedged": (10.5, 3)}
    result = solve(grid, robots, {"near": (2, 1), "far": (5, 5)}, safety_distance=0.6)
    assert (result.status, result.certified, pairs(result)) == ("partial", True, {"a": "near"})
    assert reasons(result) == {
        "shut in": "cannot reach any goal",
        "buried": "inside an obstacle or unknown space",
        "lost": "off the map",
        "wedged": "too near an obstacle, with no safe point within 0.6 m",
        "far": "no robot left",
    }


@pytest.mark.parametrize(
    ("robots", "goals"), [([(1, 1)], [(10, 1)]), ([], [(1, 1)]), ([(1, 1)], {}), ([], [])]
)
def test_a_result_that_serves_nothing_is_infeasible_and_not_certified(robots, goals):
    data = json.loads(json.dumps(solve(TWO_ROOMS, robots, goals).to_dict(), allow_nan=False))
    assert (data["status"], data["certified"], data["gap"]) == ("infeasible", False, None)


def test_a_snapped_robot_counts_its_leg_and_a_snapped_goal_does_not():
    result = solve(HALL, [(2, 0.1)], [(8, 0.2)])
    (only,) = result.assignments
    assert only.path == pytest.approx(np.array([(2, 0.1), (2, 0.4), (8, 0.4)]))
    assert only.length == pytest.approx(6.3)
    assert {each.kind: each.distance for each in result.snapped} == pytest.approx({"robot": 0.3, "goal": 0.2})


def test_a_robot_on_its_goal_gets_a_path_of_two_points():
    (only,) = solve(HALL, [(2, 2)], [(2, 2)]).assignments
    assert (only.length, only.path.tolist()) == (0, [[2, 2], [2, 2]])


def test_the_threshold_and_unknown_cells_decide_what_blocks():
    def served(value, **options):
        grid = OccupancyGrid(np.where(TWO_ROOMS.data, value, 0), 1.0)
        return solve(grid, [(1, 1)], [(10, 1)], **options).certified

    assert [served(64), served(65), served(65, occupied_threshold=66)] == [True, False, True]
    assert [served(-1), served(-1, unknown_is_free=True)] == [False, True]
    assert not served(100, unknown_is_free=True)


@pytest.mark.parametrize(("lead", "kept"), [(0.05, True), (0.2, False)])
def test_the_previous_assignment_is_kept_while_it_is_certified(lead, kept):
    certifier = Certifier(HALL, safety_distance=0.4, tolerance=0.1)
    first = certifier.solve({"a": (2.5, 3), "b": (10, 3)}, {"dock": (6, 3)})
    moved = {"a": (2, 3), "b": (10 - lead, 3)}
    for previous in (first, {"a": "dock"}):
        result = certifier.solve(moved, {"dock": (6, 3)}, previous=previous)
        assert (pairs(result), result.certified) == ({"a" if kept else "b": "dock"}, True)
        assert result.gap == pytest.approx(lead if kept else 0)
    assert pairs(certifier.solve(moved, {"dock": (6, 3)})) == {"b": "dock"}


@pytest.mark.parametrize(
    "previous", [{"a": "one"}, {"a": "gone", "left": "two"}, {"a": "one", "b": "walled"}]
)
def test_a_previous_assignment_that_serves_too_few_is_dropped(previous):
    goals = {"one": (4, 1), "two": (4, 4), "walled": (10, 1)}
    certifier = Certifier(TWO_ROOMS, safety_distance=0.4)
    result = certifier.solve({"a": (1, 1), "b": (1, 4)}, goals, previous=previous)
    assert (pairs(result), result.certified) == ({"a": "one", "b": "two"}, True)


def test_answers_do_not_depend_on_threads_or_on_earlier_solves():
    rng = np.random.default_rng(5)
    grid = OccupancyGrid(rng.random((120, 120)) < 0.02, 0.1)
    robots, goals, others = np.split(scattered(rng, grid, 180, 0.05), 3)
    used = Certifier(grid, safety_distance=0.12, threads=4)
    used.solve(others, goals)
    expected = solve(grid, robots, goals, safety_distance=0.12, threads=1)
    assert expected.certified
    assert used.solve(robots, goals).to_dict()["assignments"] == expected.to_dict()["assignments"]


def test_with_options_leaves_the_original_alone_and_renews_the_geometry():
    slim = Certifier(drawn("...#...", ".......", "...#..."), safety_distance=0.4)
    poses = [(1.5, 1.5)], [(5.5, 1.5)]
    assert slim.solve(*poses).certified
    assert not slim.with_options(safety_distance=0.6).solve(*poses).certified
    assert slim.with_options(tolerance=1).options.safety_distance == slim.options.safety_distance == 0.4


@pytest.mark.parametrize("method", ["tangent", "roadmap"])
def test_a_certified_length_lies_in_its_allowable_range(method):
    result = solve(HALL, [(1, 1), (11, 1), (6, 5)], [(2, 3), (9, 2)], intervals=True, method=method)
    least, most = result.intervals
    assert result.certified
    assert (least <= result.lower_bounds).all()
    assert (result.upper_bounds <= most).all()
    assert most[0, 0] < math.inf


def test_a_radius_far_larger_than_a_speckled_map_is_infeasible():
    grid = OccupancyGrid(np.random.default_rng(0).random((600, 600)) < 0.01, 0.05)
    result = solve(grid, [(10.01, 10.01)], [(20.01, 20.01)], safety_distance=1000)
    assert result.status == "infeasible"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"robots": {"r": (1, math.nan)}}, "robot 'r': must be finite"),
        ({"goals": [(1, 1), (1, 1e9)]}, "goal 'goal_1': must be finite and within"),
        ({"goals": [(1, 1, math.inf)]}, "goal 'goal_0': must be finite"),
        ({"robots": [(1, 2, 3, 4)]}, "robot 'robot_0': expected x, y and an optional heading"),
        ({"robots": (1, 2)}, "robot 'robot_0': expected x, y"),
        ({"robots": [("a", "b")]}, "expected numbers"),
        ({"robots": None}, "robots: expected a list of points or a mapping"),
        ({"robots": {1: (1, 1), "1": (2, 2)}}, "the name '1' is used twice"),
        ({"speeds": [0]}, "'robot_0' must be positive"),
        ({"speeds": [1, 1]}, "one for each of 1 robots"),
        ({"speeds": {}}, "robot 'robot_0' has none"),
        ({"speeds": {"robot0": 1}}, "did you mean 'robot_0'"),
        ({"previous": [("a", "b")]}, "previous: expected a Result or a mapping"),
        ({"previous": {"a": "g", "b": "g"}}, "two robots have the same goal"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Certifier(HALL, safety_distance=0.4).solve(**{"robots": [(1, 1)], "goals": [(2, 2)], **arguments})


@pytest.mark.parametrize(
    ("world", "options", "cause"),
    [
        (HALL, {}, "safety_distance: missing"),
        (HALL, {"safety_distance": 0}, "safety_distance: must be positive"),
        (HALL, {"safety_distance": math.nan}, "safety_distance: must be positive"),
        (HALL, {"safety_distance": 1, "tolerence": 1}, "did you mean 'tolerance'"),
        (HALL, {"safety_distance": 1, "method": "tangents"}, "did you mean 'tangent'"),
        (HALL, {"safety_distance": 1, "threads": 1.5}, "threads: expected a whole number"),
        ("map.yaml", {"safety_distance": 1}, "see load_map"),
        (ShapeWorld([[0] * 3, [1] * 3]), {"safety_distance": 1, "method": "tangent"}, "needs a plane"),
    ],
)
def test_bad_options_are_refused_with_their_cause(world, options, cause):
    with pytest.raises(InputError, match=cause):
        Certifier(world, **options)


def test_too_many_robots_are_refused():
    with pytest.raises(LimitError, match="5,001 robots"):
        solve(HALL, np.ones((5001, 2)), [(2, 2)])


def test_every_public_name_can_be_imported_and_no_other():
    assert [getattr(bap_certifier, name).__name__ for name in bap_certifier.__all__] == bap_certifier.__all__
    assert not hasattr(bap_certifier, "Workspace")
