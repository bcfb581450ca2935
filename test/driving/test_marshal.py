"""The marshal without ROS: robots as large as their radius, late messages, and one handover after another."""

import itertools
import math
from collections import deque

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from support.grids import obstacles, random_grid, scattered
from support.scenes import seeds

from bap_certifier import Certifier, OccupancyGrid
from bap_certifier.ros.driving.follower import State
from bap_certifier.ros.driving.marshal import Marshal
from bap_certifier.ros.driving.obstacles import Obstacles
from bap_certifier.ros.driving.rules import Rules, Sighting
from bap_certifier.world.grid_world import GridWorld

RADIUS, STEP, SPEED = 0.2, 0.1, 0.8
EXACT = {
    "lookahead": 2.0,
    "stop_tolerance": 1e-3,
    "stray_distance": 0.25,
    "stop_time": 1.0,
    "stall_timeout": 8,
}
HALL = OccupancyGrid(np.zeros((60, 100), np.int8), 0.1)


class Yard:
    """Robots drive the last clearance that has reached them, and the marshal sees where they were."""

    def __init__(self, grid, places, goals, *, lag=0, short=0.0, radii=None, **rules):
        self.certifier = Certifier(grid, safety_distance=RADIUS, coordinate=True, threads=1)
        self.marshal, self.obstacles = Marshal(Rules(**EXACT | rules), GridWorld(grid)), Obstacles()
        self.places = {name: np.array(place, float) for name, place in places.items()}
        self.radii, self.free_at = radii or {}, {}
        self.goals, self.short, self.lag = list(goals), short, lag
        self.orders, self.poses = deque(maxlen=lag + 1), deque(maxlen=lag + 1)
        self.halted, self.mute, self.seen, self.news = set(), set(), {}, []
        self.now, self.due, self.planned, self.nearest = 1.0, True, None, math.inf
        self.spare = math.inf  # like `nearest`, less the two radii

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.step()
        return self

    def step(self):
        self.now += STEP
        marshal = self.marshal
        self.poses.append({name: Sighting(place, stamp=self.now) for name, place in self.places.items()})
        self.seen |= {name: pose for name, pose in self.poses[0].items() if name not in self.mute}
        radii = dict.fromkeys(self.seen, RADIUS) | self.radii
        self.news += marshal.observe(self.seen, radii, {}, self.now, self.delays())
        if self.planned and self.now >= self.planned[0]:
            self.result, self.planned = self.planned[1], None
            self.due |= not marshal.end_handover(self.result.schedule, {}, self.now)
        marshal.grant(self.now)
        if (self.due or marshal.due) and marshal.ready and not self.planned:
            self.due, self.planned = False, (self.now + 3 * STEP, self.plan(marshal.begin_handover()))
        cleared = {name: robot.clearance(self.now, marshal.rules) for name, robot in marshal.robots.items()}
        self.orders.append({name: shapely.LineString(each[0]) for name, each in cleared.items() if each})
        self.drive()

    def delays(self):
        return {name: at - self.now for name, at in self.free_at.items() if at > self.now}

    def plan(self, handover):
        claims = [(line, self.radii.get(name, RADIUS)) for name, line in handover.obstacles.items()]
        starts = {name: lead[-1] for name, lead in handover.leads.items()}
        radii, delays = (
            {name: given[name] for name in starts if name in given} for given in (self.radii, self.delays())
        )
        return self.obstacles.added_to(self.certifier, claims).solve(
            starts, self.goals, radii=radii, delays=delays
        )

    def drive(self):
        """Also note how near any two could come, if each did the worst that it has been or is being told."""
        for name, line in self.orders[0].items():
            come = line.project(shapely.Point(self.places[name]))
            if name not in self.halted and line.length - come > self.short:
                end = min(come + SPEED * STEP, line.length - self.short)
                self.places[name] = np.array(line.interpolate(end).coords[0])
        claims = [
            shapely.GeometryCollection([shapely.Point(place), self.orders[-1].get(name)])
            for name, place in self.places.items()
        ]
        radii = [self.radii.get(name, RADIUS) for name in self.places]
        for one, other in itertools.combinations(range(len(claims)), 2):
            apart = claims[one].distance(claims[other])
            self.nearest = min(self.nearest, apart)
            self.spare = min(self.spare, apart - radii[one] - radii[other])

    def send(self, goals):
        self.goals, self.due = list(goals), True

    def served(self, within=0.01):
        return sum(min(math.dist(goal, at) for at in self.places.values()) <= within for goal in self.goals)


