"""The warm start: bounds that follow from the last certified solve's.

If they do not certify, the usual rounds come after them. Only the assigned pairs have upper bounds in such a
result. It is not tried with `coordinate`, `intervals`, the paper's tests or a mixed fleet.

*The robots have moved, and `previous` is the last result.* A robot that has come a safe way of length d is no
more than d nearer to any goal, or its old path would not have been the shortest. So each row of lower bounds
falls by its robot's d. What is left of a shortest path is one too, so a robot that stands still, or is on a
tangent that begins its path, needs no search. For the others, only the pair of `previous` is searched, no
further than its old length and the move allow.

*The map has changed, and the poses have not.* If the certificate survives the change (`renewal.py`), the old
answer stands, and the new map is not prepared at all. The answer has to be that of a new solve, so two more
things must hold. No pair within the bottleneck may have a short cut, since the least total length could
change. And no robot or goal may be left over, since the reason for that could change.
"""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from bap_certifier.arrays import Floats, Mask, Pair
from bap_certifier.bounds.protocol import Bounds
from bap_certifier.bounds.tangent import TangentBounds
from bap_certifier.budget import UNLIMITED, Budget
from bap_certifier.result import Result
from bap_certifier.solver.loop import SolveState
from bap_certifier.solver.path_planners import PathPlanner
from bap_certifier.solver.prepared_map import PreparedMap
from bap_certifier.solver.problem import Problem
from bap_certifier.solver.radius_group import RadiusGroup
from bap_certifier.solver.renewal import ROUNDING, bounds_after_change
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.protocol import World

_MOST_PAIRS = 2**21  # a larger matrix is not worth its copy
_ON_LINE = 1e-12  # metres
_MARGIN = 1e-3  # metres; it covers the slack, and the chords that stand for a path's arcs


@dataclass(frozen=True, eq=False)
class _LastSolve:
    """A certified solve. Its arrays are copies, because the caller may write to those of the result."""

    world: World
    problem: Problem
    lower: Floats
    pairs: list[Pair]
    lengths: Floats  # of the pairs' paths
    bottleneck: float
    waypoints: Floats  # of all those paths in turn
    stops: list[int]  # where each but the last ends among them
    least_total: bool  # whether neither `previous` nor the tolerance had a say in the choice of the pairs

    def paths(self) -> list[Floats]:
        """Return a new copy of each pair's path."""
        points = self.waypoints.copy()
        return [points[start:stop] for start, stop in pairwise([0, *self.stops, len(points)])]


