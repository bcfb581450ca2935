"""Radii, delays and allowed robots, through the parameter, the service and the action."""

import math
import time

import pytest
import shapely

pytest.importorskip("bap_certifier_interfaces.action")

from bap_certifier_interfaces.msg import Robot
from bap_certifier_interfaces.srv import Assign, AssignMixed
from std_msgs.msg import String
from support.missions import ClearedMissions, Missions, named, reached, reasons, traits
from support.ros import ROBOTS, pairs, rooms, stamped
from visualization_msgs.msg import MarkerArray

LEFT, RIGHT = (1.0, 4.0), (9.0, 3.0)  # 3 m from robot_0, and 2 m from robot_1
ROOMY = [(2.0, 2.0), (8.0, 2.0)]
TOO_WIDE = 1.1  # for the door, which has 2 m
BAD = [
    ({"radii": {"robot_2": 0.5}}, "there is no robot 'robot_2' among robot_0, robot_1"),
    ({"radii": {"robot_0": 0}}, "the radius of 'robot_0' must be positive, from 1e-05 to 1e+06 m"),
    ({"radii": {"robot_0": math.nan}}, "got nan"),
    ({"radii": [("robot_0", 0.4), ("robot_0", 0.5)]}, "radii: 'robot_0' is listed twice"),
    ({"delays": {"robot_1": -1}}, "the delay of 'robot_1' must be from 0 to 1e+06 s"),
    ({"delays": {"ada": 1}}, "there is no robot 'ada'; expected one of robot_0, robot_1"),
    ({"allowed": {"dock": ["robot_0"]}}, "there is no goal 'dock'; expected one of left"),
    ({"allowed": {"left": ["ada"]}, "radii": {"robot_0": 5}}, "for goal 'left', there is no robot 'ada'"),
]


def assign(rig, goals, robots=None, publish=False, **given):
    robots = [Robot(name=name, pose=stamped(*place)) for name, place in (robots or {}).items()]
    request = AssignMixed.Request(goals=named(goals), robots=robots, publish=publish, **traits(**given))
    return rig.call(AssignMixed, "assign_mixed", request)


def costs(response):
    assert response.success, response.message
    return {pair.goal: (pair.robot, round(pair.cost, 6)) for pair in response.assignment.pairs}


@pytest.fixture
def fleet(start):
    def start_one(robots=ROBOTS, **parameters):
        rig = start(**parameters)
        rig.send_map(rooms())
        missions = (ClearedMissions if parameters.get("coordinate") else Missions)(rig, robots)
        rig.wait_for(lambda: assign(rig, {}).success)
        return missions

    return start_one


def test_the_parameter_sizes_the_robots_of_the_timer_the_released_service_and_the_markers(start):
    rig = start(radii=[TOO_WIDE, 0.2], plan_rate=5)
    pictures = rig.listen(MarkerArray, "bap_certifier/markers")
    rig.feed([(8.0, 4.0), (8.0, 3.0)], ROOMY)
    answer = rig.certify()
    assert pairs(answer) == {"robot_1": ("goal_1", 1.0)}
    assert answer["unserved_goals"][0]["reason"] == "every robot that fits is needed elsewhere"
    rig.wait_for(lambda: pictures and any(each.ns == "bottleneck" for each in pictures[-1].markers))
    markers = pictures[-1].markers
    assert [each.scale.x for each in markers if each.ns == "robots"] == [2 * TOO_WIDE, 0.4]
    assert [each.scale.x for each in markers if each.ns == "goals"] == [0.6, 0.4]

    robots = [Robot(name=f"robot_{at}", pose=stamped(2.0 + at, 2.0)) for at in (1, 0)]
    request = Assign.Request(goals=named({"a": (8.0, 4.0), "b": (8.0, 2.0)}), robots=robots)
    assert [pair.robot for pair in rig.call(Assign, "assign", request).assignment.pairs] == ["robot_1"]
    assert rig.set(radii=[0.9, 0.2]).successful
    assert len(rig.certify()["assignments"]) == 2


def test_the_parameter_is_for_robot_names_and_a_bad_one_is_refused(start):
    rig = start(robot_names=["ada", "bolt"], radii=[0.2, TOO_WIDE])
    rig.send_map(rooms())
    rig.wait_for(lambda: assign(rig, {}, {"ada": LEFT}).success)
    for name, passes in {"ada": True, "bolt": False, "guest": True}.items():
        assert bool(costs(assign(rig, {"far": ROOMY[1]}, {name: ROOMY[0]}))) is passes
    assert "1e-05" in rig.set(radii=[0.2, -1.0]).reason
    assert "17 different radii" in rig.set(radii=[0.1 + at / 100 for at in range(17)]).reason
    assert rig.set(radii=[0.2]).successful
    assert "one for each of 2 robots, got 1" in assign(rig, {}, {"ada": LEFT}).message


