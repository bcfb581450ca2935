"""The velocity driver's decisions and control law, on a simulated base that is late, slow and noisy."""

import math
from collections import deque
from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely.ops import substring

from bap_certifier.drive.follower import STOP
from bap_certifier.drive.pilot import Pilot
from bap_certifier.drive.settings import VelocitySettings
from bap_certifier.sim.robot import RobotModel, SimulatedRobot

STEP = 0.05
STRAIGHT = [(0, 0), (4, 0)]
ROUND_A_POST = [
    (0, 0),
    *((1 + 0.4 * math.sin(a), 0.4 - 0.4 * math.cos(a)) for a in np.linspace(0, math.pi, 26)),
    (0, 0.8),
]


class Bench:
    """A pilot on a robot whose poses and commands are each 0.1 s late. Clearances come at every step."""

    def __init__(self, start=(0, 0, 0), noise=0.0, **settings):
        self.settings = VelocitySettings(**settings)
        model = RobotModel(10, self.settings.acceleration, 3, 6, pose_latency=0.1, pose_noise=noise)
        self.pilot, self.robot = Pilot(self.settings), SimulatedRobot(start, model)
        self.now, self.commands, self.track = 0.0, [], []
        self.path, self.heading, self.locates, self.paused = None, 0.0, True, False
        self._sent = deque([STOP, STOP])

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.now += STEP
            if self.path is not None:
                self.pilot.cleared(
                    np.reshape([(*each, self.heading) for each in self.path], (-1, 3)), self.now
                )
            if self.locates:
                report = self.robot.report
                self.pilot.located(*report.position, report.yaw, report.stamp, self.now)
            self.commands.append(self.pilot.step(self.now))
            self._sent.append(self.commands[-1])
            self.robot.command(*self._sent.popleft())
            self.robot.step(0 if self.paused else STEP)
            self.track.append(self.robot.position)
        return self

    def drive(self, path, seconds, heading=0.0):
        self.path, self.heading = path, heading
        return self.run(seconds)

    def straying(self, path):
        return shapely.distance(shapely.points(self.track), shapely.LineString(path)).max()

    def is_on(self, point, heading, distance=0.05):
        off = abs(math.remainder(self.robot.yaw - heading, math.tau))
        return math.dist(self.robot.position, point) <= distance and off <= self.settings.yaw_tolerance


@pytest.mark.parametrize(("speed", "acceleration"), [(0.1, 1), (0.5, 1), (0.5, 0.2), (1.5, 1), (3, 2.5)])
@pytest.mark.parametrize("length", [0.06, 0.3, 4])
def test_it_stops_at_the_end_and_never_passes_it(speed, acceleration, length):
    bench = Bench(speed=speed, acceleration=acceleration).drive([(0, 0), (length, 0)], length / speed + 8)
    assert length - 0.02 <= bench.robot.position[0] and np.max(bench.track) <= length
    assert bench.commands[-1] == STOP and max(each.speed for each in bench.commands) <= speed


def test_it_drives_at_full_speed_while_the_clearance_rolls_on():
    bench = Bench()
    for _ in range(100):
        x = bench.robot.position[0]
        bench.drive([(x, 0), (x + 0.6, 0)], 0.1)
    assert {each.speed for each in bench.commands[20:]} == {0.5}


@pytest.mark.parametrize("yaw", [1, 2, math.pi, -2])
def test_it_turns_on_the_spot_before_it_sets_off_and_again_at_the_end(yaw):
    bench = Bench((0, 0, yaw)).drive(STRAIGHT, 18, heading=-yaw)
    assert bench.straying(STRAIGHT) < 0.02 and bench.is_on(STRAIGHT[-1], -yaw)
    assert max(abs(each.turn_rate) for each in bench.commands) <= bench.settings.turn_rate


@pytest.mark.parametrize(("speed", "most"), [(0.5, 0.04), (1.0, 0.08)])
def test_it_keeps_close_to_its_path_round_a_door_post(speed, most):
    bench = Bench(speed=speed).drive(ROUND_A_POST, 14, heading=math.pi)
    assert bench.straying(ROUND_A_POST) < most and bench.is_on(ROUND_A_POST[-1], math.pi)


