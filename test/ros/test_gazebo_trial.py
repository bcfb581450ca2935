"""How `make gazebo` fails. That it passes is checked by running it."""

import os
import shutil
import subprocess
import sys

import pytest


def run(folder, *flags, **environment):
    command = [sys.executable, "-m", "bap_certifier.ros.gazebo", "out/run.png", *flags]
    return subprocess.run(
        command,
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=400,
        check=False,
    )


def test_without_gazebo_it_says_what_to_install(tmp_path):
    ended = run(tmp_path, PATH=str(tmp_path))
    assert ended.returncode == 2 and "install Gazebo Harmonic" in ended.stderr


@pytest.mark.skipif(not shutil.which("gz"), reason="Gazebo is not installed")
def test_a_run_that_takes_too_long_fails_and_still_leaves_its_picture(tmp_path):
    ended = run(tmp_path, "--time-limit", "3")
    assert ended.returncode == 1 and "the time limit of 3 s ran out" in ended.stdout
    assert (tmp_path / "out/run.png").exists()
