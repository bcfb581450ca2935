"""The main job, over real DDS."""

import json
import math
import os
import signal

import numpy as np
import pytest
import shapely
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Path
from std_msgs.msg import Bool
from std_srvs.srv import Trigger
from support.ros import (
    ENDLESS,
    GOALS,
    HISTORY,
    ROBOTS,
    STRAIGHT,
    TIED_GOAL,
    idle,
    pairs,
    points,
    rooms,
    stamped,
    yaw_of,
)
from visualization_msgs.msg import Marker, MarkerArray


def test_an_early_call_names_what_is_missing(start):
    rig = start()
    assert all(words in rig.refusal("no map") for words in ("no goals", "no robot poses"))
    assert rig.status()[0].level == DiagnosticStatus.ERROR
    rig.send_map(rooms())
    rig.send_poses("robot_poses", ROBOTS)
    rig.wait_for(lambda: rig.plan().message == f"no goals have arrived on {rig.namespace}/goals")
    rig.wait_for_flag(False)
    assert not any(flag.data for flag in rig.flags)


def test_the_service_plans_and_a_late_subscriber_hears_it(start):
    rig = start()
    rig.feed(robots=[*ROBOTS, (5.0, 5.5)])
    reply = rig.plan_once_fed()
    answer = json.loads(reply.message)
    assert reply.success and answer["certified"]
    assert pairs(answer) == STRAIGHT
    assert idle(answer) == {"robot_2": "not needed"}
    assert "path" not in answer["assignments"][0]

    late = rig.listen(Bool, "bap_certifier/certified")
    rig.wait_for(lambda: late and late[-1].data)
    paths = rig.paths_of(["robot_0", "robot_2"])
    assert points(paths["robot_0"])[[0, -1]].tolist() == [[1, 1], [1, 4]]
    assert not paths["robot_2"].poses and paths["robot_2"].header == paths["robot_0"].header


def test_the_timer_publishes_dense_oriented_paths_that_follow_the_robot(start):
    rig = start(plan_rate=10)
    heard = rig.listen(Path, "robot_0/assigned_path")
    rig.feed(goals=[(9.0, 1.0, 2.0)], robots=[(2.0, 1.0)])
    rig.wait_for_flag(True)
    rig.send_poses("robot_poses", [(1.0, 1.0)])
    path = rig.wait_for(lambda: heard and points(heard[-1])[0].tolist() == [1, 1] and heard[-1])

    steps = np.diff(points(path), axis=0)
    reach = math.hypot(3.9, 3)  # to the wall's corner
    turn = math.atan2(3, 3.9) + math.asin(0.3 / reach)
    exact = 2 * (math.sqrt(reach**2 - 0.3**2) + 0.3 * turn) + 0.2
    assert np.hypot(*steps.T).sum() == pytest.approx(exact, abs=1e-3)
    assert np.hypot(*steps.T).max() <= 0.05
    assert shapely.LineString(points(path)).distance(shapely.box(4.9, 0, 5.1, 4)) > 0.3 - 2e-4
    assert [yaw_of(each.pose) for each in path.poses] == pytest.approx([*np.arctan2(*steps.T[::-1]), 2.0])
    assert path.header.frame_id == "map" and path.header.stamp.sec > 0
    assert all(each.header == path.header for each in path.poses)


def test_every_call_of_a_burst_is_answered(start):
    rig = start()
    rig.feed()
    rig.certify()
    calls = [rig.start_call(Trigger, "plan", Trigger.Request()) for _ in range(40)]
    rig.wait_for(lambda: all(call.done() for call in calls))
    assert all(pairs(json.loads(call.result().message)) == STRAIGHT for call in calls)


def test_two_namespaced_instances_keep_apart(start):
    first, second = start(), start()
    first.feed()
    second.feed(goals=[(1.0, 2.5)])
    assert pairs(first.certify()) == STRAIGHT
    assert pairs(second.certify()) == {"robot_0": ("goal_0", 1.5)}
    second.send_poses("goals", GOALS)
    second.wait_for_flag(False)
    assert first.status()[1]["certified"] == "True"


