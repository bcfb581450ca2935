"""A simulated robot that knows nothing but the paths that it is sent."""

import math
from cmath import rect
from collections import deque
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bap_certifier.arrays import Floats, as_floats
from bap_certifier.errors import InputError
from bap_certifier.sim.controllers import Base, ExactTracker, PurePursuit
from bap_certifier.sim.model import RobotModel

T = TypeVar("T")

_INSTANT = 1e-6  # seconds, by which sums of steps may be off
_NO_PATH = np.empty((0, 2))


class PoseReport(NamedTuple):
    """Where a robot believed that it was, and when."""

    position: Floats  # x, y in metres
    yaw: float  # radians
    stamp: float  # seconds, on the robot's `time`


class SimulatedRobot:
    """A differential drive that keeps the robot's side of docs/driving.md.

    The robot drives the latest path that has reached it, and stops at that path's end, on an empty path and
    on silence. Equal inputs and an equally seeded `rng` give equal motion.

    Args:
        pose: The start, as `x, y` or `x, y, yaw`.
        model: The default is an ideal robot.
        rng: The source of noise, jitter and stalls. The default has the seed 0.
        time: Seconds at the start.

    Attributes:
        time: Seconds at the start, plus all steps since.
        path: The rows of x, y that the robot last heard and still obeys.
        report: The latest pose that has arrived from the robot. The first is there from the start.
        stalls: How many random stalls there have been.
        halted: A fault: the robot brakes and stands, but still hears and reports.
        silent: A fault: the robot sends no poses, but drives on.
        deaf: A fault: no paths reach the robot, which therefore stops after `silence_timeout`.
        coasting: A fault: silence does not stop the robot, as with a controller whose client has died.
        pose_offset: A fault: metres in x and y by which the robot's localisation is off. The robot both
            reports and steers by that wrong pose.

    Raises:
        InputError: If the pose is not two or three finite numbers.
    """

    def __init__(
        self,
        pose: Sequence[float] | Floats,
        model: RobotModel | None = None,
        rng: np.random.Generator | None = None,
        time: float = 0.0,
    ) -> None:
        start = as_floats(pose, "pose")
        if start.shape not in ((2,), (3,)) or not np.isfinite(start).all():
            raise InputError(f"pose: expected finite x, y or x, y, yaw, got {start.tolist()}")
        self.model, self.time = model or RobotModel(), time
        self.halted = self.silent = self.deaf = self.coasting = False
        self.pose_offset: Sequence[float] | Floats = (0.0, 0.0)
        self.path: Floats = _NO_PATH
        self.stalls = 0
        self._rng = rng or np.random.default_rng(0)
        self._base = Base(self.model, complex(*start[:2]), float(start[2]) if len(start) > 2 else 0.0)
        self._controller = (PurePursuit if self.model.pursuit_distance else ExactTracker)(self._base)
        self._paths: _DelayLine[tuple[Floats, float | None]] = _DelayLine()
        self._reports: _DelayLine[PoseReport] = _DelayLine()
        self._heading: float | None = None
        self._command: tuple[float, float] | None = None
        self._heard_at = self._held_until = -math.inf
        self._was_idle = True
        self.report = self._measure()

    @property
    def position(self) -> Floats:
        """The true x and y. Setting them carries the robot there, and leaves it at rest."""
        return np.array([self._base.point.real, self._base.point.imag])

    @position.setter
    def position(self, position: Sequence[float] | Floats) -> None:
        self._base.point, self._base.speed = complex(*position), 0.0
        self._follow(self.path, self._heading)

    @property
    def yaw(self) -> float:
        """The true heading, in radians."""
        return self._base.yaw

    @property
    def speed(self) -> float:
        """The speed over the last step, in m/s."""
        return float(self._base.speed)

    @property
    def turn_rate(self) -> float:
        """The rate of turn over the last step, in rad/s."""
        return float(self._base.turn_rate)

    def receive(self, cleared_path: ArrayLike, heading: float | None = None) -> None:
        """Send the robot a path, which replaces its last one after `path_latency`.

        Args:
            cleared_path: Rows of x, y, or none to stop the robot. The robot joins the path where it is
                nearest, so the path may begin behind the robot.
            heading: Radians to which the robot turns at the path's end.

        Raises:
            InputError: If the path is not rows of two finite numbers.
        """
        rows = as_floats(cleared_path, "cleared_path")
        if not rows.size:
            rows, heading = _NO_PATH, None
        elif rows.shape[1:] != (2,) or not math.isfinite(rows.sum() + (heading or 0.0)):
            raise InputError("cleared_path: expected rows of finite x, y, and a finite heading or none")
        if not self.deaf:
            self._paths.send((rows.copy(), heading), self.time + self._latency(self.model.path_latency))

    def command(self, speed: float, turn_rate: float) -> None:
        """Drive at these m/s and rad/s until the next command or path, as under an outside controller."""
        if not self.deaf:
            self._follow(_NO_PATH, None)
            self._command, self._heard_at = (speed, turn_rate), self.time

    def step(self, dt: float) -> None:
        """Hear, drive for `dt` seconds, and report.

        Raises:
            InputError: If `dt` is negative or not finite.
        """
        if not 0 <= dt < math.inf:
            raise InputError(f"dt: expected a finite number of seconds, 0 or more, got {dt!r}")
        if not dt:
            return
        self._listen()
        self._drive(dt)
        self.time += dt
        if not self.silent:
            self._reports.send(self._measure(), self.time + self._latency(self.model.pose_latency))
        self.report = self._reports.latest(self.time) or self.report

    def _listen(self) -> None:
        if (arrived := self._paths.latest(self.time)) and not self.deaf:
            self._command, self._heard_at = None, self.time
            self._follow(*arrived)
        elif self.time - self._heard_at > self.model.silence_timeout + _INSTANT and not self.coasting:
            self._command = self._command and (0.0, 0.0)
            self._follow(_NO_PATH, None)

    def _follow(self, path: Floats, heading: float | None) -> None:
        self.path, self._heading = path, heading
        points = path.view(np.complex128)[:, 0]
        offset = complex(*self.pose_offset)
        self._controller.follow((points - offset if offset else points).tolist(), heading)

    def _drive(self, dt: float) -> None:
        model = self.model
        held = self.time < self._held_until - _INSTANT
        may_stall = self.speed and not held and model.stall_interval < math.inf
        if may_stall and self._rng.random() < dt / model.stall_interval:
            self._held_until, held = self.time + model.stall_duration * self._rng.uniform(0.1, 1), True
            self.stalls += 1
        if self._command:
            speed, turn_rate = (0.0, 0.0) if held or self.halted else self._command
            self._base.obey(speed, turn_rate, dt)
            return
        if model.start_latency and self._was_idle and not self.speed and not self._controller.idle:
            self._held_until = max(self._held_until, self.time + self._latency(model.start_latency))
            held = True
        self._controller.step(dt, hold=held or self.halted)
        self._was_idle = self._controller.idle

    def _measure(self) -> PoseReport:
        point = self._base.point + complex(*self.pose_offset)
        if noise := self.model.pose_noise:  # even over a disc
            point += rect(noise * math.sqrt(self._rng.random()), math.tau * self._rng.random())
        return PoseReport(np.array([point.real, point.imag]), self.yaw, self.time)

    def _latency(self, longest: float) -> float:
        return longest * (1 - self.model.jitter * self._rng.random()) if longest else 0.0


class _DelayLine(Generic[T]):
    """Messages under way, which arrive in the order in which they were sent."""

    def __init__(self) -> None:
        self._queue: deque[tuple[float, T]] = deque()

    def send(self, message: T, arrival: float) -> None:
        self._queue.append((arrival, message))

    def latest(self, now: float) -> T | None:
        """Take all messages that have arrived, and return the last."""
        message = None
        while self._queue and self._queue[0][0] <= now + _INSTANT:
            message = self._queue.popleft()[1]
        return message
