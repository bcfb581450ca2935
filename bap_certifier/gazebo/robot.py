"""A round differential-drive robot as an SDF model. Its topics lie under its name."""

import math
import re
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from bap_certifier.errors import InputError
from bap_certifier.gazebo.elements import Colour, add, add_system, add_visual, at

BODY_RADII = (0.05, 2.0)  # metres
_HEIGHT = 0.3  # metres, for every size, so that each lidar sees each robot
_LIDAR_HEIGHT = 0.25
_MASS = 10.0  # kg
_ACCELERATION, _TURN_ACCELERATION = 2.5, 6.0  # m/s² and rad/s²
_POSE_RATE = 20  # Hz
_NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*_?")
_LONGEST_NAME = 100
_DARK = (0.1, 0.1, 0.1)


@dataclass(frozen=True)
class GazeboRobot:
    """One robot: its start as `x, y, yaw`, the radius of its body in metres, and its speed in m/s.

    Raises:
        InputError: If ROS or Gazebo cannot take the name, or the body is too small or too large.
    """

    name: str
    start: tuple[float, float, float]
    body_radius: float
    speed: float

    def __post_init__(self) -> None:
        if self.name == "world":
            raise InputError("robot 'world': Gazebo reserves this name; choose another")
        if not _NAME.fullmatch(self.name) or len(self.name) > _LONGEST_NAME:
            raise InputError(
                f"robot {self.name[:_LONGEST_NAME]!r}: the name makes no topic in ROS and Gazebo; use up to "
                f"{_LONGEST_NAME} letters, digits and single underscores, with a letter first"
            )
        low, high = BODY_RADII
        if not low <= self.body_radius <= high:
            raise InputError(
                f"robot {self.name!r}: a body's radius must be from {low:g} to {high:g} m, "
                f"got {self.body_radius:g}"
            )


def add_robot(world: Element, robot: GazeboRobot, colour: Colour, *, lidar: bool) -> None:
    """Add a robot to a world. No part of the robot reaches beyond its body's radius."""
    x, y, yaw = robot.start
    radius, topics = robot.body_radius, f"/{robot.name}"
    wheel, track = min(0.25 * radius, 0.1), 1.4 * radius
    model = add(world, "model", robot.name, pose=at(x, y, 0, yaw))
    base = _add_base(model, radius, wheel, colour)
    if lidar:
        _add_lidar(base, f"{topics}/scan")
    _add_wheel(model, "left", track / 2, wheel)
    _add_wheel(model, "right", -track / 2, wheel)
    add_system(
        model,
        "diff-drive",
        left_joint="left_axle",
        right_joint="right_axle",
        wheel_separation=track,
        wheel_radius=wheel,
        max_linear_acceleration=_ACCELERATION,
        min_linear_acceleration=-_ACCELERATION,
        max_angular_acceleration=_TURN_ACCELERATION,
        min_angular_acceleration=-_TURN_ACCELERATION,
        topic=f"{topics}/cmd_vel",
        odom_topic=f"{topics}/odom",
        tf_topic=f"{topics}/tf",
        frame_id="odom",
        child_frame_id="base_link",
        odom_publish_frequency=_POSE_RATE,
    )
    add_system(
        model,
        "odometry-publisher",
        odom_topic=f"{topics}/true_pose",
        odom_frame="map",
        robot_base_frame="base_link",
        odom_publish_frequency=_POSE_RATE,
    )


def _add_base(model: Element, radius: float, wheel: float, colour: Colour) -> Element:
    """Add the body, which is heavy at the bottom, and a caster without friction at each end."""
    base = add(model, "link", "base_link", inertial=_inertial(_MASS, radius, at(z=wheel / 2)))
    body = {"cylinder": {"radius": radius, "length": _HEIGHT - wheel / 2}}
    middle = at(z=(_HEIGHT + wheel / 2) / 2)
    add(base, "collision", "body", pose=middle, geometry=body, surface=_friction(0.1))
    add_visual(base, "body_visual", body, colour, pose=middle)
    nose = {"box": {"size": (0.8 * radius, 0.25 * radius, 0.01)}}
    add_visual(base, "nose", nose, (1, 1, 1), pose=at(0.5 * radius, 0, _HEIGHT))
    ball = {"sphere": {"radius": wheel / 2}}
    for name, x in (("front_caster", 0.8 * radius), ("rear_caster", -0.8 * radius)):
        # A hair above the floor, so that the wheels always carry the weight.
        pose = at(x, 0, wheel / 2 + radius / 1000)
        add(base, "collision", name, pose=pose, geometry=ball, surface=_friction(0))
    return base


def _add_wheel(model: Element, side: str, y: float, radius: float) -> None:
    """Add a wheel. It touches the floor as a ball does, in one point, so that its odometry is good."""
    name = f"{side}_wheel"
    link = add(model, "link", name, pose=at(0, y, radius), inertial=_inertial(_MASS / 10, radius, at()))
    add(link, "collision", "tyre", geometry={"sphere": {"radius": radius}}, surface=_friction(1))
    tyre = {"cylinder": {"radius": radius, "length": radius / 2}}
    add_visual(link, "tyre_visual", tyre, _DARK, pose=(0, 0, 0, math.pi / 2, 0, 0))
    axle = add(model, "joint", f"{side}_axle", parent="base_link", child=name, axis={"xyz": (0, 1, 0)})
    axle.set("type", "revolute")


def _add_lidar(base: Element, topic: str) -> None:
    """Add a lidar on the robot's axis, so that its scans are in `base_link`.

    The lidar is inside the body, which it does not see, since a surface is drawn from the outside only.
    """
    beams = 360
    edge = math.pi - math.pi / beams  # no beam at 45°, where two of Gazebo's depth images meet and mix
    sweep = {"samples": beams, "min_angle": -edge, "max_angle": edge}
    lidar = {
        "scan": {"horizontal": sweep},
        "range": {"min": 0.05, "max": 12.0, "resolution": 0.01},
        "noise": {"type": "gaussian", "mean": 0.0, "stddev": 0.01},
    }
    sensor = add(
        base,
        "sensor",
        "lidar",
        pose=at(z=_LIDAR_HEIGHT),
        topic=topic,
        gz_frame_id="base_link",
        update_rate=5,
        lidar=lidar,
    )
    sensor.set("type", "gpu_lidar")


def _inertial(mass: float, radius: float, pose: tuple[float, ...]) -> dict[str, object]:
    moment = 0.4 * mass * radius**2  # of a solid ball
    return {"pose": pose, "mass": mass, "inertia": {"ixx": moment, "iyy": moment, "izz": moment}}


def _friction(coefficient: float) -> dict[str, object]:
    return {"friction": {"ode": {"mu": coefficient, "mu2": coefficient}}}
