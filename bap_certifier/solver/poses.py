"""A caller's robots and goals, checked and named."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bap_certifier import limits
from bap_certifier.arrays import Floats, as_floats
from bap_certifier.errors import InputError

Kind: TypeAlias = Literal["robot", "goal"]
Points: TypeAlias = ArrayLike | Mapping[Any, ArrayLike]

_FULL_TURN = 6.3  # radians, rounded up as people do


@dataclass(frozen=True, eq=False)
class Poses:
    """Named points in world coordinates, each with a heading in radians or `None`."""

    kind: Kind
    names: tuple[str, ...]
    points: Floats
    headings: tuple[float | None, ...]

    @classmethod
    def of(cls, given: Points, kind: Kind, dimension: int) -> "Poses":
        """Return rows of numbers, or a mapping of name to row, as poses, or raise `InputError`."""
        rows = _rows(given, f"{kind}s", limits.ROBOTS if kind == "robot" else limits.GOALS)
        names = (
            distinct_names(given, f"{kind}s") if isinstance(given, Mapping) else _numbered(kind, len(rows))
        )
        if (table := _all_at_once(rows, dimension)) is not None:
            headings = table[:, -1].tolist() if table.shape[1] > dimension else [None] * len(table)
            return cls(kind, names, table[:, :dimension].copy(), tuple(headings))
        poses = [_pose(row, f"{kind} {name!r}", dimension) for name, row in zip(names, rows, strict=True)]
        points = np.array([pose[:dimension] for pose in poses], np.float64).reshape(-1, dimension)
        return cls(kind, names, points, tuple(pose[-1] if len(pose) > dimension else None for pose in poses))

    def heading_warnings(self) -> list[str]:
        """Return a sentence about headings of more than a full turn, which look like degrees, if any are."""
        large = [
            (name, heading)
            for name, heading in zip(self.names, self.headings, strict=True)
            if heading is not None and abs(heading) > _FULL_TURN
        ]
        if not large:
            return []
        (name, heading), more = large[0], len(large) - 1
        return [
            f"Headings are in radians, but that of {self.kind} {name}, {heading:g}, looks like degrees"
            + f", as with {more:,} more" * (more > 0)
            + f"; {heading:g} degrees are {math.radians(heading):.4f} rad."
        ]

    def equals(self, other: "Poses") -> bool:
        """Tell whether the names, points and headings are all the same."""
        same_points = np.array_equal(self.points, other.points)
        return same_points and (self.names, self.headings) == (other.names, other.headings)


def _rows(given: Any, what: str, limit: int) -> Any:
    try:
        count = len(given)
    except TypeError:
        count = None
    if count is None or isinstance(given, str | bytes | set | frozenset):
        raise InputError(f"{what}: expected a list of points or a mapping, got {type(given).__name__}")
    limits.require_within(count, limit, what)
    if type(given) is np.ndarray:
        return given
    return list(given.values() if isinstance(given, Mapping) else given)


@lru_cache(maxsize=4)
def _numbered(kind: Kind, count: int) -> tuple[str, ...]:
    return tuple(f"{kind}_{index}" for index in range(count))


def distinct_names(given: Mapping[Any, Any], what: str) -> tuple[str, ...]:
    """Return the keys as text, or raise `InputError` if two then read the same."""
    names = tuple(map(str, given))
    if len(set(names)) < len(names):
        raise InputError(f"{what}: the name {max(names, key=names.count)!r} is used twice")
    return names


def _all_at_once(rows: Any, dimension: int) -> Floats | None:
    """Return the rows as one array if they are all alike and all valid, and otherwise None."""
    try:
        table = as_floats(rows, "poses")
    except InputError:
        return None
    fits = table.ndim == 2 and _fits(table.shape[1:], dimension)
    return table if fits and np.abs(table).max(initial=0.0) <= limits.COORDINATE else None


def _fits(shape: tuple[int, ...], dimension: int) -> bool:
    return shape == (dimension,) or (dimension == 2 and shape == (3,))


def _pose(row: object, what: str, dimension: int) -> list[float]:
    """Return one row's numbers, or raise an `InputError` that names it as `what`."""
    values = as_floats(row, what)
    if not _fits(values.shape, dimension):
        expected = "x, y and an optional heading" if dimension == 2 else f"{dimension} coordinates"
        raise InputError(f"{what}: expected {expected}, got {np.array2string(values.ravel(), threshold=6)}")
    pose = values.tolist()
    if not all(map(math.isfinite, pose)) or max(map(abs, pose[:dimension])) > limits.COORDINATE:
        raise InputError(f"{what}: must be finite and within {limits.COORDINATE:g} m, got {pose}")
    return pose
