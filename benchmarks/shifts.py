"""Drive rounds and streams of orders on the simulator, and set their times beside those without traffic."""

import argparse
import math
import time
from pathlib import Path

import numpy as np

from bap_certifier import Certifier, InputError, Job
from bap_certifier.arrays import Floats
from bap_certifier.sim.model import RobotModel
from bap_certifier.sim.setup import RobotSetup, ShiftSetup
from bap_certifier.sim.shift import Shift
from bap_certifier.sim.shift_loop import simulate_shift
from benchmarks.speed.floor import RADIUS, Floor
from benchmarks.speed.maps import find_maps, load_floor

MAPS = ("warehouse", "depot", "willow")
OPTIONS = {"safety_distance": RADIUS, "threads": 1}
TURNING = RobotModel(acceleration=1.0, turn_rate=2.0)
_ROBOTS, _STATIONS, _RACKS, _ORDERS, _DWELL = 10, 3, 25, 60, 10.0
_LOAD = 0.6  # of the fleet's time that the orders take, with the way to each from a random place
_STOP_TOLERANCE = 0.1  # metres of the radius that are no body, in a robot that may stop short
_APART = 1.5  # metres between places


def round_row(floor: Floor) -> str:
    """Return the cell for 60 goals and 5 ideal robots: the driven makespan over that of the best tours."""
    places = _places(floor, 65)
    jobs = {f"goal_{index}": Job([place]) for index, place in enumerate(places[5:].tolist())}
    best = Certifier(floor.grid, **OPTIONS).solve_tours(places[:5], jobs, effort=0.5).bottleneck.upper
    return f"{_driven(floor, places[:5], jobs, RobotModel())[0].seconds / best:.2f}"


def stream_row(floor: Floor) -> str:
    """Return the cells for orders from racks to stations that come at random."""
    rng, places = np.random.default_rng(0), _places(floor, _ROBOTS + _STATIONS + _RACKS)
    lengths = Certifier(floor.grid, **OPTIONS).bounds(places, places)[1]
    stations = rng.integers(_ROBOTS, _ROBOTS + _STATIONS, _ORDERS)
    racks = rng.integers(_ROBOTS + _STATIONS, len(places), _ORDERS)
    seconds = 2 * _DWELL + lengths[racks, stations].mean() + lengths.mean()
    releases = rng.exponential(seconds / _ROBOTS / _LOAD, _ORDERS).cumsum()
    orders = list(zip(racks.tolist(), stations.tolist(), releases.tolist(), strict=True))
    jobs = {
        f"order_{index}": Job(places[[rack, station]].tolist(), dwell=_DWELL, release=release)
        for index, (rack, station, release) in enumerate(orders)
    }
    plain = oldest_first(lengths, orders, _ROBOTS)
    (ideal, speed), (turning, _) = (
        _driven(floor, places[:_ROBOTS], jobs, each) for each in (RobotModel(), TURNING)
    )
    figures = ideal.figures
    ratios = f"{figures.mean_time / plain.mean():.2f} | {figures.worst_time / plain.max():.2f}"
    return f"{ratios} | {figures.good_forecasts:.0%} | {turning.figures.good_forecasts:.0%} | {speed:.0f}"


def oldest_first(lengths: Floats, orders: list[tuple[int, int, float]], robots: int) -> Floats:
    """Return each order's seconds if, in turn, the robot that can be at its rack soonest does it unhindered.

    Robot i starts at place i, and sets off for an order once that is released.
    """
    at, free, times = np.arange(robots), np.zeros(robots), []
    for rack, station, release in orders:
        arrivals = np.maximum(free, release) + lengths[at, rack]
        robot = int(arrivals.argmin())
        at[robot], free[robot] = station, arrivals[robot] + 2 * _DWELL + lengths[rack, station]
        times.append(free[robot] - release)
    return np.array(times)


def _places(floor: Floor, count: int) -> Floats:
    chosen: list[Floats] = []
    for place in floor.scatter(10 * count, 1)[0].robots:
        if len(chosen) < count and all(math.dist(place, other) >= _APART for other in chosen):
            chosen.append(place)
    return np.array(chosen)


def _driven(floor: Floor, starts: Floats, jobs: dict[str, Job], model: RobotModel) -> tuple[Shift, float]:
    """Return a shift, and its simulated seconds over the processor's. Exits if the shift has gone wrong."""
    robots = {f"r{index}": RobotSetup(start, RADIUS, model) for index, start in enumerate(starts.tolist())}
    began = time.process_time()
    shift = simulate_shift(ShiftSetup(world=floor.grid, options=OPTIONS, robots=robots, jobs=jobs))
    spare = 0.0 if model == RobotModel() else 2 * _STOP_TOLERANCE
    if shift.unserved_jobs or any(contact.depth > spare for contact in shift.contacts or ()):
        raise SystemExit(f"{model}: unserved {shift.unserved_jobs}; contacts {shift.contacts}")
    return shift, shift.seconds / (time.process_time() - began)


def main() -> None:
    """Measure and print."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.shifts", description=__doc__)
    parser.add_argument("maps", nargs="?", type=Path, help="a folder of maps (default: the example)")
    try:
        maps = find_maps(parser.parse_args().maps)
    except InputError as error:
        parser.error(str(error))
    print(
        "| Map | Round | Stream, mean | Stream, worst | Expected ends | The same, turning | Times real time |"
    )
    print("|---|---|---|---|---|---|---|")
    print("| Target | 1.15 | 1.35 | 1.5 | 90% | 90% | 20 |")
    for name in [name for name in MAPS if name in maps] or maps:
        floor = load_floor(maps[name])
        print(f"| {name} | {round_row(floor)} | {stream_row(floor)} |", flush=True)


if __name__ == "__main__":
    main()
