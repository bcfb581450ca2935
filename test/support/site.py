"""The fleet manager on simulated robots, watched by shapely, and by hand where a race has to be certain."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.grids import obstacles, scattered

from bap_certifier import CertifierError, OccupancyGrid
from bap_certifier.fleet import events
from bap_certifier.fleet.job import JobSpec, Stop
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.mission import Mission
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.settings import Settings
from bap_certifier.options import SPECS
from bap_certifier.sim.model import RobotModel
from bap_certifier.sim.simulation import Simulation

RADIUS, SPEED = 0.2, 0.8


def room(width, height, *walls):
    """A map with cells of 0.1 m. Each wall is a box: left, bottom, right, top."""
    cells = np.zeros((round(10 * height), round(10 * width)), np.int8)
    for left, bottom, right, top in np.rint(np.multiply(walls, 10)).astype(int).reshape(-1, 4):
        cells[bottom:top, left:right] = 100
    return OccupancyGrid(cells, 0.1)


HALL = room(10, 6)


def on_map(places):
    """Poses by name, from places by name or from a list, which is numbered as the topic's are."""
    named = places if isinstance(places, dict) else {f"goal_{at}": place for at, place in enumerate(places)}
    return {name: Pose.in_plane("map", *map(float, place)) for name, place in named.items()}


def job_spec(name, *stops, dwell=0.0, confirm=(), **terms):
    poses = on_map(stops).values()
    return JobSpec(name, tuple(Stop(pose, dwell, at in confirm) for at, pose in enumerate(poses)), **terms)


def settings_of(**values):
    options = {"safety_distance": RADIUS, "threads": 1}
    options |= {name: values.pop(name) for name in list(values) if name in SPECS}
    return Settings(options=options, **values)


def spread(rng, grid, count, radius=RADIUS):
    """Up to `count` places on which robots fit side by side."""
    chosen = []
    for point in scattered(rng, grid, 10 * count, radius):
        if len(chosen) < count and all(math.dist(point, other) > 2.01 * radius for other in chosen):
            chosen.append(point)
    return chosen


def seeds(quick, count):
    """Run a test for so many seeds, of which `make quick` takes the first few."""
    slow = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, count)]
    return pytest.mark.parametrize("seed", [*range(quick), *slow])


def robot_model(lag=0, **rest):
    """A robot whose paths and poses are each `lag` steps late."""
    return RobotModel(speed=SPEED, path_latency=lag / 10, pose_latency=lag / 10, **rest)


