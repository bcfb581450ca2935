"""From a planner's sparse waypoints to the dense, oriented poses that a controller follows."""

from collections.abc import Sequence

import numpy as np

from bap_certifier import limits
from bap_certifier.arrays import Floats
from bap_certifier.result import Assignment

MOST_POSES = 5_000_000  # of all paths of one plan
_SAME_POINT = 1e-9  # metres; a shorter step has no direction worth the name


def dense_paths(assignments: Sequence[Assignment], spacing: float) -> dict[str, Floats]:
    """Return each robot's `dense_path`. Raises `LimitError` if they would be too many poses."""
    count = sum(int(each.length / spacing) + len(each.path) for each in assignments)
    limits.require_within(count, MOST_POSES, "path poses", "raise path_spacing")
    return {each.robot: dense_path(each.path, spacing, each.heading or 0.0) for each in assignments}


def dense_path(waypoints: Floats, spacing: float, heading: float) -> Floats:
    """Return rows of `x, y, yaw`, at most `spacing` metres apart, that end on `heading`.

    Every waypoint is kept, so the clearance is that of the planned path. There are always two rows or
    more, because controllers take a shorter path for an error.
    """
    steps = np.diff(waypoints, axis=0)
    lengths = np.hypot(*steps.T)
    moving = lengths > _SAME_POINT
    if not moving.any():
        return np.array([[*waypoints[0], heading], [*waypoints[-1], heading]])
    starts, steps = waypoints[:-1][moving], steps[moving]
    pieces = np.floor(lengths[moving] / spacing).astype(int) + 1
    step = np.repeat(np.arange(len(steps)), pieces)
    fraction = (np.arange(len(step)) - (np.cumsum(pieces) - pieces)[step]) / pieces[step]
    poses = np.empty((len(step) + 1, 3))
    poses[:-1, :2] = starts[step] + fraction[:, None] * steps[step]
    poses[:-1, 2] = np.arctan2(steps[:, 1], steps[:, 0])[step]
    poses[0, :2] = waypoints[0]
    poses[-1] = *waypoints[-1], heading
    return poses
