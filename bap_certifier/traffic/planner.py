"""From an assignment to moves that never conflict: aim at the bound, and give way on it only as needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.budget import Budget, Interrupted
from bap_certifier.traffic.board import NO_GOAL, Board
from bap_certifier.traffic.fleet import Errands, Fleet
from bap_certifier.traffic.holds import Holds
from bap_certifier.traffic.repair import Repair
from bap_certifier.traffic.track import metres_along

_RELAXATIONS = (1.0, 1.01, 1.03, 1.08, 1.2, 1.5, 2.5)  # the deadlines tried in turn, over the target
_TIGHTENINGS = (0.0, 0.5, 0.0, 0.5, 0.75, 0.5, 0.85)  # and then, from the target (0) to the makespan (1)
# For each deadline, in the units of `Repair.work`.
_EFFORT, _EFFORT_A_ROBOT = 30_000, 1_000
_LAST_EFFORT = 20  # times that, before a robot is given up


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    """What the fleet is to do.

    Attributes:
        pairs: Who has which goal, held robots too, in the order of the robots.
        trajectories: For every robot, rows of t, x, y.
        paths: By robot, the waypoints to its goal.
        detours: By robot, the metres driven where that is not its shortest path.
        held: By robot, why it does not arrive.
    """

    pairs: list[Pair]
    trajectories: list[Floats]
    paths: dict[int, Floats]
    detours: dict[int, float]
    held: dict[int, str]


def coordinate(
    fleet: Fleet, errands: Errands, pairs: Sequence[Pair], target: float, budget: Budget
) -> Outcome:
    """Schedule the pairs, or others as many, to end by `target` seconds or as soon after as can be found.

    When the budget runs out, those who are not placed yet are held at their starts.
    """
    board = Board(fleet, errands, pairs)
    holds = Holds(board)
    repair = Repair(board, budget, holds.goals)
    try:
        holds.clear_crowded_goals()
        target = max(target, *map(board.cost, range(len(fleet))), 0.0) * (1 + 1e-13)
        _place_all(repair, holds, target)
        _tighten(repair, target)
    except Interrupted as cause:
        holds.pin_the_unplaced(f"not scheduled: {cause}")
    return _outcome(board, holds)


def _effort(board: Board) -> int:
    return _EFFORT + _EFFORT_A_ROBOT * len(board.fleet)


def _place_all(repair: Repair, holds: Holds, target: float) -> None:
    board = repair.board
    for robot in np.flatnonzero(board.fleet.mobile & (board.goals == NO_GOAL)).tolist():
        board.place(robot, board.standing(robot))
    left = np.flatnonzero(board.goals != NO_GOAL).tolist()
    for factor in _RELAXATIONS:
        left = repair.run(left, factor * target, _effort(board))
    left = repair.run(left, math.inf, _LAST_EFFORT * _effort(board))
    while left:
        worst = max(left, key=repair.failures.__getitem__)
        left.remove(worst)
        left = repair.run(left + holds.give_up(worst), math.inf, _effort(board))
    holds.release_those_who_fit()


def _tighten(repair: Repair, target: float) -> None:
    """Place the last to arrive again with an earlier deadline, and keep that where it works."""
    board = repair.board
    for share in _TIGHTENINGS:
        arrivals = {
            robot: move.arrival for robot, move in board.moves.items() if board.goals[robot] != NO_GOAL
        }
        makespan = max(arrivals.values(), default=0.0)
        if makespan <= target:
            return
        deadline = target + share * (makespan - target)
        late = [robot for robot, arrival in arrivals.items() if arrival > deadline]
        before, left = board.snapshot(), late
        board.lift(late)
        try:
            left = repair.run(late, deadline, _effort(board))
        finally:
            if left:
                board.restore(before)


def _outcome(board: Board, holds: Holds) -> Outcome:
    fleet = board.fleet
    pairs, trajectories, paths, detours = [], [], {}, {}
    for robot, goal in enumerate(board.goals.tolist()):
        move = board.moves.get(robot) or board.standing(robot)
        rows = move.track.trajectory(move.stops, fleet.speeds[robot])
        if goal != NO_GOAL and move.arrival < fleet.delays[robot]:  # on its goal, but still busy
            rows = np.vstack([rows, [fleet.delays[robot], *rows[-1, 1:]]])
        trajectories.append(rows)
        if goal != NO_GOAL and move.detoured:
            pairs.append((robot, goal))
            paths[robot] = rows[np.append(True, np.diff(rows[:, 1:], axis=0).any(axis=1)), 1:]
            detours[robot] = float(metres_along(paths[robot])[-1])
        elif (goal := holds.goals.get(robot, goal)) != NO_GOAL:
            pairs.append((robot, goal))
            paths[robot] = board.path((robot, goal))
    return Outcome(pairs=pairs, trajectories=trajectories, paths=paths, detours=detours, held=holds.reasons)
