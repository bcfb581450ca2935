"""The limits and the imperfections of a simulated robot."""

import math
from dataclasses import asdict, dataclass
from numbers import Real

from bap_certifier.errors import InputError

_MAY_BE_INFINITE = ("acceleration", "turn_rate", "turn_acceleration", "silence_timeout", "stall_interval")


@dataclass(frozen=True)
class RobotModel:
    """The parameters of a simulated robot. The defaults make an ideal one.

    Attributes:
        speed: The top speed, in m/s.
        acceleration: The limit on speeding up and on braking, in m/s².
        turn_rate: The fastest turn, in rad/s.
        turn_acceleration: The limit on changes to a commanded turn rate, in rad/s². Paths are not affected.
        pursuit_distance: Metres ahead to the point for which the robot steers, which makes it cut corners.
            With 0 the robot keeps exactly to its path.
        goal_tolerance: Metres by which the robot stops short of a path's end.
        silence_timeout: Seconds without a path or a command, after which the robot stops.
        path_latency: Seconds that a path takes to reach the robot.
        pose_latency: Seconds that a reported pose takes to arrive.
        start_latency: Seconds that the robot takes to set off, after it has had nothing to drive.
        jitter: The share of each latency that is random: with 1, a latency is anything up to its value.
        pose_noise: The largest random error of a reported position, in metres.
        stall_interval: The mean seconds of driving between random stalls.
        stall_duration: The longest random stall, in seconds. The shortest is a tenth of that.

    Raises:
        InputError: If a value is not a number in its range.
    """

    speed: float = 1.0
    acceleration: float = math.inf
    turn_rate: float = math.inf
    turn_acceleration: float = math.inf
    pursuit_distance: float = 0.0
    goal_tolerance: float = 0.0
    silence_timeout: float = 0.5
    path_latency: float = 0.0
    pose_latency: float = 0.0
    start_latency: float = 0.0
    jitter: float = 0.0
    pose_noise: float = 0.0
    stall_interval: float = math.inf
    stall_duration: float = 3.0

    @property
    def seconds_to_set_off(self) -> float:
        """The longest that the robot takes to turn about and reach its top speed."""
        return self.start_latency + math.pi / self.turn_rate + self.speed / self.acceleration

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            number = float(value) if isinstance(value, Real) else math.nan
            if name in _MAY_BE_INFINITE:
                valid, expected = number > 0, "a number above 0"
            elif name == "speed":
                valid, expected = 0 < number < math.inf, "a finite number above 0"
            elif name == "jitter":
                valid, expected = 0 <= number <= 1, "a number from 0 to 1"
            else:
                valid, expected = 0 <= number < math.inf, "a finite number, 0 or more"
            if not valid:
                raise InputError(f"{name}: expected {expected}, got {value!r}")
