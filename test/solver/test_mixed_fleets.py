"""Robots of several sizes, goals that only some may take, and robots that are still busy."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from support.matchings import optimum
from support.scenes import length_of, round_one_ball, seeds
from support.traffic import CHORD_CUT, CancelAt, Drive, assert_sound, maze_case, mixed, random_case

from bap_certifier import Ball, Certifier, InputError, LimitError, OccupancyGrid, ShapeWorld, limits
from bap_certifier.solver import initial_solution


def true_costs(case):
    """Each row comes from a plain certifier for the robot's radius."""
    radii, delays, allowed = (case.traits.get(name, {}) for name in ("radii", "delays", "allowed"))
    sizes = {name: radii.get(name, case.options["safety_distance"]) for name in case.robots}
    rows = {}
    for radius in set(sizes.values()):
        alike = {name: pose for name, pose in case.robots.items() if sizes[name] == radius}
        certifier = Certifier(case.scene.world, **case.options | {"safety_distance": radius})
        rows |= dict(zip(alike, certifier.bounds(alike, case.goals)[1], strict=True))
    return np.array(
        [
            [
                delays.get(name, 0) + length / (case.speeds or {}).get(name, 1)
                if name in allowed.get(goal, [name])
                else math.inf
                for goal, length in zip(case.goals, rows[name], strict=True)
            ]
            for name in case.robots
        ]
    )


def assert_honest(case, result):
    costs = true_costs(case)
    (most, best), tolerance = optimum(costs), case.options["tolerance"] + 1e-9
    worst = 0
    for each in result.assignments:
        true = costs[result.robots.index(each.robot), result.goals.index(each.goal)]
        assert true <= each.cost + 1e-7
        worst = max(worst, true)
        first = 1 if any(snap.name == each.robot for snap in result.snapped) else 0
        radius = case.traits.get("radii", {}).get(each.robot, case.options["safety_distance"])
        if len(each.path) - first > 1 and result.schedule is None:
            case.scene.assert_safe(each.path[first:], radius, sag=CHORD_CUT)
    if len(result.assignments) == most > 0:
        assert result.bottleneck.lower <= best + 1e-9
        assert worst - best <= result.gap + 1e-9
    if result.certified:
        assert len(result.assignments) == most and worst <= best + tolerance
    if result.schedule and result.schedule.optimal:
        assert result.schedule.complete and result.schedule.makespan <= best + tolerance
    return costs, most


def mixed_case(seed, **arguments):
    return mixed(rng := np.random.default_rng(seed), random_case(rng, **arguments))


@pytest.mark.slow
@settings(max_examples=80)
@given(seeds)
def test_the_answer_and_its_reasons_are_those_of_brute_force(seed):
    case = mixed_case(seed, most=5)
    result = case.solve(coordinate=False)
    costs, most = assert_honest(case, result)
    assert result.certified == (most > 0)
    for each in result.unserved_goals:
        if "needed elsewhere" in each.reason:
            assert np.isfinite(costs[:, result.goals.index(each.name)]).any()
        elif each.reason != "no robot left":
            assert np.isinf(costs[:, result.goals.index(each.name)]).all()
    again = case.solve(coordinate=False, previous=result)
    assert [each.goal for each in again.assignments] == [each.goal for each in result.assignments]


@settings(max_examples=10)
@given(seeds)
def test_the_roadmap_claims_no_more_than_is_true(seed):
    case = mixed_case(seed, most=4, awkward=0)
    assert_honest(case, case.solve(coordinate=False, method="roadmap", n_min=512, n_max=2048))


