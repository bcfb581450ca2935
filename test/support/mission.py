"""Faulty robots in the bundled depot, driven by a certifier in another process, with shapely as the judge."""

import math
import time

import numpy as np
import shapely
from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile
from rclpy.time import Time
from std_msgs.msg import Header
from support.grids import obstacles

from bap_certifier import OccupancyGrid
from bap_certifier.files import EXAMPLE, load_scenario
from bap_certifier.ros.demo.receiver import PathReceiver
from bap_certifier.ros.demo.remote import PATIENCE
from bap_certifier.ros.messages.conversions import pose_to_ros
from bap_certifier.sim.robot import RobotModel, SimulatedRobot

# Its controller is a sloppier one than the Nav2 parameters that we ship give.
FAULTY = RobotModel(
    speed=0.8,
    acceleration=2.5,
    turn_rate=1.8,
    pursuit_distance=0.45,
    goal_tolerance=0.06,
    path_latency=0.2,
    pose_latency=0.15,
    jitter=1,
    pose_noise=0.03,
    stall_interval=15,
    stall_duration=3,
)
RUSH = load_scenario(EXAMPLE.with_name("rush.yaml"))
SAFETY, STRAYING, ARRIVED = 0.4, 0.15, 0.25  # metres
BODY = SAFETY - STRAYING - FAULTY.pose_noise  # the largest radius that the manual allows
PARAMETERS = {
    "coordinate": True,
    "robot_names": list(RUSH.robots),
    "pose_type": "pose",
    "safety_distance": SAFETY,
}
STEP = 0.05  # seconds between poses
_MOST_LAG = 0.15  # simulated seconds by which the world may run ahead of the node


class Floor:
    """The depot with some boxes added, as a grid and as shapely sees it."""

    def __init__(self, *boxes):
        depot = RUSH.world
        cells, corner = depot.data.copy(), np.array(depot.origin[:2])
        for box in boxes:
            (x0, y0), (x1, y1) = np.rint((np.reshape(box, (2, 2)) - corner) / depot.resolution).astype(int)
            cells[y0:y1, x0:x1] = 100
        self.grid = OccupancyGrid(cells, depot.resolution, depot.origin)
        self.solid = shapely.transform(obstacles(self.grid), lambda points: points + corner)

    def reachable(self, goals, starts, wrecks=()):
        """The goals to which a way leads from one of the starts, with some room to spare beside wrecks."""
        taken = [self.solid.buffer(SAFETY), *(each.buffer(2 * SAFETY + 0.15) for each in wrecks)]
        rooms = shapely.get_parts(self.solid.envelope.difference(shapely.union_all(taken)))
        manned = shapely.union_all([room for room in rooms if room.intersects(shapely.MultiPoint(starts))])
        return [goal for goal in goals if manned.contains(shapely.Point(goal[:2]))]


