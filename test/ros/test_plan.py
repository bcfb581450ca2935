import threading

from rclpy.clock import Clock
from support.ros import rooms

from bap_certifier import Certifier
from bap_certifier.ros.planning.plan import Snapshot, make_plan


def test_robots_keep_their_places_when_the_goals_are_renumbered():
    certifier = Certifier(rooms(), safety_distance=0.3, tolerance=5)

    def plan(robots, places, previous=None):
        goals = {f"goal_{index}": (*place, 0.0) for index, place in enumerate(places)}
        rest = {"frame": "map", "speeds": None, "left_out": (), "path_spacing": 0.05}
        snapshot = Snapshot(certifier=certifier, robots=robots, goals=goals, **rest)
        return make_plan(snapshot, previous, Clock(), threading.Event())

    first = plan({"ada": (1, 1), "bolt": (2, 1), "cog": (3, 1)}, [(3, 2), (1, 2), (2, 2)])
    second = plan({"ada": (2, 1), "bolt": (1, 1), "cog": (3, 1)}, [(1, 2), (2, 2)], first)
    assert {robot: path[-1, 0] for robot, path in second.paths.items()} == {"ada": 1, "bolt": 2}