@pytest.mark.slow
@settings(max_examples=40)
@given(seeds)
def test_a_solve_that_is_cut_short_breaks_no_rule(seed):
    case = mixed_case(seed, most=6, awkward=0.1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(initial_solution, "_FEW", 0)
        patch.setattr(initial_solution, "_AMPLE_A_POSE", 1e6)
        result = case.solve(coordinate=seed % 2, time_limit=1e3, cancel=CancelAt(seed % 97))
    assert_honest(case, result)
    if result.schedule:
        assert_sound(case, result)


@pytest.mark.slow
@settings(max_examples=80)
@given(seeds)
def test_a_schedule_keeps_the_sums_of_the_radii_and_the_delays(seed):
    case = mixed_case(seed, most=6)
    result = case.solve()
    assert_sound(case, result)
    assert len(result.assignments) == assert_honest(case, result)[1]
    radii = case.traits.get("radii", {})
    assert result.schedule.radii == dict.fromkeys(case.robots, case.options["safety_distance"]) | radii


@pytest.mark.slow
@settings(max_examples=15)
@given(seeds)
def test_a_mixed_fleet_in_a_maze_can_be_driven(seed):
    case = mixed(rng := np.random.default_rng(seed), maze_case(rng))
    result = case.solve()
    assert_sound(case, result)
    Drive(result.schedule).to_the_end(rng)


@pytest.mark.parametrize("size", [2, 3])
def test_each_robot_goes_round_a_ball_at_its_own_radius(size):
    world = ShapeWorld([[-5] * size, [5] * size], balls=[Ball((0,) * size, 1)])
    start, end = np.array([-3, 0.2, 0][:size]), np.array([3, 0.1, 0][:size])
    options = {"n_max": 4096} if size == 3 else {}
    result = Certifier(world, safety_distance=0.3, **options).solve(
        [start] * 3, [end] * 3, radii=[0.1, 0.3, 0.9]
    )
    true = np.array([round_one_ball(start, end, 1 + radius) for radius in (0.1, 0.3, 0.9)])
    assert (result.lower_bounds[:, 0] <= true + 1e-6).all() and (
        true <= result.upper_bounds[:, 0] + 1e-6
    ).all()
    if size == 2:
        assert [each.length for each in result.assignments] == pytest.approx(true)


def closet(door=8):
    """A room, and right of x = 6 a closet behind a door of so many decimetres."""
    cells = np.zeros((50, 90), np.int8)
    cells[:, 60] = 100
    cells[20 : 20 + door, 60] = 0
    return OccupancyGrid(cells, 0.1)


ROBOTS = {"wide": (1, 1), "narrow": (1, 4)}


@pytest.mark.parametrize("prepared", [False, True])
@pytest.mark.parametrize(
    ("allowed", "reason"),
    [
        ([], "no robot is allowed"),
        (["wide"], "no allowed robot fits through to it"),
        ("wide", "no allowed robot fits through to it"),
        (["wide", "narrow"], "every robot that fits is needed elsewhere"),
        (["narrow"], "every allowed robot that fits is needed elsewhere"),
        (["lost"], "every allowed robot is left out"),
    ],
)
def test_an_unserved_goal_says_why(allowed, reason, prepared):
    certifier = Certifier(closet(), safety_distance=0.3)
    if prepared:
        certifier.prepare(radii={"wide": 0.6})
    robots = ROBOTS | ({"lost": (-5, 0)} if allowed == ["lost"] else {})
    goals = {"a": (2, 1), "b": (2, 4), "inside": (7.5, 0.9)}
    result = certifier.solve(robots, goals, radii={"wide": 0.6}, allowed={"inside": allowed})
    assert result.certified
    assert [(each.name, each.reason) for each in result.unserved_goals] == [("inside", reason)]


def test_a_goal_is_snapped_for_the_robot_that_takes_it():
    certifier, goals = Certifier(closet(), safety_distance=0.3), {"by the wall": (3, 0.4)}
    for robot, y in (("wide", 0.6), ("narrow", 0.4)):
        result = certifier.solve(ROBOTS, goals, radii={"wide": 0.6}, allowed={"by the wall": [robot]})
        assert result.assignments[0].path[-1] == pytest.approx((3, y))
        assert [snap.moved_to for snap in result.snapped] == [pytest.approx((3, y))] * (robot == "wide")
        assert [each.reason for each in result.idle_robots] == ["not allowed any goal"]


def test_a_robot_that_is_soon_free_beats_one_that_is_far_off():
    certifier, robots = Certifier(closet(), safety_distance=0.3), {"busy": (4, 1), "free": (1, 1)}
    for delay, robot, seconds in ((2.5, "busy", 3.5), (3.5, "free", 4)):
        result = certifier.solve(robots, [(5, 1)], delays={"busy": delay})
        assert (result.assignments[0].robot, result.unit, result.certified) == (robot, "s", True)
        assert result.bottleneck.upper == pytest.approx(seconds)
        assert result.to_dict()["delays"] == {"busy": delay, "free": 0}


def test_every_radius_follows_a_changing_map():
    certifier, asked = Certifier(closet(), safety_distance=0.3), (ROBOTS, [(7.5, 1), (7.5, 4)])
    for door, served in ((8, 1), (14, 2), (4, 0), (8, 1)):
        certifier = certifier.with_world(closet(door))
        result = certifier.solve(*asked, radii={"wide": 0.6})
        assert len(result.assignments) == served
        for each in result.assignments:
            assert length_of(each.path) == pytest.approx(each.length, abs=1e-3)


def test_what_a_plain_solve_found_gives_no_warm_start_to_a_mixed_one():
    certifier, goals = Certifier(closet(), safety_distance=0.3), {"a": (7.5, 1), "b": (2, 4)}
    plain = certifier.solve(ROBOTS, goals, allowed={})
    for traits in ({"radii": {"wide": 0.6}}, {"allowed": {"a": "narrow"}}):
        for asked in (certifier.with_options(), certifier.with_world(closet())):
            result = asked.solve(ROBOTS, goals, previous=plain, **traits)
            assert [each.goal for each in result.assignments] == ["b", "a"]


def test_goals_too_near_for_the_robots_that_take_them_are_named():
    goals = {"a": (3, 2), "b": (3, 2.8)}
    certifier = Certifier(closet(), safety_distance=0.3)
    assert not certifier.solve(ROBOTS, goals, radii={"wide": 0.4}).notes
    assert (
        "the sum of their radii apart: a and b"
        in certifier.solve(ROBOTS, goals, radii={"wide": 0.6}).notes[0]
    )


@pytest.mark.parametrize(
    ("traits", "message"),
    [
        ({"radii": {"wied": 1}}, "radii: there is no robot 'wied' among wide, narrow; did you mean 'wide'"),
        ({"radii": {"wide": 0}}, "radius of 'wide' must be positive, from 1e-05 to 1e\\+06 m, got 0"),
        ({"radii": {"wide": math.nan}}, "radius of 'wide' must be positive"),
        ({"radii": [1]}, "radii: expected one for each of 2 robots, got 1"),
        ({"radii": 0.5}, "radii: expected one number for each robot"),
        ({"delays": {"wide": -1}}, "delay of 'wide' must be from 0 to 1e\\+06 s, got -1"),
        ({"delays": {"wide": math.inf}}, "delay of 'wide' must be from 0"),
        ({"delays": {"x": 1}}, "delays: there is no robot 'x'; expected one of wide, narrow"),
        ({"allowed": {"dock": []}}, "allowed: there is no goal 'dock'; expected one of a"),
        ({"allowed": {"a": ["x"]}}, "for goal 'a', there is no robot 'x'; expected one of wide, narrow"),
        ({"allowed": {"a": None}}, "for goal 'a', expected a list of robots' names, got None"),
        ({"allowed": [["wide"]]}, "allowed: expected a mapping of goal to robots, got list"),
    ],
)
def test_bad_traits_are_refused_with_what_is_valid(traits, message):
    with pytest.raises(InputError, match=message):
        Certifier(closet(), safety_distance=0.3).solve(ROBOTS, {"a": (2, 2)}, **traits)


def test_the_limits_are_kept():
    certifier, count = Certifier(closet(), safety_distance=0.3), limits.SIZES + 1
    with pytest.raises(LimitError, match=f"{count} different radii exceed the limit of {limits.SIZES}"):
        certifier.solve([(2, 2)] * count, [(3, 3)], radii=np.linspace(0.1, 0.5, count))
    for radius in np.linspace(0.1, 0.29, 3 * count):
        certifier.solve([(2, 2)], [(3, 3)], radii=[radius])
    assert len(certifier._prepared_maps._others) == limits.SIZES
    with pytest.raises(LimitError, match="a delay may be from 0 to 100000 s"):
        certifier.with_options(coordinate=True).solve([(2, 2)], [(3, 3)], speeds=[10], delays=[2e5])


def test_your_own_method_serves_one_radius():
    class Own:
        def refine(self, robots, goals, budget):
            yield from ()

    with pytest.raises(InputError, match="radii: your own bounds method is for one radius"):
        Certifier(closet(), safety_distance=0.3, method=Own()).solve(ROBOTS, [(2, 2)], radii={"wide": 0.6})
