"""The driver's decisions, on a clock of the test's and with no ROS."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bap_certifier.ros.nav2.path import ControllerPath
from bap_certifier.ros.nav2.supervisor import DriverSettings, GoalSupervisor
from bap_certifier.sim.controllers import Base, PurePursuit
from bap_certifier.sim.model import RobotModel


def line(start, end, y=0.0, yaw=0.0):
    xs = np.linspace(start, end, math.ceil(abs(end - start) / 0.05) + 1)
    return ControllerPath.drivable("map", np.array([(x, y, yaw) for x in xs]))


class Bench:
    """A supervisor, and a controller that answers at once unless it is `mute`."""

    def __init__(self, **settings):
        self.now, self.present, self.mute, self.accepts = 0.0, True, False, True
        self.goals, self.cancels, self.answers = [], [], []
        self.supervisor = GoalSupervisor(self, DriverSettings(**settings), lambda: self.now)
        self.run(0.1)
        self.at_start, self.cancels = self.cancels, []

    def follow(self, request_id, path):
        self.goals.append((request_id, path))
        self.answers.append(lambda: self.supervisor.answered(request_id, self.accepts))

    def cancel(self, request_id):
        self.cancels.append(self.now)
        self.answers.append(lambda: self.supervisor.cancelled(request_id))

    def run(self, seconds, clearance=...):
        """Repeat a clearance at 10 Hz; by default there is silence."""
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            if clearance is not ...:
                self.supervisor.cleared(clearance)
            self.supervisor.step()
            while self.answers and not self.mute:
                self.answers.pop(0)()
                self.supervisor.step()

    def end(self, succeeded=False, code=0, goal=-1):
        self.supervisor.ended(self.goals[goal][0], succeeded, code)
        self.supervisor.step()

    def fail_until_stuck(self, code, clearance):
        for tries in range(1, 100):
            count = len(self.goals)
            while len(self.goals) == count:
                self.run(0.1, clearance)
            self.end(code=code)
            if self.supervisor.stuck:
                return tries
        return None


@pytest.fixture
def bench():
    return Bench()


def test_it_starts_by_cancelling_what_a_killed_driver_has_left(bench):
    assert len(bench.at_start) == 1 and bench.supervisor.at_rest


@pytest.mark.parametrize("speed", [0.2, 0.5, 2.0])
def test_the_controller_always_has_enough_ahead_for_full_speed_from_few_goals(bench, speed):
    for x in np.arange(100) * speed / 10:
        bench.run(0.1, line(x, x + 2))
        assert bench.goals[-1][1].poses[-1, 0] - x > 1.49
        if len(bench.goals) > 1:
            bench.end(goal=-2)  # as a replaced goal does
    assert len(bench.goals) <= max(10, 20 * speed) and not bench.cancels and not bench.supervisor.last_failure


@pytest.mark.parametrize("other", [line(0, 1.9), line(0, 2, y=0.1), line(0, -2), line(0, 0)])
def test_a_clearance_that_is_shorter_or_leads_elsewhere_is_sent_at_once(bench, other):
    bench.run(0.1, line(0, 2))
    bench.run(0.1, other)
    assert bench.goals[-1][1] is other


def test_so_is_another_way_to_the_same_end(bench):
    bench.run(0.1, line(0, 2))
    detour = line(0, 2)
    detour.poses[:, 1] = 0.3 * np.sin(detour.poses[:, 0] * np.pi / 2)
    bench.run(0.1, detour)
    assert bench.goals[-1][1] is detour


def test_a_goal_that_the_controller_has_lost_in_silence_is_repeated(bench):
    bench.run(4, line(0, 2))
    assert len(bench.goals) == 2


def test_a_goal_with_feedback_is_never_repeated_and_feedback_on_an_older_one_does_not_count(bench):
    bench.run(0.1, line(0, 1))
    bench.run(0.1, line(0, 2))
    for heard, sent in [(1, 2), (0, 3)]:
        for _ in range(40):
            bench.supervisor.pursued(bench.goals[heard][0])
            bench.run(0.1, line(0, 2))
        assert len(bench.goals) == sent


class Turner(Bench):
    """A slow robot whose controller, like Nav2's, only turns once it has been on the end of its goal."""

    def __init__(self):
        self.base = Base(
            RobotModel(speed=0.5, turn_rate=0.4, pursuit_distance=0.3, goal_tolerance=0.05), 0j, 0
        )
        self.pursuit, self.heading, self.on_end = PurePursuit(self.base), None, False
        super().__init__()

    def follow(self, request_id, path):
        super().follow(request_id, path)
        self.heading, self.on_end = path.poses[-1, 2], False
        self.pursuit.follow([complex(x, y) for x, y, _ in path.poses], self.heading)

    def drive(self, clearance):
        self.run(0.1, clearance)
        if self.heading is None:
            return
        self.supervisor.pursued(self.goals[-1][0])
        self.on_end |= self.pursuit.idle
        if not self.on_end:
            self.pursuit.step(0.1, hold=False)
        elif abs(self.base.angle_to(self.heading)) > 0.25:
            self.base.turn_to(self.heading, 0.1)
        else:
            self.heading = None
            self.end(succeeded=True)


