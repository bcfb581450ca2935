"""A scenario as a Gazebo world: the files that `bap-certify world` writes."""

import colorsys
import math
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import yaml
from scipy.spatial import cKDTree

from bap_certifier.errors import InputError
from bap_certifier.files import Scenario
from bap_certifier.files.disk import printable, write_atomically
from bap_certifier.gazebo.bridge import bridge_config
from bap_certifier.gazebo.elements import add, add_system, add_visual, at
from bap_certifier.gazebo.fleet import map_of
from bap_certifier.gazebo.robot import GazeboRobot, add_robot
from bap_certifier.gazebo.walls import WallMesh
from bap_certifier.gazebo.window import add_window
from bap_certifier.options import Options
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.grid_world import GridWorld

WORLD_FILE, WALLS_FILE, BRIDGE_FILE = "world.sdf", "walls.stl", "bridge.yaml"
WORLD_NAME = "site"
_STEP_SECONDS = 0.01  # of the physics, and so of /clock
_MOST_MARKS = 200  # each is a shape that every lidar has to draw
_GOLDEN = 0.618  # of the circle of hues, so that any number of robots differ


def write_world(
    folder: Path,
    scenario: Scenario,
    robots: Sequence[GazeboRobot],
    *,
    lidar: bool = False,
    stamped: bool = False,
    real_time_factor: float = 1.0,
) -> None:
    """Write the world, the mesh of its walls and the bridge's configuration into a folder, which is made.

    Args:
        folder, scenario: Where to write, and what.
        robots: As `robots_of` returns them.
        lidar: Whether every robot has a lidar.
        stamped: Whether `cmd_vel` is a TwistStamped on the side of ROS.
        real_time_factor: The simulated seconds that Gazebo tries to run in a second.

    Raises:
        InputError: If a robot starts off the map or in contact, or a file cannot be written.
    """
    if not 0 < real_time_factor < math.inf:
        raise InputError(f"the real-time factor must be a positive number, got {real_time_factor:g}")
    grid, options = map_of(scenario), Options.from_mapping(scenario.options)
    floor = GridWorld(grid, options.occupied_threshold, options.unknown_is_free)
    shapes = scenario.world
    walls = WallMesh.of_grid(floor) if isinstance(shapes, OccupancyGrid) else WallMesh.of_shapes(shapes, grid)
    _check_starts(robots, floor, walls)

    sdf = Element("sdf", version="1.9")
    world = _add_world(sdf, real_time_factor, lidar=lidar)
    stops = list(dict.fromkeys(tuple(stop[:2]) for job in scenario.all_jobs.values() for stop in job.stops))
    add_window(world, np.array([*stops, *(robot.start[:2] for robot in robots)]))
    _add_floor(world, floor, stops)
    _add_walls(world, walls)
    for index, robot in enumerate(robots):
        add_robot(world, robot, colorsys.hsv_to_rgb((0.58 + index * _GOLDEN) % 1, 0.85, 0.9), lidar=lidar)
    ElementTree.indent(sdf)
    bridge = bridge_config((robot.name for robot in robots), lidar=lidar, stamped=stamped)

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", error)).lower()
        raise InputError(printable(f"{folder}: cannot be made a folder: {cause}")) from None
    write_atomically(folder / WALLS_FILE, walls.to_stl())
    write_atomically(folder / BRIDGE_FILE, yaml.safe_dump(bridge, sort_keys=False).encode())
    write_atomically(folder / WORLD_FILE, ElementTree.tostring(sdf, "utf-8", xml_declaration=True) + b"\n")


def _check_starts(robots: Sequence[GazeboRobot], floor: GridWorld, walls: WallMesh) -> None:
    """Refuse bodies that overlap something, since the physics would throw them about."""
    points = np.array([robot.start[:2] for robot in robots])
    on_map = floor.on_map(floor.to_local(points))
    for robot, inside, room in zip(robots, on_map, walls.distances(points), strict=True):
        if not inside:
            raise InputError(f"robot {robot.name!r} starts off the map")
        if room < robot.body_radius:
            raise InputError(
                f"robot {robot.name!r} starts {room:.3g} m from a wall, and its body has a radius of "
                f"{robot.body_radius:.3g} m; move it"
            )
    for first, second in sorted(cKDTree(points).query_pairs(2 * max(each.body_radius for each in robots))):
        one, other = robots[first], robots[second]
        if math.dist(one.start[:2], other.start[:2]) < one.body_radius + other.body_radius:
            raise InputError(f"the bodies of robots {one.name!r} and {other.name!r} overlap at the start")


def _add_world(sdf: Element, real_time_factor: float, *, lidar: bool) -> Element:
    """Add an empty world. What is put into it has a hyphen in its name, as no robot has."""
    world = add(sdf, "world", WORLD_NAME, scene={"ambient": (0.6, 0.6, 0.6, 1), "grid": False})
    physics = add(world, "physics", "steps", max_step_size=_STEP_SECONDS, real_time_factor=real_time_factor)
    physics.set("type", "dart")
    for system in ("physics", "user-commands", "scene-broadcaster"):
        add_system(world, system)
    if lidar:
        add_system(world, "sensors", render_engine="ogre2")
    sun = add(world, "light", "site-sun", diffuse=(0.7, 0.7, 0.7, 1), direction=(0.3, 0.5, -0.8))
    sun.set("type", "directional")
    return world


def _add_floor(world: Element, floor: GridWorld, stops: Sequence[Sequence[float]]) -> None:
    """Add the floor, with a flat mark on each goal and stop."""
    size = np.multiply(floor.grid.data.shape[::-1], floor.grid.resolution)
    x, y = floor.to_world(size[None] / 2)[0]
    plane = {"plane": {"normal": (0, 0, 1), "size": tuple(size)}}
    link = _add_static(world, "site-floor", at(x, y, 0, floor.grid.origin[2]))
    add(link, "collision", "floor", geometry=plane)
    add_visual(link, "floor_visual", plane, (0.85, 0.85, 0.82))
    link, mark = _add_static(world, "site-stops", at()), {"cylinder": {"radius": 0.3, "length": 0.002}}
    for index, (x, y) in enumerate(stops[:_MOST_MARKS]):
        add_visual(link, f"stop_{index}", mark, (0.95, 0.8, 0.3), pose=at(x, y, 0.001))


def _add_walls(world: Element, walls: WallMesh) -> None:
    x, y, yaw = walls.origin
    link, mesh = _add_static(world, "site-walls", at(x, y, 0, yaw)), {"mesh": {"uri": WALLS_FILE}}
    add(link, "collision", "walls", geometry=mesh)
    add_visual(link, "walls_visual", mesh, (0.4, 0.43, 0.48))


def _add_static(world: Element, name: str, pose: tuple[float, ...]) -> Element:
    return add(add(world, "model", name, static=True, pose=pose), "link", "link")
