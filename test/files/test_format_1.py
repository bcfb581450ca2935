"""Files of format version 1, as the first release wrote them. Never edit them: users hold their like."""

import json
from pathlib import Path

import pytest
import shapely

from bap_certifier import Ball, Box, OccupancyGrid, ShapeWorld, load_scenario
from bap_certifier.files.results import load_result
from bap_certifier.verify import audit

STORED = Path(__file__).parent / "format_1"


def test_the_grid_scenario_opens_whole():
    scenario = load_scenario(STORED / "grid.yaml")
    cells = [[0, 0, 0, 100, 0, 0, 0, 0]] * 3 + [[0] * 8, [0] * 7 + [-1]]
    assert scenario.world == OccupancyGrid(cells, 0.5, (-1, 0, 0))
    assert scenario.robots == {"near_wall": (-0.95, 0.5), "Bär": (2.5, 0.5), "lost": (9, 9)}
    assert scenario.goals == {"dock": (0, 2, 1.57), "7": (1.5, 0.5), "buried": (0.75, 0.5)}
    assert scenario.speeds == {"near_wall": 0.5, "Bär": 2, "lost": 1}
    assert scenario.options == {
        "safety_distance": 0.125,
        "snap_distance": 0.25,
        "occupied_threshold": 50,
        "unknown_is_free": True,
        "method": "tangent",
        "test": "regret",
        "tolerance": 0.001,
        "time_limit": 600,
        "threads": 1,
        "intervals": True,
    }


def test_the_shape_scenario_opens_whole():
    scenario = load_scenario(STORED / "shapes.yaml")
    hole = [(3.25, 2.625), (3.75, 2.625), (3.5, 2.875)]
    assert scenario.world == ShapeWorld(
        [(0, 0), (4, 3)],
        balls=[Ball((2, 1.5), 0.4)],
        boxes=[Box((0, 2.5), (1, 3))],
        polygons=[[(3, 0), (4, 0), (4, 0.5)], shapely.Polygon([(3, 2.5), (4, 2.5), (4, 3), (3, 3)], [hole])],
    )
    assert scenario.robots == {"robot_0": (0.5, 1.5), "robot_1": (0, 0)}
    assert scenario.goals == {"goal_0": (3.5, 1.5)}
    assert scenario.options == {
        "safety_distance": 0.3,
        "method": "roadmap",
        "test": "lexicographic",
        "sampler": "grid",
        "n_min": 256,
        "n_max": 2048,
        "alpha": 8,
        "zeta": 0.2,
        "eta": 0.3,
        "seed": 5,
    }


@pytest.mark.parametrize("name", ["grid", "shapes"])
def test_a_stored_result_opens_whole_and_still_verifies(name):
    path = STORED / f"{name}.result.json"
    result, stored = load_result(path), json.loads(path.read_text())
    assert {key: result.to_dict()[key] for key in stored} == stored
    findings = audit(load_scenario(STORED / f"{name}.yaml"), result)
    assert findings.proved
    assert not findings.faults
