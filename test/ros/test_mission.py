"""Twelve faulty robots cross the depot by `cleared_path` alone, through a shift in which much goes wrong."""

import math

import numpy as np
import pytest
import shapely
from support.mission import PARAMETERS, RUSH, Floor, Mission
from visualization_msgs.msg import MarkerArray

from bap_certifier.ros.demo.remote import RemoteNode

DOOR = (19.0, 0.6, 19.2, 2.0)  # of the packing room, which has another at its far end
DROPPED = ("rack_a", "rack_c", "rack_f", "dock", "labels")
NEW_GOALS = [(10.0, 12.0), (14.0, 7.0), (13.0, 19.0), (20.0, 10.3)]


def change_the_goals(mission):
    """Leave as many as there will be robots, and add one in a rack."""
    goals = [place for name, place in RUSH.goals.items() if name not in DROPPED] + NEW_GOALS + [(15.0, 9.0)]
    mission.node.send_poses("goals", goals)
    return goals


def close_the_door(mission):
    """Close it in the face of a robot that has been cleared nearly up to it."""
    door = shapely.box(*DOOR)
    mission.run_until(lambda: any(door.distance(shapely.Point(r.position)) < 2 for r in mission.living), 60)
    mission.lay(Floor(DOOR))


def kill_a_robot(mission, rng):
    """Kill one at speed, and return where it may have got to: anywhere that it was cleared to."""
    robots = mission.robots.items()
    driving = mission.run_until(lambda: [name for name, r in robots if r.speed > 0.5 and len(r.path) > 1], 30)
    name = driving[rng.integers(len(driving))]
    victim, cleared = mission.robots[name], mission.cleared[name]
    last_heard, count = victim.path, len(cleared)
    victim.silent = victim.deaf = True
    victim.coasting = rng.random() < 0.5  # as Nav2 does without a client
    victim.halted = not victim.coasting
    mission.run_until(lambda: not len(cleared[-1]), 30)
    return shapely.MultiPoint(np.vstack([last_heard, *cleared[count - 1 :]]))


def kill_the_node(mission):
    """Send the fleet home, and kill the node once it is rolling."""
    mission.node.send_poses("goals", RUSH.robots.values())
    mission.run_until(lambda: sum(robot.speed > 0.5 for robot in mission.living) >= 4, 30)
    mission.node.process.kill()
    mission.node.process.wait()
    mission.run_for(1.5)
    places = np.array([robot.position for robot in mission.living])
    mission.run_for(2)
    assert np.array_equal(places, [robot.position for robot in mission.living])


def work_a_shift(mission, seed):
    rng = np.random.default_rng(seed)
    mission.node.send_poses("goals", RUSH.goals.values())
    mission.run_until(lambda: any(robot.speed for robot in mission.living), 60)
    mission.run_for(rng.uniform(4, 7))
    goals = change_the_goals(mission)
    close_the_door(mission)
    mission.run_for(rng.uniform(1, 4))
    wreck = kill_a_robot(mission, rng)

    reachable = mission.floor.reachable(goals, [robot.position for robot in mission.living], [wreck])
    assert len(goals) / 2 < len(reachable) < len(goals)
    mission.run_until(lambda: not mission.unreached(reachable), 240)
    assert sum(robot.stalls for robot in mission.robots.values()) >= 5
    kill_the_node(mission)


@pytest.mark.parametrize(("simulated", "seed"), [(True, 0), (False, 1)], ids=["simulated time", "wall time"])
def test_every_goal_in_reach_is_reached_untouched_and_killing_the_node_stops_the_fleet(simulated, seed):
    with RemoteNode(PARAMETERS | ({"use_sim_time": True} if simulated else {})) as node:
        work_a_shift(Mission(node, simulated=simulated, seed=seed), seed)
        assert "Traceback" not in node.log


def test_the_markers_show_a_robot_where_it_waits_with_an_arrow_to_the_one_in_its_way():
    with RemoteNode(PARAMETERS | {"use_sim_time": True, "stall_timeout": 1000}) as node:
        mission = Mission(node, simulated=True, seed=0)
        mission.robots["bolt"].halted = True  # it is to go through the door before ada and cog
        node.send_poses("goals", RUSH.goals.values())
        ada, bolt = mission.robots["ada"], mission.robots["bolt"]
        mission.run_until(lambda: math.dist(ada.position, RUSH.robots["ada"]) > 0.3 and not len(ada.path), 60)
        pictures = node.listen(MarkerArray, "bap_certifier/markers")

        def arrows():
            mission.step()
            markers = [each for picture in pictures for each in picture.markers if each.ns == "waits"]
            return [np.array([(point.x, point.y) for point in each.points]) for each in markers]

        node.wait_for(
            lambda: any(np.allclose(ends, [ada.position, bolt.position], atol=0.05) for ends in arrows())
        )
