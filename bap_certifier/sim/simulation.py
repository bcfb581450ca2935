"""The real fleet manager and simulated robots in one seeded loop, which runs as fast as it can."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.errors import CertifierError
from bap_certifier.fleet.events import Event, PathsAssigned, PathsWithdrawn, SolveCancelled
from bap_certifier.fleet.execution.progress import Clearance
from bap_certifier.fleet.manager import FleetManager
from bap_certifier.fleet.planning.request import PlanRequest
from bap_certifier.fleet.planning.sequencing import SequencingRequest
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.settings import Settings
from bap_certifier.sim.model import RobotModel
from bap_certifier.sim.robot import PoseReport, SimulatedRobot
from bap_certifier.world.grid import OccupancyGrid

T = TypeVar("T")

FRAME = "map"
PERIOD = 0.1  # seconds between steps, as in the node
_START = 1.0  # seconds; a clock that reads 0 has not been heard yet
_INSTANT = 1e-6  # seconds, by which sums of steps may be off


@dataclass
class _PendingPlan:
    request: PlanRequest
    ready_at: float
    cancelled: bool = False


class Simulation:
    """A site in simulated time. Give `manager` its work, switch faults on in `robots`, and call `step`.

    Equal calls with an equal seed give equal motion, unless the options have a `time_limit`.

    Args:
        starts: By robot, `x, y` or `x, y, yaw`.
        models: One for all robots, or one for each by name. The default is ideal robots.
        plan_latency: The simulated seconds that each plan or set of tours takes; one step at the least.
        state_file: The manager's. Close `manager.store` in the end.

    Attributes:
        stuck: What the robots that cannot drive say of themselves.
        orders: What each robot was last told to drive: with `coordinate` its clearance, and else its path.
    """

    def __init__(
        self,
        settings: Settings,
        grid: OccupancyGrid,
        starts: Mapping[str, Sequence[float] | Floats],
        models: RobotModel | Mapping[str, RobotModel] | None = None,
        *,
        seed: int = 0,
        plan_latency: float = PERIOD,
        state_file: str = "",
    ) -> None:
        self.manager = FleetManager(settings, state_file=state_file)
        self.manager.set_time(_START)
        self.manager.set_map(grid, FRAME)
        self.robots: dict[str, SimulatedRobot] = {}
        self.stuck: dict[str, str] = {}
        self.orders: dict[str, Clearance | None] = {}
        self.plan_latency = plan_latency
        self._rng = np.random.default_rng(seed)
        self._steps = 0
        self._solve: _PendingPlan | None = None
        self._sequencing: tuple[SequencingRequest, float] | None = None  # and when its tours are ready
        self._refreshed_at = -math.inf
        for name, start in starts.items():
            self.add_robot(name, start, models[name] if isinstance(models, Mapping) else models)

    @property
    def now(self) -> float:
        """The simulated clock, in seconds."""
        return _START + self._steps * PERIOD

    def add_robot(self, name: str, start: Sequence[float] | Floats, model: RobotModel | None = None) -> None:
        """Put a robot on the floor. It joins the fleet, unless the setting `robot_names` says who does."""
        self.robots[name] = SimulatedRobot(start, model, self._rng.spawn(1)[0], self.now)
        if not self.manager.site.settings.robot_names:
            self.manager.set_robots(tuple(self.robots))

    def run(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Take steps for this long, or `until` something is true. Return whether it has become so."""
        for _ in range(round(seconds / PERIOD)):
            self.step()
            if until():
                return True
        return False

    def step(self) -> list[Event]:
        """Step the manager once and drive the robots for one period. Return the manager's events."""
        manager, settings = self.manager, self.manager.site.settings
        events = self._act()
        if self._solve and (self._solve.cancelled or self.now + _INSTANT >= self._solve.ready_at):
            solve, self._solve = self._solve, None
            # A request is solved only when its plan is due, so that a cancelled one costs nothing.
            cancelled = CertifierError("the solve was cancelled")
            manager.accept(solve.request, cancelled if solve.cancelled else _solved(solve.request.solve))
        if self._sequencing and self.now + _INSTANT >= self._sequencing[1]:
            (request, _), self._sequencing = self._sequencing, None
            manager.accept_tours(request, _solved(request.solve))
        if (self.now + _INSTANT - self._refreshed_at) * settings.plan_rate >= 1:
            self._refreshed_at = self.now
            manager.refresh_plan()
        step = manager.step(self.now, self.poses(), self.stuck)
        if step.request:
            self._solve = _PendingPlan(step.request, self.now + self.plan_latency)
        if step.sequencing:
            self._sequencing = step.sequencing, self.now + self.plan_latency
        events += self._act()
        if settings.coordinate:
            self.orders = dict(step.clearances)
        for name, robot in self.robots.items():
            robot.receive(*self.orders.get(name) or ((), None))
            robot.step(PERIOD)
        self._steps += 1
        manager.set_time(self.now)
        return events

    def skip(self, seconds: float) -> None:
        """Let about this much time pass at once, without a step of the manager. Robots must be at rest."""
        steps = round(seconds / PERIOD)
        self._steps += steps
        for robot in self.robots.values():
            robot.time += steps * PERIOD
            robot.report = robot.report._replace(stamp=robot.report.stamp + steps * PERIOD)
        self.manager.set_time(self.now)

    def poses(self) -> dict[str, Pose]:
        """Return the latest pose that has arrived from each robot."""
        return {name: _pose(robot.report) for name, robot in self.robots.items()}

    def _act(self) -> list[Event]:
        events = self.manager.take_events()
        for event in events:
            match event:
                case SolveCancelled(request) if self._solve and self._solve.request is request:
                    self._solve.cancelled = True
                case PathsAssigned(_, paths) if not self.manager.site.settings.coordinate:
                    self.orders |= {name: _whole(path) for name, path in paths.items()}
                case PathsWithdrawn(robots) if not self.manager.site.settings.coordinate:
                    self.orders |= dict.fromkeys(robots)
        return events


def _pose(report: PoseReport) -> Pose:
    x, y = report.position.tolist()
    return Pose.in_plane(FRAME, x, y, report.yaw, report.stamp)


def _whole(path: Floats | None) -> Clearance | None:
    return None if path is None else Clearance(path[:, :2], float(path[-1, 2]))


def _solved(solve: Callable[[], T]) -> T | CertifierError:
    try:
        return solve()
    except CertifierError as error:
        return error
