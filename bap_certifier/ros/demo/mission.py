"""Let the node drive `demo_fleet` across the depot, and animate the odometry that was heard."""

import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
from nav_msgs.msg import Odometry
from scipy.spatial.distance import cdist, pdist

from bap_certifier.arrays import Floats
from bap_certifier.files import EXAMPLE, load_scenario
from bap_certifier.options import Options
from bap_certifier.plot import style
from bap_certifier.plot.animation import save_animation
from bap_certifier.plot.motion import FleetMotion
from bap_certifier.ros.demo.remote import Client, RemoteNode

_SCENARIO = EXAMPLE.with_name("rush.yaml")
_BODY = 0.3  # metres of radius: the scenario's safety_distance, less the node's stop_tolerance
_ARRIVED = 0.15  # metres from a goal
_TIMEOUT = 240.0  # seconds
_SAMPLE_SECONDS = 0.02  # between the moments at which distances are measured


def show_mission(film: Path) -> bool:
    """Run the mission in real time and save it as a GIF. Return whether all arrived without a contact."""
    scenario = load_scenario(_SCENARIO)
    goals = {name: np.array(place[:2]) for name, place in scenario.goals.items()}
    with RemoteNode({**scenario.options, "robot_names": list(scenario.robots)}) as node:
        recorder = _OdometryRecorder(node, list(scenario.robots))
        fleet = node.run("bap_certifier.ros.demo.simulator", {"scenario": str(_SCENARIO)})
        print(f"Started certifier_node and demo_fleet as processes {node.process.pid} and {fleet.pid}.")
        print(f"{len(scenario.robots)} robots now cross the depot in real time, in about 30 s.", flush=True)
        deadline = time.monotonic() + _TIMEOUT
        while len(recorder.arrivals(goals)) < len(goals) and time.monotonic() < deadline:
            node.spin_once()

    arrivals = recorder.arrivals(goals)
    radii = dict.fromkeys(scenario.robots, _BODY)
    motion = FleetMotion(
        trajectories=recorder.trajectories(), radii=radii, goals=goals, destinations=arrivals
    )
    start, end = motion.span()
    nearest = min(
        pdist(points).min()
        for points in motion.positions(np.arange(start, end + _SAMPLE_SECONDS, _SAMPLE_SECONDS))
    )
    passed = bool(len(arrivals) == len(goals) and nearest > 2 * _BODY)
    title = f"Driven over DDS: {len(arrivals)} of {len(goals)} goals reached in {end - start:.1f} s"
    print(f"{title}. Robots of {2 * _BODY:g} m across kept their centres {nearest:.2f} m apart or more.")
    colour = style.CERTIFIED if passed else style.UNCERTIFIED
    options = Options(**scenario.options)
    save_animation(film, scenario.world, motion, options, title=title, colour=colour, progress=True)
    print(f"Saved {film}")
    return passed


class _OdometryRecorder:
    """A record of each robot's odometry, as rows of t, x, y."""

    def __init__(self, client: Client, robots: list[str]) -> None:
        self._rows: dict[str, list[tuple[float, float, float]]] = {name: [] for name in robots}
        for name in robots:
            client.node.create_subscription(Odometry, f"{name}/odom", partial(self._note, name), 100)

    def arrivals(self, goals: Mapping[str, Floats]) -> dict[str, Floats]:
        """Return, for each robot that stands on a goal, that goal's x and y."""
        resting = {
            name: rows[-1][1:]
            for name, rows in self._rows.items()
            if len(rows) > 1 and rows[-1][1:] == rows[-2][1:]
        }
        names, points = list(resting), list(goals.values())
        near = cdist(np.reshape(list(resting.values()), (-1, 2)), points) < _ARRIVED
        return {names[robot]: points[goal] for robot, goal in np.argwhere(near)}

    def trajectories(self) -> dict[str, Floats]:
        """Return the rows from the moment at which the first robot set off, which is t = 0."""
        tracks = {name: np.array(rows) for name, rows in self._rows.items()}
        departure = min(_departure(rows) for rows in tracks.values())
        return {name: rows[rows[:, 0] >= departure] - (departure, 0, 0) for name, rows in tracks.items()}

    def _note(self, name: str, message: Odometry) -> None:
        stamp, at = message.header.stamp, message.pose.pose.position
        self._rows[name].append((stamp.sec + stamp.nanosec * 1e-9, at.x, at.y))


def _departure(rows: Floats) -> float:
    """Return the last time at which a robot was still on its start."""
    away = np.flatnonzero((rows[:, 1:] != rows[0, 1:]).any(axis=1))
    return float(rows[away[0] - 1 if len(away) else -1, 0])
