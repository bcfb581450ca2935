"""The flag while a map is revealed as SLAM would reveal it: growing, with its origin moving, and noisy.

A scout with a laser scanner explores the floor outwards from the robots. Each map is the box round all that
it has seen. Times are those at which each message was sent, and shapely judges the paths.
"""

import argparse
import sys
import time
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import shapely
from rclpy.qos import DurabilityPolicy, QoSProfile
from scipy import ndimage
from std_msgs.msg import Bool

from bap_certifier import InputError, OccupancyGrid
from bap_certifier.arrays import Floats
from bap_certifier.ros.demo.receiver import PathReceiver
from bap_certifier.ros.demo.remote import MAP_FRAME, RemoteNode
from bap_certifier.ros.messages.conversions import grid_to_ros
from bap_certifier.ros.messages.topics import PATH_TOPIC
from benchmarks.speed.floor import RADIUS, Floor, NoRoom, free_cells, to_lattice, to_world
from benchmarks.speed.maps import load_floor, pick_map

TARGET = 0.8  # of the time
RANGE, RAYS = 8.0, 1440  # of the scanner: metres, and rays in a turn
KNOWN = 0.15  # of the floor is mapped at the start; the robots and goals lie there
CHORD_CUT = 1e-4  # metres by which a path's straight pieces may cut inside its curves
IN_TRANSIT = 0.1  # seconds that a map may take to reach the node and lower the flag
PALLET_MAPS = 4  # a pallet stands for this many maps, and the next comes as many later


class Survey:
    """What a scout has seen of a floor."""

    def __init__(self, floor: Floor) -> None:
        self._floor, self._free = floor, free_cells(floor.grid)
        self.seen = np.zeros(self._free.shape, bool)
        cells = np.argwhere(floor.region)
        centre = cells[np.linalg.norm(cells - cells.mean(axis=0), axis=1).argmin()]
        self._ahead = cells[np.argsort(np.linalg.norm(cells - centre, axis=1), kind="stable")]
        turn = np.linspace(0, 2 * np.pi, RAYS, endpoint=False)[:, None]
        steps = np.arange(0, RANGE / floor.grid.resolution, 0.5)
        self._rays = np.rint([np.sin(turn) * steps, np.cos(turn) * steps]).astype(np.intp)

    def scan(self) -> bool:
        """Look round from the unseen floor that is nearest to the centre. False if there is none."""
        self._ahead = self._ahead[~self.seen[tuple(self._ahead.T)]]
        if not len(self._ahead):
            return False
        rows, columns = (
            (at + ray).clip(0, side - 1)
            for at, ray, side in zip(self._ahead[0], self._rays, self.seen.shape, strict=True)
        )
        stopped = ~self._free[rows, columns]
        reached = stopped.cumsum(axis=1) - stopped == 0
        self.seen[rows[reached], columns[reached]] = True
        return True

    def grid(self) -> OccupancyGrid:
        """Return the map so far."""
        whole = self._floor.grid
        rows, columns = ndimage.find_objects(self.seen.view(np.uint8))[0]
        centre = to_world(whole, np.array([[rows.start - 0.5, columns.start - 0.5]]))[0]
        cells = np.where(self.seen, whole.data, -1)[rows, columns]
        return OccupancyGrid(cells, whole.resolution, (*centre, whole.origin[2]))


def revealed(floor: Floor, count: int) -> list[OccupancyGrid]:
    """Return up to `count` maps, evenly spread over the scans from the known part to the whole floor."""
    survey, total = Survey(floor), 0
    while survey.scan():
        total += 1
    survey, done = Survey(floor), 0
    while survey.seen[floor.region].mean() < KNOWN:
        done += survey.scan()
    maps = []
    for scans in np.unique(np.linspace(done, total, count).astype(int)):
        while done < scans:
            done += survey.scan()
        maps.append(survey.grid())
    return maps


def with_pallet(grid: OccupancyGrid, place: Floats) -> OccupancyGrid:
    """Return the map with one more blocked cell."""
    cells, (column, row) = grid.data.copy(), to_lattice(grid, place[None])[0].astype(int)
    cells[row, column] = 100
    return OccupancyGrid(cells, grid.resolution, grid.origin)


class Walls:
    """A map's blocked cells as shapely's squares."""

    def __init__(self, grid: OccupancyGrid) -> None:
        self._grid, self._blocked = grid, np.pad(~free_cells(grid), 1, constant_values=True)
        rim = np.argwhere(self._blocked & ~ndimage.binary_erosion(self._blocked, border_value=1))[:, ::-1] - 1
        self._squares = shapely.STRtree(shapely.box(*rim.T, *(rim + 1).T))

    def block(self, path: Floats) -> bool:
        """Tell whether a path starts in a blocked cell, or comes nearer than the radius to one."""
        if not len(path):
            return False
        line, reach = to_lattice(self._grid, path), (RADIUS - CHORD_CUT) / self._grid.resolution
        start = tuple((line[0, ::-1] + 1).astype(int).clip(0, np.subtract(self._blocked.shape, 1)))
        steps = np.stack([line[:-1], line[1:]], axis=1)
        near = shapely.box(*(steps.min(axis=1) - reach).T, *(steps.max(axis=1) + reach).T)
        step, square = self._squares.query(near)
        distances = shapely.distance(shapely.linestrings(steps)[step], self._squares.geometries[square])
        return bool(self._blocked[start] or (distances < reach).any())