def test_the_goal_tool_adds_goals_and_a_service_clears_them(start):
    rig = start()
    heard = rig.listen(Path, "robot_0/assigned_path", HISTORY)
    rig.send_map(rooms())
    rig.send_poses("robot_poses", ROBOTS)
    for goal in GOALS:
        rig.publish("goal_pose", stamped(*goal), HISTORY)
    assert pairs(rig.answer(lambda answer: len(answer["goals"]) == 2)) == STRAIGHT
    rig.wait_for(lambda: heard and heard[-1].poses)

    assert rig.call(Trigger, "clear_goals", Trigger.Request()).success
    rig.wait_for_flag(False)
    rig.wait_for(lambda: not heard[-1].poses)
    assert rig.answer()["goals"] == []


def test_a_robot_that_loses_its_goal_or_its_place_in_the_fleet_gets_an_empty_path(start):
    rig = start(plan_rate=10)
    first, second = (rig.listen(Path, f"robot_{index}/assigned_path") for index in range(2))
    rig.feed()
    rig.wait_for(lambda: first and first[-1].poses)
    rig.send_poses("goals", GOALS[:1])
    rig.wait_for(lambda: not first[-1].poses and second and second[-1].poses)
    rig.send_poses("robot_poses", ROBOTS[:1])
    rig.wait_for(lambda: first[-1].poses and not second[-1].poses)
    assert second[-1].header.frame_id == "map"


def test_goals_are_kept_while_certified_within_tolerance(start):
    rig = start(tolerance=0.5)

    def chosen(left, right):
        rig.send_poses("robot_poses", [(left, 5.0), (right, 5.0)])
        lengths = (round(5 - left, 6), round(right - 5, 6))
        answer = rig.answer(lambda answer: [*pairs(answer).values()] in ([("goal_0", x)] for x in lengths))
        assert answer["certified"]
        return answer["assignments"][0]["robot"]

    rig.feed(goals=[(5.0, 5.0)], robots=None)
    assert chosen(3.0, 7.2) == "robot_0"
    assert chosen(2.7, 6.9) == "robot_0"  # 0.4 m worse
    assert chosen(2.6, 6.8) == "robot_1"  # 0.6 m worse


def test_markers_and_diagnostics_show_the_plan(start):
    rig = start()
    rig.feed()
    rig.certify()
    heard = rig.listen(MarkerArray, "bap_certifier/markers")
    markers = rig.wait_for(lambda: heard)[-1].markers
    assert markers[0].action == Marker.DELETEALL
    assert len({(each.ns, each.id) for each in markers}) == len(markers)
    names = {each.text for each in markers if each.ns in ("robots/names", "goals/names")}
    assert names == {"robot_0", "robot_1", "goal_0", "goal_1"}
    (bottleneck,) = (each for each in markers if each.ns == "bottleneck")
    assert [(point.x, point.y) for point in bottleneck.points] == [(1, 1), (1, 4)]
    status, values = rig.status()
    assert (status.level, float(values["bottleneck"])) == (DiagnosticStatus.OK, pytest.approx(3))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly_in_mid_plan(start, number):
    rig = start(**ENDLESS)
    rig.feed(goals=TIED_GOAL)
    rig.wait_for(lambda: rig.status()[0].level != DiagnosticStatus.ERROR)
    call = rig.start_call(Trigger, "plan", Trigger.Request())
    rig.status()  # it goes on talking while it plans
    assert not call.done()
    rig.process.send_signal(number)
    assert rig.wait_for(call.result).message == "the node is shutting down"
    rig.process.send_signal(number)
    assert rig.process.wait(30) == 0
    assert "WARN" not in rig.log


def test_the_flag_falls_when_the_node_ends(start):
    rig = start()
    rig.feed()
    rig.certify()
    rig.process.terminate()
    rig.wait_for_flag(False)


def test_without_its_interfaces_it_says_so_once_and_plans(start, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['bap_certifier_interfaces'] = None")
    rig = start(environment={"PYTHONPATH": os.pathsep.join([str(tmp_path), os.getenv("PYTHONPATH", "")])})
    rig.feed()
    assert pairs(rig.certify()) == STRAIGHT
    assert rig.log.count("bap_certifier_interfaces is not built") == 1
