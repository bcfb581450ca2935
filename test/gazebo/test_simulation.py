import os
import subprocess
import sys

import pytest

from bap_certifier import InputError
from bap_certifier.gazebo import simulation

STUBBORN = "trap '' INT; sleep 600 & echo started; wait"


def test_a_process_that_hangs_is_ended_with_its_children_and_no_other(monkeypatch):
    monkeypatch.setattr(simulation, "_END_SECONDS", 0.1)
    reading, writing = os.pipe()
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as bystander:
        with os.fdopen(reading) as output:
            with simulation.process_group(["sh", "-c", STUBBORN], stdout=writing):
                os.close(writing)
                assert output.readline() == "started\n"
            assert output.read() == ""  # which ends only when the child too has gone
        assert bystander.poll() is None
        bystander.communicate(b"\n")


def test_a_relay_that_cannot_be_built_says_what_it_needs(tmp_path, monkeypatch):
    (tmp_path / "gz").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with (
        (tmp_path / "log").open("w") as log,
        pytest.raises(InputError, match=r"needs cmake.*gz-transport13"),
        simulation.running_gazebo(tmp_path / "world.sdf", ["ada"], log),
    ):
        pass