@dataclass
class Record:
    """Everything that was sent, each with the time, and in that order."""

    maps: list[tuple[float, OccupancyGrid]]
    flags: list[tuple[float, bool]]
    paths: list[list[tuple[float, Floats]]]  # by robot
    end: float = 0.0

    def moments(self) -> Iterator[tuple[float, float, bool, bool]]:
        """Yield spans in which nothing is sent: the seconds, the map's age at the end, the flag, a block."""
        start = self.maps[0][0]
        times = sorted({when for each in (self.maps, self.flags, *self.paths) for when, _ in each})
        times = [when for when in times if start <= when < self.end]

        @lru_cache(1)
        def walls(number: int) -> Walls:
            return Walls(self.maps[number][1])

        @cache
        def blocked(number: int, robot: int, version: int) -> bool:
            return walls(number).block(self.paths[robot][version][1])

        for first, last in zip(times, [*times[1:], self.end], strict=True):
            number, flag = _latest(self.maps, first), self.flags[_latest(self.flags, first)][1]
            faults = (blocked(number, robot, _latest(each, first)) for robot, each in enumerate(self.paths))
            yield last - first, last - self.maps[number][0], flag, flag and any(faults)


def _latest(events: list, when: float) -> int:
    return bisect_right(events, when, key=lambda each: each[0]) - 1


def run(maps: list[OccupancyGrid], robots: int, rate: float, corners: bool) -> Record:
    """Send the maps at this rate. Now and then a pallet is put on the middle of the longest path."""
    (problem,) = Floor(maps[0]).scatter(robots, robots, corners=corners)
    record = Record([], [], [[] for _ in range(robots)])
    with RemoteNode({"safety_distance": RADIUS}) as node:
        node.node.create_subscription(
            Bool,
            "bap_certifier/certified",
            lambda flag, info: record.flags.append((info["source_timestamp"] * 1e-9, flag.data)),
            QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL),
        )
        receivers = [
            PathReceiver(node.node, f"robot_{index}", PATH_TOPIC, depth=100) for index in range(robots)
        ]

        def listen(until: float) -> bool:
            while (left := until - time.time()) > 0:
                node.spin_once(left)
            for paths, receiver in zip(record.paths, receivers, strict=True):
                paths += [(each.sent, each.poses[:, :2]) for each in receiver.take()]
            return all(record.paths) and bool(record.flags) and record.flags[-1][1]

        node.send_map(maps[0])
        node.send_poses("robot_poses", problem.robots)
        node.send_poses("goals", problem.goals)
        node.wait_for(lambda: listen(time.time() + 0.1))
        start, pallet = time.time(), np.zeros(2)
        for index, grid in enumerate(maps):
            turn = index % (2 * PALLET_MAPS) - PALLET_MAPS
            if turn == 0:
                longest = max((each[-1][1] for each in record.paths), key=len)
                pallet = longest[len(longest) // 2]
            sent = with_pallet(grid, pallet) if turn >= 0 else grid
            message = grid_to_ros(MAP_FRAME, sent)
            record.maps.append((time.time(), sent))
            node.publish("map", message)
            listen(start + (index + 1) / rate)
        record.end = time.time()
        listen(record.end + 0.5)
    return record


def judge(label: str, record: Record) -> bool:
    """Print a row of the table, and return whether it meets the target."""
    seconds, age, flag, blocked = np.array(list(record.moments())).T
    flag, blocked = flag > 0, blocked > 0
    share = seconds[flag & ~blocked].sum() / seconds.sum()
    wrong = np.count_nonzero(blocked & (age > IN_TRANSIT))
    print(f"| {label} | {share:.1%} | {1e3 * age[blocked].max(initial=0):.0f} ms | {wrong} |")
    return bool(share >= TARGET and not wrong)


def main() -> int:
    """Return 0 if the flag was true for long enough, and never for a blocked path."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.slam", description=__doc__)
    parser.add_argument("maps", nargs="?", type=Path, help="a folder of maps (default: the bundled example)")
    parser.add_argument("--map", default="willow", help="which of them, if several (default: willow)")
    parser.add_argument("--robots", type=int, default=10, help="and goals (default: 10)")
    parser.add_argument("--rate", type=float, default=4.0, help="maps a second (default: 4)")
    parser.add_argument("--seconds", type=float, default=30.0, help="default: 30")
    arguments = parser.parse_args()
    try:
        floor = load_floor(pick_map(arguments.maps, arguments.map))
        maps = revealed(floor, round(arguments.rate * arguments.seconds))
        records = [run(maps, arguments.robots, arguments.rate, corners) for corners in (False, True)]
    except (InputError, NoRoom) as error:
        parser.error(str(error))
    first, last = ("{1} x {0}".format(*each.data.shape) for each in (maps[0], maps[-1]))
    origins = len({each.origin for each in maps})
    print(f"{len(maps)} maps, from {first} to {last} cells, with {origins} origins.\n")
    print("| Robots and goals | Flag true | Longest from a blocking map to the fall | True while blocked |")
    print("|---|---|---|---|")
    verdicts = [judge(*each) for each in zip(("Scattered", "At opposite ends"), records, strict=True)]
    met = all(verdicts)
    print(f"\nThe target of {TARGET:.0%} and never is {'met' if met else 'missed'}.")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
