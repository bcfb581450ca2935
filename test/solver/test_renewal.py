"""A certificate that is carried over to another map, against fresh solves and shapely."""

from dataclasses import dataclass, field

import numpy as np
import pytest
import shapely
from support.grids import squares

from bap_certifier import Certifier, InputError, OccupancyGrid
from bap_certifier.solver.renewal import renewed
from bap_certifier.world.grid_world import GridWorld

RADIUS = 0.3


@dataclass
class Task:
    robots: object
    goals: object
    options: dict = field(default_factory=dict)
    given: dict = field(default_factory=dict)

    def solve(self, grid):
        certifier = Certifier(grid, safety_distance=RADIUS, threads=1, **self.options)
        return certifier.solve(self.robots, self.goals, **self.given)

    def renew(self, result, before, now, **more):
        given = {name: self.given.get(name) for name in ("speeds", "allowed")}
        return renewed(result, before, now, self.robots, self.goals, **given, **more)

    def survives(self, before, now, **more):
        result = self.solve(before)
        assert result.certified
        return self.renew(result, before, now, **more) is not None


def painted(grid, window, value):
    cells = grid.data.copy()
    cells[window] = value
    return OccupancyGrid(cells, grid.resolution, grid.origin)


def hall():
    return OccupancyGrid(np.zeros((80, 100), np.int8), 0.1)


def rooms(door=True):
    """Ten metres by six, with a wall at x = 5 and a door from y = 4 to 5."""
    walled = painted(OccupancyGrid(np.zeros((60, 100), np.int8), 0.1), np.s_[:, 49:51], 100)
    return painted(walled, np.s_[40:50, 49:51], 0) if door else walled


def clearance(grid, path):
    framed = np.pad(grid.data != 0, 1, constant_values=True)
    corner = GridWorld(grid).to_world(np.array([[-grid.resolution] * 2]))[0]
    solids = squares(OccupancyGrid(framed, grid.resolution, (*corner, grid.origin[2])), framed)
    return shapely.distance(solids, shapely.linestrings(np.vstack([path, path[-1:]]))).min()


def random_task(rng, mixed, options):
    """Return a floor with thin walls, and poses of which some are near walls, in them or off the map."""
    cells = np.zeros((40, 50), np.int8)
    for y, x in rng.integers(0, 40, (5, 2)):
        cells[np.s_[y, x : x + 25] if rng.random() < 0.5 else np.s_[y : y + 25, x]] = 100
    grid = OccupancyGrid(cells, 0.25, (3, -2, rng.choice([0, 0.7])))
    counts = rng.integers(1 + mixed, 4, 2)
    robots, goals = (GridWorld(grid).to_world(rng.uniform((-0.5, 0), 10, (n, 2))) for n in counts)
    given = {"speeds": rng.uniform(0.5, 2, len(robots))} if rng.random() < 0.3 else {}
    if mixed:
        given["radii"] = rng.choice([0.1, RADIUS, 0.7], len(robots))
        given |= {"delays": {"robot_1": rng.uniform(0, 4)}, "allowed": {"goal_0": ["robot_0", "robot_1"]}}
    return grid, Task(robots, goals, options, given)


def changed(rng, grid):
    """Paint a small block or open a wall, and at times grow or crop the map so that its origin moves."""
    value, walls = rng.choice([0, 0, 100, -1]), np.argwhere(grid.data)
    y, x = (rng.choice(walls) - 2).clip(0) if value == 0 else rng.integers(0, grid.data.shape)
    height, width = rng.integers(1, 7, 2)
    grid = painted(grid, np.s_[y : y + height, x : x + width], value)
    step = rng.choice([0, 0, 0, 3, -1])
    cells = np.pad(grid.data, ((0, 0), (max(step, 0), 0)), constant_values=rng.choice([0, -1]))
    corner = GridWorld(grid).to_world(np.array([[-step * grid.resolution, 0]]))[0]
    return OccupancyGrid(cells[:, max(-step, 0) :], grid.resolution, (*corner, grid.origin[2]))


def assert_holds(kept, fresh, task, grid):
    assert kept.certified and len(kept.assignments) == len(fresh.assignments)
    assert kept.bottleneck.upper == pytest.approx(fresh.bottleneck.lower, abs=1e-5)
    assert kept.bottleneck.lower <= fresh.bottleneck.lower + 1e-6
    every_length = Task(task.robots, task.goals, {**task.options, "intervals": True}, task.given).solve(grid)
    assert (kept.lower_bounds <= every_length.upper_bounds + 1e-6).all()
    snaps = [{s.name: s.distance for s in each.snapped if s.kind == "robot"} for each in (kept, fresh)]
    assert snaps[0] == pytest.approx(snaps[1])
    paths = [(each.robot, each.path) for each in kept.assignments]
    if kept.schedule:
        paths += [(name, rows[:, 1:]) for name, rows in kept.schedule.trajectories.items() if len(rows) > 1]
    for robot, path in paths:
        path = path[(path != path[0]).any(axis=1)] if robot in snaps[0] else path
        assert not len(path) or clearance(grid, path) > kept.radii.get(robot, RADIUS) - 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("options", [{}, {"snap_blocked": True, "snap_distance": 0.8}, {"coordinate": True}])