class Watched(Simulation):
    """A driven fleet. After each step it notes how near things could come, if each robot did its worst.

    Attributes:
        gap: The least between two robots' bodies, each anywhere on its clearance.
        wall_gap: Likewise to the walls.
        bodies: The radius of each robot that does not have the usual one.
        glitches: By robot, metres in x and y that are added to the pose that it reports.
        each_step: Is called before every step.
    """

    def __init__(self, grid, starts, goals=None, model=None, *, seed=0, plan_latency=0.3, **settings):
        settings = settings_of(**{"coordinate": True, "plan_rate": 1.0} | settings)
        super().__init__(settings, grid, starts, model or robot_model(), seed=seed, plan_latency=plan_latency)
        self.gap = self.wall_gap = math.inf
        self.bodies = dict(zip(starts, settings.radii, strict=False))
        self.usual_body = settings.options["safety_distance"]
        self.walls, self.events = obstacles(grid), []
        self.glitches, self.each_step = {}, lambda: None
        if goals is not None:
            self.send(goals)

    def step(self):
        self.each_step()
        self.events += super().step()
        shapes = np.array([self.reach(name) for name in self.robots])
        radii = np.array([self.bodies.get(name, self.usual_body) for name in self.robots])
        one, other = np.triu_indices(len(shapes), 1)
        gaps = shapely.distance(shapes[one], shapes[other]) - radii[one] - radii[other]
        self.gap = min(self.gap, gaps.min(initial=math.inf))
        self.wall_gap = min(self.wall_gap, (shapely.distance(self.walls, shapes) - radii).min())

    def poses(self):
        poses = super().poses()
        for name, offset in self.glitches.items():
            poses[name] = replace(poses[name], position=(*(poses[name].position[:2] + offset).tolist(), 0.0))
        return poses

    def reach(self, name):
        here, order = self.robots[name].position, self.orders.get(name)
        return shapely.multilinestrings(
            [shapely.linestrings(line) for line in ([here, here], *(order or ())[:1])]
        )

    def wait(self, seconds):
        self.run(seconds)
        return self

    def send(self, goals):
        self.goals = list(goals)
        self.manager.set_goals(on_map(self.goals))

    def dispatch(self, goals, **constraints):
        self.bodies |= constraints.get("radii", {})
        return self.manager.submit(
            Mission(goals=on_map(goals), received=self.manager.site.time.now, **constraints)
        )

    def submit(self, name, *stops, dwell=0.0, confirm=(), **terms):
        """Submit a job, with `confirm` as the indices of stops that need it, and return its record."""
        assert self.manager.jobs.submit([job_spec(name, *stops, dwell=dwell, confirm=confirm, **terms)]) == [
            ""
        ]
        return self.manager.site.jobs.open[name]

    def work_off(self, seconds=300):
        jobs = self.manager.site.jobs.open
        assert self.run(seconds, lambda: not jobs), [
            (job.name, job.state, job.reason) for job in jobs.values()
        ]

    def finish(self, *dispatches, seconds=300):
        assert self.run(seconds, lambda: not any(each.open for each in dispatches)), (
            self.manager.active.status
        )
        return all(each.success for each in dispatches)

    def halt(self, *names):
        for name, robot in self.robots.items():
            robot.halted = name in names

    def served(self, within=0.01):
        places = [robot.position for robot in self.robots.values()]
        return sum(min(math.dist(goal[:2], at) for at in places) <= within for goal in self.goals)

    @property
    def cleared(self):
        return {name: shapely.LineString(order.waypoints) for name, order in self.orders.items() if order}

    @property
    def log(self):
        return "\n".join(each.sentence for each in self.events if isinstance(each, events.Logged))


class ByHand:
    """A manager whose robots stand where a test puts them, and whose plans finish when the test says."""

    def __init__(self, grid, robots, goals, **settings):
        self.manager = FleetManager(settings_of(**{"safety_distance": 0.3, "plan_rate": 0} | settings))
        self.robots, self.now, self.request, self.events = dict(robots), 1.0, None, []
        self.manager.set_map(grid)
        self.manager.set_robots(tuple(robots))
        self.manager.set_goals(on_map(goals))
        self.step()

    def step(self, **moved):
        self.robots |= moved
        self.now += 0.1
        self.request = self.manager.step(self.now, on_map(self.robots)).request or self.request

    def stand(self, **moved):
        """Move robots, and let them stay for as long as it takes to believe that."""
        for _ in range(12):
            self.step(**moved)

    def ask(self):
        """Call for a plan, and let it start."""
        self.manager.request_plan(caller := object())
        self.step()
        return caller

    def solve(self):
        """Give the manager the outcome of its open request."""
        request, self.request = self.request, None
        try:
            self.manager.accept(request, request.solve())
        except CertifierError as error:
            self.manager.accept(request, error)

    def answer(self, caller):
        return next(
            (each.outcome for each in self.seen(events.CallerAnswered) if each.caller is caller), None
        )

    def plan(self):
        caller = self.ask()
        self.solve()
        return self.answer(caller)

    def settle(self):
        """Make the plans that are due, and return the last one's pairs."""
        for _ in range(4):
            self.step()
            if self.request:
                self.solve()
        return {each.robot: each.goal for each in self.manager.active.plan.result.assignments}

    def seen(self, kind=object):
        self.events += self.manager.take_events()
        return [each for each in self.events if isinstance(each, kind)]
