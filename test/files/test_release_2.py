"""Files as release 2 read and wrote them. Never edit them: users hold their like."""

import json
from pathlib import Path

import numpy as np
import pytest

from bap_certifier import Box, OccupancyGrid, ShapeWorld, load_scenario
from bap_certifier.files.results import load_result
from bap_certifier.verify import audit

STORED = Path(__file__).parent / "release_2"


def test_the_mixed_scenario_opens_whole():
    scenario = load_scenario(STORED / "mixed.yaml")
    cells, zones = np.zeros((7, 12), np.int8), np.zeros((7, 12), bool)
    cells[[0, 3, 6], 5], cells[6, 11], zones[4:6, 4:6] = 100, -1, True
    assert scenario.keepout.map == OccupancyGrid(cells, 0.5)
    assert scenario.keepout.mask == OccupancyGrid([[0, 100]], 1.0, (1, 2, 0))
    assert np.array_equal(scenario.world.zones, zones)
    assert np.array_equal(scenario.world.data, np.where(zones, 100, cells))
    assert scenario.robots == {"ada": (0.5, 1), "bolt": (5, 1), "cart": (1, 2.5)}
    assert scenario.goals == {
        "dock": (5, 2, 1.57),
        "rack": (0.5, 2),
        "shelf": (2.9, 1.75),
        "zoned": (2.25, 2.5),
    }
    assert scenario.speeds == {"ada": 1, "bolt": 0.5, "cart": 2}
    assert (scenario.radii, scenario.delays) == ({"bolt": 0.3}, {"ada": 1.5})
    assert scenario.allowed == {"dock": ("ada",), "rack": ("bolt",)}
    assert scenario.options == {
        "safety_distance": 0.2,
        "snap_distance": 0.35,
        "snap_blocked": True,
        "coordinate": True,
    }


def test_radii_and_delays_in_lists_open_whole():
    scenario = load_scenario(STORED / "masked.yaml")
    assert scenario.radii == {"robot_0": 0.2, "robot_1": 0.25}
    assert scenario.delays == {"robot_0": 0, "robot_1": 2}
    assert (scenario.speeds, scenario.allowed) == (None, None)


def test_the_scenario_with_a_held_robot_opens_whole():
    scenario = load_scenario(STORED / "held.yaml")
    assert scenario.world == ShapeWorld([(0, 0), (6, 4)], boxes=[Box((0, 3), (1, 4))])
    assert scenario.allowed == {"left": ("near",), "right": ("far",)}
    assert scenario.options == {"safety_distance": 0.25, "coordinate": True}


@pytest.mark.parametrize("name", ["mixed", "masked", "held"])
def test_a_stored_result_opens_whole_and_still_verifies(name):
    path = STORED / f"{name}.result.json"
    result, stored = load_result(path), json.loads(path.read_text())
    assert {key: result.to_dict()[key] for key in stored} == stored
    findings = audit(load_scenario(STORED / f"{name}.yaml"), result)
    assert findings.proved
    assert not findings.faults


def test_a_stored_schedule_still_clears_every_robot_to_its_end():
    result = load_result(STORED / "mixed.result.json")
    assert result.schedule.waits_for({})
    progress = {}
    for _ in range(100):
        progress = result.schedule.cleared(progress)
    assert progress == pytest.approx({each.robot: each.length for each in result.assignments}, abs=1e-3)
