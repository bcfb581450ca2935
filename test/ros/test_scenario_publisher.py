"""The publisher of a scenario's map and work, with the real node."""

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid, Odometry
from std_msgs.msg import Header
from support.map_files import write_map, write_scenario

from bap_certifier.gazebo.parameters import TRUE_POSES
from bap_certifier.ros.messages import typed
from bap_certifier.ros.messages.conversions import pose_to_ros

MODULE = "bap_certifier.ros.gazebo.main"
FLOOR = {"pixels": np.full((6, 10), 254), "resolution": 1, "origin": [0, 0, 0]}


def locate(rig, name, x, y):
    odometry = Odometry(header=Header(frame_id="map"))
    odometry.pose.pose = pose_to_ros(x, y)
    rig.publish(f"{name}/true_pose", odometry)


def test_zones_go_out_as_a_mask_and_the_node_plans_round_them(start, tmp_path):
    write_map(tmp_path, **FLOOR)
    (tmp_path / "mask").mkdir()
    write_map(tmp_path / "mask", [[0]], resolution=4, origin=[3, 0, 0])
    file = write_scenario(tmp_path, keepout="mask/map.yaml", robots="{ada: [1, 1]}", goals="{dock: [9, 1]}")
    rig = start(**TRUE_POSES, robot_names=["ada"], keepout_topic="keepout_filter_mask")
    maps = rig.listen(OccupancyGrid, "map")
    rig.run(MODULE, {"scenario": str(file)})
    locate(rig, "ada", 1, 1)
    assert rig.certify()["bottleneck"]["upper"] > 11
    assert not any(rig.wait_for(lambda: maps)[0].data)


def test_another_map_can_be_published_in_place_of_the_true_one(start, tmp_path):
    (tmp_path / "other").mkdir()
    other = write_map(tmp_path / "other", **FLOOR)
    rig = start()
    maps = rig.listen(OccupancyGrid, "map")
    rig.run(MODULE, {"scenario": str(write_scenario(tmp_path)), "map": str(other), "send_work": False})
    assert rig.wait_for(lambda: maps)[0].info.width == 10
    rig.refusal("no goals have arrived")


@pytest.mark.skipif(not typed.HAS_JOBS, reason="bap_certifier_interfaces is not built")
def test_jobs_wait_for_the_whole_fleet_and_for_their_release(start, tmp_path):
    write_map(tmp_path, **FLOOR)
    jobs = "{now: {stops: [[1, 1]], allowed: [r1]}, later: {stops: [[4, 2.5]], release: 30, due: -1000}}"
    rig = start(**TRUE_POSES, robot_names=["r1", "r2"], coordinate=True, use_sim_time=True)
    states = rig.listen(typed.msg.FleetState, "bap_certifier/fleet_state")
    rig.run(MODULE, {"scenario": str(write_scenario(tmp_path, goals=None, jobs=jobs))})
    rig.set_clock(100)
    locate(rig, "r1", 1, 2)
    rig.wait_for(lambda: "the shift waits for r2" in rig.log)
    assert not rig.wait_for(lambda: states)[-1].jobs

    def names():
        return {job.name for job in states[-1].jobs}

    locate(rig, "r2", 6, 2)
    assert rig.wait_for(names) == {"now"}
    rig.set_clock(131)
    rig.wait_for(lambda: names() == {"now", "later"})
