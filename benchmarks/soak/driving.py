"""Ten robots serve a stream of goals in the depot, on simulated time.

Goals are added one by one, so that some always wait for a robot. One counts as reached when a robot whose
assigned path has ended on it comes within `arrival_distance`.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile

from bap_certifier.arrays import Floats
from bap_certifier.files import EXAMPLE, load_scenario
from bap_certifier.ros.demo.receiver import PathReceiver
from bap_certifier.ros.demo.remote import MAP_FRAME, RemoteNode
from bap_certifier.ros.messages.conversions import pose_to_ros
from bap_certifier.ros.messages.topics import PATH_TOPIC
from benchmarks.fleet import STEP, Fleet, Floor, parameters

ROBOTS, OPEN_GOALS = 10, 12
ARRIVAL = 0.25  # metres
PATIENCE = 300.0  # simulated seconds in which no goal is reached, after which those that are open are lost


@dataclass(eq=False)
class Goal:
    """One that is open."""

    place: Floats
    since: float
    robots: set[int] = field(default_factory=set)  # that have been sent to it


class Soak:
    """Keeps the world in step with the node, and the node supplied with goals."""

    def __init__(self, node: RemoteNode, seed: int, goals: int) -> None:
        self.node, self._random, self._total = node, np.random.default_rng(seed), goals
        self.pid = node.process.pid
        self._floor = Floor(load_scenario(EXAMPLE).world)
        self.fleet = Fleet(node, self._floor, self._floor.scatter(ROBOTS, self._random))
        self._assigned = [PathReceiver(node.node, name, PATH_TOPIC) for name in self.fleet.names]
        self._open: list[Goal] = []
        self.now = self._last_arrival = 1.0
        self._latest = -math.inf  # the stamp of the newest clearance
        self.waits: list[float] = []  # seconds from sending each goal to its being reached
        node.send_map(self._floor.grid)

    @property
    def done(self) -> int:
        """How many goals have been reached."""
        return len(self.waits)

    def step(self) -> None:
        """Raises `RuntimeError` for a contact or a lost goal, and `TimeoutError` if clearances cease."""
        self.fleet.drive()
        self.now += STEP
        self.fleet.report(self.now)
        self._count_arrivals()
        self._add_goals()
        self.node.wait_for(self._node_keeps_up)

    def finish(self) -> None:
        """Raises `RuntimeError` unless the node, too, holds all goals to be finished."""
        while not any(words in (reply := self.node.plan().message) for words in ('"goals": []', "no goals")):
            self.step()
            if self.now - self._last_arrival > 10:
                raise RuntimeError(f"the node still has goals: {reply}")

    def _node_keeps_up(self) -> bool:
        self.node.set_clock(self.now)
        time.sleep(0.002)
        stamps = [each.stamp for arrived in self.fleet.listen() for each in arrived]
        self._latest = max([self._latest, *stamps])
        return self._latest > self.now - 1.5 * STEP

    def _count_arrivals(self) -> None:
        for robot, receiver in enumerate(self._assigned):
            for end in (path.poses[-1, :2] for path in receiver.take() if len(path.poses)):
                for goal in self._open:
                    if math.dist(end, goal.place) < 1e-6:
                        goal.robots.add(robot)
        places = self.fleet.places
        for goal in list(self._open):
            if any(math.dist(places[robot], goal.place) <= ARRIVAL for robot in goal.robots):
                self._open.remove(goal)
                self.waits.append(self.now - goal.since)
                self._last_arrival = self.now
        if self.now - self._last_arrival > PATIENCE:
            lost = [goal.place.round(2).tolist() for goal in self._open]
            raise RuntimeError(f"no robot of {places.round(2).tolist()} comes to {lost}:\n{self.node.log}")

    def _add_goals(self) -> None:
        while len(self._open) < min(OPEN_GOALS, self._total - self.done):
            taken = [*self.fleet.places, *(goal.place for goal in self._open)]
            (place,) = self._floor.scatter(1, self._random, taken)
            self._open.append(Goal(place, self.now))
            message = PoseStamped(header=MAP_FRAME, pose=pose_to_ros(*place))
            self.node.publish("goal_pose", message, QoSProfile(depth=100))


@contextmanager
def soak_driving(seed: int, goals: int) -> Iterator[Soak]:
    """Start a node that drives the fleet to this many goals, and say afterwards how that went."""
    finishing = {"finish_goals": True, "arrival_distance": ARRIVAL, "use_sim_time": True}
    with RemoteNode(parameters(ROBOTS) | finishing) as node:
        soak = Soak(node, seed, goals)
        yield soak
        soak.finish()
    print(f"{ROBOTS} robots reached all {soak.done} goals in {soak.now:.0f} simulated seconds.")
    print(f"A goal was open for {np.median(soak.waits):.0f} s (median), and {max(soak.waits):.0f} s at most.")
    print(soak.fleet.verdict())
