"""Streams of maps, updates and keep-out masks, over DDS."""

import array
import itertools
import math
import time
from importlib.util import find_spec

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Path
from rclpy.qos import QoSProfile
from std_msgs.msg import Header
from support.ros import HISTORY, STRAIGHT, pairs, points, rooms, stamped

from bap_certifier import OccupancyGrid
from bap_certifier.ros.demo.remote import LATCHED, MAP_FRAME, Client
from bap_certifier.ros.inputs.map_topics import MapTopic
from bap_certifier.ros.messages.conversions import grid_to_ros

needs_updates = pytest.mark.skipif(find_spec("map_msgs") is None, reason="map_msgs is not installed")
ACROSS = {"robots": [(4.0, 5.0)], "goals": [(6.0, 5.0)]}  # straight through the door


def with_block(window, value=100):
    cells = rooms().data.copy()
    cells[window] = value
    return OccupancyGrid(cells, 0.1)


def update(x, y, width, height, value):
    from map_msgs.msg import OccupancyGridUpdate

    data = array.array("b", [value] * (width * height))
    return OccupancyGridUpdate(header=MAP_FRAME, x=x, y=y, width=width, height=height, data=data)


def door(value):
    return update(49, 40, 2, 20, value)


def mask(x, y, frame="map", yaw=0.0):
    """A zone of one square metre, among unknown cells."""
    cells = np.pad([[100]], 1, constant_values=-1)
    return grid_to_ros(Header(frame_id=frame), OccupancyGrid(cells, 1.0, (x - 1, y - 1, yaw)))


def test_a_harmless_change_is_certified_again_and_the_fleet_keeps_its_schedule(start):
    rig = start(coordinate=True, plan_rate=5.0, pose_type="pose", robot_names=["a"], stall_timeout=600)
    cleared = rig.listen(Path, "a/cleared_path", QoSProfile(depth=100))
    rig.publish("a/amcl_pose", stamped(1.0, 1.0))
    rig.node.create_timer(0.05, lambda: rig.publish("a/amcl_pose", stamped(1.0, 1.0)))
    rig.send_map(rooms())
    rig.send_poses("goals", [(4.0, 1.0)])
    rig.wait_for(lambda: cleared and cleared[-1].poses)
    rig.wait_for_flag(True)
    plans = rig.status()[1]["plans"]
    cleared.clear()
    grown = OccupancyGrid(np.pad(rooms().data, ((0, 30), (30, 0)), constant_values=-1), 0.1, (-3, 0))
    for grid in (with_block(np.s_[50:, 80:]), with_block(np.s_[30:40, 49:51], 0), grown):
        heard = len(rig.flags)
        rig.send_map(grid)
        rig.wait_for(lambda heard=heard: len(rig.flags) > heard and rig.flags[-1].data)
    values = rig.status()[1]
    assert (values["plans"], values["maps prepared"], values["certified"]) == (plans, "4", "True")
    assert cleared and all(points(path)[-1] == pytest.approx((3.0, 1.0)) for path in cleared)

    rig.send_map(with_block(np.s_[:12, 35:36]))  # beyond the clearance, but on the path
    rig.wait_for(lambda: points(rig.paths_of("a")["a"])[:, 1].max() > 1.49)
    rig.wait_for_flag(True)


@needs_updates
def test_updates_change_the_map_and_a_whole_map_undoes_them(start):
    rig = start()
    rig.feed(**ACROSS)
    rig.certify()
    rig.publish("map_updates", door(100))
    rig.wait_for_flag(False)
    assert not rig.answer()["assignments"]
    rig.publish("map_updates", door(0))
    assert rig.certify()["bottleneck"]["upper"] == pytest.approx(2)
    rig.publish("map_updates", door(100))
    rig.wait_for_flag(False)
    rig.send_map(rooms())
    rig.certify()


