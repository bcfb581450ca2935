"""The action with `coordinate`: the robots obey their clearances and nothing else."""

import pytest

pytest.importorskip("bap_certifier_interfaces.action")

from nav_msgs.msg import Path
from support.missions import ClearedMissions, Missions, reached, reasons
from support.ros import ROBOTS, rooms, stamped

LEFT, RIGHT = (1.0, 4.0), (9.0, 3.0)


@pytest.fixture
def fleet(start):
    def start_one(robots=ROBOTS, short=0.0, **parameters):
        rig = start(coordinate=True, **parameters)
        rig.send_map(rooms())
        return ClearedMissions(rig, robots, short)

    return start_one


@pytest.mark.parametrize("plan_rate", [0, 5])
def test_all_goals_are_served_in_turn_even_two_in_one_place(fleet, plan_rate):
    missions = fleet(plan_rate=plan_rate)
    places = {"a": LEFT, "b": RIGHT, "c": (3.0, 3.0), "d": (7.0, 2.0), "twin": (3.0, 3.0)}
    job = missions.under_way(places | {"wall": (5.0, 2.0)})
    first = job.feedback[-1]
    assert first.optimal and first.makespan == pytest.approx(first.lower) and first.lower > 0
    result = missions.result(job)
    assert sorted(each.goal for each in result.reached) == sorted(places)
    assert list(reasons(result.unreached)) == ["wall"]


def test_the_last_robot_is_cleared_to_the_very_goal_after_the_dispatch_has_ended(fleet):
    missions = fleet(arrival_distance=2.5, plan_rate=5)
    assert missions.result(missions.send({"left": LEFT})).success
    missions.rig.wait_for(lambda: missions.places["robot_0"] == pytest.approx(LEFT))


def test_feedback_says_who_waits_for_whom_and_cancel_stops_the_fleet(fleet):
    missions = fleet(robots=[(1.0, 5.0), (2.0, 5.0)], stall_timeout=600)
    missions.parked.add("robot_1")
    job = missions.send({"near": (8.0, 5.0), "far": (9.0, 5.0)})
    trip = missions.rig.wait_for(
        lambda: job.feedback and next((each for each in job.feedback[-1].under_way if each.waits_for), None)
    )
    assert (trip.robot, trip.goal, trip.waits_for) == ("robot_0", "near", "robot_1")
    assert not missions.stopped()
    job.handle.cancel_goal_async()
    assert len(missions.result(job).unreached) == 2
    missions.rig.wait_for(missions.stopped)


def test_a_stuck_robot_is_named_and_its_goal_goes_to_another(fleet):
    missions = fleet(stall_timeout=1.5, stop_time=0.5)
    missions.parked.add("robot_1")
    job = missions.send({"right": RIGHT})
    assert reached(missions.result(job)) == {"right": "robot_0"}
    assert any("robot_1" in reasons(each.stuck) for each in job.feedback)


def test_a_goal_is_given_up_when_every_robot_stays_stuck(fleet):
    missions = fleet(robots=ROBOTS[:1], stall_timeout=1, stop_time=0.5)
    missions.parked.add("robot_0")
    assert "'robot_0' is stuck" in reasons(missions.result(missions.send({"left": LEFT})).unreached)["left"]


@pytest.mark.parametrize("plan_rate", [0, 5])
def test_a_robot_that_cannot_stop_within_arrival_distance_does_not_hang_the_dispatch(fleet, plan_rate):
    missions = fleet(ROBOTS[:1], short=0.08, arrival_distance=0.02, stall_timeout=2, plan_rate=plan_rate)
    assert "arrival_distance, 0.02 m" in missions.result(missions.send({"left": LEFT})).message


@pytest.mark.parametrize("drop_offline", [False, True])
def test_a_robot_that_was_never_located_holds_the_dispatch(start, drop_offline):
    names = {"robot_names": ["ada", "bolt"], "pose_type": "pose"}
    rig = start(coordinate=True, stall_timeout=3, drop_offline=drop_offline, **names)
    missions = Missions(rig)
    rig.send_map(rooms())
    rig.publish("ada/amcl_pose", stamped(*LEFT))
    job = missions.send({"left": LEFT})
    result = missions.result(job)
    assert any("first pose of 'bolt'" in each.status for each in job.feedback)
    assert result.success if drop_offline else "first pose of 'bolt'" in result.message


def test_a_second_node_on_the_same_robots_stops_them_and_is_named_until_it_is_killed(start):
    names = {"coordinate": True, "robot_names": ["ada"], "pose_type": "pose", "plan_rate": 1}
    rig = start(stall_timeout=600, **names)
    rig.send_map(rooms())
    rig.publish("ada/amcl_pose", stamped(*LEFT))
    rig.send_poses("goals", [RIGHT])
    cleared = rig.listen(Path, "ada/cleared_path", 10)
    rig.wait_for(lambda: cleared and cleared[-1].poses)
    rival = rig.run("bap_certifier.ros.main", names, ["__node:=rival"])
    assert "'ada' is an obstacle" in rig.warning("another node also publishes on")
    cleared.clear()
    rig.wait_for(lambda: len(cleared) > 20)
    assert not any(path.poses for path in cleared[10:])
    rig._processes.remove(rival)  # its death is no failure
    rival.kill()
    rig.wait_for(lambda: rig.publish("ada/amcl_pose", stamped(*LEFT)) or cleared[-1].poses)
