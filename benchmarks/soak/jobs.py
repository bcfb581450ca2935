"""Six robots carry a stream of deliveries on the simulator, through cancels, pauses and a breakdown.

Contacts, dwells and pauses are judged from the robots' true places.
"""

import math
import os
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial.distance import cdist, pdist

from bap_certifier import OccupancyGrid
from bap_certifier.fleet.events import JobChanged
from bap_certifier.fleet.inputs.jobs import MOST_REMEMBERED
from bap_certifier.fleet.job import JobRecord, JobSpec, JobState, Stop
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.settings import Settings
from bap_certifier.fleet.store.history import read_history
from bap_certifier.sim.simulation import FRAME, PERIOD, Simulation

ROBOTS, OPEN_JOBS = 6, 9
RADIUS, ARRIVAL, ROUNDING = 0.3, 0.1, 1e-3  # metres
WIDTH, HEIGHT, CELL = 12, 8, 0.1  # metres
PILLARS = [(3.5, 3.5, 4.5, 4.5), (7.5, 3.5, 8.5, 4.5)]  # left, bottom, right and top
STATIONS = [(x, y) for x in (1.0, 3.5, 6.0, 8.5, 11.0) for y in (1.0, 7.0)]
DWELL, PAUSE = 1.0, 5.0  # seconds
CANCEL_EVERY, PAUSE_EVERY, RESEND_EVERY = 40.0, 90.0, 20.0  # seconds, on average
PATIENCE = 300.0  # seconds for which a job may be open, unless its robot has died


@dataclass
class Order:
    """An open job, as its client knows it."""

    spec: JobSpec
    stations: list[int]
    sent_at: float
    carrier: str = ""  # the robot that has begun it
    cancelled: bool = False


