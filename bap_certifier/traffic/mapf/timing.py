"""From moves that are safe one after another to timed paths, on which many robots move at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Indices
from bap_certifier.budget import Budget
from bap_certifier.traffic.inputs import RobotTable, separation_slack
from bap_certifier.traffic.mapf.moves_kernel import time_legs
from bap_certifier.traffic.mapf.roadmap import Roadmap
from bap_certifier.traffic.reservations_kernel import Reservations

_CHUNK = 4096  # legs between two checks of the budget
_SHORTEST = 1e-10  # metres of a leg


@dataclass(frozen=True, eq=False)
class LegSequence:
    """Straight moves in order: the robot of each, and its row of x0, y0, x1, y1."""

    robots: Indices
    rows: Floats

    @classmethod
    def of_lines(cls, moves: Sequence[tuple[int, Floats]]) -> "LegSequence":
        """Return the legs of moves that are each a robot and its waypoints."""
        return cls(
            np.array([robot for robot, line in moves for _ in line[1:]], np.intp),
            np.vstack([np.empty((0, 4)), *(np.hstack([line[:-1], line[1:]]) for _, line in moves)]),
        )

    @classmethod
    def of_edges(cls, moves: Indices, roadmap: Roadmap, radii: Floats) -> "LegSequence":
        """Return the legs of moves that are rows of robot, tail and head."""
        pairs = [pair for layer in roadmap.layers.values() for pair in layer.bends]
        keys = np.sort(np.array(pairs, np.intp).reshape(-1, 2), axis=1) @ [len(roadmap), 1]
        bent = np.isin(np.sort(moves[:, 1:], axis=1) @ [len(roadmap), 1], keys)
        lines = [(robot, roadmap.waypoints(radii[robot], *edge)) for robot, *edge in moves[bent].tolist()]
        counts = np.ones(len(moves), np.intp)
        counts[bent] = [len(line) - 1 for _, line in lines]
        moves = np.repeat(moves, counts, axis=0)
        rows = roadmap.points[moves[:, 1:]].reshape(-1, 4)
        rows[np.repeat(bent, counts)] = cls.of_lines(lines).rows
        return cls(moves[:, 0], rows)

    def __add__(self, later: "LegSequence") -> "LegSequence":
        return LegSequence(np.append(self.robots, later.robots), np.vstack([self.rows, later.rows]))

    def backwards(self) -> "LegSequence":
        """Return the legs that undo these."""
        return LegSequence(self.robots[::-1], self.rows[::-1, [2, 3, 0, 1]])


def trajectories(legs: LegSequence, fleet: RobotTable, budget: Budget) -> list[Floats]:
    """Return each robot's rows of t, x, y, on which all places are passed in the order of the legs.

    Two robots that were too near at some moment would be at places that each has to pass after the other.
    So they never are, whatever their speeds and delays.
    """
    real = np.hypot(*(legs.rows[:, 2:] - legs.rows[:, :2]).T) > _SHORTEST
    robots, rows = legs.robots[real].astype(np.intc), np.ascontiguousarray(legs.rows[real])
    # Bodies that start far apart are owed their full distance, also if the robots start overlapping.
    apart = 4 * fleet.radii.max() * np.arange(len(fleet))
    taken = Reservations(
        np.column_stack([apart, apart, fleet.radii]), fleet.box, 0.75 * separation_slack(fleet.radii)
    )
    speeds, ready, times = (
        np.array(fleet.speeds, float),
        np.array(fleet.delays, float),
        np.empty((len(rows), 2)),
    )
    for start in range(0, len(rows), _CHUNK):
        budget.check()
        chunk = slice(start, start + _CHUNK)
        times[chunk] = time_legs(taken, robots[chunk], rows[chunk], speeds, ready)
    order = np.argsort(robots, kind="stable")
    robots, rows, times = robots[order], rows[order], times[order]
    # Each leg has a row for its departure if the robot has waited, and one for its arrival if it turns.
    same = np.diff(robots, prepend=-1) == 0
    waited = times[:, 0] > np.where(same, np.roll(times[:, 1], 1), 0.0)
    heading = rows[:, 2:] - rows[:, :2]
    heading /= np.hypot(*heading.T)[:, None]
    straight_on = same & ~waited & (np.abs(heading - np.roll(heading, 1, axis=0)).max(axis=1) < 1e-12)
    straight_on &= (rows[:, :2] != fleet.snapped_starts[robots]).any(axis=1)  # a snap's leg stays its own
    rows[~same, :2] = fleet.starts[robots[~same]]
    rows[same, :2] = np.roll(rows[:, 2:], 1, axis=0)[same]
    kept = np.column_stack([waited, ~np.roll(straight_on, -1)]).ravel()
    table = np.column_stack([times.ravel(), rows.reshape(-1, 2)])[kept]
    parts = np.split(table, np.searchsorted(np.repeat(robots, 2)[kept], np.arange(1, len(fleet))))
    return [np.vstack([[0.0, *start], part]) for start, part in zip(fleet.starts, parts, strict=True)]