def spread(rng, grid, count):
    chosen = []
    for point in scattered(rng, grid, 10 * count, RADIUS):
        if len(chosen) < count and all(math.dist(point, other) > 2.01 * RADIUS for other in chosen):
            chosen.append(point)
    return chosen


@settings(max_examples=15)
@given(seeds)
def test_clearances_never_meet_whatever_the_goals_the_stalls_and_the_lag(seed):
    rng = np.random.default_rng(seed)
    grid = random_grid(rng, 10, 0.5)
    places = {f"r{index}": place for index, place in enumerate(spread(rng, grid, 7))}
    yard, walls = Yard(grid, places, [], lag=int(rng.integers(5))), obstacles(grid)
    for _ in range(12):
        if rng.random() < 0.6:
            yard.send(spread(rng, grid, int(rng.integers(1, 8))))
        yard.halted = {name for name in places if rng.random() < 0.2}
        if rng.random() < 0.1:
            yard.marshal.stop(yard.now)
        yard.run(rng.uniform(0.1, 1.5))
        assert all(walls.distance(line) >= RADIUS - 1e-3 for line in yard.orders[-1].values())
    yard.halted = set()
    for _ in range(120):
        if not yard.run(1).marshal.moving and not yard.planned:
            break
    assert not yard.marshal.moving
    assert yard.served() >= len(yard.result.assignments) - len(yard.result.schedule.held)
    assert yard.nearest >= 2 * RADIUS - 2e-3
    assert not [each for each in yard.news if "stray" in each]


@settings(max_examples=10)
@given(seeds)
def test_robots_of_any_size_keep_apart_and_a_busy_one_is_never_cleared_nor_taken_for_stalled(seed):
    rng = np.random.default_rng(seed)
    cells = np.zeros((12, 12), np.int8)
    cells[tuple(rng.integers(0, 12, (2, 5)))] = 100
    grid, places, radii = OccupancyGrid(cells, 0.5), {}, {}
    for index, point in enumerate(scattered(rng, grid, 40, 0.45)):
        if len(places) < 6 and all(math.dist(point, other) > 0.91 for other in places.values()):
            places[f"r{index}"], radii[f"r{index}"] = point, rng.choice([0.1, RADIUS, 0.45])
    yard = Yard(grid, places, [], lag=int(rng.integers(4)), radii=radii, stall_timeout=2)
    walls = obstacles(grid)
    for _ in range(6):
        yard.free_at |= {name: yard.now + rng.uniform(0, 6) for name in places if rng.random() < 0.25}
        yard.send(spread(rng, grid, int(rng.integers(1, 7))))
        for _ in range(rng.integers(5, 40)):
            orders = yard.run(STEP).orders[-1]
            assert not orders.keys() & yard.delays().keys()
            assert all(walls.distance(line) >= radii[name] - 1e-3 for name, line in orders.items())
    for _ in range(120):
        if not yard.run(1).marshal.moving and not yard.planned:
            break
    assert not yard.marshal.moving
    assert yard.spare >= -2e-3
    assert not [each for each in yard.news if "stray" in each or "stall" in each]


def test_a_wide_robot_that_stalls_is_driven_round_at_its_own_size():
    yard = Yard(HALL, {"a": (3, 2), "b": (1, 2)}, [(6, 2)], radii={"a": 0.8}, stop_tolerance=0.1)
    yard.halted = {"a"}
    assert yard.run(22).served() == 1
    assert yard.nearest >= 0.8 + RADIUS


def test_a_robot_that_grows_stops_the_one_that_is_cleared_past_it():
    yard = Yard(HALL, {"a": (1, 1), "b": (2.8, 1.6)}, [(6, 1), (2.8, 1.6)], stop_tolerance=0.1).run(0.6)
    assert "a" in yard.orders[-1]
    yard.radii = {"b": 0.8}
    assert "a" not in yard.run(STEP).orders[-1]
    yard.spare = math.inf
    assert yard.run(20).served() == 2
    assert yard.spare >= -1e-6


def test_a_handover_stops_nobody():
    yard = Yard(HALL, {"a": (1, 1)}, [(8, 1)], lag=2).run(2)
    before = yard.places["a"][0]
    for index in range(6):
        yard.send([(8 + index / 10, 1)])
        yard.run(0.5)
    assert yard.places["a"][0] == pytest.approx(before + 3 * SPEED)


