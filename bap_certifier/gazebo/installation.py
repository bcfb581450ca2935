"""An installed Gazebo: where it is, and the environment in which it runs."""

import os
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path

from bap_certifier.errors import InputError

HOW_TO_INSTALL = (
    "install Gazebo Harmonic: `sudo apt install ros-jazzy-ros-gz` with ROS 2, "
    "or `micromamba create -n gazebo -c conda-forge gz-sim8` and activate that"
)


def find_gz(environment: Mapping[str, str] = os.environ) -> Path:
    """Return the `gz` command on the PATH, or raise `InputError` with what to install."""
    if not (found := shutil.which("gz", path=environment.get("PATH", os.defpath))):
        raise InputError(f"the command gz is not on the PATH; {HOW_TO_INSTALL}")
    return Path(found)


def gz_environment(gz: Path, environment: Mapping[str, str] = os.environ) -> dict[str, str]:
    """Return the environment for this `gz`. What the user has set for Gazebo stays.

    Gazebo talks only on this machine, and draws in software where there is no GPU. It does not see the
    libraries of this virtual environment, because those of the ROS wheels clash with its own.
    """
    defaults, result = {"GZ_IP": "127.0.0.1"}, dict(environment)
    if not any(Path(device).exists() for device in ("/dev/dri", "/dev/nvidiactl", "/dev/dxg")):
        defaults["LIBGL_ALWAYS_SOFTWARE"] = "1"
    if sys.prefix != sys.base_prefix:
        folders, ours = result.pop("LD_LIBRARY_PATH", "").split(os.pathsep), Path(sys.prefix).resolve()
        if kept := [each for each in folders if each and not Path(each).resolve().is_relative_to(ours)]:
            result["LD_LIBRARY_PATH"] = os.pathsep.join(kept)
    if prefix := conda_prefix(gz):  # what activating it would do
        defaults["OGRE2_RESOURCE_PATH"] = str(prefix / "lib" / "OGRE-Next")
        result["CONDA_PREFIX"] = str(prefix)
        result["PATH"] = os.pathsep.join([str(prefix / "bin"), result.get("PATH", os.defpath)])
    return defaults | result


def conda_prefix(gz: Path) -> Path | None:
    """Return the conda environment that `gz` belongs to, or None."""
    prefix = gz.resolve().parents[1]
    return prefix if (prefix / "conda-meta").is_dir() else None


def server_command(gz: Path, world: Path) -> list[str]:
    """Return the command that runs a world with no window. Lidars then need no screen either."""
    return [str(gz), "sim", "-s", "-r", "--headless-rendering", str(world)]
