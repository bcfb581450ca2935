"""Floors so full that the order of the robots decides whether any schedule is found."""

import numpy as np
import pytest
import shapely
from support.scenes import Scene
from support.traffic import Case, Drive, assert_sound

from bap_certifier import OccupancyGrid


def maze(seed):
    """Robots on the left cells of a maze and goals on the right. They fit a cell, so all can arrive."""
    random = np.random.default_rng(seed)
    blocked = random.random((9, 11)) < 0.25
    area = shapely.box(0, 0, 11, 9)
    cells = [shapely.box(column, row, column + 1, row + 1) for row, column in np.argwhere(blocked)]
    free = np.argwhere(~blocked.T) + 0.5
    scene = Scene(OccupancyGrid(blocked, 1.0), area, shapely.GeometryCollection([area.exterior, *cells]))
    robots, goals = (
        {f"{kind}{index}": tuple(point) for index, point in enumerate(points.tolist())}
        for kind, points in (("r", free[:25]), ("g", free[-25:]))
    )
    return Case(scene, robots, goals, None, {"safety_distance": 0.45})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_crowd_gets_through_a_maze_one_robot_wide(seed):
    case = maze(seed)
    result = case.solve()
    assert_sound(case, result)
    assert result.schedule.complete
    Drive(result.schedule).to_the_end()


def test_a_follower_waits_once_and_not_at_every_station():
    floor = Scene(
        OccupancyGrid(np.zeros((8, 30), bool), 1.0),
        shapely.box(0, 0, 30, 8),
        shapely.box(0, 0, 30, 8).exterior,
    )
    robots, goals = {"a": (1, 3.4), "b": (1, 4.6)}, {"A": (29, 4.5), "B": (22, 4.3)}
    case = Case(floor, robots, goals, None, {"safety_distance": 0.5})
    result = case.solve()
    assert_sound(case, result)
    stops = [
        (~np.diff(rows[:, 1:], axis=0).any(axis=1)).sum() for rows in result.schedule.trajectories.values()
    ]
    assert sum(stops) == 1
