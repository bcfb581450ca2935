"""Place every robot by a deadline: one after another, and where one cannot be, at the expense of others."""

import heapq
import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.traffic.board import NO_GOAL, Board, Move
from bap_certifier.traffic.roads import Width

_MARGIN = (
    0.5  # in radii: room that is left between robots where it costs nothing, so that they need not creep
)
_MOST_MISSES = 5  # detours that a sweep seeks in vain, before it takes the floor for crowded and only waits
_SEARCH_OVERHEAD = 100  # what a search costs beside its legs, in legs
_PATIENCE = 3  # failures after which a robot searches wide roads, if it has no deadline
_FEW = 10  # or if the fleet is no larger than this


class Repair:
    """Works off a queue of robots that are not placed. The same problem always takes the same steps.

    Args:
        held: By robot, the goals that are kept out of all trades.

    Attributes:
        failures: How often each robot found no move, in the last run.
    """

    def __init__(self, board: Board, budget: Budget, held: Mapping[int, int]) -> None:
        self.board, self.budget = board, budget
        self.failures: Counter[int] = Counter()
        self._held = held
        self._random = random.Random(0)
        self._queue: list[tuple[float, int]] = []
        self._pushed_by: dict[int, int] = {}
        self._ranks: dict[int, int] = {}
        self._deadlines, self._searches = np.empty(0), 0

    @property
    def work(self) -> int:
        """A measure of the time spent that is the same on every machine."""
        return self.board.work + _SEARCH_OVERHEAD * self._searches

    def sweep(self, robots: Sequence[int], deadline: float) -> list[int]:
        """Place robots in this order, late if need be and disturbing nobody. Return those that cannot be."""
        self._ranks = {robot: rank for rank, robot in enumerate(robots)}
        self._deadlines = np.full(len(self.board.fleet), deadline)
        if self._sweep_with_room(robots):
            return []
        self.board.lift(robots)
        left, misses = [], 0
        for robot in robots:
            self.budget.check()
            move = self._find(robot, Width.PATH)
            if move is None and misses < _MOST_MISSES:
                move = self._find(robot, Width.LANES)
                misses += move is None
            self._deadlines[robot] = math.inf
            if move := move or self._find(robot, Width.PATH) or self._find(robot, Width.LANES):
                self.board.place(robot, move)
            else:
                left.append(robot)
        return left

    def run(self, robots: Iterable[int], deadlines: Floats, effort: float) -> list[int]:
        """Place robots so that each arrives by its deadline. Return those left when the effort is spent."""
        self._deadlines, self._queue = deadlines, []
        self.failures.clear()
        self._enqueue(robots)
        left, most_work = [], self.work + effort
        while self._queue and self.work < most_work:
            self.budget.check()
            _, robot = heapq.heappop(self._queue)
            if move := self._polite_move(robot):
                self.board.place(robot, move)
            elif not self._insist(robot):
                left.append(robot)
        return left + [robot for _, robot in self._queue]

    def _sweep_with_room(self, robots: Sequence[int]) -> bool:
        """Leave a margin between robots where that is free. False as soon as one would be late."""
        for robot in robots:
            self.budget.check()
            roomy = self._find(robot, Width.PATH, margin=_MARGIN * self.board.fleet.radii[robot])
            if not (move := roomy or self._find(robot, Width.PATH) or self._find(robot, Width.LANES)):
                return False
            self.board.place(robot, move)
        return True

    def _enqueue(self, robots: Iterable[int]) -> None:
        """They keep the order of the sweep, and idle robots go last."""
        for robot in robots:
            idle = self.board.goals[robot] == NO_GOAL
            heapq.heappush(self._queue, (math.inf if idle else self._ranks.get(robot, -1), robot))

    def _find(self, robot: int, width: Width, **how: Any) -> Move | None:
        self._searches += 1 + 2 * width
        return self.board.find(robot, width, self._deadlines[robot], **how)

    def _polite_move(self, robot: int) -> Move | None:
        """Find a move that disturbs nobody: by waiting if that will do, and else by going round."""
        board = self.board
        pushers = [self._pushed_by[robot]] if robot in self._pushed_by else []
        if board.goals[robot] == NO_GOAL:
            if not (pushers := list(board.blockers(robot, stay := board.standing(robot)))):
                return stay
            self._pushed_by[robot] = pushers[0]
            pushers = pushers[:1]
        elif move := self._find(robot, Width.PATH):
            return move
        if move := self._find(robot, Width.LANES):
            return move
        affordable = self._deadlines[robot] == math.inf or len(board.fleet) <= _FEW
        if (affordable and self.failures[robot] >= _PATIENCE) or board.goals[robot] == NO_GOAL:
            return self._find(robot, Width.WIDE, yielding_to=pushers)
        return None

    def _insist(self, robot: int) -> bool:
        """Trade the robot's goal, or place it and lift those in its way. False if neither can be done."""
        board = self.board
        self.failures[robot] += 1
        wish = self._wish(robot)
        if wish is None:
            return self._trade(robot, list(board.moves))
        in_the_way = list(board.blockers(robot, wish))
        if self.failures[robot] > 1 and self._random.random() < 0.5 and self._trade(robot, in_the_way):
            return True
        move = self._least_rude(robot, in_the_way) or wish
        evicted = list(board.blockers(robot, move))
        if not all(other in board.moves for other in evicted):
            return False
        board.lift(evicted)
        board.place(robot, move)
        self._pushed_by.update(dict.fromkeys(evicted, robot))
        self._enqueue(evicted)
        return True

    def _wish(self, robot: int) -> Move | None:
        """Return what the robot would do if all who can made way. Now and then it gives them a head start."""
        board, everyone = self.board, range(len(self.board.fleet))
        if board.goals[robot] == NO_GOAL:
            pushers = list(board.blockers(robot, board.standing(robot)))[:2]
            for width in (Width.WIDE, Width.FLOOR):
                if move := self._find(robot, width, ignoring=everyone, yielding_to=pushers):
                    return move
            return board.standing(robot)
        if board.cost(robot) > self._deadlines[robot]:
            return None
        pause = 0.0
        if self.failures[robot] > 2 and self._random.random() < 0.5:
            spare = min(self._deadlines[robot] - board.cost(robot), self.failures[robot] * board.cost(robot))
            pause = self._random.random() * max(spare, 0.0)
        for width in Width:
            if move := self._find(robot, width, ignoring=everyone, pause=pause):
                return move
        return None

    def _least_rude(self, robot: int, in_the_way: list[int]) -> Move | None:
        """Find a move past as few as it takes of those in the way; first of those with time to spare."""
        if self.board.goals[robot] == NO_GOAL or (self.failures[robot] > 2 and self._random.random() < 0.5):
            return None
        noise = 0.1 * self.failures[robot]
        order = sorted(
            in_the_way, key=lambda other: self.board.cost(other) * (1 + noise * self._random.random())
        )
        count = 1
        while count < len(order):
            if move := self._find(robot, Width.PATH, ignoring=order[:count]):
                return move
            count *= 2
        return None

    def _trade(self, robot: int, in_the_way: list[int]) -> bool:
        """Exchange goals with one in the way, or take a goal that nobody has, if all still arrive in time."""
        board = self.board
        offers = list(self._offers(robot, in_the_way))
        if not offers:
            return False
        _, other, goal = min(offers, key=lambda offer: offer[0] * (1 + 0.2 * self._random.random()))
        if other != robot:
            board.lift([other])
            board.goals[other] = board.goals[robot]
        board.goals[robot] = goal
        self._enqueue({robot, other})
        return True

    def _offers(self, robot: int, partners: list[int]) -> Iterator[tuple[float, int, int]]:
        """For each trade that can end in time, yield the worse new cost, the partner and the new goal."""
        board, costs = self.board, self.board.errands.costs
        mine = int(board.goals[robot])
        if robot in self._held:
            return
        trades = [
            (other, int(board.goals[other]))
            for other in partners
            if other in board.moves and other not in self._held and board.goals[other] != mine
        ]
        if mine != NO_GOAL:
            spare = np.setdiff1d(np.arange(costs.shape[1]), [*board.goals, *self._held.values()])
            trades += [(robot, goal) for goal in spare[np.argsort(costs[robot, spare])[:3]].tolist()]
        for other, goal in trades:
            pairs = [pair for pair in {other: mine, robot: goal}.items() if pair[1] != NO_GOAL]
            if all(costs[pair] <= self._deadlines[pair[0]] and costs[pair] < math.inf for pair in pairs):
                yield max(float(costs[pair]) for pair in pairs), other, goal
