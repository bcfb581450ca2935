"""The typed service and topic."""

import math

import pytest
from support.ros import GOALS, HISTORY, ROBOTS, STRAIGHT, idle, pairs, points, rooms, stamped

msg = pytest.importorskip("bap_certifier_interfaces.msg", reason="bap_certifier_interfaces is not built")
Assign = pytest.importorskip("bap_certifier_interfaces.srv").Assign


def request(goals, robots=None, speeds=None, publish=False):
    return Assign.Request(
        goals=[msg.Goal(name=name, pose=stamped(*place)) for name, place in goals.items()],
        robots=[
            msg.Robot(name=name, pose=stamped(*place), speed=(speeds or {}).get(name, 0.0))
            for name, place in (robots or {}).items()
        ],
        publish=publish,
    )


def sent(assignment):
    return {pair.robot: pair.goal for pair in assignment.pairs}


@pytest.fixture
def rig(start):
    rig = start()
    rig.feed()
    rig.certify()
    return rig


def test_asking_gives_the_whole_result_and_changes_nothing(rig):
    goals = {"倉庫 $1": (9.0, 3.0), "in the wall": (5.0, 1.0), "near": (1.0, 2.0)}
    robots = {"ada": (0.1, 2.0), "bolt": (9.0, 1.0), "cog": (5.0, 5.0)}
    response = rig.call(Assign, "assign", request(goals, robots))
    answer = response.assignment
    assert response.success and answer.certified and answer.status == answer.PARTIAL
    assert sent(answer) == {"ada": "near", "bolt": "倉庫 $1"}
    assert (answer.bottleneck_lower, answer.bottleneck_upper, answer.gap) == pytest.approx(
        (2, 2, 0), abs=1e-6
    )
    assert [each.name for each in (*answer.idle_robots, *answer.unserved_goals)] == ["cog", "in the wall"]
    assert (answer.snapped[0].name, answer.snapped[0].moved_to.x) == ("ada", pytest.approx(0.3, abs=1e-5))
    assert points(answer.pairs[1].path)[[0, -1]].tolist() == [[9, 1], [9, 3]]

    fast = request({"g": (3.0, 5.0)}, {"ada": (3.0, 3.0), "bolt": (3.0, 1.0)}, {"ada": 1.0, "bolt": 4.0})
    fast.without_paths = True
    answer = rig.call(Assign, "assign", fast).assignment
    assert not answer.pairs[0].path.poses
    assert (sent(answer), answer.unit, answer.pairs[0].cost) == ({"bolt": "g"}, "s", pytest.approx(1))
    values = rig.status()[1]
    assert (values["plans"], values["certified"]) == ("1", "True")
    assert pairs(rig.answer()) == STRAIGHT


def test_publishing_replaces_the_goals_and_the_topic_carries_the_same_answer(rig):
    answer = rig.call(Assign, "assign", request({"dock": (9.0, 5.0)}, publish=True)).assignment
    assert answer.certified and sent(answer) == {"robot_1": "dock"}
    heard = rig.listen(msg.Assignment, "bap_certifier/assignment", HISTORY)
    rig.wait_for(lambda: heard and heard[-1] == answer)
    assert rig.paths_of(["robot_1"])["robot_1"] == answer.pairs[0].path
    assert rig.answer()["goals"] == ["dock"]

    rig.send_map(rooms(door=False))
    rig.wait_for(lambda: not heard[-1].certified)
    assert heard[-1].notes[-1] == "out of date: the map changed"


def test_concurrent_callers_each_get_their_own_answer(rig):
    calls = {
        index: rig.start_call(Assign, "assign", request({"g": (1.0, 2 + index / 10)}, publish=index % 2 == 0))
        for index in range(24)
    }
    rig.wait_for(lambda: all(call.done() for call in calls.values()))
    for index, call in calls.items():
        assert call.result().assignment.certified
        assert call.result().assignment.bottleneck_upper == pytest.approx(1 + index / 10)


def test_a_bad_request_is_refused_and_replaces_nothing(rig):
    twice, foreign = request({"a": GOALS[0], "b": GOALS[1]}), request({"a": GOALS[0]})
    twice.goals[1].name = "a"
    foreign.goals[0].pose.header.frame_id = "odom"
    fleet = {"ada": ROBOTS[0], "bolt": ROBOTS[1]}
    for bad, words in [
        (twice, "two goals are named 'a'"),
        (foreign, "from frame 'odom' to the map's frame 'map'"),
        (request({"a": (math.nan, 1.0)}), "finite"),
        (request({"a": GOALS[0]}, {"r-1": ROBOTS[0]}), "no valid topic"),
        (request({"a": GOALS[0]}, fleet, {"ada": 1.0}), "'bolt' has none"),
        (request({"a": GOALS[0]}, fleet, {"ada": 1.0, "bolt": 1e-300}), "the speed of 'bolt' must be"),
    ]:
        bad.publish = True
        response = rig.call(Assign, "assign", bad)
        assert not response.success and not response.assignment.certified and words in response.message
    assert rig.status()[1]["certified"] == "True"
    assert pairs(rig.answer()) == STRAIGHT


def test_published_robots_are_the_fleet_until_the_goals_change(start):
    rig = start(robot_names=["ada", "bolt"], pose_type="pose")
    rig.feed(robots=None)
    rig.publish("ada/amcl_pose", stamped(*ROBOTS[0]))
    rig.certify()
    chosen = request({"g": (2.0, 1.0)}, {"bolt": (4.0, 1.0)}, publish=True)
    assert sent(rig.call(Assign, "assign", chosen).assignment) == {"bolt": "g"}
    rig.publish("bolt/amcl_pose", stamped(3.5, 1.0))
    rig.answer(lambda answer: pairs(answer) == {"bolt": ("g", 1.5)})
    rig.send_poses("goals", [(2.0, 1.0)])
    assert idle(rig.answer(lambda answer: "ada" in pairs(answer))) == {"bolt": "not needed"}
