"""The command as a process of its own: signals, pipes, encodings and what it imports."""

import os
import re
import signal
import subprocess
import sys

import pytest

from bap_certifier.cli import main
from bap_certifier.files import EXAMPLE

COMMAND = [sys.executable, "-m", "bap_certifier"]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    """Run outside the sources, on the same package that this process has imported."""
    monkeypatch.setenv(
        "PYTHONPATH", os.pathsep.join([str(EXAMPLE.parents[2]), *map(os.path.abspath, sys.path)])
    )
    monkeypatch.chdir(tmp_path)


def output_and_imports(*words):
    timed = [sys.executable, "-X", "importtime", *COMMAND[1:], *words]
    done = subprocess.run(timed, capture_output=True, text=True, check=True)
    return done.stdout, done.stderr


def test_the_version_does_not_wait_for_the_libraries():
    out, imports = output_and_imports("--version")
    assert out.startswith("bap-certify ")
    assert not re.search("scipy|shapely|matplotlib", imports)


@pytest.mark.slow
def test_verify_proves_the_example_without_loading_the_planner():
    main(["demo", "--output", "r.json"])
    out, imports = output_and_imports("verify", str(EXAMPLE), "r.json")
    assert out.endswith("ACCEPTED\n")
    assert "bap_certifier.verify" in imports
    assert not re.search(
        r"bap_certifier\.(certifier|solver|bounds|assignment|\S*_kernel)|matplotlib", imports
    )


@pytest.mark.slow
def test_a_closed_pipe_ends_it_quietly_and_the_file_is_still_saved(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "demo", "--output", "r.json"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert (tmp_path / "r.json").stat().st_size


@pytest.mark.slow
def test_ctrl_c_ends_it_without_a_traceback(tmp_path):
    os.mkfifo("scenario.yaml")
    process = subprocess.Popen(
        [*COMMAND, "solve", "scenario.yaml"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # background jobs inherit SIG_IGN
    )
    with (tmp_path / "scenario.yaml").open("w"):  # returns once the command is reading
        process.send_signal(signal.SIGINT)
    assert process.communicate(timeout=60)[1] == b"bap-certify: error: interrupted\n"
    assert process.returncode == 130


@pytest.mark.slow
def test_a_terminal_that_cannot_spell_a_name_gets_its_code(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    poses = ["--robot", "ロ=1,1", "--goal", "2,1", "--safety-distance", "0.3"]
    out = subprocess.check_output([*COMMAND, "solve", "--map", EXAMPLE.with_name("depot.yaml"), *poses])
    assert b"\\u30ed" in out
