"""What goes out on cleared_path, over DDS, for robots that are moved by hand."""

import time

import numpy as np
import pytest
from nav_msgs.msg import Path
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import String
from support.ros import points, rooms, stamped, yaw_of

from bap_certifier import OccupancyGrid

DRIVEN = {"coordinate": True, "plan_rate": 5.0, "pose_type": "pose", "stop_time": 0.3}


class Floor:
    """Robots that report where they were put, and move only when told to."""

    def __init__(self, rig, **places):
        self.rig, self.places, self.silent = rig, places, set()
        self.heard = {
            name: rig.listen(Path, f"{name}/cleared_path", QoSProfile(depth=100)) for name in places
        }
        for name, place in places.items():
            rig.publish(f"{name}/amcl_pose", stamped(*place))
        rig.node.create_timer(0.05, self._report)
        rig.send_map(rooms())

    def _report(self):
        for name in self.places.keys() - self.silent:
            self.rig.publish(f"{name}/amcl_pose", stamped(*self.places[name]))

    def cleared(self, name, condition=len):
        """Wait for a new clearance that meets the condition, and return its points."""
        heard = self.heard[name]
        heard.clear()
        return points(self.rig.wait_for(lambda: heard and condition(points(heard[-1])) and heard[-1]))

    def cleared_to(self, name, end):
        return self.cleared(name, lambda path: len(path) and np.allclose(path[-1], end, atol=1e-6))

    def stopped(self, name):
        self.cleared(name, lambda path: not len(path))


@pytest.fixture
def fleet(start):
    return lambda *names: start(**DRIVEN, robot_names=list(names))


def test_a_clearance_is_short_dense_repeated_and_not_latched(fleet):
    rig = fleet("a")
    floor = Floor(rig, a=(1.0, 1.0))
    rig.send_poses("goals", [(4.0, 1.0, 1.0)])
    path = floor.cleared_to("a", (3.0, 1.0))
    assert path[0] == pytest.approx((1.0, 1.0))
    assert np.diff(path[:, 0]).max() <= 0.05
    rig.wait_for_flag(True)
    (offer,) = rig.node.get_publishers_info_by_topic(f"{rig.namespace}/a/cleared_path")
    assert offer.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    assert offer.qos_profile.durability == DurabilityPolicy.VOLATILE

    plans = rig.status()[1]["plans"]
    for x in (2.5, 3.5):
        floor.places["a"] = (x, 1.0)
        floor.cleared("a", lambda path, x=x: len(path) and path[0, 0] == pytest.approx(x))
    last = floor.heard["a"][-1]
    assert (last.header.frame_id, yaw_of(last.poses[-1].pose)) == ("map", pytest.approx(1.0))
    assert rig.status()[1]["plans"] == plans, "the timer replaced a schedule under way"
    floor.places["a"] = (4.0, 1.0, 1.0)
    floor.stopped("a")


def test_new_goals_take_no_clearance_back_and_clearing_them_takes_all(fleet):
    rig = fleet("a")
    floor = Floor(rig, a=(1.0, 1.0))
    rig.send_poses("goals", [(4.0, 1.0)])
    floor.cleared_to("a", (3.0, 1.0))
    floor.heard["a"].clear()
    rig.send_poses("goals", [(3.0, 4.0)])
    rig.wait_for(lambda: points(rig.paths_of("a")["a"])[-1] == pytest.approx((3.0, 4.0)))
    assert points(rig.paths_of("a")["a"])[0] == pytest.approx((1.0, 1.0))
    assert all(points(path)[-1] == pytest.approx((3.0, 1.0)) for path in floor.heard["a"])
    floor.places["a"] = (2.93, 1.0)  # it stops a little short of the corner
    floor.cleared_to("a", (3.0, 3.0))
    rig.send_poses("goals", [])
    floor.stopped("a")


def test_nobody_moves_while_a_robot_could_be_anywhere(fleet):
    rig = fleet("a", "b")
    floor = Floor(rig, a=(1.0, 1.0))
    rig.send_poses("goals", [(4.0, 1.0)])
    rig.warning("waits for the first pose of 'b'")
    assert floor.heard["a"]
    assert not any(path.poses for path in floor.heard["a"])
    rig.publish("b/amcl_pose", stamped(9.0, 5.0))
    floor.cleared_to("a", (3.0, 1.0))


def test_a_robot_that_reports_itself_stuck_is_an_obstacle_until_it_takes_that_back(fleet):
    rig = fleet("a", "b")
    floor = Floor(rig, a=(2.5, 1.0), b=(1.0, 1.0))
    rig.send_poses("goals", [(4.3, 1.0)])
    floor.cleared_to("a", (4.3, 1.0))
    rig.publish("a/stuck", String(data="collision ahead"))
    floor.stopped("a")
    assert np.hypot(*(floor.cleared("b") - (2.5, 1.0)).T).min() >= 0.6
    rig.warning("'a' is an obstacle: collision ahead")
    rig.publish("a/stuck", String())
    floor.cleared_to("a", (4.3, 1.0))


def test_a_robot_that_falls_silent_keeps_others_out_of_all_its_clearance(fleet):
    rig = fleet("a", "b")
    floor = Floor(rig, a=(1.0, 3.0), b=(2.5, 5.5))
    rig.send_poses("goals", [(3.0, 3.0)])
    floor.cleared_to("a", (3.0, 3.0))
    floor.cleared("a")
    floor.cleared("a")
    floor.silent.add("a")
    floor.stopped("a")
    rig.send_poses("goals", [(2.5, 1.0)])
    path = rig.wait_for(lambda: rig.paths_of("b")["b"].poses and rig.paths_of("b")["b"])
    x, y = points(path).T
    assert np.hypot(x - x.clip(1.0, 3.0), y - 3.0).min() >= 0.6 - 1e-4


def test_a_wall_across_a_clearance_takes_it_back(fleet):
    rig = fleet("a")
    floor = Floor(rig, a=(1.0, 1.0))
    rig.send_poses("goals", [(4.0, 1.0)])
    floor.cleared_to("a", (3.0, 1.0))
    cells = rooms().data.copy()
    cells[:20, 25] = 100
    rig.send_map(OccupancyGrid(cells, 0.1))
    floor.stopped("a")
    assert floor.cleared("a")[-1, 1] > 2.0


@pytest.mark.parametrize("how", ["terminate", "parameter"])
def test_the_last_word_is_stop(fleet, how):
    rig = fleet("a")
    floor = Floor(rig, a=(1.0, 1.0))
    rig.send_poses("goals", [(4.0, 1.0)])
    floor.cleared("a")
    rig.process.terminate() if how == "terminate" else rig.set(coordinate=False)
    rig.wait_for(lambda: not floor.heard["a"][-1].poses)
    end = time.monotonic() + 0.5
    rig.wait_for(lambda: time.monotonic() > end)
    assert not floor.heard["a"][-1].poses


def test_without_coordinate_there_is_no_such_topic(start):
    rig = start()
    rig.feed()
    rig.certify()
    rig.paths_of(["robot_0"])
    assert not rig.node.count_publishers(f"{rig.namespace}/robot_0/cleared_path")
