"""From an assignment to moves that never conflict: aim at the bound, and give way on it only as needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.budget import Budget, Interrupted
from bap_certifier.traffic.board import NO_GOAL, Board
from bap_certifier.traffic.fleet import Errands, Fleet
from bap_certifier.traffic.holds import Holds
from bap_certifier.traffic.order import placing_order
from bap_certifier.traffic.repair import Repair
from bap_certifier.traffic.track import metres_along, with_waits_joined

# Efforts are in the units of `Repair.work`.
_COMPLETING, _COMPLETING_A_ROBOT = 600_000, 5_000  # before a robot is given up
_ATTEMPT = 8_000  # to make one robot earlier
_HASTENING, _HASTENING_A_ROBOT = 50_000, 100  # for all those attempts
_AIMS = (0.0, 0.5, 0.0, 0.85)  # of one robot's attempts, from the target (0) to its arrival (1)
_SHORT_HOP = 4  # in radii: a robot that would stop again within this waits once, for longer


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
        _calm(board, budget)
    except Interrupted as cause:
        holds.pin_the_unplaced(f"not scheduled: {cause}")
    return _outcome(board, holds)


def _place_all(repair: Repair, holds: Holds, target: float) -> None:
    board = repair.board
    for robot in np.flatnonzero(board.fleet.mobile & (board.goals == NO_GOAL)).tolist():
        board.place(robot, board.standing(robot))
    left = repair.sweep(placing_order(board, np.flatnonzero(board.goals != NO_GOAL).tolist()), target)
    effort = _COMPLETING + _COMPLETING_A_ROBOT * len(board.fleet)
    while left := repair.run(left, np.full(len(board.fleet), math.inf), effort):
        worst = max(left, key=repair.failures.__getitem__)
        left.remove(worst)
        left += holds.give_up(worst)
        effort = max(effort // 2, 8 * _ATTEMPT)
    holds.release_those_who_fit()


def _tighten(repair: Repair, target: float) -> None:
    """Make the last to arrive earlier, again and again, in ways that make nobody else late or later."""
    board = repair.board
    most_work = repair.work + _HASTENING + _HASTENING_A_ROBOT * len(board.fleet)
    aims = iter(_AIMS)
    while repair.work < most_work and (aim := next(aims, None)) is not None:
        arrivals = board.arrivals()
        if arrivals.max(initial=0.0) <= target:
            return
        last = int(arrivals.argmax())
        deadline = target + aim * (arrivals[last] - target)
        deadlines = np.maximum(arrivals, deadline)
        deadlines[last] = deadline
        before, left = board.snapshot(), [last]
        board.lift(left)
        try:
            left = repair.run(left, deadlines, _ATTEMPT)
        finally:
            if left:
                board.restore(before)
        if not left:
            aims = iter(_AIMS)


def _calm(board: Board, budget: Budget) -> None:
    """Spare robots that follow others their many short stops, wherever that touches nobody."""
    for robot, move in list(board.moves.items()):
        budget.check()
        stops = with_waits_joined(move.stops, _SHORT_HOP * board.fleet.radii[robot])
        if len(stops) < len(move.stops) and not board.blockers(robot, calmer := replace(move, stops=stops)):
            board.lift([robot])
            board.place(robot, calmer)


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
