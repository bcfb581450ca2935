"""When the roadmap reads its world, and how often."""

import numpy as np
import pytest

from bap_certifier import Certifier, InputError, OccupancyGrid, ShapeWorld, limits
from bap_certifier.bounds.roadmap import RoadmapBounds
from bap_certifier.budget import Budget
from bap_certifier.errors import LimitError
from bap_certifier.options import Options
from bap_certifier.world.grid_world import GridWorld

ROADMAP = {"method": "roadmap", "safety_distance": 0.3, "n_min": 64, "n_max": 4096}
ROBOTS, GOALS = np.array([[0.5, 1.5]]), np.array([[2.5, 1.5]])


@pytest.fixture
def room():
    cells = np.zeros((30, 30), np.int8)
    cells[12:18, 12:18] = 100
    return OccupancyGrid(cells, 0.1)


def calls_of(name, monkeypatch):
    """Return a list that grows with each call of a method of `GridWorld`."""
    calls, method = [], getattr(GridWorld, name)

    def counted(*arguments):
        calls.append(arguments)
        return method(*arguments)

    monkeypatch.setattr(GridWorld, name, counted)
    return calls


@pytest.mark.parametrize("sampler", ["auto", "triangular", "grid", "halton", "random"])
def test_no_cell_is_read_before_the_first_solve(room, sampler, monkeypatch):
    reads = calls_of("is_free", monkeypatch)
    certifier = Certifier(room, **ROADMAP, sampler=sampler)
    assert not reads
    assert certifier.solve(ROBOTS, GOALS).certified
    assert reads


def test_a_map_past_the_limit_is_refused_by_the_solve(room, monkeypatch):
    monkeypatch.setattr(limits, "CORNERS", 7)
    certifier = Certifier(room, **ROADMAP)
    with pytest.raises(LimitError, match="corners in the map"):
        certifier.solve(ROBOTS, GOALS)


def test_a_sampler_of_another_dimension_is_refused_at_once(room):
    with pytest.raises(InputError, match="bcc does not fit a world of 2 dimensions"):
        Certifier(room, **ROADMAP, sampler="bcc")


def test_the_poses_and_all_rounds_share_one_outline(room, monkeypatch):
    outlines = calls_of("outline", monkeypatch)
    lower, upper = Certifier(room, **ROADMAP).bounds(ROBOTS, GOALS)
    assert len(outlines) == 1
    exact, _ = Certifier(room, safety_distance=0.3).bounds(ROBOTS, GOALS)
    assert 2 <= lower[0, 0] <= exact[0, 0] <= upper[0, 0] < np.inf


def test_a_world_too_large_to_keep_the_clearance_is_refused():
    planner = RoadmapBounds(ShapeWorld([[0, 0], [1e8, 1e8]]), Options(**ROADMAP))
    with pytest.raises(LimitError, match="can be kept exactly only with coordinates up to"):
        next(planner.refine(ROBOTS, GOALS, Budget()))
