"""The action, over DDS. A rig has plan_rate 0 unless it is told otherwise."""

import math
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("bap_certifier_interfaces.action")

from action_msgs.msg import GoalStatus
from bap_certifier_interfaces.srv import Assign
from std_srvs.srv import Trigger
from support.missions import Missions, named, reached, reasons
from support.ros import ROBOTS, rooms, stamped

from bap_certifier import limits
from bap_certifier.files import EXAMPLE, load_scenario

LEFT, RIGHT, WALL = (1.0, 4.0), (9.0, 3.0), (5.0, 2.0)


@pytest.fixture
def fleet(start):
    def start_one(robots=ROBOTS, door=True, **parameters):
        rig = start(**parameters)
        rig.send_map(rooms(door))
        return Missions(rig, robots)

    return start_one


@pytest.mark.parametrize("plan_rate", [0, 20])
def test_more_goals_than_robots_are_all_served_once(fleet, plan_rate):
    missions = fleet(plan_rate=plan_rate)
    places = {f"g{x}_{y}": (float(x), float(y)) for x in (2, 4, 6, 8) for y in (2, 5)}
    job = missions.under_way(places)
    assert job.trips == {"g2_2": "robot_0", "g8_2": "robot_1"} and job.feedback[-1].certified
    assert set(reasons(job.feedback[-1].waiting).values()) == {"no robot left"}
    assert job.status == "0 of 8 goals reached, 2 under way, 6 waiting"
    result = missions.finish(job)
    assert result.success and result.message == "8 of 8 goals reached" and not result.unreached
    assert job.ended.result().status == GoalStatus.STATUS_SUCCEEDED
    assert sorted(each.goal for each in result.reached) == sorted(places)
    stamps = [(each.stamp.sec, each.stamp.nanosec) for each in result.reached]
    assert stamps == sorted(stamps) and stamps[0] > (0, 0)
    for each in job.feedback:
        assert sorted([*reached(each), *reasons(each.waiting), *(t.goal for t in each.under_way)]) == sorted(
            places
        )
    assert missions.rig.answer()["goals"] == [] and "no robot left" not in missions.rig.log


def test_only_its_own_robot_reaches_a_goal_and_only_at_the_safe_point(fleet):
    missions = fleet(arrival_distance=0.1)
    job = missions.under_way({"shelf": (4.85, 2.0)})
    missions.move(robot_0=(4.85, 2.0), robot_1=(4.6, 2.0))
    missions.linger(job)
    missions.move(robot_0=(4.55, 2.0))
    assert reached(missions.result(job)) == {"shelf": "robot_0"}


def test_an_unreachable_goal_is_given_up_last_while_another_dispatch_goes_on(fleet):
    missions = fleet(robots=[(1.0, 1.0), (4.0, 1.0)], door=False)
    other = missions.under_way({"slow": (4.0, 5.0)})
    job = missions.under_way({"near": LEFT, "beyond": RIGHT, "wall": WALL})
    missions.linger(job)
    missions.move(robot_0=LEFT)
    result = missions.result(job)
    assert not result.success and job.ended.result().status == GoalStatus.STATUS_ABORTED
    assert reached(result) == {"near": "robot_0"}
    assert reasons(result.unreached)["beyond"] == "no robot can reach it"
    assert "inside an obstacle" in reasons(result.unreached)["wall"]
    assert result.message == "1 of 3 goals reached; 'beyond': no robot can reach it; and 1 more"
    missions.linger(other)
    assert other.feedback[-1].certified
    assert missions.finish(other).success


def test_a_door_that_closes_ends_the_dispatch_without_the_timer(fleet):
    missions = fleet(robots=ROBOTS[:1])
    job = missions.under_way({"beyond": RIGHT})
    missions.rig.send_map(rooms(door=False))
    assert reasons(missions.result(job).unreached) == {"beyond": "no robot can reach it"}
    missions.rig.wait_for(lambda: not len(missions.route("robot_0")))


