"""The same shift with fewer robots, or with more."""

from dataclasses import replace
from itertools import count

import numpy as np

from bap_certifier.options import Options
from bap_certifier.sim.floor import free_places
from bap_certifier.sim.setup import ShiftSetup
from bap_certifier.world.grid_world import GridWorld

_GAP = 4  # of the largest padded radius, between an added robot and any other robot, stop or parking place


def with_fleet_size(setup: ShiftSetup, size: int) -> ShiftSetup:
    """Return a shift with its first `size` robots. Any that are missing are copies of its last one.

    A copy starts on free floor, has no delay, and may do the jobs that the last robot may.

    Raises:
        InputError: If the floor has no room for the copies.
    """
    robots = dict(list(setup.robots.items())[:size])
    last, pattern = list(robots.items())[-1]
    added = []
    if size > len(robots):
        options = Options.from_mapping(setup.options)
        stops = [*(stop for job in setup.jobs.values() for stop in job.stops), *setup.parking]
        places = free_places(
            GridWorld(setup.grid, options.occupied_threshold, options.unknown_is_free),
            size - len(robots),
            pattern.radius,
            np.array([robot.start[:2] for robot in robots.values()]),
            np.reshape([stop[:2] for stop in stops], (-1, 2)),
            _GAP * (max(robot.radius for robot in robots.values()) + options.padding),
        )
        names = (name for number in count(1) if (name := f"extra_{number}") not in setup.robots)
        for place, name in zip(places.tolist(), names, strict=False):
            robots[name] = replace(pattern, start=tuple(place), delay=0.0)
            added.append(name)
    jobs = dict(setup.jobs)
    for name, job in setup.jobs.items():
        if job.allowed is not None:
            kept = [robot for robot in job.allowed if robot in robots]
            jobs[name] = replace(job, allowed=(*kept, *added) if last in kept else tuple(kept))
    return replace(setup, robots=robots, jobs=jobs)