@needs_updates
def test_a_burst_of_updates_arrives_whole_and_in_order(start):
    rig = start()
    rig.feed(**ACROSS)
    rig.certify()
    for row in range(40, 60):
        rig.publish("map_updates", door(100) if row == 40 else update(49, row, 2, 1, 0), HISTORY)
    rig.publish("map_updates", update(49, 48, 2, 12, 100))
    # What stays open is y = 4.1 to 4.8, so the path goes round the corners at y = 4.8.
    reach = math.hypot(0.9, 0.2)
    half = math.sqrt(reach**2 - 0.09) + 0.3 * (math.atan2(0.2, 0.9) + math.asin(0.3 / reach)) + 0.1
    rig.answer(lambda answer: answer["bottleneck"]["upper"] == pytest.approx(2 * half, abs=1e-3))
    assert "never arrived" not in rig.status()[0].message


@needs_updates
def test_an_update_that_does_not_fit_leaves_no_map_until_a_whole_one_comes(start):
    rig = start()
    rig.feed()
    rig.certify()
    rig.publish("map_updates", update(99, 0, 2, 1, 100))
    rig.wait_for_flag(False)
    rig.publish("map_updates", door(0))
    status = rig.status()[0]
    assert status.level == DiagnosticStatus.ERROR and "map_updates" in status.message
    rig.refusal("2 x 1 cells at x 99, y 0 do not fit the map of 100 x 60")
    rig.send_map(rooms())
    rig.certify()


@needs_updates
@pytest.mark.parametrize(
    ("remaps", "topic"),
    [(["map:=costmap"], "costmap_updates"), (["map:=costmap", "map_updates:=patches"], "patches")],
)
def test_the_updates_follow_a_remapped_map(start, remaps, topic):
    rig = start(remaps=remaps)
    rig.publish("costmap", grid_to_ros(MAP_FRAME, rooms()))
    rig.send_poses("goals", ACROSS["goals"])
    rig.send_poses("robot_poses", ACROSS["robots"])
    rig.certify()
    rig.publish(topic, door(100))
    rig.wait_for_flag(False)


@needs_updates
def test_a_node_that_starts_after_a_costmap_warns_until_a_whole_map_comes():
    """As Nav2 does, the costmap has sent no update while nobody listened."""
    whole = grid_to_ros(MAP_FRAME, rooms())
    with Client() as client:
        maps = client.node.create_publisher(type(whole), "map", LATCHED)
        early = MapTopic(client.node, lambda: None)
        maps.publish(whole)
        late = MapTopic(client.node, lambda: None)
        client.wait_for(lambda: not (early.review() or late.review() or early.problem or late.problem))
        until = time.monotonic() + 3.5
        client.wait_for(lambda: time.monotonic() > until)
        assert not late.review()  # so far it could be a map_server

        client.node.create_publisher(type(door(0)), "map_updates", LATCHED)
        (warning,) = client.wait_for(late.review)
        assert "before this node started" in warning and "always_send_full_costmap" in warning
        assert not early.review()
        maps.publish(whole)
        client.wait_for(lambda: not late.review())