def test_a_goal_is_given_up_when_the_robots_rest_on_goals_that_never_finish(fleet):
    missions = fleet(robots=ROBOTS[:1])
    missions.rig.send_poses("goals", [(2.0, 1.0)])
    missions.rig.certify()
    job = missions.send({"far": RIGHT})
    missions.linger(job)
    assert reasons(missions.finish(job).unreached) == {"far": "no robot left"}
    assert missions.rig.answer()["goals"] == ["goal_0"]


def test_cancel_stops_the_fleet_and_the_other_dispatch_resumes(fleet):
    missions = fleet()
    first, second = missions.under_way({"left": LEFT}), missions.under_way({"right": RIGHT})
    missions.rig.wait_for(lambda: len(missions.route("robot_1")))
    heard = missions.paths["robot_1"]
    heard.clear()
    first.handle.cancel_goal_async()
    assert reasons(missions.result(first).unreached) == {"left": "the dispatch was cancelled"}
    assert first.ended.result().status == GoalStatus.STATUS_CANCELED
    missions.rig.wait_for(lambda: len(heard) == 2 and not len(missions.route("robot_0")))
    assert not heard[0].poses and heard[1].poses
    second.handle.cancel_goal_async()
    missions.rig.wait_for(lambda: not len(missions.route("robot_1")))
    missions.rig.wait_for_flag(False)


def test_dispatches_at_once_each_get_their_own_goals_and_a_name_can_be_used_again(fleet):
    missions = fleet()
    for y in (2.0, 5.0):
        jobs = {f"g{x}": missions.send({f"g{x}": (float(x), y)}) for x in (1, 2, 3, 4, 6, 7, 8, 9)}
        missions.linger(jobs["g1"])
        for name, job in jobs.items():
            assert list(reached(missions.finish(job))) == [name]
        assert {place[1] for place in missions.places.values()} == {y}


def test_a_bad_dispatch_ends_with_its_cause_and_changes_nothing(fleet):
    missions = fleet()
    rig = missions.rig
    rig.send_poses("goals", [RIGHT])
    rig.certify()
    job = missions.under_way({"left": LEFT})
    rig.wait_for_flag(True)
    plans, flags = rig.status()[1]["plans"], len(rig.flags)
    fine = named({"fine": (2.0, 2.0)})
    for goals, words in [
        (named({"left": (3.0, 3.0)}), "'left' is in use by another dispatch"),
        (named({"goal_0": (3.0, 3.0)}), "'goal_0' is in use by another goal"),
        (fine, "two goals are named 'fine'"),
        (named({"a": (math.nan, 1.0)}), "finite"),
        (named({"a": LEFT}, frame=""), "frame_id is empty"),
        (named({"a": LEFT}, frame="nowhere"), "from frame 'nowhere'"),
        (named({f"g{n}": LEFT for n in range(limits.GOALS - 2)}), "5,001 goals exceed"),
        (named({f"g{n}": LEFT for n in range(limits.GOALS + 1)}), "5,002 goals exceed"),
    ]:
        result = missions.result(missions.send(fine + goals))
        assert not result.success and words in result.message and not result.reached
        assert len(goals) > limits.GOALS or reasons(result.unreached)["fine"] == result.message
    assert missions.result(missions.send([])).success
    assert (rig.status()[1]["plans"], len(rig.flags)) == (plans, flags)
    assert missions.finish(job).success


def test_a_whole_replacement_or_shutdown_ends_a_dispatch_with_that_reason(fleet):
    missions = fleet()
    rig = missions.rig
    assign = Assign.Request(goals=named({"other": RIGHT}), publish=True)
    for end, words in [
        (lambda: rig.send_poses("goals", [RIGHT]), "replaced by a message on"),
        (lambda: rig.call(Assign, "assign", assign), "replaced by a call of ~/assign"),
        (lambda: rig.call(Trigger, "clear_goals", Trigger.Request()), "the goals were cleared"),
        (lambda: rig.send_poses("goals", [(math.nan, 0.0)]), "refused the message"),
        (rig.process.terminate, "the node is shutting down"),
    ]:
        job = missions.under_way({"left": LEFT})
        end()
        result = missions.result(job)
        assert not result.success and words in result.message and words in reasons(result.unreached)["left"]
    assert rig.process.wait(60) == 0


