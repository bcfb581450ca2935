"""The figures of a shift, from the true poses and from what the node said of the jobs."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely
from builtin_interfaces.msg import Time

from bap_certifier.arrays import Floats
from benchmarks.nav2_shift import site
from benchmarks.nav2_shift.run import Run

_SOUTH_DOOR = shapely.LineString([(6.0, 1.9), (6.0, 3.1)])


@dataclass(frozen=True)
class Figures:
    """What one shift came to, in metres, radians and simulated seconds.

    Attributes:
        ends: When each job that is done ended, counted from the submission.
        apart, from_walls: The least distance between two robots' true centres, and from one to a wall.
        headings: For each stop, how far the robot stood off its heading by its own estimate, and truly.
        pose_errors: The median and the largest distance between an estimate and the truth.
        south_passes: How often a robot drove through the south door.
    """

    ends: dict[str, float]
    apart: float
    from_walls: float
    headings: Floats
    pose_errors: tuple[float, float]
    south_passes: int

    def __str__(self) -> str:
        own, true = self.headings.max(axis=0, initial=0)
        return (
            f"{len(self.ends)} of {len(site.JOBS)} jobs done, after "
            f"{', '.join(f'{name} {seconds:.0f}' for name, seconds in self.ends.items())} s; "
            f"centres {self.apart:.2f} m apart and {self.from_walls:.2f} m from walls; "
            f"{len(self.headings)} headings off by up to {own:.2f} rad, "
            f"truly {true:.2f} rad; poses off by {self.pose_errors[0]:.2f} m in the median and "
            f"{self.pose_errors[1]:.2f} m at worst; {self.south_passes} passes of the south door"
        )


def figures_of(run: Run, start: float) -> Figures:
    """Return the figures of a shift that was submitted at `start`."""
    truths = {name: run.track(name) for name in site.ROBOTS}
    estimates = {name: np.array(rows) for name, rows in run.estimates.items()}
    times = truths["ada"][:, 0]
    apart = min(abs(_at(a, times) - _at(b, times)).min() for a, b in combinations(truths.values(), 2))
    errors = np.concatenate([abs(_at(truths[name], times) - _at(estimates[name], times)) for name in truths])
    dwells = {
        (job.name, job.next_stop): (job.robot, _seconds(state.header.stamp))
        for state in run.states
        for job in state.jobs
        if job.at_stop and job.state == job.RUNNING
    }  # with the last moment at which the node showed each
    headings = [
        [site.off_heading(_yaw(rows[robot], time), site.JOBS[job][stop]) for rows in (estimates, truths)]
        for (job, stop), (robot, time) in dwells.items()
    ]
    lines = [shapely.LineString(rows[:, 1:3]) for rows in truths.values()]
    return Figures(
        ends={job.name: _seconds(job.ended) - start for job in run.states[-1].jobs if job.state == job.DONE},
        apart=float(apart),
        from_walls=float(shapely.distance(lines, site.walls()).min()),
        headings=np.reshape(headings, (-1, 2)),
        pose_errors=(float(np.median(errors)), float(errors.max())),
        south_passes=int(shapely.get_num_coordinates(shapely.intersection(lines, _SOUTH_DOOR)).sum()),
    )


def _at(rows: Floats, times: Floats) -> np.ndarray:
    return np.interp(times, rows[:, 0], rows[:, 1] + 1j * rows[:, 2])


def _yaw(rows: Floats, time: float) -> float:
    return float(rows[abs(rows[:, 0] - time).argmin(), 3])


def _seconds(stamp: Time) -> float:
    return stamp.sec + stamp.nanosec * 1e-9
