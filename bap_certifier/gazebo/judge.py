"""The judge of a run. It goes by Gazebo's true poses, with no geometry of the planner or the mesh."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.files import Scenario
from bap_certifier.jobs import Job
from bap_certifier.options import Options
from bap_certifier.verify.obstacles import ObstacleSet
from bap_certifier.world.grid import OccupancyGrid

CONTACT = 0.025  # metres. Bodies cannot overlap in Gazebo, and may touch and part between two poses
_AT_STOP, _ON_HEADING = 0.15, 0.25  # metres and radians
_LONGEST_SILENCE = 0.5  # simulated seconds without a pose, in which a contact could hide
_DWELL_SLACK = 0.2  # seconds, since poses are samples


@dataclass(frozen=True)
class RunVerdict:
    """What the true poses show.

    Attributes:
        faults: A sentence for each contact, each job that was not done, and each gap in the record.
        jobs_done: How many jobs the poses confirm.
        robot_gap, wall_gap: The least metres between two bodies, and between a body and a wall.
    """

    faults: tuple[str, ...]
    jobs_done: int = 0
    robot_gap: float = math.inf
    wall_gap: float = math.inf


def judge_run(
    scenario: Scenario, bodies: Mapping[str, float], tracks: Mapping[str, Floats], done: Mapping[str, str]
) -> RunVerdict:
    """Return the verdict on a run.

    Args:
        scenario: With the walls, and the goals and jobs that were to be done.
        bodies: Each robot's radius in metres.
        tracks: Each robot's rows of `t, x, y, yaw`. Between two rows it is taken to move in a straight line.
        done: The robot that the node names for each job that it calls done, in the order of their ends.
    """
    if unseen := [name for name in bodies if len(tracks.get(name, ())) < 2]:
        return RunVerdict(tuple(f"Gazebo gave no poses of {name}" for name in unseen))
    times = np.unique(np.concatenate([tracks[name][:, 0] for name in bodies]))
    silences = {
        name: np.diff(tracks[name][:, 0], prepend=times[0], append=times[-1]).max() for name in bodies
    }
    faults = [
        f"the poses of {name} are missing for {silence:.1f} s"
        for name, silence in silences.items()
        if silence > _LONGEST_SILENCE
    ]
    robots, walls = _robot_gaps(bodies, tracks, times), _wall_gaps(scenario, bodies, tracks)
    faults += [f"{what} at {time:.1f} s" for gap, time, what in (*robots, *walls) if gap < CONTACT]
    undone = _undone_jobs(scenario.all_jobs, tracks, done)
    return RunVerdict(
        (*faults, *undone),
        jobs_done=len(scenario.all_jobs) - len(undone),
        robot_gap=min(robots, default=(math.inf,))[0],
        wall_gap=min(walls)[0],
    )


def _robot_gaps(
    bodies: Mapping[str, float], tracks: Mapping[str, Floats], times: Floats
) -> list[tuple[float, float, str]]:
    """Return the least gap of each two robots, its time, and the words for a contact."""
    places = {
        name: np.interp(times, rows[:, 0], rows[:, 1] + 1j * rows[:, 2]) for name, rows in tracks.items()
    }
    gaps = []
    for one, other in combinations(bodies, 2):
        apart = places[one] - places[other]
        start, step = apart[:-1], np.diff(apart)
        share = np.clip(-(start * step.conj()).real / np.maximum(abs(step) ** 2, 1e-18), 0, 1)
        room = abs(start + share * step) - bodies[one] - bodies[other]
        gaps.append((float(room.min()), float(times[room.argmin()]), f"{one} touched {other}"))
    return gaps


def _wall_gaps(
    scenario: Scenario, bodies: Mapping[str, float], tracks: Mapping[str, Floats]
) -> list[tuple[float, float, str]]:
    """Return each robot's least gap to the walls, its time, and the words for a contact."""
    world = scenario.world.floor if isinstance(scenario.world, OccupancyGrid) else scenario.world
    walls, gaps = ObstacleSet(world, Options.from_mapping(scenario.options)), []
    for name, radius in bodies.items():
        distance, index = walls.clearance(tracks[name][:, 1:3])
        gaps.append((distance - radius, float(tracks[name][index, 0]), f"{name} touched a wall"))
    return gaps


def _undone_jobs(jobs: Mapping[str, Job], tracks: Mapping[str, Floats], done: Mapping[str, str]) -> list[str]:
    """Return a fault for each job that its robot's track does not show, after that robot's earlier jobs."""
    faults, free_at = (
        [f"{name} was not done" for name in jobs if name not in done],
        dict.fromkeys(tracks, 0.0),
    )
    for name, robot in done.items():
        job = jobs[name]
        if robot not in (job.allowed or tracks):
            faults.append(f"{robot} was not allowed to do {name}")
            continue
        for index, (stop, dwell) in enumerate(zip(job.stops, job.dwells, strict=True)):
            if (end := _end_of_dwell(tracks[robot], stop, dwell, max(free_at[robot], job.release))) is None:
                faults.append(f"{name} is called done, but {robot} did not make its stop {index}")
                break
            free_at[robot] = end
    return faults


def _end_of_dwell(track: Floats, stop: Sequence[float], dwell: float, earliest: float) -> float | None:
    """Return when a robot had first stood at a stop for `dwell` seconds, and on its heading, or None."""
    times, x, y, yaws = track[track[:, 0] >= earliest].T
    there = np.hypot(x - stop[0], y - stop[1]) <= _AT_STOP
    for first, after in np.flatnonzero(np.diff(there, prepend=False, append=False)).reshape(-1, 2):
        turned = (
            len(stop) < 3 or not dwell or np.cos(yaws[first:after] - stop[2]).max() >= math.cos(_ON_HEADING)
        )
        if turned and times[after - 1] - times[first] >= dwell - _DWELL_SLACK:
            return float(min(times[first] + dwell, times[after - 1]))
    return None