def test_robots_that_stop_short_get_round_corners_and_out_of_each_others_way():
    """They start touching, so the schedule has no slack to give."""
    places = {"a": (1, 1), "b": (1.4, 1), "c": (1.8, 1)}
    yard = Yard(HALL, places, [(4, 1), (4.4, 1), (4.8, 1)], short=0.06, stop_tolerance=0.1).run(1.5)
    yard.send([(1, 1), (1.4, 1), (1.8, 1)])
    assert yard.run(25).served(within=0.07) == 3
    assert yard.nearest >= 2 * RADIUS - 0.1


def test_a_robot_that_stalls_is_driven_round_and_comes_back_when_it_moves():
    yard = Yard(HALL, {"a": (3, 1), "b": (1, 1)}, [(6, 1)], stop_tolerance=0.1)
    yard.halted = {"a"}
    assert yard.run(20).served() == 1
    assert list(yard.marshal.stuck) == ["a"]
    yard.halted = set()
    yard.send([(6, 1), (3, 4)])
    assert yard.run(12).served() == 2
    assert not yard.marshal.stuck
    assert yard.nearest >= 2 * RADIUS


def test_a_robot_that_drives_on_unseen_is_left_all_its_clearance():
    yard = Yard(HALL, {"a": (1, 3), "b": (3.4, 5.5)}, [(6, 3)], stop_tolerance=0.1)
    yard.halted = {"b"}
    yard.send([(6, 3), (3.4, 5.5)])
    yard.run(1.5)
    yard.mute, yard.halted = {"a"}, set()
    yard.run(0.2).send([(3.4, 0.5)])
    assert yard.run(20).served() == 1
    assert yard.marshal.robots["a"].state is State.LOST
    assert yard.nearest >= 2 * RADIUS
    yard.mute = set()
    assert not yard.run(2).marshal.stuck


@pytest.mark.parametrize("name", ["idle", "newcomer"])
def test_a_robot_that_turns_up_in_a_clearance_stops_its_holder_at_once(name):
    yard = Yard(HALL, {"a": (1, 1), "idle": (9, 5)}, [(4, 1), (9, 5)], stop_tolerance=0.1).run(0.8)
    yard.places[name] = np.array([3.0, 1.1])
    yard.halted = {name}
    assert "a" not in yard.run(STEP).orders[-1]
    yard.nearest, yard.halted = math.inf, set()
    assert yard.run(20).served() == 2
    assert yard.nearest >= 2 * RADIUS - 1e-6


def test_a_schedule_is_refused_if_a_robot_has_left_its_start_meanwhile():
    yard = Yard(HALL, {"a": (1, 1)}, [(4, 1)]).run(STEP)
    schedule = yard.planned[1].schedule
    yard.marshal.observe({"a": Sighting(np.array([1.0, 3.0]))}, {"a": RADIUS}, {}, yard.now)
    assert not yard.marshal.end_handover(schedule, {}, yard.now)


@pytest.mark.parametrize(("column", "row", "stops"), [(25, 11, True), (25, 12, False), (60, 10, False)])
def test_only_a_new_wall_that_touches_a_clearance_takes_it_back(column, row, stops):
    yard = Yard(HALL, {"a": (1, 1)}, [(9, 1)], stop_tolerance=0.1).run(0.6)
    cells = np.pad(HALL.data, ((3, 0), (2, 0)))  # the map has grown, too
    cells[row + 3, column + 2] = 100
    grid = OccupancyGrid(cells, 0.1, (-0.2, -0.3))
    yard.certifier = Certifier(grid, safety_distance=RADIUS, coordinate=True)
    assert bool(yard.marshal.remap(GridWorld(grid), yard.now)) is stops
    cell = shapely.box(column / 10, row / 10, column / 10 + 0.1, row / 10 + 0.1)
    for _ in range(150):
        assert all(cell.distance(line) >= RADIUS - 1e-3 for line in yard.run(STEP).orders[-1].values())
    assert yard.served() == 1


def test_a_robot_that_has_to_wait_is_told_to_stop():
    """It is not given a clearance of no length, which a controller would take for a goal."""
    corridor = OccupancyGrid(np.zeros((6, 100), np.int8), 0.1)
    yard = Yard(corridor, {"a": (3, 0.3), "b": (1, 0.3)}, [(8, 0.3), (6, 0.3)], stop_tolerance=0.1)
    yard.halted = {"a"}
    assert yard.run(4).marshal.waits == {"b": "a"}
    assert all(list(yard.run(STEP).orders[-1]) == ["a"] for _ in range(20))
