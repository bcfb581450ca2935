"""The written world in real Gazebo: walls and bodies are solid, and the judge sees a real crash."""

import math
import shutil
import time

import numpy as np
import pytest
from support.map_files import write_map, write_scenario

from bap_certifier import load_scenario
from bap_certifier.gazebo.fleet import robots_of
from bap_certifier.gazebo.judge import judge_run
from bap_certifier.gazebo.simulation import running_gazebo
from bap_certifier.gazebo.world import WORLD_FILE, write_world

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("gz"), reason="Gazebo is not installed")]


@pytest.mark.filterwarnings("ignore:.*the yaw of")
def test_robots_that_drive_blindly_are_stopped_by_walls_and_by_each_other_and_fail(tmp_path):
    pixels = np.full((60, 60), 254)
    pixels[:, 30] = 0  # turned by a right angle, this is a wall from y = 3 to 3.1
    write_map(tmp_path, pixels, resolution=0.1, origin=[6, 0, math.pi / 2])
    starts = f"{{ada: [1, 2, {math.pi / 2}], bolt: [2, 1, 0], cog: [4, 1, {math.pi}]}}"
    scenario = load_scenario(write_scenario(tmp_path, robots=starts, goals="{}", safety_distance=0.4))
    write_world(tmp_path, scenario, robots_of(scenario))
    rows = {name: [] for name in scenario.robots}
    with (tmp_path / "log").open("w") as log, running_gazebo(tmp_path / WORLD_FILE, list(rows), log) as relay:
        deadline = time.monotonic() + 120
        while len(rows["ada"]) < 120:
            assert time.monotonic() < deadline
            time.sleep(0.05)
            for name, row in relay.poses():
                rows[name].append(row)
                relay.command(name, 0.4, 0)

    tracks = {name: np.array(each) for name, each in rows.items()}
    verdict = judge_run(scenario, dict.fromkeys(rows, 0.22), tracks, {})
    assert [fault.partition(" at ")[0] for fault in verdict.faults] == [
        "bolt touched cog",
        "ada touched a wall",
    ]
    assert tracks["ada"][:, 2].max() == pytest.approx(3 - 0.22, abs=0.02)
    assert verdict.robot_gap == pytest.approx(0, abs=0.02)
