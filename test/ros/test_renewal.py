"""A certificate that is carried over to another map, against fresh solves and shapely."""

import threading
from dataclasses import replace

import numpy as np
import pytest
import shapely
from rclpy.clock import Clock
from support.grids import squares
from support.ros import rooms

from bap_certifier import Certifier, OccupancyGrid
from bap_certifier.ros.planning.plan import Snapshot, make_plan
from bap_certifier.ros.planning.renewal import renewed
from bap_certifier.ros.planning.salvage import is_clear, salvaged
from bap_certifier.world.grid_world import GridWorld

RADIUS = 0.3


def planned(grid, robots, goals, speeds=None, traits=None, **options):
    snapshot = Snapshot(
        certifier=Certifier(grid, safety_distance=RADIUS, **options),
        grid=grid,
        frame="map",
        robots={f"r{index}": tuple(place) for index, place in enumerate(robots)},
        goals={f"g{index}": (*place, 0.0) for index, place in enumerate(goals)},
        speeds=speeds,
        left_out=(),
        path_spacing=0.5,
        **(traits or {}),
    )
    return make_plan(snapshot, None, Clock(), threading.Event())


def painted(grid, window, value):
    cells = grid.data.copy()
    cells[window] = value
    return OccupancyGrid(cells, grid.resolution, grid.origin)


def clearance(grid, path):
    framed = np.pad(grid.data != 0, 1, constant_values=True)
    corner = GridWorld(grid).to_world(np.array([[-grid.resolution] * 2]))[0]
    solids = squares(OccupancyGrid(framed, grid.resolution, (*corner, grid.origin[2])), framed)
    return shapely.distance(solids, shapely.linestrings(np.vstack([path, path[-1:]]))).min()


def walled(rng, count):
    cells = np.zeros((40, 50), np.int8)
    for y, x in rng.integers(0, 40, (count, 2)):
        cells[np.s_[y, x : x + 25] if rng.random() < 0.5 else np.s_[y : y + 25, x]] = 100
    return cells


def changed(rng, grid):
    """Paint or clear a small block, and at times grow or crop the map so that its origin moves."""
    (y, x), (height, width) = rng.integers(0, grid.data.shape), rng.integers(1, 6, 2)
    grid = painted(grid, np.s_[y : y + height, x : x + width], rng.choice([0, 0, 100, -1]))
    step = rng.choice([0, 0, 0, 3, -1])
    cells = np.pad(grid.data, ((0, 0), (max(step, 0), 0)), constant_values=rng.choice([0, -1]))
    corner = GridWorld(grid).to_world(np.array([[-step * grid.resolution, 0]]))[0]
    return OccupancyGrid(cells[:, max(-step, 0) :], grid.resolution, (*corner, grid.origin[2]))


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"snap_blocked": True}, {"coordinate": True}])
def test_whatever_is_renewed_a_fresh_solve_confirms(options):
    rng, counts = np.random.default_rng(12), {True: 0, False: 0}
    for _ in range(40):
        cells = walled(rng, 5)
        grid = OccupancyGrid(cells, 0.25, (3, -2, rng.choice([0, 0.7])))
        robots, goals = (GridWorld(grid).to_world(rng.random((n, 2)) * 10) for n in rng.integers(1, 4, 2))
        speeds = {f"r{at}": rng.uniform(0.5, 2) for at in range(len(robots))} if rng.random() < 0.3 else None
        plan = planned(grid, robots, goals, speeds, **options)
        for _ in range(6):
            grid = changed(rng, grid)
            kept = renewed(plan, grid)
            plan = planned(grid, robots, goals, speeds, **options)
            counts[kept is not None] += 1
            if kept:
                certifier = Certifier(grid, **vars(plan.snapshot.certifier.options))
                assert (kept.result.lower_bounds <= certifier.bounds(robots, goals)[1] + 1e-6).all()
                assert len(kept.result.assignments) == len(plan.result.assignments)
                assert kept.result.bottleneck.upper == pytest.approx(plan.result.bottleneck.lower, abs=1e-5)
                snapped = {snap.name for snap in kept.result.snapped}
                for each in kept.result.assignments:
                    assert clearance(grid, each.path[each.robot in snapped :]) > RADIUS - 1e-4
                plan = kept
    assert min(counts.values()) > 40


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"coordinate": True}])
def test_whatever_is_renewed_for_a_mixed_fleet_a_fresh_solve_confirms(options):
    rng, counts = np.random.default_rng(5), {True: 0, False: 0}
    for _ in range(40):
        cells = walled(rng, 4)
        grid, (robots, goals) = OccupancyGrid(cells, 0.25), rng.random((2, 3, 2)) * 10
        radii = {f"r{at}": float(rng.choice([0.1, RADIUS, 0.7])) for at in range(3)}
        traits = {"radii": radii, "delays": {"r1": rng.uniform(0, 4)}, "allowed": {"g0": ("r0", "r1")}}
        plan = planned(grid, robots, goals, None, traits, **options)
        for _ in range(6):
            grid = changed(rng, grid)
            kept, plan = renewed(plan, grid), planned(grid, robots, goals, None, traits, **options)
            counts[kept is not None] += 1
            if kept:
                for row, radius in enumerate(radii.values()):
                    lengths = Certifier(grid, safety_distance=radius).bounds(robots[[row]], goals)[1][0]
                    first = int(row == 2)
                    assert (kept.result.lower_bounds[row, first:] <= lengths[first:] + 1e-6).all()
                assert len(kept.result.assignments) == len(plan.result.assignments)
                assert kept.result.bottleneck.upper == pytest.approx(plan.result.bottleneck.lower, abs=1e-5)
                snapped = {snap.name for snap in kept.result.snapped}
                for each in kept.result.assignments:
                    assert clearance(grid, each.path[each.robot in snapped :]) > radii[each.robot] - 1e-4
                plan = kept
    assert min(counts.values()) > 40


