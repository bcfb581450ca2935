import numpy as np
import pytest
from support.site import HALL, Watched, on_map, settings_of

from bap_certifier.fleet.mission import Mission
from bap_certifier.sim.model import RobotModel
from bap_certifier.sim.simulation import Simulation

ERRING = RobotModel(
    acceleration=1, turn_rate=2, path_latency=0.2, pose_latency=0.1, jitter=1, pose_noise=0.02
)


@pytest.mark.parametrize("coordinate", [False, True])
def test_an_ideal_robot_arrives_when_its_distance_and_the_plans_latency_say(coordinate):
    site = Simulation(settings_of(coordinate=coordinate), HALL, {"ada": (1, 1)}, plan_latency=0.5)
    dispatch, start = site.manager.submit(Mission(goals=on_map({"dock": (9, 1, 2.0)}))), site.now
    assert site.run(20, lambda: dispatch.success)
    assert dispatch.reached[0].reached_at - start == pytest.approx(0.5 + 8, abs=0.11)
    site.run(2)
    assert [*site.robots["ada"].position, site.robots["ada"].yaw] == pytest.approx([9, 1, 2], abs=1e-6)


def test_a_seed_gives_the_same_shift_again_and_another_seed_another():
    def shift(seed):
        site = Watched(HALL, {"a": (1, 1), "b": (9, 1)}, [(7, 5), (3, 5)], ERRING, seed=seed).wait(3)
        return np.array([robot.report.position for robot in site.robots.values()])

    assert (shift(1) == shift(1)).all() and (shift(1) != shift(2)).any()
