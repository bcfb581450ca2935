import numpy as np
import pytest
import shapely
from hypothesis import given
from support.scenes import seeds

from bap_certifier.fleet.execution.hazards import Corridor, free_ends
from bap_certifier.fleet.execution.route import Route


@given(seeds)
def test_the_nearest_place_of_a_stretch_is_shapelys(seed):
    rng = np.random.default_rng(seed)
    route, point = Route(rng.random((6, 2)).repeat(2, axis=0)), rng.random(2)
    start, end = np.sort(rng.uniform(0, route.length, 2))
    line = shapely.LineString(route.between(start, end))
    metres, distance = route.nearest(point, start, end)
    assert line.length == pytest.approx(end - start)
    assert distance == pytest.approx(line.distance(shapely.Point(point)))
    assert metres - start == pytest.approx(line.project(shapely.Point(point)))


def test_corners_are_turns_and_reversals_but_not_arcs():
    arc = [(np.sin(angle) * 0.3, 0.3 - np.cos(angle) * 0.3) for angle in np.linspace(0, np.pi, 20)]
    assert not len(Route(np.array([(-1, 0), *arc, (-1, 0.6)])).corners(0.1))
    points = [(0, 0), (2, 0), (2, 1), (2, 0.5), (3, -0.5)]
    assert Route(np.array(points)).corners(0.1).tolist() == [2, 3]


@given(seeds)
def test_a_wish_is_cut_before_a_hazard_and_not_long_before(seed):
    rng = np.random.default_rng(seed)
    mine, theirs = (Route(3 * rng.random((3, 2))) for _ in range(2))
    wish, hazard = Corridor("a", mine, 0, mine.length, 0.1), Corridor("b", theirs, 0, theirs.length, 0.2)
    (end,) = free_ends([wish], [hazard, wish])
    taken = shapely.LineString(theirs.between(0, theirs.length))
    assert end == 0 or taken.distance(shapely.LineString(mine.between(0, end))) >= 0.3
    assert end == mine.length or taken.distance(shapely.Point(mine.at(np.array([end]))[0])) < 0.4