def test_a_new_cell_is_held_against_each_path_at_the_radius_of_its_own_robot():
    hall = OccupancyGrid(np.zeros((80, 100), np.int8), 0.1)
    plan = planned(hall, [(2, 2), (2, 6)], [(8, 2), (8, 6)], traits={"radii": {"r0": 0.8, "r1": 0.1}})
    assert not renewed(plan, painted(hall, np.s_[26, 50], 100))
    assert renewed(plan, painted(hall, np.s_[62, 50], 100))


@pytest.mark.parametrize(
    ("traits", "cost"),
    [({}, 6), ({"delays": {"r0": 2.0}}, 8), ({"radii": {"r0": 0.8}}, None), ({"allowed": {"g0": ()}}, None)],
)
def test_a_plan_out_of_time_keeps_an_old_path_only_if_it_suits_the_robot_as_it_is_now(traits, cost):
    hall = painted(OccupancyGrid(np.zeros((80, 100), np.int8), 0.1), np.s_[26, 50], 100)
    old, cancelled = planned(hall, [(2, 2)], [(8, 2)]), threading.Event()
    cancelled.set()
    snapshot = replace(old.snapshot, certifier=Certifier(hall, safety_distance=RADIUS), **traits)
    plan = salvaged(make_plan(snapshot, old, Clock(), cancelled), old, {"r0"})
    assert [each.cost for each in plan.result.assignments] == ([pytest.approx(cost)] if cost else [])


def test_only_changes_that_can_matter_cost_the_certificate():
    plan = planned(painted(rooms(), np.s_[:5, 95:], 100), [(4, 2)], [(6, 2)])
    grid = plan.snapshot.grid
    assert renewed(plan, painted(grid, np.s_[50:, :10], 100)).result.certified
    assert renewed(plan, rooms()).result.certified
    assert renewed(plan, OccupancyGrid(np.pad(grid.data, 7, constant_values=-1), 0.1, (-0.7, -0.7)))
    assert not renewed(plan, painted(grid, np.s_[45, 50], 100)), "a cell beside the path"
    assert not renewed(plan, painted(grid, np.s_[15:25, 49:51], 0)), "a short cut"
    assert not renewed(plan, OccupancyGrid(grid.data, 0.1, (0.03, 0))), "the walls have moved"
    assert not renewed(plan, OccupancyGrid(grid.data, 0.11))
    assert not renewed(plan, OccupancyGrid(grid.data[:44], 0.1)), "the map's edge is beside the path"


def test_a_door_to_a_goal_that_was_cut_off_costs_the_certificate():
    plan = planned(rooms(door=False), [(1, 1), (1, 3)], [(1, 2), (9, 1)])
    assert plan.result.certified and not renewed(plan, rooms())


def test_is_clear_agrees_with_shapely():
    rng, answers = np.random.default_rng(3), []
    for _ in range(150):
        grid = OccupancyGrid(rng.random((90, 120)) < 0.0006, 0.1, (1, 2, rng.choice([0, 2.0])))
        world = GridWorld(grid)
        path = world.to_world(rng.random((rng.integers(1, 4), 2)) * (12, 9))
        answers.append(is_clear(path, world, RADIUS))
        assert answers[-1] == (clearance(grid, path) > RADIUS)
    assert 30 < sum(answers) < 120