@needs_updates
def test_without_map_msgs_the_node_plans_and_says_that_it_cannot_read_updates(start, tmp_path, monkeypatch):
    (tmp_path / "map_msgs.py").write_text("raise ImportError('hidden')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    rig = start()
    rig.feed()
    rig.certify()
    rig.node.create_publisher(type(door(0)), "map_updates", 1)
    rig.warning("map_msgs is not installed")


def test_a_named_mask_is_awaited_obeyed_and_followed(start):
    rig = start(keepout_topic="zones")
    rig.feed()
    rig.refusal("no keep-out mask has arrived on")
    assert rig.status()[0].level == DiagnosticStatus.ERROR
    rig.publish("zones", mask(0.5, 2.0))
    assert rig.certify()["bottleneck"]["upper"] > 3.4
    x, y = points(rig.paths_of(["robot_0"])["robot_0"]).T
    assert np.hypot(np.maximum(abs(x - 1) - 0.5, 0), np.maximum(abs(y - 2.5) - 0.5, 0)).min() > 0.2999

    rig.send_map(rooms(door=False))
    rig.wait_for_flag(False)
    assert rig.certify()["bottleneck"]["upper"] > 3.4
    rig.publish("zones", mask(6.0, 1.0))
    rig.wait_for_flag(False)
    assert pairs(rig.certify()) == STRAIGHT


def test_a_turned_mask_is_warned_of_for_as_long_as_it_is_used(start):
    rig = start(keepout_topic="zones")
    rig.feed()
    rig.publish("zones", mask(6.0, 1.0, yaw=0.25))
    rig.certify()
    rig.warning("keep-out mask: the origin's yaw of 0.25 rad is applied; Nav2's costmaps ignore it")
    rig.publish("zones", mask(6.0, 1.0))
    rig.wait_for(lambda: "yaw" not in rig.status()[0].message)


def test_a_bad_mask_stops_planning_until_a_good_one_comes(start):
    rig = start(keepout_topic="zones")
    rig.feed()
    short = mask(6.0, 1.0)
    short.info.width += 1
    for bad, words in (
        (mask(6.0, 1.0, "odom"), "is in frame 'odom', and the map in 'map'"),
        (short, "9 cells"),
    ):
        rig.publish("zones", mask(6.0, 1.0))
        rig.certify()
        rig.publish("zones", bad)
        rig.wait_for_flag(False)
        assert "keep-out mask" in rig.refusal(words)


def test_the_mask_s_topic_can_be_changed_while_the_node_runs(start):
    rig = start()
    rig.feed()
    rig.certify()
    assert "keepout_topic: 'no good' is not a valid topic" in rig.set(keepout_topic="no good").reason
    rig.set(keepout_topic="zones")
    rig.wait_for_flag(False)
    rig.refusal("no keep-out mask")
    rig.publish("zones", mask(0.5, 2.0))
    assert pairs(rig.certify()) != STRAIGHT
    rig.set(keepout_topic="other")
    rig.refusal("other")
    rig.set(keepout_topic="")
    assert pairs(rig.certify()) == STRAIGHT


def test_a_call_with_goals_of_its_own_respects_the_mask(start):
    srv = pytest.importorskip("bap_certifier_interfaces.srv", reason="bap_certifier_interfaces is not built")
    from bap_certifier_interfaces.msg import Goal

    rig = start(keepout_topic="zones")
    rig.feed()
    request = srv.Assign.Request(goals=[Goal(pose=stamped(2.5, 2.5))])
    assert "no keep-out mask" in rig.call(srv.Assign, "assign", request).message
    rig.publish("zones", mask(2.0, 2.0))
    rig.certify()
    answer = rig.call(srv.Assign, "assign", request).assignment
    assert not answer.pairs and len(answer.unserved_goals) == 1


def test_a_dispatch_waits_for_the_mask_and_gives_up_a_goal_in_a_zone(start):
    pytest.importorskip("bap_certifier_interfaces.action", reason="bap_certifier_interfaces is not built")
    from support.missions import Missions, reached, reasons

    rig = start(keepout_topic="zones", stall_timeout=600)
    rig.send_map(rooms())
    missions = Missions(rig, [(1.0, 1.0)])
    job = missions.send({"inside": (2.5, 2.5), "outside": (1.0, 4.0)})
    rig.wait_for(lambda: "no keep-out mask" in job.status)
    rig.publish("zones", mask(2.0, 2.0))
    result = missions.finish(job)
    assert (reached(result), reasons(result.unreached)) == (
        {"outside": "robot_0"},
        {"inside": "inside a keep-out zone"},
    )


def test_a_fleet_arrives_although_every_map_of_a_stream_calls_for_a_new_plan(start):
    pytest.importorskip("bap_certifier_interfaces.action", reason="bap_certifier_interfaces is not built")
    from support.missions import ClearedMissions

    rig = start(coordinate=True, stall_timeout=600)
    shifted = (OccupancyGrid(rooms().data, 0.1, (step * 1e-7, 0)) for step in itertools.count())
    rig.send_map(next(shifted))
    missions = ClearedMissions(rig, [(1.0, 1.0), (3.0, 1.0)])
    rig.node.create_timer(0.1, lambda: rig.send_map(next(shifted)))
    assert missions.result(missions.send({"near": (1.0, 5.0), "far": (7.0, 5.0)})).success
