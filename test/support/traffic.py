"""Random fleets, and checks of their schedules that share no code with the planner."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely import affinity
from support.scenes import Scene, grid_scene, length_of, shape_scene

from bap_certifier import Certifier, OccupancyGrid, ShapeWorld

TOUCH = 1e-6  # metres of overlap that count as touching
CHORD_CUT = 1e-4  # metres by which a path's chords may cut inside its arcs


@dataclass
class Case:
    scene: Scene
    robots: dict
    goals: dict
    speeds: dict | None
    options: dict
    traits: dict = field(default_factory=dict)  # radii, delays and allowed

    def solve(self, previous=None, cancel=None, **changes):
        certifier = Certifier(self.scene.world, **{"coordinate": True, "threads": 1} | self.options | changes)
        return certifier.solve(
            self.robots, self.goals, speeds=self.speeds, **self.traits, previous=previous, cancel=cancel
        )


class CancelAt:
    """Stands in for an event that is set just before it is looked at for the `step`-th time."""

    def __init__(self, step=math.inf):
        self.step, self.checks = step, 0

    def is_set(self):
        self.checks += 1
        return self.checks >= self.step


def random_case(rng, most=6, awkward=0.3):
    """A small, crowded world. `awkward` is the share of poses that are unsafe, or on or beside others."""
    scene = (grid_scene if rng.random() < 0.5 else shape_scene)(rng)
    radius = float(rng.choice([0.08, 0.15, 0.2]))
    safe, poses = list(scene.safe_points(rng, 300, radius)), []

    def pose(fellows):
        anywhere = rng.uniform(*np.reshape(scene.area.bounds, (2, 2)))
        if rng.random() >= awkward:
            roomy = (p for p in safe if all(math.dist(p, other) > 2 * radius for other in fellows))
            point = next(roomy, anywhere)
            safe[:] = safe[::-1][1:-1]
            return point
        if not poses or rng.random() < 0.4:
            return anywhere
        angle, apart = rng.uniform(0, 2 * math.pi), radius * rng.choice([0, 0, 0.7, 2, 2])
        return poses[rng.integers(len(poses))] + apart * np.array([math.cos(angle), math.sin(angle)])

    def named(prefix):
        first = len(poses)
        for _ in range(rng.integers(1, most + 1)):
            poses.append(pose(poses[first:]))
        return {f"{prefix}{index}": tuple(point.tolist()) for index, point in enumerate(poses[first:])}

    robots, goals = named("r"), named("g")
    speeds = {name: float(rng.choice([0.1, 0.5, 1, 3])) for name in robots} if rng.random() < 0.4 else None
    options = {
        "safety_distance": radius,
        "snap_blocked": bool(rng.random() < 0.4),
        "snap_distance": float(rng.choice([0, radius, 0.8])),
        "tolerance": float(rng.choice([0, 1e-6, 1e-6, 0.5])),
    }
    return Case(scene, robots, goals, speeds, options)


def mixed(rng, case):
    """Give some robots of a case their own radius or a delay, and keep some goals for a few."""
    radius, robots = case.options["safety_distance"], list(case.robots)

    def some(names, share):
        return [name for name in names if rng.random() < share]

    traits = {
        "radii": {name: radius * float(rng.choice([0.3, 0.6, 1, 1.5])) for name in some(robots, 0.7)},
        "delays": {name: float(rng.choice([0, 0.3, 1.1, 20])) for name in some(robots, 0.5)},
        "allowed": {goal: some(robots, 0.5) for goal in some(case.goals, 0.5)},
    }
    case.traits = {name: traits[name] for name in some(traits, 0.8)}
    return case


def maze_case(rng, most=8):
    """Robots and goals on the centres of cells that a robot nearly fills, so that ties abound.

    The map may be turned, and as far from zero as UTM puts it. A complete schedule exists: one robot at a
    time can move from cell to cell, and whoever is in its way can take over its errand.
    """
    blocked = rng.random(rng.integers(3, 8, 2)) < rng.choice([0, 0.15, 0.3])
    blocked[0, 0] = False
    x, y = rng.choice([0, 3.3, 5e6], 2)
    yaw = rng.choice([0, 0, math.pi / 2, 0.7])
    frame = [math.cos(yaw), -math.sin(yaw), math.sin(yaw), math.cos(yaw), x, y]
    area = shapely.box(0, 0, *blocked.shape[::-1])
    cells = [shapely.box(column, row, column + 1, row + 1) for row, column in np.argwhere(blocked)]
    centres = shapely.MultiPoint(np.argwhere(~blocked)[:, ::-1] + 0.5)
    area, solid, centres = (
        affinity.affine_transform(each, frame)
        for each in (area, shapely.GeometryCollection([area.exterior, *cells]), centres)
    )

    def named(prefix):
        points = rng.permutation(shapely.get_coordinates(centres))[: rng.integers(1, most + 1)]
        return {f"{prefix}{index}": tuple(point) for index, point in enumerate(points.tolist())}

    robots, goals = named("r"), named("g")
    speeds = {name: float(rng.choice([0.5, 1, 2])) for name in robots} if rng.random() < 0.3 else None
    options = {"safety_distance": float(rng.choice([0.25, 0.35, 0.45, 0.5])), "tolerance": 1e-6}
    return Case(Scene(OccupancyGrid(blocked, 1.0, (x, y, yaw)), area, solid), robots, goals, speeds, options)


def case_on(floor, starts, goals, radius=0.35, speeds=None, **traits):
    """Robot r0 has to reach g0, and so on. The floor is a polygon, or a list of boxes."""
    if isinstance(floor, list):
        floor = shapely.union_all([shapely.box(*box) for box in floor])
    frame = floor.envelope.buffer(1, join_style="mitre")
    solid = frame.difference(floor)
    return Case(
        Scene(ShapeWorld(np.reshape(frame.bounds, (2, 2)), polygons=[solid]), frame, solid),
        by_robot(map(tuple, starts)),
        {f"g{index}": tuple(goal) for index, goal in enumerate(goals)},
        speeds,
        {"safety_distance": radius},
        {"allowed": {f"g{index}": [f"r{index}"] for index in range(len(goals))}, **traits},
    )


def by_robot(values):
    return {f"r{index}": value for index, value in enumerate(values)}


def positions(rows, times):
    return np.column_stack([np.interp(times, rows[:, 0], rows[:, axis]) for axis in (1, 2)])


def closest_approach(one, other, since=0.0):
    """The least distance ever between two trajectories: from their difference, a polyline, to zero."""
    times = np.union1d(one[:, 0], other[:, 0])
    apart = (positions(one, times) - positions(other, times))[times >= since]
    return shapely.LineString([apart[0], *apart]).distance(shapely.Point(0, 0))


def full_distance(schedule, a, b):
    return schedule.radii[a] + schedule.radii[b] + schedule.separation


def parted_by(schedule, a, b):
    """The first time of a row at which two robots that start overlapping are apart; else infinity."""
    one, other = schedule.trajectories[a], schedule.trajectories[b]
    times = np.union1d(one[:, 0], other[:, 0])
    apart = np.hypot(*(positions(one, times) - positions(other, times)).T)
    parted = apart >= full_distance(schedule, a, b)
    return times[parted.argmax()] if parted.any() and not parted[0] else math.inf


def separations(schedule):
    """Yield every two robots, and the distance that they have to keep."""
    for a, b in itertools.combinations(schedule.trajectories, 2):
        at_start = math.dist(schedule.trajectories[a][0, 1:], schedule.trajectories[b][0, 1:])
        yield a, b, min(full_distance(schedule, a, b), at_start)


def assert_apart(schedule):
    for a, b, least in separations(schedule):
        assert closest_approach(schedule.trajectories[a], schedule.trajectories[b]) >= least - TOUCH, (a, b)
        if (time := parted_by(schedule, a, b)) < math.inf:
            apart = closest_approach(schedule.trajectories[a], schedule.trajectories[b], time)
            assert apart >= full_distance(schedule, a, b) - TOUCH, f"{a} and {b} overlap again"


def assert_clear_of_walls(scene, result):
    """Only the leg from a snapped pose may be near a wall, and only robots with a safe point may move."""
    legs = {s.name: shapely.LineString([s.original, s.moved_to]) for s in result.snapped if s.kind == "robot"}
    for name, rows in result.schedule.trajectories.items():
        points = rows[:, 1:]
        if name in legs:
            on_leg = shapely.distance(legs[name], shapely.points(points)) < 1e-8
            points = points[len(points) if on_leg.all() else on_leg.argmin() - 1 :]
        if length_of(points) > 0:
            scene.assert_safe(points, result.schedule.radii[name], sag=CHORD_CUT)


def assert_drives_the_assignments(case, result):
    schedule, speeds = result.schedule, case.speeds or dict.fromkeys(case.robots, 1.0)
    delays = case.traits.get("delays", {})
    assert list(schedule.trajectories) == list(case.robots)
    for name, rows in schedule.trajectories.items():
        assert rows[0].tolist() == [0, *case.robots[name]]
        seconds, metres = np.diff(rows[:, 0]), np.hypot(*np.diff(rows[:, 1:], axis=0).T)
        assert (seconds >= 0).all() and (metres <= speeds[name] * seconds + 1e-8).all(), name
        assert math.dist(positions(rows, [delays.get(name, 0)])[0], case.robots[name]) < 1e-8, name

    ends = case.goals | {snap.name: snap.moved_to for snap in result.snapped if snap.kind == "goal"}
    held, arrivals = {each.name: each.reason for each in schedule.held}, [0]
    assert all(held.values()) and held.keys() <= {each.robot for each in result.assignments}
    assert len({each.goal for each in result.assignments}) == len(result.assignments)
    for each in result.assignments:
        rows = schedule.trajectories[each.robot]
        assert each.path[[0, -1]].tolist() == [list(case.robots[each.robot]), list(ends[each.goal])]
        assert math.isclose(length_of(each.path), each.length, rel_tol=1e-3, abs_tol=1e-6)
        assert math.isclose(each.cost, delays.get(each.robot, 0) + each.length / speeds[each.robot])
        assert each.lower <= each.length
        if each.robot not in held:
            assert math.dist(rows[-1, 1:], ends[each.goal]) < 1e-12
            assert shapely.LineString(each.path).distance(shapely.points(rows[:, 1:])).max() < 1e-8
            assert math.isclose(length_of(rows[:, 1:]), length_of(each.path), abs_tol=1e-7)
            arrivals.append(rows[-1, 0])
    assert (schedule.makespan, schedule.complete) == (max(arrivals), not held)


def assert_sound(case, result):
    assert result.schedule.separation == case.options.get("separation", 0)
    assert_apart(result.schedule)
    assert_clear_of_walls(case.scene, result)
    assert_drives_the_assignments(case, result)


class Drive:
    """A fleet that knows no clock: each robot follows its trajectory as far as it is cleared."""

    def __init__(self, schedule):
        self.schedule = schedule
        self.progress = dict.fromkeys(schedule.trajectories, 0.0)
        self.limits = dict(self.progress)
        self._routes = {}  # rows of metres, x, y
        for name, rows in schedule.trajectories.items():
            metres = np.append(0, np.cumsum(np.hypot(*np.diff(rows[:, 1:], axis=0).T)))
            self._routes[name] = np.column_stack([metres, rows[:, 1:]])
        self.lengths = {name: float(route[-1, 0]) for name, route in self._routes.items()}

    def stretch(self, name):
        """All the places at which a robot may be before it is cleared again."""
        route, low, high = self._routes[name], self.progress[name], self.limits[name]
        inner = route[(route[:, 0] > low) & (route[:, 0] < high), 0]
        points = positions(route, [low, *inner, high])
        return shapely.LineString(points) if length_of(points) > 0 else shapely.Point(points[0])

    def has_passed(self, name, time):
        """Whether a robot is beyond the place at which it was due at a time."""
        due = np.interp(time, self.schedule.trajectories[name][:, 0], self._routes[name][:, 0])
        return self.progress[name] > due + 1e-9

    def ask(self):
        """Get new clearances, and check all that is promised of them."""
        before, self.limits = self.limits, self.schedule.cleared(self.progress)
        for name, limit in self.limits.items():
            assert self.progress[name] <= limit <= self.lengths[name] + 1e-9, name
            assert limit >= before[name] - 1e-9, f"the clearance of {name} was taken back"
        stretches = {name: self.stretch(name) for name in self.limits}
        for a, b, least in separations(self.schedule):
            full = full_distance(self.schedule, a, b)
            time = parted_by(self.schedule, a, b) if least < full else math.inf
            parted = self.has_passed(a, time) or self.has_passed(b, time)
            assert stretches[a].distance(stretches[b]) >= (full if parted else least) - TOUCH, (a, b)
        assert any(self.limits[name] > self.progress[name] for name in self.limits), "deadlock"

    def to_the_end(self, rng=None, most_rounds=1000):
        """Return the rounds that it takes. With `rng` robots stall, or cover only some of a clearance."""
        for rounds in range(most_rounds):
            if all(self.progress[name] >= length - 1e-9 for name, length in self.lengths.items()):
                return rounds
            self.ask()
            for name, limit in self.limits.items():
                share = 1 if rng is None else rng.choice([0, 0, rng.random(), 1])
                self.progress[name] = float(np.interp(share, [0, 1], [self.progress[name], limit]))
        raise AssertionError(f"still creeping after {most_rounds} rounds: {self.progress}")