class Mission:
    """Every step is judged: an assertion fails as soon as a robot touches another, or a wall.

    A robot's body is its radius in `radii`, or else SAFETY, less the margin that the manual asks for.

    Attributes:
        now: Seconds on the node's clock.
        cleared: By robot, every clearance that the node has sent, as rows of x, y.
        between_robots, to_walls: The least distances so far from a robot's centre, in metres.
    """

    def __init__(self, node, *, simulated, seed, starts=RUSH.robots, radii=None):
        self.node, self._simulated = node, simulated
        self.now = 1.0 if simulated else time.time()
        self.robots, self.cleared = {}, {name: [] for name in starts}
        for index, (name, place) in enumerate(starts.items()):
            rng = np.random.default_rng([seed, index])
            self.robots[name] = SimulatedRobot(
                (*place[:2], rng.uniform(-math.pi, math.pi)), FAULTY, rng, self.now
            )
        self._bodies = np.array([(radii or {}).get(name, SAFETY) - SAFETY + BODY for name in starts])
        self.between_robots = self.to_walls = math.inf
        self._receivers = {name: PathReceiver(node.node, name) for name in self.robots}
        self._latest = -math.inf  # the stamp of the newest clearance
        self._pairs = np.triu_indices(len(self.robots), 1)
        self.lay(Floor())
        for name, robot in self.robots.items():
            self._publish(name, robot.report)

    @property
    def living(self):
        return [robot for robot in self.robots.values() if not robot.silent]

    def lay(self, floor):
        self.floor = floor
        self.node.send_map(floor.grid)

    def unreached(self, goals):
        """The goals on which no living robot stands."""
        resting = [robot.position for robot in self.living if not robot.speed]
        return [goal for goal in goals if all(math.dist(at, goal[:2]) > ARRIVED for at in resting)]

    def run_until(self, condition, seconds):
        """Return the condition's first true value. It must come within this time."""
        deadline = self.now + seconds
        while not (value := condition()):
            assert self.now < deadline, f"not within {seconds} s:\n{self._whereabouts()}\n{self.node.log}"
            self.step()
        return value

    def run_for(self, seconds):
        """Give the robots this much driving, which on a busy machine takes more of the wall's time."""
        for _ in range(round(seconds / STEP)):
            self.step()

    def step(self):
        seconds = self._advance_clock()
        self._listen()
        before = [robot.position for robot in self.robots.values()]
        for name, robot in self.robots.items():
            robot.time, reported = self.now - seconds, robot.report
            robot.step(seconds)
            if robot.report is not reported:
                self._publish(name, robot.report)
        self._judge(before, [robot.position for robot in self.robots.values()])

    def _advance_clock(self):
        """Return for how long the robots drive. If this process was kept waiting, so were they."""
        if not self._simulated:
            time.sleep(max(self.now + STEP - time.time(), 0))
            self.now = time.time()
            return STEP
        self.now += STEP
        self.node.set_clock(self.now)
        deadline = time.monotonic() + PATIENCE
        while self._latest < self.now - _MOST_LAG and self.node.process.poll() is None:
            assert time.monotonic() < deadline, f"the clearances have stopped:\n{self.node.log}"
            time.sleep(0.002)
            self._listen()
            if time.monotonic() > deadline - PATIENCE + 0.1:
                self.node.set_clock(self.now)  # the clock is heard best-effort
        return STEP

    def _listen(self):
        for name, receiver in self._receivers.items():
            for clearance in receiver.take():
                self.cleared[name].append(clearance.poses[:, :2])
                self.robots[name].receive(self.cleared[name][-1])
                self._latest = max(self._latest, clearance.stamp)

    def _publish(self, name, report):
        header = Header(frame_id="map", stamp=Time(nanoseconds=round(report.stamp * 1e9)).to_msg())
        message = PoseStamped(header=header, pose=pose_to_ros(*report.position, report.yaw))
        self.node.publish(f"{name}/amcl_pose", message, QoSProfile(depth=5))

    def _judge(self, before, after):
        swept = shapely.linestrings(np.stack([before, after], axis=1))
        one, other = self._pairs
        apart, clear = shapely.distance(swept[one], swept[other]), shapely.distance(swept, self.floor.solid)
        self.between_robots, self.to_walls = min(self.between_robots, *apart), min(self.to_walls, *clear)
        room = self._bodies[one] + self._bodies[other]
        assert (apart > room).all(), f"two robots touch:\n{self._whereabouts()}\n{self.node.log}"
        assert (clear > self._bodies).all(), (
            f"a robot touches a wall:\n{self._whereabouts()}\n{self.node.log}"
        )

    def _whereabouts(self):
        return "\n".join(
            f"{name}{' (dead)' if robot.silent else ''} at {robot.position.round(2)}, "
            f"cleared to {robot.path[-1].round(2) if len(robot.path) else 'nowhere'}"
            for name, robot in self.robots.items()
        )
