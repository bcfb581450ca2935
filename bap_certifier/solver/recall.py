"""Bounds that follow from the last solve's, when little has changed. docs/tangent.md has the proofs."""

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
from bap_certifier.solver.loop import Progress
from bap_certifier.solver.planners import Planner
from bap_certifier.solver.problem import Problem
from bap_certifier.solver.renewal import ROUNDING, bounds_after_change
from bap_certifier.solver.sizes import Size
from bap_certifier.solver.workspace import Workspace
from bap_certifier.world.grid_world import GridWorld
from bap_certifier.world.protocol import World

_MOST_PAIRS = 2**21  # a larger matrix is not worth its copy
_ON_LINE = 1e-12  # metres
_MARGIN = 1e-3  # metres; it covers the slack, and the chords that stand for a path's arcs


@dataclass(frozen=True, eq=False)
class _Solve:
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
        """Return a new copy of each pair's."""
        points = self.waypoints.copy()
        return [points[start:stop] for start, stop in pairwise([0, *self.stops, len(points)])]


class Recall:
    """Remembers one certifier's last solve. What it offers leads to the answer of a solve from nothing.

    Args:
        earlier: That of the certifier from which this one was made.
    """

    def __init__(self, planner: Planner, earlier: "Recall | None") -> None:
        options, method = planner.options, planner.method
        # A schedule, intervals and the paper's tests all need more than the assigned pairs' lengths.
        enough = options.test == "regret" and not (options.coordinate or options.intervals)
        self._method = method if enough and isinstance(method, TangentBounds) else None
        self._planner, self._world, self._options = planner, planner.workspace.world, options
        self._last: _Solve | None = None
        if earlier and self._method and earlier._options == options:
            self._last = earlier._last

    def note(self, progress: Progress, previous: list[Pair], result: Result) -> None:
        """Remember a solve, if it can be of use to the next."""
        self._last = None
        if (
            self._method
            and result.certified
            and not (progress.stopped or progress.problem.constraints.are_mixed)
            and result.lower_bounds.size <= _MOST_PAIRS
        ):
            paths = [each.path for each in result.assignments]
            self._last = _Solve(
                world=self._world,
                problem=progress.problem,
                lower=result.lower_bounds.copy(),
                pairs=progress.problem.pairs_of(result),
                lengths=np.array([each.length for each in result.assignments]),
                bottleneck=result.bottleneck.upper,
                waypoints=np.concatenate(paths),
                stops=list(accumulate(map(len, paths[:-1]))),
                least_total=not previous and result.gap == 0,
            )

    def after_moves(self, problem: Problem, previous: list[Pair], budget: Budget) -> Iterator[Bounds]:
        """If only the robots have moved, yield the lengths of `previous`, and all others less the move."""
        if not (
            self._method and (last := self._last) and last.world is self._world and previous == last.pairs
        ):
            return
        before, robots, goals = last.problem, problem.robots, problem.goals
        if not (
            before.shape == problem.shape
            and not problem.constraints.are_mixed
            and (before.robots.refusals, before.goals.refusals) == (robots.refusals, goals.refusals)
            and np.array_equal(before.goals.points, goals.points)
        ):
            return
        rows, columns = np.transpose(previous)
        moves = np.hypot(*(robots.points - before.robots.points).T)
        moves[list(robots.refusals)] = 0.0
        # What is left of a shortest path is one too. Only the other robots' paths and moves are searched.
        lengths, paths = last.lengths - moves[rows], last.paths()
        on_course = _on_course(last, problem, self._planner.workspace, budget)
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
            lengths[strays] = found[0][: len(strays)] + robots.legs[rows[strays]]
            moves[moved] = found[0][len(strays) :]
            for at, path in zip(strays.tolist(), found[1], strict=False):
                paths[at] = problem.from_pose(path, *previous[at])
        for path, pose in zip(paths, robots.poses.points[rows], strict=True):
            path[0] = pose
        lower = np.maximum(last.lower + (robots.legs - before.robots.legs - moves)[:, None], 0.0)
        yield _with_paths(lower, previous, lengths, paths)

    def after_change(self, asked: Problem, previous: list[Pair]) -> tuple[Problem, Bounds] | None:
        """If only the map has changed, and not the answer, return the placed problem and its bounds."""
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
        sizes = [Size(self._planner, problem.robots, problem.goals)]
        return dataclasses.replace(problem, sizes=sizes), _with_paths(lower, last.pairs, last.lengths, paths)


def _on_course(last: _Solve, problem: Problem, workspace: Workspace, budget: Budget) -> Mask:
    """Tell which of the pairs' robots still stand where they did, or on a tangent that begins the path.

    A path that begins in a bend begins with a chord, which is shorter than the safe way along the arc. Its
    ends are safe, and its middle is not. Neither pose may have been snapped.
    """
    rows, firsts = [robot for robot, _ in last.pairs], np.array([0, *last.stops])
    starts, ends = last.waypoints[firsts], last.waypoints[firsts + 1]
    (x, y), (dx, dy) = (problem.robots.points[rows] - starts).T, (ends - starts).T
    span, along, aside = np.hypot(dx, dy), x * dx + y * dy, np.abs(x * dy - y * dx)
    on_tangent = (along >= 0) & (along < span * span) & (aside <= _ON_LINE * span)
    on_tangent &= workspace.is_safe(workspace.world.to_local((starts + ends) / 2), budget)
    snapped = (last.problem.robots.legs + problem.robots.legs)[rows] > 0
    return (on_tangent | ((x == 0) & (y == 0))) & ~snapped


def _ask_the_same(one: Problem, other: Problem) -> bool:
    """Whether the caller gave the same poses and speeds and nothing else, however they were placed."""
    return (
        one.robots.poses.equals(other.robots.poses)
        and one.goals.poses.equals(other.goals.poses)
        and np.array_equal(one.constraints.speeds, other.constraints.speeds)  # type: ignore[arg-type]
        and not other.constraints.are_mixed
    )


def _with_paths(lower: Floats, pairs: Sequence[Pair], lengths: Floats, paths: Sequence[Floats]) -> Bounds:
    """These pairs have their shortest paths, and no other has any."""
    upper, by_pair = np.full(lower.shape, math.inf), dict(zip(pairs, paths, strict=True))
    rows, columns = np.transpose(pairs)
    lower[rows, columns] = upper[rows, columns] = lengths
    return Bounds(lower=lower, upper=upper, paths=lambda wanted: [by_pair[pair] for pair in wanted])
