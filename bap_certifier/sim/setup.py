"""All that a simulated shift starts from, and the manager's settings that suit its robots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bap_certifier.errors import InputError
from bap_certifier.fleet.settings import Settings
from bap_certifier.jobs import Job
from bap_certifier.sim.floor import rasterised
from bap_certifier.sim.model import RobotModel
from bap_certifier.sim.simulation import PERIOD
from bap_certifier.world.grid import OccupancyGrid
from bap_certifier.world.shapes import ShapeWorld

_ARRIVAL_DISTANCE = 0.1  # metres, for robots that know where they are


@dataclass(frozen=True)
class RobotSetup:
    """One robot: its start as `x, y` or `x, y, yaw`, its radius in metres, and its delay in seconds."""

    start: Sequence[float]
    radius: float
    model: RobotModel
    delay: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class ShiftSetup:
    """A site, its fleet and its work. Making one without robots raises `InputError`.

    Attributes:
        options: The keyword arguments of a `Certifier`.
        parking: Places for idle robots, as `x, y` or `x, y, yaw`.
    """

    world: OccupancyGrid | ShapeWorld
    options: Mapping[str, Any]
    robots: Mapping[str, RobotSetup]
    jobs: Mapping[str, Job]
    parking: Sequence[Sequence[float]] = ()

    def __post_init__(self) -> None:
        if not self.robots:
            raise InputError("a shift needs one robot or more")

    @cached_property
    def grid(self) -> OccupancyGrid:
        """The world as the manager needs it. Raises `InputError` for shapes that are not in a plane."""
        if isinstance(self.world, OccupancyGrid):
            return self.world
        return rasterised(self.world, min(robot.radius for robot in self.robots.values()))

    @property
    def settings(self) -> Settings:
        """The node's defaults, widened as far as the robots' noise, latency and braking call for."""
        usual, robots = Settings(options=self.options), self.robots.values()
        models = [robot.model for robot in robots]
        noise = max(model.pose_noise for model in models)
        to_stop = max(_latency(model) + model.speed / model.acceleration for model in models)
        to_start = max(_latency(model) + model.seconds_to_set_off for model in models)
        return Settings(
            options={**self.options, "coordinate": True},
            plan_rate=0,
            robot_names=tuple(self.robots),
            speeds=tuple(model.speed for model in models),
            radii=tuple(robot.radius for robot in robots),
            parking=tuple(number for place in self.parking for number in (*place, 0.0)[:3]),
            arrival_distance=_ARRIVAL_DISTANCE + 2 * noise,
            stop_tolerance=max(usual.stop_tolerance, 2 * noise),
            stray_distance=max(usual.stray_distance, 5 * noise),
            stop_time=max(usual.stop_time, to_stop + PERIOD),
            stall_timeout=max(usual.stall_timeout, 2 * to_start),
            lookahead=max(usual.lookahead, *(model.speed * (to_stop + 2 * PERIOD) for model in models)),
        )


def _latency(model: RobotModel) -> float:
    return model.path_latency + model.pose_latency
