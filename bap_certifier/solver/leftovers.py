"""Why a robot gets no goal, or a goal no robot."""

from collections.abc import Callable, Sequence

import numpy as np

from bap_certifier.arrays import Floats, Pair
from bap_certifier.result import LeftOver
from bap_certifier.solver.placement import Placement
from bap_certifier.solver.problem import Problem

NOBODY_ALLOWED = "no robot is allowed"
ALLOWED_LEFT_OUT = "every allowed robot is left out"
_NONE_LEFT = "no robot left"
_FITTING_BUSY = "every robot that fits is needed elsewhere"
_ALLOWED_BUSY = "every allowed robot that fits is needed elsewhere"
IN_LINE = (_NONE_LEFT, _FITTING_BUSY, _ALLOWED_BUSY)  # such a goal is served once a robot is free
NO_PATH_FOUND = "no path found"


def idle_robots(
    problem: Problem, pairs: Sequence[Pair], lower: Floats, settled: bool
) -> tuple[LeftOver, ...]:
    """`settled` says that no assignment has more pairs."""
    allowed = problem.constraints.allowed

    def reason(robot: int, cut_off: bool) -> str:
        if not cut_off:
            return "not needed" if settled else NO_PATH_FOUND
        if allowed is None or allowed[robot].all():
            return "cannot reach any goal"
        return "cannot reach any goal that it is allowed" if allowed[robot].any() else "not allowed any goal"

    return _left_over(problem.robots, {robot for robot, _ in pairs}, lower, reason)


def unserved_goals(
    problem: Problem, pairs: Sequence[Pair], lower: Floats, settled: bool
) -> tuple[LeftOver, ...]:
    """`settled` says that no assignment has more pairs."""
    allowed, usable = problem.constraints.allowed, problem.robots.usable

    def reason(goal: int, cut_off: bool) -> str:
        restricted = allowed is not None and not allowed[:, goal].all()
        if allowed is not None and restricted and not allowed[usable, goal].any():
            return ALLOWED_LEFT_OUT if allowed[:, goal].any() else NOBODY_ALLOWED
        if not (cut_off or settled):
            return NO_PATH_FOUND
        if restricted:
            return "no allowed robot fits through to it" if cut_off else _ALLOWED_BUSY
        if problem.constraints.radii is not None:
            return "no robot fits through to it" if cut_off else _FITTING_BUSY
        return "no robot can reach it" if cut_off else _NONE_LEFT

    return _left_over(problem.goals, {goal for _, goal in pairs}, lower.T, reason)


def _left_over(
    side: Placement, assigned: set[int], lower: Floats, reason: Callable[[int, bool], str]
) -> tuple[LeftOver, ...]:
    """`lower` has a row per pose. `reason` gets a pose, and whether it is cut off from all others."""
    if len(assigned) == len(lower):
        return ()
    left = [index for index in range(len(lower)) if index not in assigned]
    cut_off = _all_infinite(lower, [index for index in left if index not in side.refusals])
    return tuple(
        LeftOver(side.poses.names[index], side.refusals.get(index) or reason(index, index in cut_off))
        for index in left
    )


def _all_infinite(lower: Floats, rows: list[int]) -> set[int]:
    """Return which of the rows have entries, and only infinite ones. Mostly the first few tell."""
    suspects, start = np.array(rows if lower.shape[1] else [], np.intp), 0
    while len(suspects) and start < lower.shape[1]:
        suspects = suspects[np.isinf(lower[suspects, start : 2 * start + 4]).all(axis=1)]
        start = 2 * start + 4
    return set(suspects.tolist())