@pytest.mark.parametrize("replanned", [False, True])
@pytest.mark.parametrize("shift", [0, 0.08j, -0.15, 0.2 - 0.1j])
def test_a_final_turn_is_made_once_although_the_pose_moves_meanwhile(shift, replanned):
    robot = Turner()
    while not robot.on_end:
        robot.drive(line(robot.base.point.real, 1, yaw=3))
    robot.base.point += shift
    start = robot.base.point if replanned else 1 + 0j
    since = robot.now
    while robot.supervisor.driving and robot.now < 60:
        robot.drive(ControllerPath.drivable("map", np.linspace((start.real, start.imag, 3), (1, 0, 3), 7)))
    assert len(robot.goals) == 1 and not robot.cancels
    assert robot.now - since == pytest.approx((3 - 0.25) / 0.4, abs=0.3)


def test_a_controller_that_restarts_during_a_final_turn_gets_the_goal_again():
    robot = Turner()
    while robot.base.yaw < 1:
        robot.drive(line(robot.base.point.real, 1, yaw=3))
    robot.heading = None
    for _ in range(100):
        robot.drive(line(0.97, 1, yaw=3))
    assert len(robot.goals) == 2 and robot.base.yaw > 2.7


def test_a_controller_that_hangs_on_the_end_gets_the_goal_again_and_is_not_stuck(bench):
    bench.run(0.1, line(0, 1))
    bench.run(0.1, line(0.95, 1))
    bench.end(code=105)
    assert not bench.supervisor.stuck
    bench.run(0.7, line(0.95, 1))
    assert len(bench.goals) == 2


@pytest.mark.parametrize("start", [0.92, 1])
def test_an_end_that_is_still_asked_for_after_a_success_is_tried_once_more(bench, start):
    for _ in range(200):
        bench.run(0.1, line(start, 1, yaw=2))
        if bench.supervisor.driving:
            bench.end(succeeded=True)
    assert len(bench.goals) == 2 and not bench.supervisor.last_failure


def test_a_robot_whose_pose_moves_off_a_reached_end_drives_back_and_has_not_failed(bench):
    bench.run(0.1, line(0, 1))
    bench.run(0.1, line(0.95, 1))
    bench.end(succeeded=True)
    bench.run(1.2, line(0.8, 1))
    assert len(bench.goals) == 2 and not bench.cancels and not bench.supervisor.last_failure


def test_an_empty_clearance_cancels_at_once_and_only_once(bench):
    bench.run(0.1, line(0, 2))
    bench.run(3, None)
    assert bench.cancels == [pytest.approx(0.3)] and bench.supervisor.at_rest


def test_silence_cancels_and_the_next_clearance_resumes(bench):
    bench.run(0.1, line(0, 2))
    bench.run(0.4)
    assert not bench.cancels
    bench.run(0.2)
    assert bench.cancels and bench.supervisor.silent
    bench.end()
    bench.run(0.1, line(0, 2))
    assert len(bench.goals) == 2 and not bench.supervisor.last_failure


def test_a_goal_that_is_accepted_after_its_cancellation_is_cancelled_again(bench):
    bench.mute = True
    bench.run(0.1, line(0, 2))
    bench.run(0.1, None)
    acceptance, confirmation = bench.answers
    confirmation()
    assert not bench.supervisor.at_rest
    acceptance()
    bench.supervisor.step()
    assert len(bench.cancels) == 2 and not bench.supervisor.at_rest
    bench.answers[-1]()
    assert bench.supervisor.at_rest


def test_a_cancellation_is_repeated_until_it_is_confirmed(bench):
    bench.run(0.1, line(0, 2))
    bench.mute = True
    bench.run(2.5, None)
    assert len(bench.cancels) == 3


def test_a_reached_end_is_not_sent_again_at_once_but_a_new_end_or_heading_is(bench):
    bench.run(0.1, line(0, 1))
    bench.end(succeeded=True)
    bench.run(0.3, line(0.8, 1))  # poses are late
    bench.run(2.5, line(0.95, 1))
    assert len(bench.goals) == 1 and not bench.supervisor.last_failure
    bench.run(0.1, line(0.95, 1, yaw=1))
    bench.end(succeeded=True)
    bench.run(0.1, line(0.95, 1.2, yaw=1))
    assert len(bench.goals) == 3


