"""The closed forms of contact, against the closest approach by shapely."""

import numpy as np
from hypothesis import given, settings
from support.scenes import seeds
from support.traffic import closest_approach

from bap_certifier.traffic.reservations_kernel import Reservations
from bap_certifier.traffic.track import as_stops


def wandering(rng, on_lattice):
    """Rows of t, x, y with waits, also outside the box. On the lattice, legs are often parallel or alike."""
    count = rng.integers(1, 6)
    points, seconds = rng.uniform(-1, 5, (count, 2)), rng.uniform(0.6, 3, count)
    for row in np.flatnonzero(rng.random(count - 1) < 0.3):
        points[row + 1] = points[row]
    if on_lattice:
        points, seconds = points.round(), seconds.round()
    return np.column_stack([np.cumsum(seconds) - seconds[0], points])


@settings(max_examples=200)
@given(seeds)
def test_the_blockers_of_a_trajectory_are_exactly_the_robots_that_it_would_touch(seed):
    rng = np.random.default_rng(seed)
    fleet, radii = [wandering(rng, seed % 2) for _ in range(8)], rng.uniform(0.1, 0.7, 8)
    starts = np.array([rows[0, 1:] for rows in fleet])
    reservations = Reservations(np.column_stack([starts, radii]), np.array([[0.0, 0], [4, 4]]), 1e-7)
    for robot, rows in enumerate(fleet):
        reservations.reserve(robot, as_stops(rows))
    reservations.release(7)
    least = np.minimum(radii + radii[0], np.hypot(*(starts - starts[0]).T)) - 1e-7
    touched = {other for other in range(1, 7) if closest_approach(fleet[0], fleet[other]) < least[other]}
    assert reservations.blockers(0, as_stops(fleet[0])).keys() == touched
