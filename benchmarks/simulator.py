"""Drive a fleet through many goals on the simulator, and compare simulated time with the time that it took.

The target is 20 times real time, with no contact as shapely judges it at every step.
"""

import argparse
import cProfile
import math
import pstats
import time
from pathlib import Path

import numpy as np
import shapely

from bap_certifier import InputError
from bap_certifier.arrays import Floats
from bap_certifier.fleet.dispatch import Dispatch
from bap_certifier.fleet.mission import Mission
from bap_certifier.fleet.pose import Pose
from bap_certifier.fleet.settings import Settings
from bap_certifier.sim.model import RobotModel
from bap_certifier.sim.simulation import FRAME, Simulation
from bap_certifier.world.grid import OccupancyGrid
from benchmarks.speed.floor import RADIUS, Floor, free_cells, to_lattice
from benchmarks.speed.maps import load_floor, pick_map

TARGET = 20
_ROUNDING = 1e-3  # metres
_PATIENCE = 300.0  # simulated seconds in which no dispatch ends, after which the fleet is taken to be stuck
_ERRING = RobotModel(
    acceleration=1, turn_rate=2, path_latency=0.2, pose_latency=0.1, jitter=1, pose_noise=0.02
)
_ERRING_BODY = RADIUS - 0.1  # the rest of the radius is for its errors


def shift(floor: Floor, robots: int, goals: int, open_goals: int, *, erring: bool = False) -> bool:
    """Run one shift and print its figures. Return whether all goals were reached without contact."""
    places = floor.scatter(goals, 20 * robots)[0]
    starts = dict(zip((f"r{index}" for index in range(robots)), _apart(places.goals), strict=False))
    settings = Settings(options={"safety_distance": RADIUS, "coordinate": True, "threads": 1})
    site = Simulation(settings, floor.grid, starts, _ERRING if erring else None)
    waiting = [
        {f"g{index}": Pose.in_plane(FRAME, *place)} for index, place in enumerate(places.robots.tolist())
    ]
    running: list[Dispatch] = []
    track, reached, start = [], 0, site.now
    ended_at, began = start, time.process_time()
    while (waiting or running) and site.now - ended_at < _PATIENCE:
        while waiting and len(running) < open_goals:
            running.append(site.manager.submit(Mission(goals=waiting.pop())))
        site.step()
        track.append([robot.position for robot in site.robots.values()])
        if ended := [each for each in running if not each.open]:
            reached, ended_at = reached + sum(each.success for each in ended), site.now
            running = [each for each in running if each.open]
    seconds = time.process_time() - began
    apart, clear = _least_distances(floor.grid, np.array(track))
    body = _ERRING_BODY if erring else RADIUS
    print(
        f"{len(starts)} {'erring' if erring else 'ideal'} robots reached {reached:,} of {goals:,} goals in "
        f"{site.now - start:,.0f} simulated s, with {site.manager.active.count:,} plans: "
        f"{(site.now - start) / seconds:.0f} times real time (target {TARGET}). "
        f"The least gap was {apart - 2 * body:.3f} m between robots, and {clear - body:.3f} m to a wall."
    )
    return reached == goals and min(apart - 2 * body, clear - body) >= -_ROUNDING


def _apart(places: Floats) -> list[Floats]:
    chosen: list[Floats] = []
    for place in places:
        if all(math.dist(place, other) > 3 * RADIUS for other in chosen):
            chosen.append(place)
    return chosen


def _least_distances(grid: OccupancyGrid, track: Floats) -> tuple[float, float]:
    """Return the least metres between two robots' centres, and from a centre to a blocked cell."""
    points = shapely.points(to_lattice(grid, track))
    one, other = np.triu_indices(points.shape[1], 1)
    y, x = np.nonzero(np.pad(~free_cells(grid), 1, constant_values=True))
    walls = shapely.STRtree(shapely.box(x - 1, y - 1, x, y))
    _, to_walls = walls.query_nearest(points.ravel(), return_distance=True, all_matches=False)
    apart = shapely.distance(points[:, one], points[:, other]).min(initial=math.inf)
    return apart * grid.resolution, to_walls.min() * grid.resolution


def main() -> int:
    """Measure and print. Return 1 if a goal was not reached, or anything touched."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.simulator", description=__doc__)
    parser.add_argument(
        "maps", nargs="?", type=Path, help="a folder with the warehouse (default: the example)"
    )
    parser.add_argument("--robots", type=int, default=10, help="how many (default: 10)")
    parser.add_argument("--goals", type=int, default=1000, help="how many in all (default: 1000)")
    parser.add_argument("--open", type=int, default=10, help="how many goals are open at once (default: 10)")
    parser.add_argument("--erring", action="store_true", help="robots that accelerate, turn, lag and err")
    parser.add_argument("--profile", action="store_true", help="also print a profile")
    arguments = parser.parse_args()
    try:
        floor = load_floor(pick_map(arguments.maps, "warehouse"))
    except InputError as error:
        parser.error(str(error))
    profile = cProfile.Profile()
    if arguments.profile:
        profile.enable()
    sound = shift(floor, arguments.robots, arguments.goals, arguments.open, erring=arguments.erring)
    if arguments.profile:
        pstats.Stats(profile).strip_dirs().sort_stats("cumulative").print_stats(45)
    return int(not sound)


if __name__ == "__main__":
    raise SystemExit(main())