class Soak:
    """Keeps the manager supplied with jobs and with trouble. Raises `RuntimeError` for any fault."""

    def __init__(self, seed: int, jobs: int, state_file: str = "") -> None:
        options = {"safety_distance": RADIUS, "coordinate": True, "threads": 1}
        settings = Settings(options=options, arrival_distance=ARRIVAL)
        starts = {f"robot_{index}": (1.0 + 2 * index, 2.5) for index in range(ROBOTS)}
        self.site = Simulation(settings, _grid(), starts, seed=seed, state_file=state_file)
        self.pid, self._random, self._total = os.getpid(), np.random.default_rng(seed), jobs
        self._walls = shapely.union_all(
            [shapely.box(0, 0, WIDTH, HEIGHT).exterior, *(shapely.box(*each) for each in PILLARS)]
        )
        self._open: dict[str, Order] = {}
        self._last_ended: JobSpec | None = None
        self._places = np.array(list(starts.values()))
        self._arrived_at = np.full((ROBOTS, len(STATIONS)), math.inf)  # by robot and station
        self._dwelt_at = np.full((ROBOTS, len(STATIONS)), -math.inf)
        self._paused: list[str] = []
        self._paused_at = 0.0
        self.stranded: JobRecord | None = None  # the job of the robot that has died
        self.counts: Counter[str] = Counter()
        self.between_robots = self.to_walls = math.inf
        self.site.step()

    @property
    def done(self) -> int:
        """How many jobs have ended."""
        return self.counts["done"] + self.counts["cancelled"]

    def step(self) -> None:
        """Send jobs, make trouble now and then, and judge one step of the simulator."""
        self._send_jobs()
        self._cancel_a_job()
        self._pause_or_free()
        self._kill_a_robot()
        events = self.site.step()
        self._judge_motion()
        for job in dict.fromkeys(event.job for event in events if isinstance(event, JobChanged)):
            self._judge_job(job)
        for name, order in self._open.items():
            is_stranded = self.stranded is not None and name == self.stranded.name
            _require(is_stranded or self.site.now < order.sent_at + PATIENCE, f"{name} does not end")

    def _happens(self, every: float) -> bool:
        return self._random.random() < PERIOD / every

    def _send_jobs(self) -> None:
        while len(self._open) < min(OPEN_JOBS, self._total - self.done):
            stations = self._random.choice(len(STATIONS), 2, replace=False).tolist()
            stops = tuple(Stop(Pose.in_plane(FRAME, *STATIONS[each]), DWELL) for each in stations)
            spec = JobSpec(f"job_{self.done + len(self._open)}", stops)
            self._open[spec.name] = Order(spec, stations, self.site.now)
            self._submit(spec)
        if self._last_ended and self._happens(RESEND_EVERY):
            self._submit(self._last_ended)
            self.counts["sent again after their end"] += 1

    def _submit(self, spec: JobSpec) -> None:
        (refusal,) = self.site.manager.jobs.submit([spec])
        _require(not refusal, refusal)

    def _cancel_a_job(self) -> None:
        """Cancel any job but the stranded one, which has to stay blocked until it is the last."""
        names = [name for name in self._open if not (self.stranded and name == self.stranded.name)]
        if self.stranded and not names:
            _require(self.stranded.state is JobState.BLOCKED, f"{self.stranded.name} is not blocked")
            self._cancel(self.stranded.name)
        elif self._happens(CANCEL_EVERY):
            self._cancel(names[self._random.integers(len(names))])

    def _cancel(self, name: str) -> None:
        (refusal,) = self.site.manager.jobs.cancel([name])
        _require(not refusal, refusal)
        self._open[name].cancelled = True
        self.counts["cancelled while loaded"] += bool(self._open[name].carrier)

    def _pause_or_free(self) -> None:
        manager, names = self.site.manager, list(self.site.robots)
        if self._paused and self.site.now >= self._paused_at + PAUSE:
            manager.pause(paused=False)
            self._paused = []
        elif not self._paused and self._happens(PAUSE_EVERY):
            some = [names[self._random.integers(ROBOTS)]] if self._random.random() < 0.7 else []
            manager.pause(some)
            self._paused, self._paused_at = some or names, self.site.now
            self.counts["pauses of a robot" if some else "pauses of the fleet"] += 1

    def _kill_a_robot(self) -> None:
        """After a third of the jobs, stop and silence a loaded robot for good, clear of the stations."""
        if self.stranded or self.done < self._total / 3:
            return
        for job in self.site.manager.site.jobs.open.values():
            if job.next_stop == 1 and cdist([self.site.robots[job.robot].position], STATIONS).min() > 2:
                robot, self.stranded = self.site.robots[job.robot], job
                robot.halted = robot.silent = True
                return

    def _judge_motion(self) -> None:
        now, before = self.site.now, self._places
        self._places = places = np.array([robot.position for robot in self.site.robots.values()])
        self.between_robots = min(self.between_robots, pdist(places).min())
        self.to_walls = min(self.to_walls, shapely.distance(self._walls, shapely.points(places)).min())
        gap = min(self.between_robots - 2 * RADIUS, self.to_walls - RADIUS)
        _require(gap >= -ROUNDING, f"a contact among the robots at {places.round(2).tolist()}")
        moved = dict(zip(self.site.robots, (places != before).any(axis=1), strict=True))
        if now > self._paused_at + self.site.manager.site.settings.stop_time:
            _require(not any(moved[name] for name in self._paused), "a paused robot drives")
        is_there = cdist(places, STATIONS) <= ARRIVAL + ROUNDING
        self._arrived_at = np.where(is_there, np.minimum(self._arrived_at, now), math.inf)
        self._dwelt_at[now - self._arrived_at >= DWELL - PERIOD / 2] = now

    def _judge_job(self, job: JobRecord) -> None:
        _require(job.name in self._open, f"{job.name} has changed after its end")
        order = self._open[job.name]
        if job.is_owned:
            order.carrier = order.carrier or job.robot
        _require(order.carrier in ("", job.robot), f"{job.name} was taken from {order.carrier}")
        _require(order.cancelled == (job.state is JobState.CANCELLED), f"{job.name} is {job.state.name}")
        if job.state is JobState.DONE:
            loaded, unloaded = self._dwelt_at[list(self.site.robots).index(job.robot), order.stations]
            _require(
                order.sent_at < loaded < unloaded, f"{job.robot} has not stood at the stops of {job.name}"
            )
        if not job.is_open:
            self._last_ended = self._open.pop(job.name).spec
            self.counts[job.state.name.lower()] += 1


def _grid() -> OccupancyGrid:
    cells = np.zeros((round(HEIGHT / CELL), round(WIDTH / CELL)), bool)
    for left, bottom, right, top in np.rint(np.array(PILLARS) / CELL).astype(int):
        cells[bottom:top, left:right] = True
    return OccupancyGrid(cells, CELL)


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise RuntimeError(fault)


@contextmanager
def soak_jobs(seed: int, jobs: int) -> Iterator[Soak]:
    """Start a simulated site that sees this many jobs to their end, and say afterwards how that went."""
    with tempfile.TemporaryDirectory() as folder:
        state_file = Path(folder) / "state.db"
        soak = Soak(seed, jobs, str(state_file))
        with closing(soak.site.manager.store):
            yield soak
        megabytes, kept = state_file.stat().st_size / 2**20, read_history(state_file).jobs
    once = len({job.name for job in kept if job.ended_at is not None})
    _require(once == len(kept) >= min(jobs, MOST_REMEMBERED), "the state file lacks a job's end, or has two")
    _require(not soak.site.manager.site.jobs.open, "the manager still has jobs")
    _require(soak.stranded is not None, "the run was too short for a robot to die")
    print(f"All {soak.done} jobs ended exactly once, in {soak.site.now:.0f} simulated seconds.")
    print(f"The state file has {once} ended jobs in {megabytes:.1f} MB.")
    print(", ".join(f"{count} {what}" for what, count in sorted(soak.counts.items())))
    print("The job of the robot that died stayed with it, and was blocked until it was cancelled at the end.")
    print(
        f"No contact: centres stayed {soak.between_robots:.3f} m apart and {soak.to_walls:.3f} m from walls."
    )
