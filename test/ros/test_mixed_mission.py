"""Faulty robots of three sizes obey `cleared_path` alone, over DDS, while shapely judges every step."""

import pytest

pytest.importorskip("bap_certifier_interfaces.action")

import numpy as np
import shapely
from std_srvs.srv import Trigger
from support.mission import PARAMETERS, SAFETY, Mission
from support.missions import Missions, reached

from bap_certifier.ros.demo.remote import RemoteNode

# Cog is busy in the packing room's near door, which is too narrow for the forklift. Dash is in the way
# to the far one.
STARTS = {
    "forklift": (17.8, 3.9),
    "ada": (14.0, 4.8),
    "bolt": (13.5, 0.9),
    "cog": (19.1, 1.3),
    "dash": (23.0, 6.8),
}
GOALS = {"pallet": (25.0, 4.7), "labels": (21.0, 4.6), "returns": (21.0, 1.2), "bin": (27.5, 1.2)}
ALLOWED = {"pallet": ["forklift"], "labels": ["ada", "bolt"], "returns": ["ada", "bolt"], "bin": ["cog"]}
RADII = dict.fromkeys(STARTS, SAFETY) | {"bolt": 0.55, "forklift": 0.75}
DELAY, STALL_TIMEOUT = 14.0, 6.0  # seconds
NEAR_DOOR, FAR_DOOR = shapely.box(19.0, 0.6, 19.2, 2.0), shapely.box(27.4, 5.8, 29.0, 6.0)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_mixed_fleet_arrives_untouched_with_the_wide_robot_going_round_and_the_busy_one_waiting(seed):
    unloaded = list((RADII | {"forklift": SAFETY}).values())  # only the dispatch says how wide it is
    fleet = {"robot_names": list(STARTS), "radii": unloaded, "stall_timeout": STALL_TIMEOUT}
    with RemoteNode(PARAMETERS | fleet | {"use_sim_time": True}) as node:
        client = Missions(node)
        mission = Mission(node, simulated=True, seed=seed, starts=STARTS, radii=RADII)
        mission.run_for(1)
        free_at, trail, cleared_at = mission.now + DELAY, [], []
        job = client.send(
            GOALS, radii={"forklift": RADII["forklift"]}, delays={"cog": DELAY}, allowed=ALLOWED
        )

        def watch():
            node.spin_once(0)
            trail.append([robot.position for robot in mission.robots.values()])
            if any(map(len, mission.cleared["cog"])):
                cleared_at.append(mission.now)
            return job.ended.result()

        mission.run_until(lambda: watch() or mission.now > free_at - DELAY / 2, DELAY)
        replanned = node.start_call(Trigger, "plan", Trigger.Request())
        result = mission.run_until(watch, 120).result

        assert result.success and replanned.result().success
        assert all(robot in ALLOWED[goal] for goal, robot in reached(result).items())
        assert free_at - 0.2 <= cleared_at[0] < free_at + 2  # the node's clock is up to 0.15 s behind
        tracks = dict(zip(STARTS, shapely.linestrings(np.swapaxes(trail, 0, 1)), strict=True))
        assert tracks["forklift"].intersects(FAR_DOOR) and not tracks["forklift"].intersects(NEAR_DOOR)
        assert tracks["bolt"].intersects(NEAR_DOOR)
        trips = [trip for each in job.feedback for trip in each.under_way]
        assert any(trip.waits_for == "cog" for trip in trips)
        assert not any(each.stuck for each in job.feedback)
        assert "stall_timeout" not in node.log and "Traceback" not in node.log
