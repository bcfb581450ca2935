"""A shift of deliveries in which the node is killed again and again, judged by the robots' true motion."""

import itertools
import random
import time

import numpy as np
import pytest

pytest.importorskip("bap_certifier_interfaces.action")

import shapely
from bap_certifier_interfaces.msg import JobStatus
from bap_certifier_interfaces.srv import SubmitJobs
from support.grids import obstacles
from support.jobs import Floor, JobClient, driven, job, seconds
from support.ros import rooms

KILLS = 20
ROBOTS = {"ada": (0.6, 0.6), "bolt": (9.4, 0.6), "cog": (0.6, 5.4)}
SPEED, RADIUS, DWELL = 4.0, 0.2, 0.5
STATIONS = [(3.9, 2.0), (6.1, 3.0)]
RACKS = [(x, y) for x in (1.5, 2.4, 7.6, 8.5) for y in (0.8, 1.7, 2.6, 3.5, 4.4)]  # one for each order
ON_THE_STOP = 0.02  # metres
SLACK = 1e-3  # metres; a robot this near the end of its clearance counts as there
RETRY_SECONDS = 0.5


class OrderDesk:
    """A client that sends each order until it hears that the order is accepted, and never while it is open.

    So a job that the node has lost stays lost. Orders that are done are sent again, as after a lost answer.
    """

    def __init__(self, rig):
        self.rig, self.client = rig, JobClient(rig)
        self.orders, self.accepted, self.done_by = {}, set(), {}
        self._call, self._called_at = None, 0.0

    def add(self, rack, station):
        name = f"order_{len(self.orders)}"
        self.orders[name], self._called_at = (rack, station), 0.0

    def work(self):
        """Take in the answers and the states, and call if it is time to. Return whether all is done."""
        if self._call and self._call.done():
            self.accepted |= {each.name for each in self._call.result().answers if each.success}
        for status in (status for state in self.client.states for status in state.jobs):
            if status.state == JobStatus.DONE:
                assert self.done_by.setdefault(status.name, status.robot) == status.robot
        del self.client.states[:-1]
        if time.time() - self._called_at > RETRY_SECONDS:
            names = [name for name in self.orders if name not in self.accepted or name in self.done_by]
            request = SubmitJobs.Request(jobs=[job(name, *self.orders[name], dwell=DWELL) for name in names])
            self._call, self._called_at = self.rig.start_call(SubmitJobs, "submit_jobs", request), time.time()
        return self.accepted == self.done_by.keys() == self.orders.keys()

    def work_for(self, duration):
        end = time.time() + duration
        self.work()
        while (left := end - time.time()) > 0:
            self.rig.spin_once(min(left, 0.02))
            self.work()

    def await_node(self):
        """Work until a node that knows the map is heard."""
        since, states = time.time(), self.client.states

        def heard():
            self.work()
            return states and states[-1].header.frame_id and seconds(states[-1].header.stamp) > since

        self.rig.wait_for(heard)


def stays(times, positions):
    """Return the racks and stations on which one robot has stood for a dwell, in turn."""
    places = [*RACKS, *STATIONS]
    distances = np.linalg.norm(positions[:, None] - places, axis=2)
    on = np.where(distances.min(axis=1) <= ON_THE_STOP, distances.argmin(axis=1), -1)
    bounds = [0, *(np.flatnonzero(np.diff(on)) + 1), len(on) - 1]
    return [
        places[on[first]]
        for first, after in itertools.pairwise(bounds)
        if on[first] >= 0 and times[after] - times[first] >= DWELL
    ]


@pytest.mark.slow
def test_every_accepted_job_is_done_once_by_one_robot_and_nothing_touches(start, tmp_path):
    rng = random.Random(0)
    state_file = str(tmp_path / "site.db")
    rig = start(state_file=state_file, safety_distance=RADIUS, stop_time=0.6, **driven(ROBOTS, SPEED))
    rig.send_map(rooms())
    with Floor(rig.namespace, ROBOTS, SPEED) as floor:
        desk, killed_at = OrderDesk(rig), []
        for rack in rng.sample(RACKS, KILLS):
            desk.await_node()
            # An order comes at any moment of a life, or in its last hundredths of a second.
            life = rng.uniform(0.3, 4.0)
            left = rng.choice([rng.uniform(0, 0.03), rng.uniform(0, life)])
            desk.work_for(life - left)
            desk.add(rack, rng.choice(STATIONS))
            desk.work_for(left)
            killed_at.append(time.time())
            rig.kill_and_restart()
        rig.wait_for(desk.work)
        desk.work_for(2.0)  # in which a job that was taken in again would be begun
        assert all(each.state == JobStatus.DONE for each in desk.client.state().jobs)

    times, track = (np.array(each) for each in zip(*floor.track, strict=True))
    delivered = []
    for index, robot in enumerate(ROBOTS):
        stops = stays(times, track[:, index])
        delivered += [(robot, *pair) for pair in itertools.zip_longest(stops[::2], stops[1::2])]
    assert sorted(delivered, key=str) == sorted(
        ((desk.done_by[name], *stops) for name, stops in desk.orders.items()), key=str
    )

    centres = shapely.points(track)
    for one, other in itertools.combinations(centres.T, 2):
        assert shapely.distance(one, other).min() >= 2 * (RADIUS - SLACK)
    assert shapely.distance(obstacles(rooms()), centres).min() >= RADIUS - SLACK
    moving = np.diff(track, axis=0).any(axis=(1, 2))
    assert moving[np.searchsorted(times, killed_at) - 1].sum() >= KILLS / 4  # or the kills were too easy
