"""Robots that are wrong about where they are, and clocks that are reset under them."""

from dataclasses import replace

import pytest
import shapely
from support.sensing import TWO_DOORS, Cluttered
from support.site import HALL, Watched, on_map

from bap_certifier.fleet.status import RobotActivity, fleet_status


class Unsure(Watched):
    error = 0.0

    def poses(self):
        poses = super().poses()
        return poses | {"a": replace(poses["a"], error=self.error)}


def test_a_robot_whose_pose_is_too_uncertain_is_stopped_and_named_until_that_is_over():
    site = Unsure(HALL, {"a": (1, 1), "b": (1, 5)}, max_pose_error=0.5)
    job = site.dispatch({"x": (9, 1), "y": (9, 5)}, allowed={"x": ("a",), "y": ("b",)})
    site.error = 0.5
    assert set(site.wait(2).cleared) == {"a", "b"}
    site.error = 0.51
    assert set(site.wait(0.1).cleared) == {"b"}
    status = fleet_status(site.manager).robots[0]
    assert status.activity is RobotActivity.LOST and "badly localised" in status.reason
    assert "'a' is left out: it is badly localised" in site.log and "a" not in site.wait(12).cleared
    site.error = 0.1
    assert site.finish(job, seconds=15)


def test_uncertainty_stops_nobody_unless_a_limit_is_set():
    site = Unsure(HALL, {"a": (1, 1)})
    site.error = 9.0
    assert site.finish(site.dispatch({"x": (3, 1)}), seconds=5)


@pytest.mark.parametrize("offset", [(1.0, 0.0), (1.2, 0.9)])
def test_a_robot_whose_costmap_does_not_match_the_map_is_named_and_finds_no_blockage(offset):
    site = Cluttered(TWO_DOORS, {"a": (4.0, 4)}, lidar=True, max_pose_error=0.3)
    site.robots["a"].pose_offset = offset
    site.wait(2).send([(3, 6)])
    assert not site.wait(2).cleared and not site.blockages
    assert "its costmap does not match the map" in fleet_status(site.manager).robots[0].reason
    site.robots["a"].pose_offset = (0.0, 0.0)
    assert site.run(15, site.served)


def test_a_large_pallet_is_a_blockage_and_no_wrong_pose():
    pallet = shapely.box(5.0, 2.5, 5.3, 5.5)
    site = Cluttered(TWO_DOORS, {"a": (4.3, 4)}, pallet, lidar=True, max_pose_error=0.3).wait(3)
    assert site.blockages and "localised" not in site.log


@pytest.mark.parametrize(
    ("setting", "back", "paused"), [(True, 4, True), (True, 0.5, False), (False, 4, False)]
)
def test_a_reset_of_the_clock_pauses_the_fleet_until_it_is_freed(setting, back, paused):
    site = Watched(HALL, {"a": (1, 1)}, pause_on_clock_reset=setting)
    job = site.submit("order", (9, 1))
    site.wait(3)._steps -= round(10 * back)
    site.robots["a"].time -= back
    step = site.manager.step(site.now, on_map({"a": site.robots["a"].position}))
    assert (step.clearances["a"] is None) == paused
    assert site.wait(20) and job.is_open == paused
    assert ("the clock was reset" in fleet_status(site.manager).robots[0].reason) == paused
    site.manager.pause(paused=False)
    site.work_off(15)
