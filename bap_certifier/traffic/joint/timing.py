"""Times for a knot's moves, at which members move at once where they can, and the search for quicker moves.

Each member passes a spot only after those whose moves there come earlier in the order, as in Hönig and
others' *Multi-Agent Path Finding with Kinematic Constraints*.
"""

import math
import random
from dataclasses import dataclass
from typing import Any

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.budget import Budget
from bap_certifier.traffic.joint.knot import ANYWHERE, Knot, Move, State, moved

_TRIALS_PER_MOVE, _MOST_TRIALS = 40, 600  # changes that are tried in a row without a gain, and in all
_WORK_PER_VISIT, _WORK_PER_MOVE = 12, 1_000  # to a vertex among moving robots, and of a trial
_MEAN_WEIGHT = 0.2  # of the members' mean time in a plan's cost, beside its makespan


@dataclass(frozen=True, eq=False)
class KnotPlan:
    """Moves with their times.

    Attributes:
        before: The plan without its last `move`. The plan of no moves has neither.
        state, clocks: Where each member rests at the end, and from when, in seconds.
        legs: Rows of `t, x, y` at both ends, and the robot's index in the fleet.
    """

    before: "KnotPlan | None"
    move: Move | None
    state: State
    clocks: Floats
    legs: Floats

    @classmethod
    def of_no_moves(cls, knot: Knot) -> "KnotPlan":
        """Return the plan in which snapped members drive to their safe points, and delayed robots wait."""
        fleet = knot.fleet
        ends = fleet.starts.copy()
        ends[knot.robots] = fleet.snapped_starts[knot.robots]
        clocks = fleet.delays + np.hypot(*(ends - fleet.starts).T) / fleet.speeds
        begins = np.zeros(len(fleet))
        begins[knot.robots] = fleet.delays[knot.robots]
        legs = np.column_stack([begins, fleet.starts, clocks, ends, np.arange(len(fleet))])
        return cls(None, None, knot.start, clocks[knot.robots], legs[clocks > begins])

    def then(self, knot: Knot, move: Move) -> "KnotPlan | None":
        """Return this plan with one more move, or None if the other members leave no way for that."""
        (member, place), fleet = move, knot.fleet
        if place == self.state[member]:
            return self
        robot = knot.robots[member]
        others = self.legs[(self.legs[:, 6] != robot) & (self.legs[:, 3] > self.clocks[member])]
        others[:, 6] = fleet.radii[others[:, 6].astype(np.intp)] + fleet.radii[robot] - 0.75 * knot.slack
        discs = knot.discs(member, self.state)
        way: Any = knot.roadmaps[member].graph.earliest(
            self.state[member], place, self.clocks[member], fleet.speeds[robot], discs, others
        )
        if way is None:
            return None
        clocks = self.clocks.copy()
        clocks[member] = way[-1, 3]
        legs = np.vstack([self.legs, np.column_stack([way, np.full(len(way), robot)])])
        return KnotPlan(self, move, moved(self.state, move), clocks, legs)

    def prefixes(self) -> list["KnotPlan"]:
        """Return the plans of this one's first 0, 1, 2, ... moves, and itself."""
        plans = [self]
        while plans[-1].before:
            plans.append(plans[-1].before)
        return plans[::-1]

    def trajectory(self, knot: Knot, member: int) -> Floats:
        """Return a member's rows of t, x, y, without those amid even motion, but with a snap's end."""
        robot = knot.robots[member]
        own = self.legs[self.legs[:, 6] == robot, :6].reshape(-1, 3)
        rows = np.vstack([[0.0, *knot.fleet.starts[robot]], own])
        rows = rows[np.append(True, np.diff(rows, axis=0).any(axis=1))]
        steps = np.diff(rows, axis=0)
        velocities = steps[:, 1:] / np.maximum(steps[:, :1], 1e-100)
        kept = np.ones(len(rows), bool)
        kept[1:-1] = np.abs(np.diff(velocities, axis=0)).sum(axis=1) > 1e-12 * knot.fleet.speeds[robot]
        return rows[kept | (rows[:, 1:] == knot.fleet.snapped_starts[robot]).all(axis=1)]


def timed(knot: Knot, moves: list[Move], most_work: int, budget: Budget) -> tuple[KnotPlan, int]:
    """Return a plan that ends as the moves do, as soon as `most_work` can make it, and the work done."""
    before, tried, failures = knot.work, 0, 0
    chance, best = random.Random(0), _played(knot, KnotPlan.of_no_moves(knot), moves, math.inf)
    assert best is not None  # the search has found a way for each move

    def work() -> int:
        return _WORK_PER_VISIT * (knot.work - before) + _WORK_PER_MOVE * tried

    for _ in range(_MOST_TRIALS):
        budget.check()
        prefixes = best.prefixes()
        moves = [plan.move for plan in prefixes if plan.move]
        if work() > most_work or failures >= _TRIALS_PER_MOVE * len(moves):
            break
        at = chance.randrange(len(moves))
        plan = _played(
            knot, prefixes[at], _changed(knot, prefixes[at].state, moves[at:], chance), _cost(best)
        )
        tried, failures = tried + len(moves) - at, failures + 1
        if plan:
            best, failures = plan, failures if _cost(plan) > 0.999 * _cost(best) else 0
    return best, work()


def _cost(plan: KnotPlan) -> float:
    return float(plan.clocks.max() + _MEAN_WEIGHT * plan.clocks.mean())


def _played(knot: Knot, plan: KnotPlan, moves: list[Move], most_cost: float) -> KnotPlan | None:
    """Return a plan continued by some moves and then to the goals, or None if blocked or too costly."""
    for move in [*moves, *(move for move in enumerate(knot.goal) if move[1] != ANYWHERE)]:
        longer = plan.then(knot, move)
        if longer is None or _cost(longer) > most_cost:
            return None
        plan = longer
    return plan


def _changed(knot: Knot, state: State, moves: list[Move], chance: random.Random) -> list[Move]:
    """Return moves whose first is left out, put later, sent to another place, or preceded by a new one."""
    (member, place), rest = moves[0], moves[1:]
    change = chance.random()
    if change < 0.15:
        return rest
    if change < 0.3:
        later = chance.randint(1, 3)
        return [*rest[:later], moves[0], *rest[later:]]
    if change < 0.45:
        member, rest = chance.randrange(len(knot)), moves
        place = state[member]
    roadmap = knot.roadmaps[member]
    if chance.random() < 0.3:  # towards where the member comes from or goes next
        onward = next((to for who, to in rest if who == member), place)
        other = roadmap.points[chance.choice([state[member], onward])]
        aim = roadmap.points[place] + chance.random() * (other - roadmap.points[place])
        place = roadmap.place_at(aim)
    nearest = np.hypot(*(roadmap.points[roadmap.places] - roadmap.points[place]).T).argsort(kind="stable")
    return [(member, int(nearest[int(len(nearest) ** chance.random() ** 1.5) % len(nearest)])), *rest]