def test_the_success_of_a_replaced_goal_is_not_that_of_the_new_one(bench):
    bench.run(0.1, line(0, 0.2))
    bench.run(0.1, line(0.15, 2))
    bench.end(succeeded=True, goal=0)
    assert bench.supervisor.driving and not bench.supervisor.at_rest


def test_a_controller_that_keeps_stopping_short_is_reported_with_the_remedy(bench):
    while not bench.supervisor.stuck and bench.now < 20:
        bench.run(0.1, line(0.76, 1))
        if bench.supervisor.driving:
            bench.end(succeeded=True)
    assert "0.24 m short" in bench.supervisor.stuck and "xy_goal_tolerance to 0.05" in bench.supervisor.stuck


@pytest.mark.parametrize("code", [0, *range(100, 109)])
def test_every_failure_stops_the_robot_and_is_retried_if_that_can_help(bench, code):
    tries = bench.fail_until_stuck(code, line(0, 2))
    assert tries == len(bench.cancels) == (1 if code in (101, 105) else 6)
    assert (f"error {code}" if code else "another node") in bench.supervisor.stuck


def test_the_error_of_a_goal_counts_also_when_the_next_was_on_its_way(bench):
    bench.run(0.1, line(0, 1))
    bench.run(0.1, line(0, 2))
    bench.end(code=104, goal=0)
    assert "104" in bench.supervisor.last_failure


def test_failures_with_progress_between_them_never_add_up(bench):
    for x in np.arange(30) * 0.2:
        bench.run(0.7, line(x, x + 2))
        bench.end(code=102)
        assert not bench.supervisor.stuck


@pytest.mark.parametrize(("code", "expected"), [(105, [10, 20, 40, 80, 80]), (104, [10] * 5)])
def test_a_stuck_robot_is_offered_again_after_ever_longer_rests_unless_its_way_is_blocked(
    bench, code, expected
):
    rests = []
    for _ in range(5):
        bench.fail_until_stuck(code, line(0, 2))
        since, sent = bench.now, len(bench.goals)
        bench.run(5, line(0, 2))
        while bench.supervisor.stuck:
            bench.run(0.1, None)
        assert len(bench.goals) == sent
        rests.append(round(bench.now - since))
    assert rests == expected


@pytest.mark.parametrize(("fault", "words"), [({"accepts": False}, "rejects"), ({"mute": True}, "answer")])
def test_a_controller_that_takes_no_goal_leaves_the_robot_stuck(bench, fault, words):
    vars(bench).update(fault)
    while not bench.supervisor.stuck and bench.now < 20:
        bench.run(0.1, line(0, 2))
    assert words in bench.supervisor.stuck


def test_an_absent_controller_is_reported_and_its_return_ends_any_rest(bench):
    bench.fail_until_stuck(101, line(0, 2))
    bench.present = False
    bench.run(4, line(0, 2))
    assert "no controller" in bench.supervisor.stuck and len(bench.goals) == 1
    bench.present = True
    bench.run(0.2, line(0, 2))
    assert not bench.supervisor.stuck and len(bench.goals) == 2


def test_a_path_that_comes_back_to_its_start_is_cut_where_it_turns():
    angles = np.linspace(0, 1.9 * np.pi, 61)
    loop = ControllerPath.drivable("map", np.c_[np.sin(angles), 1 - np.cos(angles), angles] * (0.3, 0.3, 1))
    assert loop.poses[-1, :2] == pytest.approx((0, 0.6), abs=0.03)


def test_a_single_pose_becomes_two():
    assert line(1, 1).poses.tolist() == [[1, 0, 0]] * 2


class Unruly(Bench):
    """Requests reach the controller in any order, and so do its answers the driver."""

    moving = False

    def follow(self, request_id, path):
        self.answers.append(lambda: self._handle(True, lambda: self.supervisor.answered(request_id, True)))

    def cancel(self, request_id):
        self.answers.append(lambda: self._handle(False, lambda: self.supervisor.cancelled(request_id)))

    def _handle(self, moving, answer):
        self.moving = moving
        self.answers.append(answer)


@given(st.lists(st.one_of(st.integers(0, 5), st.sampled_from(["near", "far", "stop", "wait"])), max_size=40))
def test_in_whatever_order_messages_arrive_the_robot_ends_up_stopped(events):
    bench = Unruly()
    bench.mute = True
    for event in events:
        if event == "wait":
            bench.run(1.1)
        elif isinstance(event, str):
            bench.run(0.1, {"near": line(0, 1), "far": line(0, 2), "stop": None}[event])
        elif bench.answers:
            bench.answers.pop(event % len(bench.answers))()
            bench.supervisor.step()
    bench.mute = False
    bench.answers.reverse()
    bench.run(0.2, None)
    assert bench.supervisor.at_rest and not bench.moving
