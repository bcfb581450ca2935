"""Robots drive the published paths on simulated time, with noisy poses and a door that closes midway."""

import itertools
import math

import numpy as np
import pytest
import shapely
from nav_msgs.msg import Path
from support.ros import points

from bap_certifier import Certifier, OccupancyGrid
from bap_certifier.sim.robot import RobotModel, SimulatedRobot

BODY, SAFETY, NOISE, TOLERANCE = 0.2, 0.3, 0.015, 0.3  # metres
STEP, DOOR_CLOSES, TIME_UP = 0.5, 2.5, 60.0  # seconds
STARTS = [(1, 7), (2, 6), (1, 4), (2, 1), (3, 2), (10, 4)]
GOALS = [(8.0, 7.0), (11.0, 7.0), (11.0, 1.0), (8.0, 3.5), (4.0, 7.5), (9.0, 5.5)]
WALLS = [(5.8, 0, 6.2, 0.6), (5.8, 2, 6.2, 6), (5.8, 7.4, 6.2, 8), (8.6, 1.6, 9.4, 2.4)]
DOOR = (5.8, 6, 6.2, 7.4)


class Floor:
    """12 x 8 m, as a grid and as shapely sees it."""

    def __init__(self, boxes):
        cells = np.zeros((80, 120), bool)
        for x0, y0, x1, y1 in np.round(np.multiply(boxes, 10)).astype(int):
            cells[y0:y1, x0:x1] = True
        self.grid = OccupancyGrid(cells, 0.1)
        edge = shapely.box(0, 0, 12, 8).exterior
        self.solid = shapely.GeometryCollection([edge, *(shapely.box(*box) for box in boxes)])
        self._measure = Certifier(self.grid, safety_distance=SAFETY)

    def excess(self, robots, order):
        """By how much this assignment's bottleneck exceeds the best, which brute force finds."""
        lengths, rows = self._measure.bounds(robots, GOALS)[1], range(len(robots))
        best = lengths[rows, list(itertools.permutations(rows))].max(axis=1).min()
        return lengths[rows, order].max() - best


class Loop:
    """The world moves in step with the node's timer, so that each plan's inputs are known."""

    def __init__(self, rig):
        self.rig, self.now, self.swaps, self.order = rig, 1.0, [], None
        self.robots = [SimulatedRobot(place, RobotModel(0.8, silence_timeout=math.inf)) for place in STARTS]
        self._heard = [rig.listen(Path, f"robot_{index}/assigned_path") for index in range(len(STARTS))]
        self._random = np.random.default_rng(4)
        rig.set_clock(self.now)
        rig.node.create_timer(0.05, lambda: rig.set_clock(self.now))  # the clock is heard best-effort

    def sense(self):
        places = np.array([robot.position for robot in self.robots])
        self._seen = places + self._random.normal(0, NOISE, places.shape)
        self.rig.send_poses("robot_poses", self._seen)

    def plan(self, floor):
        paths = self.rig.wait_for(self._tick)
        order = [GOALS.index(tuple(points(path)[-1])) for path in paths]
        assert floor.excess(self._seen, order) <= TOLERANCE + 1e-6
        if self.order not in (None, order):
            assert floor.excess(self._seen, self.order) > TOLERANCE
            self.swaps.append(self.now)
        self.order = order
        for robot, path in zip(self.robots, paths, strict=True):
            robot.receive(points(path))

    def drive(self, floor):
        for robot in self.robots:
            trail = [robot.position]
            for _ in range(10):
                robot.step(STEP / 10)
                trail.append(robot.position)
            assert shapely.LineString(trail).distance(floor.solid) > BODY

    def arrived(self):
        return all(min(math.dist(each.position, goal) for each in self.robots) < 0.05 for goal in GOALS)

    def _tick(self):
        """Advance the clock, and return the paths that this brings if they start from the latest poses."""
        self.now += STEP
        self.rig.set_clock(self.now)
        self.rig.wait_for(lambda: all(heard and stamp(heard[-1]) == self.now for heard in self._heard))
        paths = [heard[-1] for heard in self._heard]
        return np.array([points(path)[0] for path in paths]) == pytest.approx(self._seen) and paths


def stamp(path):
    return path.header.stamp.sec + path.header.stamp.nanosec / 1e9


def test_every_goal_is_reached_safely_and_goals_swap_only_when_the_certificate_is_lost(start):
    rig = start(safety_distance=SAFETY, tolerance=TOLERANCE, plan_rate=1 / STEP, use_sim_time=True)
    loop, floor = Loop(rig), Floor(WALLS)
    rig.send_map(floor.grid)
    rig.send_poses("goals", GOALS)
    closed_at = None
    while not loop.arrived():
        assert loop.now < TIME_UP
        loop.sense()
        loop.plan(floor)
        if closed_at is None and loop.now > DOOR_CLOSES:
            floor, closed_at = Floor([*WALLS, DOOR]), loop.now
            rig.wait_for_flag(True)
            heard = len(rig.flags)
            rig.send_map(floor.grid)
            rig.wait_for(lambda: not all(flag.data for flag in rig.flags[heard:]))  # noqa: B023
            rig.wait_for_flag(True)
            loop.plan(floor)
        loop.drive(floor)
    assert loop.swaps and min(loop.swaps) > closed_at
    rig.wait_for_flag(True)
