"""The animation of a simulated shift."""

from collections.abc import Mapping, Sequence

import numpy as np

from bap_certifier.files.disk import AnyPath
from bap_certifier.options import Options
from bap_certifier.plot.animation import save_animation
from bap_certifier.plot.motion import FleetMotion
from bap_certifier.sim.setup import ShiftSetup
from bap_certifier.sim.shift import Shift

_LONGEST = 30.0  # seconds of playing


def save_shift_animation(
    path: AnyPath, setup: ShiftSetup, shift: Shift, places: Mapping[str, Sequence[float]], title: str
) -> None:
    """Save a GIF of a shift, with these named places marked. Raises `InputError` if it cannot be written."""
    work: dict[str, list[tuple[float, float]]] = {robot: [] for robot in shift.robots}
    for job in shift.jobs:
        work[job.robot].append((job.started, job.ended))
    radii = {name: robot.radius for name, robot in setup.robots.items()}
    motion = FleetMotion(
        trajectories=shift.trajectories,
        radii=radii,
        goals={name: np.array(point[:2]) for name, point in places.items()},
        delays={name: robot.delay for name, robot in setup.robots.items()},
        work={robot: np.reshape(spans, (-1, 2)) for robot, spans in work.items()},
        stops={
            robot: np.reshape([(visit.arrive, visit.leave) for visit in visits], (-1, 2))
            for robot, visits in shift.tours.items()
        },
    )
    options = Options.from_mapping(setup.options)
    save_animation(
        path,
        setup.world,
        motion,
        options,
        margins=radii.values(),
        title=title,
        longest=_LONGEST,
        progress=True,
    )
