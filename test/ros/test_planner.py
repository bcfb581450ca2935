"""Races, made certain: the executor is this thread, so a change can land just after a plan has finished."""

import itertools
import threading

import numpy as np
import pytest
from support.ros import GOALS, ROBOTS, rooms

from bap_certifier import CertifierError, OccupancyGrid
from bap_certifier.ros.demo.remote import MAP_FRAME, Client
from bap_certifier.ros.driving.driving import Driving
from bap_certifier.ros.inputs.state import Inputs
from bap_certifier.ros.messages.conversions import grid_to_ros
from bap_certifier.ros.messages.pose import Pose
from bap_certifier.ros.notices import Notices
from bap_certifier.ros.outputs.publishers import Outputs
from bap_certifier.ros.parameters import Settings
from bap_certifier.ros.planning.planner import Planner
from bap_certifier.ros.planning.worker import Worker


class Parts(Client):
    def __init__(self):
        super().__init__()
        notices = Notices(self.node)
        settings = Settings(
            options={"safety_distance": 0.3, "occupied_threshold": 65, "coordinate": False}, plan_rate=0
        )
        self.outputs, self.worker = Outputs(self.node, notices), Worker(self.node)
        self.inputs = Inputs(self.node, settings, notices, self.map_changed, self.changed)
        driving = Driving(self.node, self.inputs, notices, self.outputs.markers)
        self.planner = Planner(self.node, self.inputs, self.outputs, self.worker, driving)
        self._cleanup.callback(self.worker.join)
        self.send_map(rooms())
        self.send_poses("goals", GOALS)
        self.send_poses("robot_poses", ROBOTS)
        self.wait_for(
            lambda: not (self.inputs.map.problem or self.inputs.goals.problem or self.inputs.fleet.problem)
        )

    def map_changed(self, reason="the map changed"):
        self.planner.map_changed(reason)

    def changed(self, reason):
        self.planner.invalidate(reason)

    def move_goal(self, y):
        self.inputs.goals.replace({"dock": Pose("map", (1.0, y, 0.0))})

    def replace_map(self, grid):
        """As the executor would on its arrival."""
        self.inputs.map._map._accept(grid_to_ros(MAP_FRAME, grid))

    def let_the_worker_finish(self):
        finished = threading.Event()
        self.worker.submit(lambda _: finished.set(), lambda _: None)
        assert finished.wait(60)

    def outpace(self, change):
        """Request a plan, and change something after every turn of the executor until there is an answer."""
        caller = self.planner.request()

        def changed_again():
            if not caller.done():
                assert not self.outputs.certified
                change()
            return caller.result()

        return self.wait_for(changed_again)


@pytest.fixture
def parts():
    with Parts() as parts:
        yield parts


def test_a_finished_plan_is_dropped_if_its_goals_were_replaced(parts):
    caller = parts.planner.request()
    parts.let_the_worker_finish()
    parts.move_goal(2.0)
    plan = parts.wait_for(caller.result)
    assert plan.result.certified and plan.result.goals == ("dock",)
    assert parts.outputs.count == 1


def test_a_map_that_outpaces_planning_gives_paths_but_no_certificate(parts):
    shifted = (OccupancyGrid(rooms().data, 0.1, (step * 1e-6, 0)) for step in itertools.count(1))
    plan = parts.outpace(lambda: parts.replace_map(next(shifted)))
    assert len(plan.paths) == 2 and not plan.result.certified
    assert plan.result.notes[-1] == "out of date: the map changed"


def test_maps_that_outpace_planning_but_change_nothing_of_note_give_a_certificate(parts):
    def speckled(step):
        cells = rooms().data.copy()
        cells[50:, 20:30] = 100 * (step >> np.arange(100) % 30 & 1).reshape(10, 10)
        return OccupancyGrid(cells, 0.1)

    steps = itertools.count(1)
    plan = parts.outpace(lambda: parts.replace_map(speckled(next(steps))))
    assert plan.result.certified and parts.outputs.certified


def test_goals_that_outpace_planning_give_an_answer_but_no_paths(parts):
    places = (2 + step * 1e-6 for step in range(10**6))
    outcome = parts.outpace(lambda: parts.move_goal(next(places)))
    assert isinstance(outcome, CertifierError) and "faster than plans finish" in str(outcome)
    assert parts.outputs.count == 0


def test_a_plan_that_has_finished_is_not_published_once_the_node_stops(parts):
    caller = parts.planner.request()
    parts.let_the_worker_finish()
    parts.worker.stop()
    assert isinstance(parts.wait_for(caller.result), CertifierError) and not parts.outputs.certified


def test_a_job_that_raises_does_not_end_the_worker(parts):
    outcomes = []
    parts.worker.submit(lambda _: 1 / 0, outcomes.append)
    assert parts.wait_for(parts.planner.request().result).result.certified
    assert "ZeroDivisionError" in str(outcomes[0])
