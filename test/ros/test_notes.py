"""What the library doubts about a result or a map reaches the operator."""

import sys

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from support.ros import GOALS, ROBOTS, STRAIGHT, pairs, points, rooms

from bap_certifier import OccupancyGrid
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.ros.demo.remote import Client
from bap_certifier.ros.inputs.map import MapInput
from bap_certifier.ros.link import ManagerLink
from bap_certifier.ros.messages.conversions import grid_from_ros, grid_warnings
from bap_certifier.ros.parameters import NodeSettings
from bap_certifier.world import grid_world


def test_a_note_is_logged_once_and_shown_for_as_long_as_it_holds(start):
    rig = start(plan_rate=10)
    rig.feed(goals=[(1.0, 3.0), (1.2, 3.0)])
    assert "goal_0 and goal_1" in rig.warning("Two robots cannot stand")
    assert int(rig.status()[1]["plans"]) > 1 and rig.log.count("Two robots cannot stand") == 1
    rig.send_poses("goals", GOALS)
    rig.answer(lambda answer: pairs(answer) == STRAIGHT)
    rig.wait_for(lambda: rig.status()[0].level == DiagnosticStatus.OK)


def test_poses_in_a_wall_are_refused_with_the_remedy_and_snapped_on_request(start):
    rig = start(snap_distance=0.5)
    rig.feed(goals=[(4.95, 1.0)], robots=ROBOTS[:1])
    assert not rig.answer()["assignments"]
    rig.warning("Set snap_blocked")

    assert rig.set(snap_blocked=True).successful
    assert rig.certify()["assignments"][0]["length"] == pytest.approx(3.6, abs=1e-3)
    assert points(rig.paths_of(["robot_0"])["robot_0"])[-1] == pytest.approx([4.6, 1], abs=1e-3)

    rig.feed(goals=[(9.0, 1.0)], robots=[(5.05, 1.0)])
    rig.answer(lambda answer: any("first leg" in note for note in answer["notes"]))
    assert "robot_0" in rig.warning("crosses blocked cells")


def test_a_doubtful_map_is_named_until_it_is_read_as_meant(start):
    rig = start()
    rig.feed()
    rig.certify()
    rig.send_map(OccupancyGrid(rooms().data // 2, 0.1))
    rig.warning("no cell reaches occupied_threshold")
    assert rig.set(occupied_threshold=50).successful
    rig.wait_for(lambda: rig.status()[1]["warnings"] == "")


@pytest.mark.parametrize("method", ["tangent", "roadmap"])
def test_the_executor_leaves_the_reading_of_a_map_to_other_threads(method):
    options = {"safety_distance": 0.3, "occupied_threshold": 65, "method": method}
    called = set()
    with Client() as client:
        manager = FleetManager(settings := NodeSettings(options=options))
        source = MapInput(
            client.node, ManagerLink(client.node, manager, lambda: None), settings, lambda: None
        )
        client.send_map(OccupancyGrid(rooms().data // 2, 0.1))
        sys.setprofile(lambda frame, *_: called.add(frame.f_code))  # of this thread alone
        try:
            client.wait_for(lambda: source.review() or manager.warnings.current())
        finally:
            sys.setprofile(None)
    assert grid_from_ros.__code__ in called and grid_warnings.__code__ not in called
    assert {code.co_name for code in called if code.co_filename == grid_world.__file__} <= {"__init__"}
