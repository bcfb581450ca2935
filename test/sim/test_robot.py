"""The simulated robot against closed forms, and against shapely's view of its path."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely.ops import substring

from bap_certifier.errors import InputError
from bap_certifier.sim.robot import RobotModel, SimulatedRobot

DT = 0.1
EAST, CORNER = [(0, 0), (10, 0)], [(0, 0), (2, 0), (2, 2)]
IDEAL, HEAVY = RobotModel(), RobotModel(acceleration=0.5, turn_rate=1.0)
PURSUING = RobotModel(acceleration=2.5, turn_rate=1.8, pursuit_distance=0.45)
seeds = st.integers(0, 2**32)
every_controller = pytest.mark.parametrize(
    "model", [IDEAL, HEAVY, PURSUING], ids=["ideal", "heavy", "pursuit"]
)


def drive(robot, path, seconds, heading=None, dt=DT):
    """Send the path before every step, unless it is None. Return rows of x, y, yaw and speed."""
    rows = []
    for _ in range(round(seconds / dt)):
        if path is not None:
            robot.receive(path, heading)
        robot.step(dt)
        rows.append((*robot.position, robot.yaw, robot.speed))
    return np.array(rows)


def winding(rng):
    """A path that heads east on the whole, with gentle bends, sharp ones and repeated points."""
    angles = rng.uniform(-1.2, 1.2, 12) * rng.choice([0.1, 1], 12)
    legs = rng.choice([0, 0.01, 0.05, 0.4, 1.5], (12, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.vstack([(0, 0), (0.1, 0), np.add((0.1, 0), legs.cumsum(axis=0))])


def test_an_ideal_robot_loses_no_time_at_corners_and_ends_on_the_last_point_at_the_final_heading():
    robot = SimulatedRobot((0, 0, 3), RobotModel(speed=0.7))
    assert drive(robot, CORNER, 4, heading=-1)[-1] == pytest.approx((2, 0.8, math.pi / 2, 0.7))
    assert drive(robot, CORNER, 2, heading=-1)[-1].tolist() == [2, 2, -1, 0]


def test_the_time_for_a_straight_path_is_that_of_the_trapezoid():
    rows = drive(SimulatedRobot((0, 0), HEAVY), EAST, 15, dt=0.01)
    assert np.argmax(rows[:, 0] == 10) * 0.01 == pytest.approx(10 / 1 + 1 / 0.5, abs=0.05)


def test_a_robot_with_a_turn_rate_stops_at_a_sharp_corner_and_turns_on_the_spot():
    rows = drive(SimulatedRobot((0, 0), RobotModel(turn_rate=0.5)), CORNER, 12, heading=math.pi)
    assert (rows[:, :2] == (2, 0)).all(axis=1).sum() * DT > 2
    assert np.abs(np.diff(rows[:, 2])).max() == pytest.approx(0.5 * DT)
    assert rows[-1] == pytest.approx((2, 2, math.pi, 0))


@pytest.mark.slow
@settings(max_examples=60)
@given(seeds)
def test_a_robot_keeps_to_its_clearances_and_its_limits_while_they_are_renewed_and_withdrawn(seed):
    rng = np.random.default_rng(seed)
    model = RobotModel(
        speed=rng.uniform(0.5, 2),
        acceleration=rng.choice([0.5, 2.5, math.inf]),
        turn_rate=rng.choice([1, math.inf]),
        path_latency=rng.choice([0, 0.3]),
        pose_latency=rng.choice([0, 0.3]),
        start_latency=rng.choice([0, 0.5]),
        jitter=rng.random(),
        stall_interval=rng.choice([5, math.inf]),
    )
    points = winding(rng)
    line, robot, limit, come = shapely.LineString(points), SimulatedRobot((0, 0, 2), model, rng), 0.05, 0.0
    for _ in range(3000):
        limit = min(limit + rng.choice([0, 1], p=[0.9, 0.1]) * rng.random(), line.length)
        cleared = substring(line, line.project(shapely.Point(robot.report.position)), limit)
        robot.receive(shapely.get_coordinates(cleared) if rng.random() < 0.95 else [])
        speed, yaw, before = robot.speed, robot.yaw, come
        robot.step(DT)
        come = line.project(place := shapely.Point(robot.position))
        assert line.distance(place) < 1e-6 and come <= limit + 1e-6
        assert (
            come - before == pytest.approx(robot.speed * DT, abs=1e-6) and robot.speed <= model.speed + 1e-9
        )
        assert abs(robot.speed - speed) <= model.acceleration * DT + 1e-6
        assert abs(math.remainder(robot.yaw - yaw, math.tau)) <= model.turn_rate * DT + 1e-9
        if come > line.length - 1e-6:
            break
    assert robot.position == pytest.approx(points[-1], abs=1e-6)


@settings(max_examples=20)
@given(seeds, st.sampled_from([IDEAL, HEAVY]))
def test_a_robot_beside_its_path_never_gets_further_from_it(seed, model):
    rng = np.random.default_rng(seed)
    points, start = winding(rng), rng.uniform(-0.1, 0.1, 2)
    line, rows = shapely.LineString(points), drive(SimulatedRobot(start, model), points, 70)
    assert line.distance(shapely.points(rows[:, :2])).max() <= line.distance(shapely.Point(start)) + 1e-6
    assert rows[-1, :2] == pytest.approx(points[-1])


def test_a_path_that_doubles_back_is_driven_both_ways():
    robot = SimulatedRobot((0, 0), RobotModel(silence_timeout=math.inf))
    robot.receive([(0, 0), (1, 0), (0, 0)])
    assert drive(robot, None, 3)[[9, -1], 0] == pytest.approx([1, 0])


def test_pure_pursuit_cuts_a_corner_by_less_than_it_looks_ahead():
    rows = drive(SimulatedRobot((0, 0), PURSUING), CORNER, 12, heading=3)
    assert 0.02 < shapely.LineString(CORNER).distance(shapely.points(rows[:, :2])).max() < 0.2
    assert rows[-1] == pytest.approx((2, 2, 3, 0), abs=2e-3)


@every_controller
@pytest.mark.parametrize("tolerance", [0, 0.06])
def test_a_robot_stops_short_by_its_goal_tolerance_and_never_beyond_the_end(model, tolerance):
    rows = drive(SimulatedRobot((0, 0), replace(model, goal_tolerance=tolerance)), EAST, 15)
    assert rows[:, 0].max() == rows[-1, 0] == pytest.approx(10 - tolerance, abs=0.02 if tolerance else 1e-3)
    assert rows[-1, 0] <= 10 and rows[-1, 3] == 0


@every_controller
@pytest.mark.parametrize("cause", ["empty path", "halted", "silence", "deaf"])
def test_a_robot_stops_within_its_braking_distance_and_can_go_on(model, cause):
    robot = SimulatedRobot((0, 0), model)
    start = drive(robot, EAST, 3)[-1, 0]
    robot.halted, robot.deaf = cause == "halted", cause == "deaf"
    stop = drive(robot, {"empty path": [], "silence": None}.get(cause, EAST), 4)[-1]
    unaware = model.silence_timeout if cause in ("silence", "deaf") else 0
    assert stop[0] - start == pytest.approx(unaware + 1 / (2 * model.acceleration), abs=0.06)
    assert stop[3] == 0
    robot.halted = robot.deaf = False
    assert drive(robot, EAST, 12)[-1, 0] == pytest.approx(10, abs=1e-3)


def test_a_robot_that_is_too_fast_for_a_new_path_brakes_on_its_old_one_first():
    robot = SimulatedRobot((0, 0), HEAVY)
    x = drive(robot, EAST, 3)[-1, 0]
    rows = drive(robot, [(x, 0), (x - 2, 0)], 15)
    assert rows[:, 0].max() == pytest.approx(x + 1, abs=0.06) and np.allclose(rows[:, 1], 0)
    assert rows[-1, 0] == pytest.approx(x - 2)


def test_a_coasting_robot_drives_to_the_end_unseen():
    robot = SimulatedRobot((0, 0))
    drive(robot, EAST, 1)
    robot.silent = robot.deaf = robot.coasting = True
    assert drive(robot, [], 12)[-1, 0] == 10
    assert (robot.report.position[0], robot.report.stamp) == pytest.approx((1, 1))


def test_latencies_delay_the_start_and_the_reports():
    robot = SimulatedRobot((0, 0), RobotModel(path_latency=0.2, start_latency=0.5, pose_latency=0.3), time=7)
    assert drive(robot, EAST, 2)[-1, 0] == pytest.approx(2 - 0.2 - 0.5)
    assert (robot.report.position[0], robot.report.stamp) == pytest.approx((1, 8.7))


def test_noise_and_jitter_fill_their_ranges_and_keep_within_them():
    robot, errors, ages = (
        SimulatedRobot((1, 2), RobotModel(pose_noise=0.03, pose_latency=0.3, jitter=1)),
        [],
        [],
    )
    for _ in range(500):
        robot.step(DT)
        errors.append(math.dist(robot.report.position, (1, 2)))
        ages.append(robot.time - robot.report.stamp)
    assert 0.029 < max(errors) <= 0.03 and np.median(errors) == pytest.approx(0.03 / 2**0.5, rel=0.1)
    assert set(np.round(ages, 6)) == {0.1, 0.2, 0.3}


def test_a_robot_reports_and_steers_by_its_wrong_pose():
    robot = SimulatedRobot((0, 0))
    robot.pose_offset = (0, 0.2)
    assert drive(robot, EAST, 11)[-1, :2] == pytest.approx((10, -0.2))
    assert robot.report.position == pytest.approx((10, 0))


def test_a_robot_that_is_carried_along_its_path_goes_on_from_there():
    robot = SimulatedRobot((0, 0))
    drive(robot, CORNER, 1)
    robot.position = (2, 1)
    assert drive(robot, None, 0.3)[-1, :2] == pytest.approx((2, 1.3))


def test_a_seed_decides_the_stalls():
    model = replace(PURSUING, stall_interval=2, stall_duration=1)
    robots = [SimulatedRobot((0, 0), model, np.random.default_rng(seed)) for seed in (1, 1, 2)]
    first, again, other = (drive(robot, [(0, 0), (500, 0)], 200) for robot in robots)
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert robots[0].stalls == pytest.approx(200 / (2 + 0.6), rel=0.3)


def test_velocity_commands_drive_a_circle_until_they_cease():
    robot = SimulatedRobot((1, 0, math.pi / 2), RobotModel(acceleration=2, turn_acceleration=2))
    for _ in range(50):
        robot.command(0.5, 0.5)
        robot.step(DT)
        assert math.hypot(*robot.position) == pytest.approx(1, abs=1e-3)
    assert robot.yaw == pytest.approx(math.pi / 2 + 2.46 - math.tau)
    drive(robot, None, 1)
    assert robot.speed == robot.turn_rate == 0


@pytest.mark.parametrize(
    ("name", "act"),
    [
        ("speed", lambda: RobotModel(speed=math.inf)),
        ("acceleration", lambda: RobotModel(acceleration=0)),
        ("turn_rate", lambda: RobotModel(turn_rate="fast")),
        ("jitter", lambda: RobotModel(jitter=2)),
        ("pose_noise", lambda: RobotModel(pose_noise=-1)),
        ("pose", lambda: SimulatedRobot((0, math.nan))),
        ("cleared_path", lambda: SimulatedRobot((0, 0)).receive([(0, 0, 0)])),
        ("cleared_path", lambda: SimulatedRobot((0, 0)).receive(EAST, math.nan)),
        ("dt", lambda: SimulatedRobot((0, 0)).step(-1)),
    ],
)
def test_bad_input_is_named(name, act):
    with pytest.raises(InputError, match=f"^{name}: expected"):
        act()
