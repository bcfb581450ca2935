"""From an assignment to moves that never conflict: aim at the bound, and give way on it only as needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.assignment.bottleneck import least_total
from bap_certifier.budget import Block, Budget, Interrupted
from bap_certifier.reasons import LeftOver
from bap_certifier.traffic.board import NO_GOAL, Board
from bap_certifier.traffic.fleet import Errands, Fleet
from bap_certifier.traffic.holds import Holds
from bap_certifier.traffic.order import placing_order
from bap_certifier.traffic.repair import Repair
from bap_certifier.traffic.track import metres_along, with_waits_joined

NOT_SCHEDULED = "not scheduled"  # how the reason begins for a robot that an interruption has held
# Efforts are in the units of `Repair.work`. A small fleet gets more of those that have a share.
_COMPLETING, _COMPLETING_A_ROBOT = 600_000, 5_000  # before a robot is given up
_ATTEMPT, _ATTEMPT_SHARED = 8_000, 200_000  # to make one robot earlier
_ATTEMPTS = 7  # whose effort all that may take
_AIMS = (
    0.0,
    0.5,
    0.0,
    0.85,
    0.25,
    0.7,
    0.95,
)  # of one robot's attempts, from the target (0) to its arrival (1)
_POOR = 1.15  # a makespan, over the target, that other pairs may beat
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
    held: dict[int, LeftOver]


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
        holds.clear_crowded_goals(budget)
        target = max(target, *map(board.cost, range(len(fleet))), 0.0) * (1 + 1e-13)
        _place_all(repair, holds, target)
        _tighten(repair, target)
        _calm(board, budget)
    except Interrupted as cause:
        holds.pin_the_unplaced(f"{NOT_SCHEDULED}: {cause}")
    return _outcome(board, holds)


def _place_all(repair: Repair, holds: Holds, target: float) -> None:
    """Start with the pairs as given or, where those do badly, with the ones that tangle least."""
    board, anytime = repair.board, np.full(len(repair.board.fleet), math.inf)
    left = repair.run(_sweep(repair, target), anytime, _attempt(board))
    if left or board.arrivals().max(initial=0.0) > _POOR * target:
        first, first_left, first_makespan = board.snapshot(), left, board.arrivals().max()
        dealt = _untangled(board, holds, repair.budget)
        board.lift(list(board.moves))
        board.goals[:] = dealt
        try:
            left = repair.run(_sweep(repair, target), anytime, _attempt(board))
        except Interrupted:
            board.restore(first)
            raise
        if (len(first_left), first_makespan) <= (len(left), board.arrivals().max()):
            board.restore(first)
            left = first_left
    effort = _COMPLETING + _COMPLETING_A_ROBOT * len(board.fleet)
    while left := repair.run(left, anytime, effort):
        worst = max(left, key=repair.failures.__getitem__)
        left.remove(worst)
        left += holds.give_up(worst)
        effort = max(effort // 2, 8 * _ATTEMPT)
    holds.release_those_who_fit()


def _attempt(board: Board) -> int:
    return max(_ATTEMPT, _ATTEMPT_SHARED // max(len(board.fleet), 1))


def _sweep(repair: Repair, target: float) -> list[int]:
    board = repair.board
    for robot in np.flatnonzero(board.fleet.mobile & (board.goals == NO_GOAL)).tolist():
        repair.budget.check()
        board.place(robot, board.standing(robot))
    order = placing_order(board, np.flatnonzero(board.goals != NO_GOAL).tolist(), repair.budget)
    return repair.sweep(order, target)


def _untangled(board: Board, holds: Holds, budget: Budget) -> np.ndarray:
    """Deal the same goals out for the least total length, on which no two robots meet head-on.

    A power just above one breaks ties so that of two robots in a file the one in front goes further.
    """
    robots = np.setdiff1d(np.flatnonzero(board.fleet.mobile), list(holds.goals))
    goals = board.goals[board.goals != NO_GOAL]
    dealt = np.full(len(board.fleet), NO_GOAL)

    def weights(block: Block) -> Floats:
        return board.errands.lengths[np.ix_(robots[block[0]], goals[block[1]])] ** 1.01

    for robot, goal in least_total((len(robots), len(goals)), weights, len(goals), budget):
        dealt[robots[robot]] = goals[goal]
    return dealt


def _tighten(repair: Repair, target: float) -> None:
    """Make the last to arrive earlier, again and again, in ways that make nobody else late or later."""
    board = repair.board
    most_work = repair.work + _ATTEMPTS * _attempt(board)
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
            left = repair.run(left, deadlines, _attempt(board))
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
        if move := board.moves.get(robot):
            rows = move.track.trajectory(move.stops, fleet.speeds[robot])
        else:
            rows = np.array([[0.0, *fleet.starts[robot].tolist()]])
        if goal != NO_GOAL and rows[-1, 0] < fleet.delays[robot]:  # on its goal, but still busy
            rows = np.vstack([rows, [fleet.delays[robot], *rows[-1, 1:]]])
        trajectories.append(rows)
        if goal != NO_GOAL and move and move.detoured:
            pairs.append((robot, goal))
            paths[robot] = rows[np.append(True, np.diff(rows[:, 1:], axis=0).any(axis=1)), 1:]
            detours[robot] = float(metres_along(paths[robot])[-1])
        elif (goal := holds.goals.get(robot, goal)) != NO_GOAL:
            pairs.append((robot, goal))
            paths[robot] = board.path((robot, goal))
    return Outcome(pairs=pairs, trajectories=trajectories, paths=paths, detours=detours, held=holds.reasons)