class WarmStart:
    """The memory of a certifier's last solve, which gives the next its first bounds if little has changed.

    Those bounds lead to the same answer as a solve from nothing.

    Args:
        earlier: The warm start of the certifier from which this one was made.
    """

    def __init__(self, planner: PathPlanner, earlier: "WarmStart | None") -> None:
        options, method = planner.options, planner.method
        # A schedule, intervals and the paper's tests all need more than the assigned pairs' lengths.
        enough = options.test == "regret" and not (options.coordinate or options.intervals)
        self._method = method if enough and isinstance(method, TangentBounds) else None
        self._planner, self._world, self._options = planner, planner.prepared_map.world, options
        self._last: _LastSolve | None = None
        if earlier and self._method and earlier._options == options:
            self._last = earlier._last

    def remember(self, state: SolveState, previous: list[Pair], result: Result) -> None:
        """Remember a solve, if it can be of use to the next."""
        self._last = None
        if (
            self._method
            and result.certified
            and not (state.interruption or state.problem.constraints.are_mixed)
            and result.lower_bounds.size <= _MOST_PAIRS
        ):
            paths = [each.path for each in result.assignments]
            self._last = _LastSolve(
                world=self._world,
                problem=state.problem,
                lower=result.lower_bounds.copy(),
                pairs=state.problem.pairs_of(result),
                lengths=np.array([each.length for each in result.assignments]),
                bottleneck=result.bottleneck.upper,
                waypoints=np.concatenate(paths),
                stops=list(accumulate(map(len, paths[:-1]))),
                least_total=not previous and result.gap == 0,
            )

    def after_moves(self, problem: Problem, previous: list[Pair], budget: Budget) -> Iterator[Bounds]:
        """Yield one round of bounds if only the robots have moved.

        The pairs of `previous` get their exact lengths. Every other lower bound falls by its robot's move.
        """
        if not (
            self._method and (last := self._last) and last.world is self._world and previous == last.pairs
        ):
            return
        before, robots, goals = last.problem, problem.robots, problem.goals
        if not (
            before.shape == problem.shape
            and not problem.constraints.are_mixed
            and (before.robots.left_out, before.goals.left_out) == (robots.left_out, goals.left_out)
            and np.array_equal(before.goals.points, goals.points)
        ):
            return
        rows, columns = np.transpose(previous)
        moves = np.hypot(*(robots.points - before.robots.points).T)
        moves[list(robots.left_out)] = 0.0
        # What is left of a shortest path is one too. Only the other robots' paths and moves are searched.
        lengths, paths = last.lengths - moves[rows], last.paths()
        on_course = _on_course(last, problem, self._planner.prepared_map, budget)
        strays, moved = np.flatnonzero(~on_course), np.setdiff1d(np.flatnonzero(moves), rows[on_course])
        if len(strays) or len(moved):
            detours = 2 * moves + _MARGIN
            found = self._method.of_pairs(
                np.vstack([robots.points[rows[strays]], before.robots.points[moved]]),
                np.vstack([goals.points[columns[strays]], robots.points[moved]]),
                np.append(last.lengths[strays] + detours[rows[strays]], detours[moved]),
                budget,
            )
            if found is None:
                return
            lengths[strays] = found[0][: len(strays)] + robots.snap_distances[rows[strays]]
            moves[moved] = found[0][len(strays) :]
            for at, path in zip(strays.tolist(), found[1], strict=False):
                paths[at] = problem.path_from_pose(path, *previous[at])
        for path, pose in zip(paths, robots.poses.points[rows], strict=True):
            path[0] = pose
        lower = np.maximum(
            last.lower + (robots.snap_distances - before.robots.snap_distances - moves)[:, None], 0.0
        )
        yield _with_paths(lower, previous, lengths, paths)

    def after_map_change(self, asked: Problem, previous: list[Pair]) -> tuple[Problem, Bounds] | None:
        """Return the placed problem and its bounds if only the map has changed, and the answer stands."""
        if not ((last := self._last) and (world := self._world) is not last.world):
            return None
        problem = last.problem
        if not (
            isinstance(last.world, GridWorld)
            and isinstance(world, GridWorld)
            and (previous == last.pairs or (not previous and last.least_total))
            and problem.shape == (len(last.pairs),) * 2  # or the reason why one is left over could change
            and not (problem.robots.blocked or problem.goals.blocked)
            and _ask_the_same(problem, asked)
        ):
            return None
        paths = last.paths()
        driven = [(robot, path) for (robot, _), path in zip(last.pairs, paths, strict=True)]
        lower = bounds_after_change(problem, last.pairs, driven, last.lower, last.world, world, self._options)
        if lower is None:
            return None
        # A certificate is not enough: a new solve would also take any shorter path within the bottleneck.
        relevant = problem.costs(lower, UNLIMITED) <= last.bottleneck + self._options.tolerance
        if (relevant & (lower < last.lower - ROUNDING)).any():
            return None
        groups = [RadiusGroup(self._planner, problem.robots, problem.goals)]
        return dataclasses.replace(problem, groups=groups), _with_paths(
            lower, last.pairs, last.lengths, paths
        )


def _on_course(last: _LastSolve, problem: Problem, prepared_map: PreparedMap, budget: Budget) -> Mask:
    """Tell which of the pairs' robots still stand where they did, or on a tangent that begins the path.

    A path that begins in a bend begins with a chord, which is shorter than the safe way along the arc. Its
    ends are safe, and its middle is not. Neither pose may have been snapped.
    """
    rows, firsts = [robot for robot, _ in last.pairs], np.array([0, *last.stops])
    starts, ends = last.waypoints[firsts], last.waypoints[firsts + 1]
    (x, y), (dx, dy) = (problem.robots.points[rows] - starts).T, (ends - starts).T
    span, along, aside = np.hypot(dx, dy), x * dx + y * dy, np.abs(x * dy - y * dx)
    on_tangent = (along >= 0) & (along < span * span) & (aside <= _ON_LINE * span)
    on_tangent &= prepared_map.is_safe(prepared_map.world.to_local((starts + ends) / 2), budget)
    snapped = (last.problem.robots.snap_distances + problem.robots.snap_distances)[rows] > 0
    return (on_tangent | ((x == 0) & (y == 0))) & ~snapped


def _ask_the_same(one: Problem, other: Problem) -> bool:
    """Tell whether the caller gave the same poses and speeds, and no other constraint."""
    return (
        one.robots.poses.equals(other.robots.poses)
        and one.goals.poses.equals(other.goals.poses)
        and np.array_equal(one.constraints.speeds, other.constraints.speeds)  # type: ignore[arg-type]
        and not other.constraints.are_mixed
    )


def _with_paths(lower: Floats, pairs: Sequence[Pair], lengths: Floats, paths: Sequence[Floats]) -> Bounds:
    """Return bounds in which these pairs have their exact lengths and paths, and no other has a path."""
    upper, by_pair = np.full(lower.shape, math.inf), dict(zip(pairs, paths, strict=True))
    rows, columns = np.transpose(pairs)
    lower[rows, columns] = upper[rows, columns] = lengths
    return Bounds(lower=lower, upper=upper, paths=lambda wanted: [by_pair[pair] for pair in wanted])