def test_it_waits_for_the_map_and_the_poses_and_says_so(start):
    rig = start(stall_timeout=600)
    missions = Missions(rig)
    job = missions.send({"left": LEFT})
    rig.wait_for(lambda: "no map has arrived" in job.status)
    assert "is in use" in missions.result(missions.send({"left": RIGHT})).message
    rig.send_map(rooms())
    rig.wait_for(lambda: "no robot poses have arrived" in job.status)
    assert "no robot poses" in reasons(job.feedback[-1].waiting)["left"]
    missions.move(robot_0=LEFT)
    assert missions.result(job).success


def test_it_gives_up_after_stall_timeout_and_leaves_no_goal_behind(start):
    rig = start(stall_timeout=0.5)
    missions = Missions(rig)
    assert "stall_timeout, 0.5 s: no map" in missions.result(missions.send({"left": LEFT})).message
    rig.send_map(rooms())
    assert "no robot poses" in missions.result(missions.send({"left": LEFT})).message
    missions.move(robot_0=LEFT)
    assert rig.answer()["goals"] == []
    rig.set(speeds=[1.0, 2.0])  # one too many, so every plan fails
    assert "speeds" in missions.result(missions.send({"right": RIGHT})).message


def test_a_goal_is_kept_for_a_robot_whose_pose_is_late(start):
    rig = start(robot_names=["ada", "bolt"], pose_type="pose", stall_timeout=600)
    missions = Missions(rig)
    rig.send_map(rooms(door=False))
    rig.publish("ada/amcl_pose", stamped(*LEFT))
    job = missions.send({"right": RIGHT})
    rig.wait_for(lambda: "'bolt' is left out" in job.status and "'ada'" not in job.status)
    missions.linger(job)
    rig.publish("bolt/amcl_pose", stamped(*RIGHT))
    assert reached(missions.result(job)) == {"right": "bolt"}


def test_with_the_interfaces_of_release_1_it_says_so_once_and_plans(start, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nsys.modules['bap_certifier_interfaces.action'] = None\n"
        "from bap_certifier_interfaces import msg\ndel msg.Trip, msg.Arrival"
    )
    path = os.pathsep.join([str(tmp_path), os.getenv("PYTHONPATH", "")])
    rig = start(environment={"PYTHONPATH": path}, finish_goals=True)
    rig.feed()
    rig.certify()
    assert rig.call(Assign, "assign", Assign.Request(goals=named({"left": LEFT}))).success
    assert rig.log.count("~/dispatch is off") == 1


@pytest.mark.parametrize("interrupt", [False, True])
def test_the_example_sees_its_dispatch_to_the_end_or_cancels_it(start, tmp_path, interrupt):
    scenario, rig = load_scenario(EXAMPLE), start()
    rig.send_map(scenario.world)
    missions = Missions(rig, [tuple(place[:2]) for place in scenario.robots.values()][:2])
    script, output = Path(__file__).parents[2] / "examples" / "dispatch_goals.py", tmp_path / "output"
    command = [sys.executable, script, "--ros-args", "-r", f"__ns:={rig.namespace}"]
    with output.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
        try:
            rig.wait_for(lambda: " -> " in output.read_text() or process.poll() is not None)
            if interrupt:
                process.send_signal(signal.SIGINT)
            (rig.wait_for if interrupt else missions.drive_until)(lambda: process.poll() is not None)
        finally:
            process.kill()
    words = "was not reached: the dispatch was cancelled" if interrupt else " reached dock"
    assert process.returncode == interrupt and words in output.read_text()