def test_radii_that_do_not_fit_robot_names_end_the_node_at_start_up(start):
    rig = start(robot_names=["ada", "bolt"], radii=[0.2])
    assert rig.process.wait(60) == 2
    assert "radii: expected one for each of 2 robots, got 1" in rig.log


def test_asking_gives_costs_and_reasons_and_changes_nothing(fleet):
    rig = fleet(ROOMY).rig
    goals = {"near": (2.0, 4.0), "far": (8.0, 3.0)}
    response = assign(rig, goals, delays={"robot_1": 4})
    assert costs(response) == {"near": ("robot_0", 2), "far": ("robot_1", 5)}
    assert response.assignment.certified and response.assignment.unit == "s"
    assert len(response.assignment.pairs[0].path.poses) > 40
    for given, reason in [
        ({"allowed": {"far": []}}, "no robot is allowed"),
        ({"allowed": {"far": ["robot_0"]}, "radii": {"robot_0": TOO_WIDE}}, "no allowed robot fits through"),
        (
            {"allowed": dict.fromkeys(goals, ("robot_0",))},
            "every allowed robot that fits is needed elsewhere",
        ),
    ]:
        assert reason in reasons(assign(rig, goals, **given).assignment.unserved_goals)["far"]
    assert costs(assign(rig, goals)) == {"near": ("robot_0", 2), "far": ("robot_1", 1)}
    assert costs(assign(rig, {"far": goals["far"]}, allowed={"far": ["robot_0"]}))["far"][0] == "robot_0"


def test_published_traits_hold_for_later_plans_and_delays_run_down_whatever_the_clock_does(start):
    rig = start(use_sim_time=True)
    rig.feed()
    rig.certify()
    given = {"allowed": {"left": ["robot_1"]}, "delays": {"robot_1": 10}, "radii": {"robot_1": 0.5}}
    assert costs(assign(rig, {"left": LEFT}, publish=True, **given))["left"][0] == "robot_1"

    def at(seconds):
        def heard():
            rig.set_clock(seconds)
            stamp = assign(rig, {}).assignment.header.stamp
            return stamp.sec == seconds

        rig.wait_for(heard)
        return rig.answer()

    for seconds, left in [(500, 10), (504, 6), (100, 6), (105, 1), (107, 0)]:
        answer = at(seconds)
        (trip,) = answer["assignments"]
        assert (trip["robot"], trip["cost"] - trip["length"]) == ("robot_1", pytest.approx(left))
    rig.send_poses("goals", [LEFT])
    answer = rig.answer(lambda answer: answer["goals"] == ["goal_0"])
    assert pairs(answer) == {"robot_0": ("goal_0", 3.0)} and answer["radii"]["robot_1"] == 0.5
    rig.set(radii=[0.25, 0.35])
    assert rig.answer()["radii"] == {"robot_0": 0.25, "robot_1": 0.35}


def test_bad_traits_are_refused_by_name_and_change_nothing(fleet):
    missions = fleet()
    for given, words in BAD:
        response = assign(missions.rig, {"left": LEFT}, publish=True, **given)
        result = missions.result(missions.send({"left": LEFT}, **given))
        assert not response.success and words in response.message
        assert not result.success and words in reasons(result.unreached)["left"]
    result = missions.result(missions.send({}, delays={"ada": 1}))
    assert not result.success and "there is no robot 'ada'" in result.message
    assert reached(missions.finish(missions.send({"left": LEFT}))) == {"left": "robot_0"}


def test_a_delay_too_long_for_a_schedule_is_refused_before_it_can_spoil_every_plan(fleet):
    missions = fleet(coordinate=True, speeds=[2.0, 2.0])
    result = missions.result(missions.send({"left": LEFT}, delays={"robot_1": 1e6}))
    assert "a delay may be from 0 to 500000 s" in result.message
    assert missions.result(missions.send({"left": LEFT})).success


@pytest.mark.parametrize("coordinate", [False, True])
def test_a_goal_waits_for_its_robot_unless_nobody_allowed_can_serve_it(fleet, coordinate):
    missions = fleet(ROOMY, coordinate=coordinate)
    goals = {"first": (2.0, 3.5), "second": (3.0, 2.0), "beyond": (8.0, 4.0), "nobody's": (7.0, 2.0)}
    allowed = dict.fromkeys(goals, ("robot_0",)) | {"nobody's": []}
    job = missions.under_way(goals, allowed=allowed, radii={"robot_0": TOO_WIDE})
    assert "needed elsewhere" in reasons(job.feedback[-1].waiting)["first"]
    result = missions.result(job) if coordinate else missions.finish(job)
    assert reached(result) == {"first": "robot_0", "second": "robot_0"}
    assert reasons(result.unreached) == {
        "beyond": "no allowed robot fits through to it",
        "nobody's": "no robot is allowed",
    }
    assert "needed elsewhere" not in missions.rig.log


def test_a_goal_that_is_dispatched_again_for_another_robot_is_not_reached_by_the_first(fleet):
    missions = fleet()
    assert reached(missions.finish(missions.send({"left": LEFT}))) == {"left": "robot_0"}
    job = missions.send({"left": LEFT}, allowed={"left": ["robot_1"]})
    assert reached(missions.finish(job)) == {"left": "robot_1"}


