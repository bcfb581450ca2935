"""Place every robot by a deadline: one after another, and where one cannot be, at the expense of others."""

import heapq
import math
import random
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from bap_certifier.budget import Budget
from bap_certifier.traffic.board import NO_GOAL, Board, Move
from bap_certifier.traffic.roads import Width

_MARGIN = (
    0.5  # in radii: room that is left between robots where it costs nothing, so that they need not creep
)
_SEARCH_OVERHEAD = 100  # what a search costs beside its legs, in legs
# After how many failures a robot searches wider roads.
_PATIENCE = {Width.WIDE: 3, Width.FLOOR: 8}


class Repair:
    """Works off a queue of robots that are not placed. The same problem always takes the same steps.

    Args:
        held: By robot, the goals that are kept out of all trades.

    Attributes:
        failures: How often each robot found no move, in the last run.
    """

    def __init__(self, board: Board, budget: Budget, held: Mapping[int, int]) -> None:
        self.board, self._budget = board, budget
        self.failures: Counter[int] = Counter()
        self._held = held
        self._random = random.Random(0)
        self._queue: list[tuple[float, int]] = []
        self._pushed_by: dict[int, int] = {}
        self._deadline, self._searches = math.inf, 0

    @property
    def work(self) -> int:
        """A measure of the time spent that is the same on every machine."""
        return self.board.work + _SEARCH_OVERHEAD * self._searches

    def run(self, robots: Iterable[int], deadline: float, effort: float) -> list[int]:
        """Place robots so that they arrive by the deadline, and return those left when the effort is spent.

        Only the work after a robot's first failure counts. Raises `Interrupted` as the budget does.
        """
        self._deadline, self._queue = deadline, []
        self.failures.clear()
        fresh = set(robots)
        self._enqueue(fresh)
        left = []
        while self._queue:
            self._budget.check()
            _, robot = heapq.heappop(self._queue)
            before = self.work
            if effort <= 0 and robot not in fresh:
                left.append(robot)
                continue
            if (move := self._polite_move(robot)) is not None:
                self.board.place(robot, move)
            elif effort <= 0 or not self._insist(robot):
                left.append(robot)
            if move is None or robot not in fresh:
                effort -= self.work - before
            fresh.discard(robot)
        return left

    def _enqueue(self, robots: Iterable[int]) -> None:
        """The longest errand goes first, as it has the least time to spare, and idle robots go last."""
        for robot in robots:
            heapq.heappush(self._queue, (-self.board.cost(robot), robot))

    def _find(self, robot: int, width: Width, **how: object) -> Move | None:
        self._searches += 1 + 2 * width
        return self.board.find(robot, width, self._deadline, **how)  # type: ignore[arg-type]

    def _polite_move(self, robot: int) -> Move | None:
        """Find a move that disturbs nobody: by waiting if that will do, and else by going round."""
        board = self.board
        margin = _MARGIN * board.fleet.radii[robot]
        pushers = [self._pushed_by[robot]] if robot in self._pushed_by else []
        if board.goals[robot] == NO_GOAL:
            if not (pushers := list(board.blockers(robot, stay := board.standing(robot)))):
                return stay
            self._pushed_by[robot] = pushers[0]
            pushers = pushers[:1]
        elif move := self._find(robot, Width.PATH, margin=margin) or self._find(robot, Width.PATH):
            return move
        if move := self._find(robot, Width.LANES):
            return move
        if self.failures[robot] >= _PATIENCE[Width.WIDE] or board.goals[robot] == NO_GOAL:
            return self._find(robot, Width.WIDE, yielding_to=pushers)
        return None

    def _insist(self, robot: int) -> bool:
        """Trade the robot's goal, or place it and lift those in its way. False if neither can be done."""
        board = self.board
        self.failures[robot] += 1
        self._pushed_by.setdefault(robot, robot)
        wish = self._wish(robot)
        if wish is None:
            return self._trade(robot, [])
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
        pause = 0.0
        if self.failures[robot] > 2 and self._random.random() < 0.5:
            spare = min(self._deadline - board.cost(robot), self.failures[robot] * board.cost(robot))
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
        offers = [
            offer
            for offer in self._offers(robot, in_the_way)
            if offer[0] <= self._deadline and offer[0] < math.inf
        ]
        if not offers:
            return False
        _, other, goal = min(offers, key=lambda offer: offer[0] * (1 + 0.2 * self._random.random()))
        if other != robot:
            board.lift([other])
            board.goals[other] = board.goals[robot]
        board.goals[robot] = goal
        self._enqueue({robot, other})
        return True

    def _offers(self, robot: int, in_the_way: list[int]) -> Iterator[tuple[float, int, int]]:
        """Yield the worse of the two new costs, the partner and the robot's new goal."""
        board, costs = self.board, self.board.errands.costs
        mine = int(board.goals[robot])
        for other in in_the_way:
            theirs = int(board.goals[other])
            if mine != theirs and other in board.moves and not {robot, other} & self._held.keys():
                pairs = [(one, goal) for one, goal in ((robot, theirs), (other, mine)) if goal != NO_GOAL]
                yield max(float(costs[pair]) for pair in pairs), other, theirs
        free = np.setdiff1d(np.arange(costs.shape[1]), [*board.goals, *self._held.values()])
        if mine != NO_GOAL and len(free):
            for goal in free[np.argsort(costs[robot, free])[:3]].tolist():
                yield float(costs[robot, goal]), robot, goal