def test_whatever_is_renewed_a_fresh_solve_confirms(options, mixed):
    rng, counts = np.random.default_rng(12), {True: 0, False: 0}
    for _ in range(25):
        grid, task = random_task(rng, mixed, options)
        result = task.solve(grid)
        for _ in range(6):
            before, grid = grid, changed(rng, grid)
            kept, fresh = task.renew(result, before, grid), task.solve(grid)
            counts[kept is not None] += 1
            if kept:
                assert_holds(kept, fresh, task, grid)
            result = kept or fresh
    assert min(counts.values()) > 20


def test_a_new_cell_is_held_against_each_path_at_the_radius_of_its_own_robot():
    task = Task([(2, 2), (2, 6)], [(8, 2), (8, 6)], given={"radii": [0.8, 0.1]})
    assert not task.survives(hall(), painted(hall(), np.s_[26, 50], 100))
    assert task.survives(hall(), painted(hall(), np.s_[62, 50], 100))


def test_a_new_cell_on_the_way_to_a_paths_start_costs_the_certificate():
    task, now = Task([(5, 2)], [(8, 2)]), painted(hall(), np.s_[20, 30], 100)
    assert task.survives(hall(), now)
    assert not task.survives(hall(), now, leads={"robot_0": np.array([(1.0, 2.0), (5.0, 2.0)])})


def test_only_changes_that_can_matter_cost_the_certificate():
    task, grid = Task([(4, 2)], [(6, 2)]), painted(rooms(), np.s_[:5, 95:], 100)
    assert task.survives(grid, painted(grid, np.s_[50:, :10], 100))
    assert task.survives(grid, rooms())
    assert task.survives(grid, OccupancyGrid(np.pad(grid.data, 7, constant_values=-1), 0.1, (-0.7, -0.7)))
    assert not task.survives(grid, painted(grid, np.s_[45, 50], 100)), "a cell beside the path"
    assert not task.survives(grid, painted(grid, np.s_[15:25, 49:51], 0)), "a short cut"
    assert not task.survives(grid, OccupancyGrid(grid.data, 0.1, (0.03, 0))), "the walls have moved"
    assert not task.survives(grid, OccupancyGrid(grid.data, 0.11))
    assert not task.survives(grid, OccupancyGrid(grid.data[:44], 0.1)), "the map's edge is beside the path"


def test_a_door_to_a_goal_that_was_cut_off_costs_the_certificate():
    assert not Task([(1, 1), (1, 3)], [(1, 2), (9, 1)]).survives(rooms(door=False), rooms())


def test_an_opening_does_not_count_for_a_goal_that_is_left_out_or_forbidden():
    before, now = rooms(door=False), rooms()
    assert Task([(1, 1), (1, 3)], [(1, 2), (5, 1)]).survives(before, now)
    assert Task([(1, 1), (1, 3)], [(1, 2), (9, 1)], given={"allowed": {"goal_1": []}}).survives(before, now)


def test_a_goal_that_the_map_grows_over_costs_the_certificate_if_it_can_be_snapped_out_of_unknown_space():
    task = Task([(1, 1), (1, 3)], [(1, 2), (10.2, 1)], {"snap_blocked": True, "snap_distance": 1.0})
    grown = OccupancyGrid(np.pad(hall().data, ((0, 0), (0, 10)), constant_values=-1), 0.1)
    assert (task.solve(hall()).status, task.solve(grown).status) == ("partial", "complete")
    assert not task.survives(hall(), grown)


def test_a_goal_on_a_wall_is_not_renewed_because_its_side_depends_on_the_whole_map():
    task = Task([(1, 1)], [(5.05, 1)], {"snap_blocked": True, "snap_distance": 1.0})
    sides = [task.solve(grid).snapped[0].moved_to[0] > 5 for grid in (rooms(door=False), rooms())]
    assert sides == [False, True]
    assert not task.survives(rooms(door=False), rooms())


def test_a_cell_beside_a_snap_costs_the_certificate_and_one_beyond_it_does_not():
    task, before = Task([(4.7, 1)], [(1, 1)], {"snap_distance": 2.0}), rooms()
    assert not task.survives(before, painted(before, np.s_[8:12, 49], 0))
    assert task.survives(before, painted(before, np.s_[16, 47], 100))


@pytest.mark.parametrize("options", [{"intervals": True}, {"test": "lexicographic"}])
def test_a_result_that_claims_more_than_the_regret_test_is_not_renewed(options):
    assert not Task([(1, 1)], [(2, 1)], options).survives(hall(), hall())


def test_a_result_is_refused_with_the_poses_or_speeds_of_another_solve():
    result = Task({"a": (1, 1)}, [(2, 1)], given={"speeds": [2.0]}).solve(hall())
    with pytest.raises(InputError, match="robots, goals"):
        renewed(result, hall(), hall(), {"b": (1, 1)}, [(2, 1)], speeds=[2.0])
    with pytest.raises(InputError, match="speeds"):
        renewed(result, hall(), hall(), {"a": (1, 1)}, [(2, 1)])