def test_a_goal_stays_with_its_robot_while_that_drops_out(start):
    rig = start(robot_names=["ada", "bolt"], pose_type="pose", stall_timeout=600)
    missions = Missions(rig)
    job = missions.send({"left": LEFT}, allowed={"left": ["bolt"]})
    rig.send_map(rooms())
    rig.publish("ada/amcl_pose", stamped(*LEFT))
    for _ in range(2):
        left_out = {"left": "every allowed robot is left out"}
        rig.wait_for(lambda: job.feedback and reasons(job.feedback[-1].waiting) == left_out)  # noqa: B023
        rig.publish("bolt/amcl_pose", stamped(*RIGHT))
        rig.wait_for(lambda: job.trips == {"left": "bolt"})
        rig.publish("bolt/amcl_pose", stamped(math.nan, 0.0))
    rig.publish("bolt/amcl_pose", stamped(*LEFT))
    assert reached(missions.result(job)) == {"left": "bolt"}


def test_a_dispatch_that_names_robots_waits_for_robot_poses_to_bring_them(start):
    missions = Missions(start(stall_timeout=600))
    missions.rig.send_map(rooms())
    good, bad = (missions.send({name: LEFT}, allowed={name: [name]}) for name in ("robot_1", "robot_2"))
    missions.rig.wait_for(lambda: "no robot poses" in good.status)
    missions.move(robot_0=LEFT, robot_1=LEFT)
    assert reached(missions.result(good)) == {"robot_1": "robot_1"}
    assert "there is no robot 'robot_2'" in missions.result(bad).message


def test_the_goal_of_a_stuck_robot_goes_to_nobody_who_is_not_allowed(fleet):
    missions = fleet(coordinate=True, stall_timeout=1, stop_time=0.5)
    missions.parked.add("robot_1")
    reason = missions.result(missions.send({"right": RIGHT}, allowed={"right": ["robot_1"]})).message
    assert "every allowed robot is left out; 'robot_1' is stuck" in reason
    assert missions.places["robot_0"] == ROBOTS[0]


def test_a_stuck_robot_is_an_obstacle_of_its_own_size_also_after_the_dispatch_that_gave_it(fleet):
    missions = fleet([(2.5, 1.0), (2.5, 3.0)], coordinate=True, stall_timeout=600)
    missions.parked.add("robot_0")
    assert missions.result(missions.send({}, radii={"robot_1": 0.9})).success
    missions.rig.publish("robot_1/stuck", String(data="a flat tyre"))
    missions.rig.wait_for(lambda: "'robot_1' is an obstacle" in missions.rig.log)
    missions.under_way({"behind": (2.5, 5.0)})
    missions.rig.wait_for(lambda: len(missions.route("robot_0")))
    assert 1.19 < shapely.LineString(missions.route("robot_0")).distance(shapely.Point(2.5, 3.0)) < 1.35


@pytest.mark.parametrize("coordinate", [False, True])
def test_a_busy_robot_on_its_goal_reaches_it_only_when_it_is_free(fleet, coordinate):
    missions = fleet([LEFT], coordinate=coordinate, stall_timeout=0.5)
    sent = time.monotonic()
    job = missions.under_way({"here": (*LEFT, 2.0)}, delays={"robot_0": 2})
    assert 0 < job.feedback[-1].under_way[0].delay < 2
    assert not coordinate or not any(path.poses for path in missions.cleared["robot_0"])
    assert missions.result(job).success and time.monotonic() - sent >= 2


def test_a_delay_stops_a_robot_under_way_and_one_of_zero_lets_it_go(fleet):
    missions = fleet(ROBOTS[:1], coordinate=True, stall_timeout=1, stop_time=0.3)
    job = missions.under_way({"right": RIGHT})
    missions.rig.wait_for(lambda: missions.places["robot_0"] != ROBOTS[0])
    assert missions.result(missions.send({}, delays={"robot_0": 1000})).success
    missions.rig.wait_for(missions.stopped)
    place = missions.places["robot_0"]
    missions.linger(job, 10)
    assert missions.places["robot_0"] == place and not job.feedback[-1].stuck
    missions.send({}, delays={"robot_0": 0})
    assert missions.result(job).success


def test_the_fleet_stands_while_the_radii_do_not_fit_it(fleet):
    missions = fleet(coordinate=True, radii=[0.3, 0.4], stall_timeout=600)
    missions.parked.add("robot_0")
    job = missions.under_way({"left": LEFT})
    missions.rig.wait_for(lambda: not missions.stopped())
    missions.rig.set(radii=[0.3])
    missions.rig.wait_for(lambda: missions.stopped() and "one for each of 2 robots" in job.status)
    missions.rig.set(radii=[0.3, 0.5])
    missions.parked.clear()
    assert missions.result(job).success
