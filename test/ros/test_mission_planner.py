"""The example mission planner, with a node and the demo's fleet over DDS."""

import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml

pytest.importorskip("bap_certifier_interfaces.srv")

from bap_certifier_interfaces.msg import FleetState, JobStatus

from bap_certifier.files import EXAMPLE

SCRIPT = Path(__file__).parents[2] / "examples" / "mission_planner.py"
ROBOTS = {"ada": [10.0, 4.0], "bolt": [9.8, 16.0]}
OPTIONS = {"safety_distance": 0.4, "coordinate": True}
PARAMETERS = {**OPTIONS, "robot_names": list(ROBOTS), "speeds": [3.0, 3.0]}


@contextmanager
def planner(rig, folder):
    """Starts the demo's fleet and the example. Yields the example's process, and a reader of its output."""
    scenario, output = folder / "site.yaml", folder / "output"
    site = {"map": str(EXAMPLE.with_name("depot.yaml")), "robots": ROBOTS, "goals": {"home": [10.0, 4.0]}}
    scenario.write_text(yaml.safe_dump({**site, **OPTIONS, "speeds": dict.fromkeys(ROBOTS, 3.0)}))
    rig.run("bap_certifier.ros.demo.simulator", {"scenario": str(scenario)})
    command = [sys.executable, SCRIPT, "--ros-args", "-r", f"__ns:={rig.namespace}"]
    with output.open("w") as file, subprocess.Popen(command, stdout=file, stderr=file) as process:
        try:
            yield process, output.read_text
        finally:
            process.kill()


def done(output):
    return re.findall(r"(\S+): done", output)


def test_a_node_that_restarts_is_sent_the_jobs_that_it_forgot_and_no_finished_one(start, tmp_path):
    rig = start(**PARAMETERS)
    with planner(rig, tmp_path) as (process, output):
        rig.wait_for(lambda: done(output()) or process.poll() is not None)
        rig.process.terminate()
        rig.process.wait()
        rig.run("bap_certifier.ros.main", PARAMETERS)
        states = rig.listen(FleetState, "bap_certifier/fleet_state")
        sent_again = {job.name for job in rig.wait_for(lambda: states and states[-1].jobs)}
        before = set(done(output()))
        rig.wait_for(lambda: process.poll() is not None)
    assert process.returncode == 0 and len(done(output())) == 4, output()
    assert before and sent_again == set(done(output())) - before
    assert {job.name for state in states for job in state.jobs} == sent_again


def test_ctrl_c_cancels_the_jobs(start, tmp_path):
    rig = start(**PARAMETERS)
    states = rig.listen(FleetState, "bap_certifier/fleet_state")
    with planner(rig, tmp_path) as (process, output):
        rig.wait_for(lambda: ": assigned" in output() or process.poll() is not None)
        process.send_signal(signal.SIGINT)
        rig.wait_for(lambda: process.poll() is not None)
    assert process.returncode == 1 and output().count(": cancelled") == 4, output()
    rig.wait_for(lambda: states and [job.state for job in states[-1].jobs] == [JobStatus.CANCELLED] * 4)
