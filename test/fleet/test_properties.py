"""Missions and handovers on the simulator, at random. `make quick` takes only the first seeds."""

import numpy as np
from support.grids import random_grid, scattered
from support.site import RADIUS, Watched, robot_model, seeds, spread

from bap_certifier import OccupancyGrid
from bap_certifier.fleet import events


def named(places):
    return {f"r{index}": place for index, place in enumerate(places)}


def come_to_rest(site):
    site.wait(2)
    assert site.run(120, lambda: site.manager.active.current and not site.manager.executor.moving)


@seeds(4, 100)
def test_clearances_never_meet_whatever_the_goals_the_stalls_and_the_lag(seed):
    rng = np.random.default_rng(seed)
    grid = random_grid(rng, 10, 0.5)
    places = named(spread(rng, grid, 7))
    site = Watched(grid, places, [], robot_model(lag=int(rng.integers(5))), stop_tolerance=1e-3)
    for _ in range(12):
        if rng.random() < 0.6:
            site.send(spread(rng, grid, int(rng.integers(1, 8))))
        site.halt(*(name for name in places if rng.random() < 0.2))
        if rng.random() < 0.1:
            site.manager.clear_goals()
            site.send(site.goals)
        site.wait(rng.uniform(0.1, 1.5))
    site.halt()
    come_to_rest(site)
    assert site.served() >= len(site.manager.active.plan.arriving)
    assert site.gap >= -2e-3 and site.wall_gap >= -1e-3
    assert "stray" not in site.log


@seeds(3, 60)
def test_robots_of_any_size_keep_apart_and_a_busy_one_is_never_cleared_nor_taken_for_stalled(seed):
    rng = np.random.default_rng(seed)
    cells = np.zeros((12, 12), np.int8)
    cells[tuple(rng.integers(0, 12, (2, 5)))] = 100
    grid = OccupancyGrid(cells, 0.5)
    places = named(spread(rng, grid, 6, 0.45))
    radii = tuple(rng.choice([0.1, RADIUS, 0.45], len(places)).tolist())
    model = robot_model(lag=int(rng.integers(4)))
    site = Watched(grid, places, [], model, radii=radii, stall_timeout=2, stop_tolerance=1e-3)
    for _ in range(6):
        site.dispatch({}, delays={name: rng.uniform(0, 6) for name in places if rng.random() < 0.25})
        site.send(spread(rng, grid, int(rng.integers(1, 7))))
        for _ in range(rng.integers(5, 40)):
            busy = site.manager.site.delays
            assert not site.wait(0.1).cleared.keys() & busy.keys()
    come_to_rest(site)
    assert site.gap >= -2e-3 and site.wall_gap >= -1e-3
    assert "stray" not in site.log and "stall" not in site.log


@seeds(4, 100)
def test_every_dispatch_ends_and_accounts_for_each_goal_once(seed):
    rng = np.random.default_rng(seed)
    grid = random_grid(rng, 12, 0.5)
    places = named(spread(rng, grid, int(rng.integers(1, 5))))
    model, coordinate = robot_model(lag=int(rng.integers(3))), bool(rng.random() < 0.8)
    options = {"coordinate": coordinate, "plan_rate": float(rng.choice([0, 1])), "stop_tolerance": 1e-3}
    site = Watched(grid, places, None, model, plan_latency=rng.uniform(0, 0.6), **options)
    dispatches, cancelled = [], set()
    for batch in range(4):
        points = scattered(rng, grid, int(rng.integers(1, 4)), rng.choice([0, RADIUS], p=[0.2, 0.8]))
        dispatches.append(site.dispatch({f"g{batch}_{at}": point for at, point in enumerate(points)}))
        site.wait(rng.uniform(0, 3))
        if rng.random() < 0.15 and (victim := dispatches[rng.integers(len(dispatches))]).open:
            site.manager.cancel(victim)
            cancelled.add(victim)
    site.finish(*dispatches)
    site.wait(0.1)
    ended = [each.dispatch for each in site.events if isinstance(each, events.DispatchEnded)]
    assert sorted(ended, key=dispatches.index) == dispatches
    for dispatch in dispatches:
        closed = [goal.name for goal in dispatch.reached] + list(dispatch.unreached)
        assert sorted(closed) == sorted(dispatch.mission.goals)
        assert all(dispatch.unreached.values()) and bool(dispatch.cause) == (dispatch in cancelled)
    assert not site.manager.site.goals.by_name
    assert not coordinate or site.gap >= -2e-3
