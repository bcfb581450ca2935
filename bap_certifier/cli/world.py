"""The command `world`, which writes a scenario as a Gazebo world."""

import shlex
from argparse import Namespace
from pathlib import Path

from bap_certifier.cli.arguments import named_values
from bap_certifier.cli.outputs import check_output_files
from bap_certifier.files import Scenario
from bap_certifier.files.disk import errors_at
from bap_certifier.files.fields import parse_number
from bap_certifier.gazebo.fleet import robots_of
from bap_certifier.gazebo.world import BRIDGE_FILE, WALLS_FILE, WORLD_FILE, write_world


def world(scenario: Scenario, arguments: Namespace) -> int:
    """Write the files, say how to run them, and return the exit code."""
    folder, bodies = Path(arguments.output), _body_radii(arguments.body_radius, list(scenario.robots))
    with errors_at("--real-time-factor"):
        factor = parse_number(arguments.real_time_factor)
    for name in (WORLD_FILE, WALLS_FILE, BRIDGE_FILE) if folder.is_dir() else ():
        check_output_files({"--output": str(folder / name)}, scenario.files)
    with errors_at(scenario.files[0]):
        robots = robots_of(scenario, bodies)
    write_world(
        folder, scenario, robots, lidar=arguments.lidar, stamped=arguments.stamped, real_time_factor=factor
    )
    sdf, bridge = (shlex.quote(str(folder / name)) for name in (WORLD_FILE, BRIDGE_FILE))
    print(
        f"Wrote {WORLD_FILE}, {WALLS_FILE} and {BRIDGE_FILE} in {folder}. To run them:\n"
        f"  gz sim -r {sdf}\n"
        f"  ros2 run ros_gz_bridge parameter_bridge --ros-args -p config_file:={bridge}",
        flush=True,
    )
    return 0


def _body_radii(words: list[str], robots: list[str]) -> dict[str, float]:
    """Return the bodies' radii by robot. One bare value is for all robots that are not named."""
    bare = [word for word in words if "=" not in word]
    usual = dict.fromkeys(robots, bare[0]) if len(bare) == 1 else {}
    own = named_values([word for word in words if not usual or "=" in word], "body_radius", robots)
    with errors_at("--body-radius"):
        return {name: parse_number(text) for name, text in (usual | own).items()}
