"""The reasons for which a solve gives a robot no goal, or a goal no robot."""

from collections.abc import Callable, Sequence

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.reasons import LeftOver, ReasonCode, left_over
from bap_certifier.solver.placement import Placement
from bap_certifier.solver.problem import Problem

# Why a goal is queued or unreachable: among equal robots, among several radii, and if only some are allowed.
_QUEUED = (
    "no robot left",
    "every robot that fits is needed elsewhere",
    "every allowed robot that fits is needed elsewhere",
)
_UNREACHABLE = ("no robot can reach it", "no robot fits through to it", "no allowed robot fits through to it")


def idle_robots(
    problem: Problem, pairs: Sequence[Pair], lower: Floats, settled: bool
) -> tuple[LeftOver, ...]:
    """Return the robots without a goal, and why. `settled` says that no assignment has more pairs."""
    allowed = problem.constraints.allowed

    def explain(robot: int, name: str, cut_off: bool) -> LeftOver:
        if not cut_off:
            return left_over(name, ReasonCode.NOT_NEEDED if settled else ReasonCode.NO_PATH_FOUND)
        if allowed is None or allowed[robot].all():
            return LeftOver(name, "cannot reach any goal", ReasonCode.UNREACHABLE)
        if allowed[robot].any():
            return LeftOver(name, "cannot reach any goal that it is allowed", ReasonCode.UNREACHABLE)
        return LeftOver(name, "not allowed any goal", ReasonCode.NOT_ALLOWED)

    return _unassigned(problem.robots, {robot for robot, _ in pairs}, lower, explain)


def unserved_goals(
    problem: Problem, pairs: Sequence[Pair], lower: Floats, settled: bool
) -> tuple[LeftOver, ...]:
    """Return the goals without a robot, and why. `settled` says that no assignment has more pairs."""
    allowed, usable = problem.constraints.allowed, problem.robots.usable

    def explain(goal: int, name: str, cut_off: bool) -> LeftOver:
        restricted = allowed is not None and not allowed[:, goal].all()
        if allowed is not None and restricted and not allowed[usable, goal].any():
            if allowed[:, goal].any():
                return left_over(name, ReasonCode.ALLOWED_LEFT_OUT)
            return LeftOver(name, "no robot is allowed", ReasonCode.NOT_ALLOWED)
        wording = 2 if restricted else int(problem.constraints.radii is not None)
        if cut_off:
            return LeftOver(name, _UNREACHABLE[wording], ReasonCode.UNREACHABLE)
        if settled:
            return LeftOver(name, _QUEUED[wording], ReasonCode.QUEUED)
        return left_over(name, ReasonCode.NO_PATH_FOUND)

    return _unassigned(problem.goals, {goal for _, goal in pairs}, lower.T, explain)


def _unassigned(
    side: Placement, assigned: set[int], lower: Floats, explain: Callable[[int, str, bool], LeftOver]
) -> tuple[LeftOver, ...]:
    """Return the poses that are not `assigned`, each with its reason. `lower` has a row for every pose.

    `explain` gets a usable pose's index and name, and whether it is cut off from the whole other side.
    """
    if len(assigned) == len(lower):
        return ()
    left = [index for index in range(len(lower)) if index not in assigned]
    cut_off = _all_infinite(lower, [index for index in left if index not in side.left_out])
    return tuple(
        side.left_out.get(index) or explain(index, side.poses.names[index], index in cut_off)
        for index in left
    )


def _all_infinite(lower: Floats, rows: list[int]) -> set[int]:
    """Return which of the rows have entries, and only infinite ones. Mostly the first few tell."""
    suspects, start = np.array(rows if lower.shape[1] else [], np.intp), 0
    while len(suspects) and start < lower.shape[1]:
        suspects = suspects[np.isinf(lower[suspects, start : 2 * start + 4]).all(axis=1)]
        start = 2 * start + 4
    return set(suspects.tolist())
