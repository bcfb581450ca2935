"""Thousands of plans, with maps and goals changing and bad messages mixed in.

Every call must be answered, and no flag may be false. Calls race with the changes on purpose. Each certified
answer is checked by brute force, against inputs that the node can have held: those just sent or those
before, and never older ones once it has shown the newer.
"""

import itertools
import json
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool, Header
from std_srvs.srv import Trigger

from bap_certifier import Certifier, OccupancyGrid
from bap_certifier.arrays import Floats
from bap_certifier.ros.demo.remote import RemoteNode
from bap_certifier.ros.messages.conversions import grid_to_ros, poses_to_ros

RADIUS, SIZE, SIDE = 0.3, 5, 20.0  # metres; robots, and goals; metres
TOPICS = ("map", "goals", "robot_poses")


@dataclass(frozen=True)
class World:
    """The node's inputs. A certifier stands for its map; None for an input that was refused."""

    map: Certifier | None
    goals: Floats | None
    robot_poses: Floats | None

    def explains(self, reply: Trigger.Response) -> bool:
        """Whether this is the right reply to these inputs."""
        if self.map is None or self.goals is None or self.robot_poses is None:
            return not reply.success and "refused" in reply.message
        if not reply.success:
            return False
        lengths = self.map.bounds(self.robot_poses, self.goals)[1]
        best = lengths[range(SIZE), list(itertools.permutations(range(SIZE)))].max(axis=1).min()
        pairs = json.loads(reply.message)["assignments"]
        told = np.array([each["length"] for each in pairs])
        true = np.array([lengths[_index(each["robot"]), _index(each["goal"])] for each in pairs])
        return len(pairs) == SIZE and np.allclose(told, true, rtol=0, atol=1e-6) and true.max() <= best + 2e-6


class Soak:
    """Changes one input at a time, and calls until the node has caught up."""

    def __init__(self, node: RemoteNode, seed: int) -> None:
        self.node, self._random = node, np.random.default_rng(seed)
        self.pid = node.process.pid
        history = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._flags = node.listen(Bool, "bap_certifier/certified", history)
        self._world = World(None, None, None)
        self.counts: Counter[str] = Counter()
        for topic in TOPICS:
            self._send(topic, bad=False)
        node.plan_once_fed()

    @property
    def done(self) -> int:
        """How many plans have been checked."""
        return self.counts["certified answers"]

    def step(self) -> None:
        """Make one change. Raises `RuntimeError` for a wrong answer, and `TimeoutError` for none."""
        before = self._world
        refused = [topic for topic in TOPICS if getattr(before, topic) is None]
        topic = refused[0] if refused else str(self._random.choice(TOPICS, p=(0.2, 0.4, 0.4)))
        early = self.node.start_call(Trigger, "plan", Trigger.Request())  # the change lands in its plan
        self._send(topic, bad=not refused and self._random.random() < 0.15)
        if self._is_current(self.node.wait_for(early.result), before):
            self.counts["calls overtaken by a change"] += 1
        self.node.wait_for(lambda: self._is_current(self.node.plan(), before))
        calls = [self.node.start_call(Trigger, "plan", Trigger.Request()) for _ in range(2)]
        for call in calls:
            reply = self._counted(self.node.wait_for(call.result))
            if not self._world.explains(reply):
                raise RuntimeError(f"an answer for replaced inputs: {reply.message}")
        self.node.wait_for(lambda: self._flags and self._flags[-1].data == reply.success)
        del self._flags[:-1]

    def _is_current(self, reply: Trigger.Response, before: World) -> bool:
        if self._world.explains(self._counted(reply)):
            return True
        if not before.explains(reply):
            raise RuntimeError(f"a wrong answer: {reply.message}")
        return False

    def _counted(self, reply: Trigger.Response) -> Trigger.Response:
        self.counts["certified answers" if reply.success else "refusals"] += 1
        return reply

    def _send(self, topic: str, *, bad: bool) -> None:
        header, value = Header(frame_id="map"), self._new_map() if topic == "map" else self._new_places()
        if isinstance(value, Certifier):
            message = grid_to_ros(header, value.world)
            faults = [(message.info, "width", 7), (message.info, "resolution", 0.0)]
        else:
            message = poses_to_ros(header, value)
            faults = [
                (message.poses[0].position, "x", math.nan),
                (message.poses[1].orientation, "z", math.inf),
            ]
        if bad:
            setattr(*[*faults, (header, "frame_id", "")][self._random.integers(3)])
        self.node.publish(topic, message)
        self._world = replace(self._world, **{topic: None if bad else value})
        self.counts["bad messages" if bad else f"changes of {topic}"] += 1

    def _new_map(self) -> Certifier:
        """Racks of random lengths in fixed rows, so that the aisles between stay safe and connected."""
        cells = np.zeros((400, 400), bool)
        for row in range(30, 400, 80):
            start = self._random.integers(20, 150)
            cells[row : row + 20, start : self._random.integers(start + 50, 380)] = True
        return Certifier(OccupancyGrid(cells, SIDE / 400), safety_distance=RADIUS)

    def _new_places(self) -> Floats:
        aisles = 4.0 * self._random.integers(1, 5, SIZE) + self._random.uniform(-1, 1, SIZE)
        return np.column_stack([self._random.uniform(1, SIDE - 1, SIZE), aisles])


def _index(name: str) -> int:
    return int(name.rpartition("_")[2])


@contextmanager
def soak_planning(seed: int) -> Iterator[Soak]:
    """Start a node that plans at 5 Hz, and say afterwards what it went through."""
    with RemoteNode({"plan_rate": 5, "safety_distance": RADIUS}) as node:
        soak = Soak(node, seed)
        yield soak
    print(", ".join(f"{count} {what}" for what, count in sorted(soak.counts.items())))
    print("Every call was answered and no flag was false.")
