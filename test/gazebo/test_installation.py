import sys

import pytest

from bap_certifier import InputError
from bap_certifier.gazebo.installation import find_gz, gz_environment


@pytest.fixture
def gz(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/gz").touch(0o755)
    return find_gz({"PATH": str(tmp_path / "bin")})


def test_without_gazebo_it_says_what_to_install(tmp_path):
    with pytest.raises(InputError, match=r"ros-jazzy-ros-gz.*gz-sim8"):
        find_gz({"PATH": str(tmp_path)})


def test_gazebo_stays_on_this_machine_unless_the_user_says_otherwise(gz):
    assert gz_environment(gz, {})["GZ_IP"] == "127.0.0.1"
    assert gz_environment(gz, {"GZ_IP": "127.0.0.2"})["GZ_IP"] == "127.0.0.2"


def test_gazebo_keeps_the_libraries_of_ros_but_not_those_of_the_wheels(gz, monkeypatch):
    monkeypatch.setattr(sys, "prefix", "/clone/.venv")
    vendored = "/opt/ros/jazzy/opt/gz_sim_vendor/lib"
    both = {"LD_LIBRARY_PATH": f"/clone/.venv/lib:{vendored}:/clone/.venv/lib/site-packages/a.libs"}
    assert gz_environment(gz, both)["LD_LIBRARY_PATH"] == vendored
    assert "LD_LIBRARY_PATH" not in gz_environment(gz, {"LD_LIBRARY_PATH": "/clone/.venv/lib"})


def test_a_conda_environment_need_not_be_active(gz, tmp_path):
    assert "CONDA_PREFIX" not in gz_environment(gz, {})
    (tmp_path / "conda-meta").mkdir()
    environment = gz_environment(gz, {"PATH": "/usr/bin", "CONDA_PREFIX": "/another"})
    assert (environment["CONDA_PREFIX"], environment["PATH"]) == (str(tmp_path), f"{tmp_path}/bin:/usr/bin")
