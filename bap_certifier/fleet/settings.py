"""The fleet manager's settings. The node offers each as a parameter of the same name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.options import Spec

_LEAST_SILENCE = 1.0  # seconds


def setting(default: Any, spec: Spec) -> Any:
    """Return a dataclass field that carries its specification."""
    return field(default=default, metadata={"spec": spec})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a fleet is planned for and driven. `options` holds the keyword arguments of a `Certifier`."""

    options: Mapping[str, Any]
    plan_rate: float = setting(
        1.0, Spec(float, "Plans per second, and one after every change; 0 plans only on request.", 0, 1000)
    )
    path_spacing: float = setting(0.05, Spec(float, "The most metres between poses of a path.", 1e-3, 1e3))
    robot_names: tuple[str, ...] = setting((), Spec(str, "The fleet; if empty, robot_poses is used."))
    speeds: tuple[float, ...] = setting(
        (),
        Spec(float, "Each robot's m/s, in the fleet's order; if given, arrival time counts.", *limits.SPEEDS),
    )
    radii: tuple[float, ...] = setting(
        (), Spec(float, "Each robot's own safety_distance, in the fleet's order.", *limits.RADII)
    )
    drop_offline: bool = setting(
        False, Spec(bool, "Whether a robot whose pose publisher has gone is left out.")
    )
    finish_goals: bool = setting(
        False, Spec(bool, "Whether a reached goal is removed, which frees its robot for one that waits.")
    )
    arrival_distance: float = setting(
        0.25, Spec(float, "A robot within these metres of its goal has reached it.", 1e-3, 1e3)
    )
    heading_tolerance: float = setting(
        0.3, Spec(float, "A robot that parks more radians off its goal's heading is reported.", 0, math.pi)
    )
    lookahead: float = setting(2.0, Spec(float, "Driving: the most metres of a clearance.", 0.01, 1e3))
    stop_tolerance: float = setting(
        0.1, Spec(float, "Driving: the metres by which a robot may stop short of its clearance.", 1e-3, 1e3)
    )
    stray_distance: float = setting(
        0.25, Spec(float, "Driving: a robot further off its route, in metres, is stopped.", 1e-3, 1e3)
    )
    stop_time: float = setting(
        1.0, Spec(float, "Driving: the most seconds until a robot that is told to stop stands.", 0, 1e3)
    )
    stall_timeout: float = setting(
        8.0, Spec(float, "Driving: a cleared robot that stands for these seconds is stuck.", 0.1, 1e6)
    )
    recovery_timeout: float = setting(
        30.0,
        Spec(float, "Driving: the seconds for which goals wait for a robot that is lost or stuck.", 0, 1e6),
    )
    blockage_timeout: float = setting(
        120.0,
        Spec(float, "The seconds for which an unseen blockage is remembered; 0 remembers none.", 0, 1e6),
    )
    max_pose_error: float = setting(
        0.0, Spec(float, "A robot whose pose may be off by more metres is stopped; 0 is never.", 0, 1e3)
    )
    pause_on_clock_reset: bool = setting(
        False, Spec(bool, "Whether the fleet is paused when the clock jumps back, as a simulator's does.")
    )
    tours: bool = setting(
        False, Spec(bool, "Jobs: whether goals from topics and dispatches are sequenced as jobs.")
    )
    parking: tuple[float, ...] = setting(
        (),
        Spec(
            float,
            "Jobs: the x, y and yaw of each place for idle robots, in one flat list.",
            -limits.COORDINATE,
            limits.COORDINATE,
        ),
    )

    def __post_init__(self) -> None:
        if len(self.parking) % 3:
            raise InputError(
                f"parking: expected x, y and yaw for each place, got {len(self.parking)} numbers"
            )

    @property
    def parking_places(self) -> list[tuple[float, ...]]:
        """The x, y and yaw of each."""
        return [self.parking[at : at + 3] for at in range(0, len(self.parking), 3)]

    @property
    def coordinate(self) -> bool:
        """Whether plans have schedules, and robots get clearances."""
        return bool(self.options.get("coordinate"))

    @property
    def separation(self) -> float:
        """The metres that robots keep from each other beyond their radii."""
        return float(self.options.get("separation", 0.0))

    @property
    def silence_timeout(self) -> float:
        """The seconds without a pose after which a robot that may be moving is lost."""
        return max(2 * self.stop_time, _LEAST_SILENCE)

    @property
    def probe_length(self) -> float:
        """The metres of the shortest clearance on which every working robot acts."""
        return 3 * self.stop_tolerance

    # Each setting is accepted whatever the others are. These keep one from defeating another.

    @property
    def stray_limit(self) -> float:
        """`stray_distance`, but a robot that has stopped as short as it may has not strayed."""
        return max(self.stray_distance, self.stop_tolerance)

    @property
    def longest_clearance(self) -> float:
        """`lookahead`, but enough for a robot that stops as short as it may to drive at all."""
        return max(self.lookahead, 2 * self.stop_tolerance)

    @property
    def stall_limit(self) -> float:
        """`stall_timeout`, but time enough for a robot to hear of its clearance and be seen to move."""
        return max(self.stall_timeout, self.silence_timeout)

    @property
    def rest_tolerance(self) -> float:
        """The metres within which the pose of a robot at rest may wander."""
        return max(self.stop_tolerance, 0.4 * self.stray_distance)
