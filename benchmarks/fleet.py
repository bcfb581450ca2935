"""Simulated robots that obey the clearances of a node in another process, and a watch for contacts."""

import math
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile
from rclpy.time import Time
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist
from std_msgs.msg import Header

from bap_certifier import OccupancyGrid
from bap_certifier.arrays import Floats
from bap_certifier.ros.demo.receiver import PathReceiver, ReceivedPath, deliver
from bap_certifier.ros.demo.remote import Client
from bap_certifier.ros.messages.conversions import pose_to_ros
from bap_certifier.sim.robot import RobotModel, SimulatedRobot

SAFETY, BODY = 0.4, 0.3  # metres of radius; they differ by the node's stop_tolerance
SPEED, STEP = 0.8, 0.1  # m/s; seconds between poses

_GLANCES = 4  # in each step, at which contact is looked for
_STREAM = QoSProfile(depth=5)


def parameters(size: int) -> dict[str, object]:
    """Return those that make the node drive a `Fleet` of this size."""
    names = [f"robot_{index}" for index in range(size)]
    return {"coordinate": True, "robot_names": names, "pose_type": "pose", "safety_distance": SAFETY}


class Floor:
    """A map that is not turned, and the distances to its walls."""

    def __init__(self, grid: OccupancyGrid) -> None:
        self.grid = grid
        self._blocked = cKDTree(self._centres(grid.data != 0))
        self._free = self._centres(grid.data == 0)

    def room(self, points: Floats) -> Floats:
        """Return a lower bound on each point's distance from the blocked cells."""
        return self._blocked.query(points)[0] - self.grid.resolution / math.sqrt(2)

    def scatter(
        self,
        count: int,
        random: np.random.Generator,
        taken: Sequence[Floats] = (),
        x_range: tuple[float, float] = (-math.inf, math.inf),
    ) -> Floats:
        """Return safe points that leave room for a robot between them, and from those that are taken."""
        points, (left, right) = list(taken), x_range
        while len(points) < len(taken) + count:
            point = self._free[random.integers(len(self._free))]
            fits = left <= point[0] <= right and self.room(point) > SAFETY + 0.1
            if fits and all(math.dist(point, at) > 3 * SAFETY for at in points):
                points.append(point)
        return np.array(points[len(taken) :])

    def _centres(self, cells: np.ndarray) -> Floats:
        return (np.argwhere(cells)[:, ::-1] + 0.5) * self.grid.resolution + self.grid.origin[:2]


class Fleet:
    """The robots `robot_0`, `robot_1` and so on.

    Attributes:
        between_robots, to_walls: The least distances so far from a robot's centre, in metres.
    """

    def __init__(self, client: Client, floor: Floor, starts: Floats) -> None:
        self._client, self._floor = client, floor
        self.names = [f"robot_{index}" for index in range(len(starts))]
        self._robots = [SimulatedRobot(place, RobotModel(SPEED)) for place in starts]
        self._receivers = [PathReceiver(client.node, name, depth=100) for name in self.names]
        self.between_robots = self.to_walls = math.inf

    @property
    def places(self) -> Floats:
        """Rows of x, y."""
        return np.array([robot.position for robot in self._robots])

    def listen(self) -> list[list[ReceivedPath]]:
        """Obey the clearances that have arrived, and return them by robot."""
        arrived = [list(receiver.take()) for receiver in self._receivers]
        for robot, clearances in zip(self._robots, arrived, strict=True):
            if clearances:
                deliver(clearances[-1].poses, robot)
        return arrived

    def drive(self) -> None:
        """Move on by one step. Raises `RuntimeError` if a robot touches another, or a wall."""
        for _ in range(_GLANCES):
            for robot in self._robots:
                robot.step(STEP / _GLANCES)
            places = self.places
            self.between_robots = min(self.between_robots, pdist(places).min())
            self.to_walls = min(self.to_walls, self._floor.room(places).min())
            if self.between_robots <= 2 * BODY or self.to_walls <= BODY:
                raise RuntimeError(f"a contact among the robots at {places.round(2).tolist()}")

    def report(self, now: float) -> None:
        """Publish every robot's pose."""
        header = Header(frame_id="map", stamp=Time(nanoseconds=round(now * 1e9)).to_msg())
        for name, robot in zip(self.names, self._robots, strict=True):
            message = PoseStamped(header=header, pose=pose_to_ros(*robot.position, robot.yaw))
            self._client.publish(f"{name}/amcl_pose", message, _STREAM)

    def verdict(self) -> str:
        """Return a sentence on how near the robots came."""
        return (
            f"No contact: centres stayed {self.between_robots:.2f} m apart and {self.to_walls:.2f} m from "
            f"walls, with bodies of radius {BODY:g} m."
        )
