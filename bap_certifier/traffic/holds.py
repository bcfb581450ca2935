"""The robots that keep their goal but do not drive to it, and why."""

import math
from collections import Counter

import numpy as np
from scipy.spatial import cKDTree

from bap_certifier.budget import Budget
from bap_certifier.reasons import LeftOver, ReasonCode
from bap_certifier.traffic.board import NO_GOAL, Board
from bap_certifier.traffic.roads import Width


class Holds:
    """On the board a held robot is an idle one: it takes up room, and makes way if it can.

    Attributes:
        goals, reasons: By held robot.
    """

    def __init__(self, board: Board) -> None:
        self._board = board
        self.goals: dict[int, int] = {}
        self.reasons: dict[int, LeftOver] = {}

    def clear_crowded_goals(self, budget: Budget) -> None:
        """Where two robots could not both rest, one takes a spare goal or is held.

        That is the one whose goal crowds more others, and else the one with further to go.
        """
        board = self._board
        present = np.flatnonzero((board.goals != NO_GOAL) | ~board.fleet.mobile)
        reach = 2 * board.fleet.radii.max(initial=0.0)
        near = cKDTree(self._ends()[present]).query_pairs(reach, output_type="ndarray")
        neighbours = Counter(present[near].ravel().tolist())
        suspects = sorted(neighbours, key=lambda robot: (neighbours[robot], board.cost(robot), robot))
        settled = (board.goals != NO_GOAL) | ~board.fleet.mobile
        settled[[robot for robot in suspects if board.fleet.mobile[robot]]] = False
        for robot in suspects:
            if not settled[robot]:
                budget.check()
                self._settle(robot, settled)

    def give_up(self, robot: int) -> list[int]:
        """Hold a robot that cannot be placed or, if it has no goal, pin it. Return those now to be placed."""
        if self._board.goals[robot] == NO_GOAL:
            return self._board.pin(robot)
        self._hold(robot, ReasonCode.NO_WAY_PAST, self._obstruction(robot))
        return [robot]

    def release_those_who_fit(self) -> None:
        """Let held robots go after all, if there is a way now that the others are settled."""
        board = self._board
        for robot in [robot for robot in self.goals if robot in board.moves]:
            before = board.moves[robot]
            board.lift([robot])
            board.goals[robot] = self.goals[robot]
            move = board.find(robot, Width.PATH, math.inf) or board.find(robot, Width.WIDE, math.inf)
            if move is None:
                board.goals[robot] = NO_GOAL
            else:
                del self.goals[robot], self.reasons[robot]
            board.place(robot, move or before)

    def pin_the_unplaced(self, reason: str) -> None:
        """Keep all who have no move at their starts, and in turn all who would have run into those."""
        board = self._board
        self._release_those_who_stay_on_their_goals()
        left = [robot for robot in np.flatnonzero(board.fleet.mobile).tolist() if robot not in board.moves]
        while left:
            robot = left.pop()
            if board.goals[robot] != NO_GOAL:
                if board.errands.lengths[robot, board.goals[robot]] == 0:  # it has arrived by staying
                    goal = board.goals[robot]
                    left += board.pin(robot)
                    board.goals[robot] = goal
                    continue
                self._hold(robot, ReasonCode.NOT_SCHEDULED, reason)
            left += board.pin(robot)

    def _release_those_who_stay_on_their_goals(self) -> None:
        """They were held for others who have not driven them off, so they have arrived."""
        board = self._board
        for robot, goal in list(self.goals.items()):
            move = board.moves.get(robot)
            stays = move is None or not np.ptp(move.stops[:, 1:3], axis=0).any()
            if stays and board.errands.lengths[robot, goal] == 0:
                board.lift([robot])
                board.goals[robot] = goal
                del self.goals[robot], self.reasons[robot]

    def _hold(self, robot: int, code: ReasonCode, reason: str) -> None:
        self.goals[robot] = int(self._board.goals[robot])
        self.reasons[robot] = LeftOver(self._board.fleet.names[robot], reason, code)
        self._board.goals[robot] = NO_GOAL

    def _ends(self) -> np.ndarray:
        """Where each robot rests if it reaches its goal, or stays."""
        board = self._board
        ends, assigned = board.fleet.starts.copy(), board.goals != NO_GOAL
        ends[assigned] = board.errands.ends(np.flatnonzero(assigned), board.goals[assigned])
        return ends

    def _settle(self, robot: int, settled: np.ndarray) -> None:
        board, ends = self._board, self._ends()
        room, costs = board.fleet.separations(robot), board.errands.costs[robot]

        def crowding(goal: int) -> np.ndarray:
            return np.flatnonzero(settled & (np.hypot(*(ends - board.errands.ends(robot, goal)).T) < room))

        spare = np.setdiff1d(np.flatnonzero(costs < math.inf), [*board.goals, *self.goals.values()])
        for goal in [board.goals[robot], *spare[np.argsort(costs[spare])]]:
            if not len(crowding(goal)):
                board.goals[robot], settled[robot] = goal, True
                return
        other = int(crowding(board.goals[robot])[0])
        name = board.fleet.names[other]
        where = (
            f"stands on {board.errands.names[board.goals[other]]}"
            if board.fleet.mobile[other]
            else "cannot move"
        )
        self._hold(robot, ReasonCode.GOAL_CROWDED, f"no room on its goal beside {name}, which {where}")

    def _obstruction(self, robot: int) -> str:
        board = self._board
        in_the_way = board.blockers(robot, board.unhindered(robot))
        if stuck := [board.fleet.names[other] for other, fixed in in_the_way.items() if fixed]:
            return f"no way was found round {', '.join(stuck[:3])}, which cannot make way"
        names = [board.fleet.names[other] for other in in_the_way]
        return f"no safe way was found past {', '.join(names[:3]) or 'the other robots'}"