def test_a_loop_is_driven_although_it_ends_where_it_starts():
    loop = [(math.sin(a), 1 - math.cos(a)) for a in np.linspace(0, math.tau - 0.02, 100)]
    bench = Bench().drive(loop, 6)
    assert bench.robot.position[1] > 1.5


@pytest.mark.parametrize("seed", range(15))
def test_on_any_route_with_noisy_poses_it_stays_within_stop_tolerance_and_arrives(seed):
    rng = np.random.default_rng(seed)
    legs = rng.uniform(0.1, 1.5, 4) * np.exp(1j * np.cumsum(rng.uniform(-2.8, 2.8, 4)))
    corners = np.cumsum([(0, 0), *zip(legs.real, legs.imag, strict=True)], axis=0)
    bench, heading = Bench((0, 0, rng.uniform(-3, 3)), noise=0.02), rng.uniform(-3, 3)
    for leg in map(shapely.LineString, pairwise(corners)):  # as the node ends clearances
        for _ in range(20):
            along = leg.project(shapely.Point(bench.robot.position))
            bench.drive(substring(leg, along, leg.length).coords, 0.5, heading)
    assert bench.straying(corners) < 0.1 and bench.is_on(corners[-1], heading, 0.07)
    assert not bench.pilot.stuck


def test_a_jump_of_the_pose_does_not_break_off_the_last_turn():
    bench = Bench().drive([(0, 0)], 0.5, heading=3)
    bench.robot.pose_offset = (0.06, 0.06)
    assert bench.run(4).is_on((0, 0), 3, distance=0)


def test_a_robot_that_is_pushed_off_the_end_goes_back():
    bench = Bench().drive([(0, 0)], 1)
    bench.robot.position = (0.1, 0.2)
    assert bench.run(10).is_on((0, 0), 0)


def test_it_stops_at_once_on_an_empty_path():
    bench = Bench().drive(STRAIGHT, 2).drive([], STEP)
    assert bench.commands[-2].speed == 0.5 and bench.commands[-1] == STOP


@pytest.mark.parametrize(("what", "value"), [("path", None), ("locates", False), ("paused", True)])
def test_it_stops_on_silence_without_getting_stuck_and_sets_off_gently_afterwards(what, value):
    bench = Bench().drive(STRAIGHT, 2)
    before = getattr(bench, what)
    setattr(bench, what, value)
    assert bench.run(0.4).commands[-1] != STOP
    assert set(bench.run(0.2).run(20).commands[-400:]) == {STOP} and not bench.pilot.stuck
    setattr(bench, what, before)
    assert 0 < bench.run(0.2).commands[-1].speed <= 0.21


def test_it_stands_until_it_has_a_pose():
    bench = Bench()
    bench.locates = False
    assert set(bench.drive(STRAIGHT, 1).commands) == {STOP}


def seconds_until(bench, condition):
    start = bench.now
    while not condition() and bench.now < start + 100:
        bench.run(STEP)
    return bench.now - start


@pytest.mark.parametrize(("path", "heading"), [(STRAIGHT, 0), ([(0, 0)], 2)])
def test_a_held_robot_is_stuck_and_stands_for_longer_each_time(path, heading):
    bench = Bench(progress_timeout=2, stuck_time=1).drive(path, 0, heading)
    bench.robot.halted = True
    for rest in (1, 2, 4, 8, 8):
        assert seconds_until(bench, lambda: bench.pilot.stuck) == pytest.approx(2, abs=0.25)
        assert "no progress" in bench.pilot.stuck and bench.commands[-1] == STOP
        assert seconds_until(bench, lambda: not bench.pilot.stuck) == pytest.approx(rest, abs=0.11)
    bench.robot.halted = False
    assert bench.run(12).is_on(path[-1], heading)


def test_waiting_at_the_end_of_a_clearance_is_not_being_stuck():
    bench = Bench(progress_timeout=1).drive([(0, 0), (0.5, 0)], 0)
    assert seconds_until(bench, lambda: bench.pilot.stuck) >= 100


def test_a_reset_of_the_clock_does_not_keep_a_robot_stuck():
    bench = Bench(progress_timeout=1).drive(STRAIGHT, 0)
    bench.robot.halted = True
    assert bench.run(3).pilot.stuck
    bench.robot = SimulatedRobot((0, 0, 0))
    assert not bench.run(0.2).pilot.stuck
