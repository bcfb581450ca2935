"""A map, and the rectangles of cells that were sent to replace parts of it. This knows no ROS."""

from bisect import insort
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bap_certifier.errors import InputError
from bap_certifier.world.grid import OccupancyGrid

# Patches are remembered for a map or a patch that they have overtaken.
_MOST_PATCHES, _MOST_CELLS = 256, 20_000_000
_MOST_TRACKED = 1000  # patches that have arrived ahead of one that is missing


@dataclass(frozen=True, kw_only=True, eq=False)
class Patch:
    """`width` by `height` cells, row by row, from column `x` and row `y` on. No `frame` is the map's."""

    frame: str
    x: int
    y: int
    width: int
    height: int
    data: Sequence[int]

    def check(self, grid: OccupancyGrid, frame: str) -> None:
        """Raise `InputError` unless it fits this map."""
        rows, columns = grid.data.shape
        if self.frame not in ("", frame):
            raise InputError(f"it is in frame {self.frame!r}, and the map in {frame!r}")
        if (count := len(self.data)) != self.width * self.height:
            raise InputError(f"data has {count} cells, not width x height, {self.width} x {self.height}")
        if count and not (0 <= self.x <= columns - self.width and 0 <= self.y <= rows - self.height):
            raise InputError(
                f"{self.width} x {self.height} cells at x {self.x}, y {self.y} do not fit "
                f"the map of {columns} x {rows}"
            )


class PatchedMap:
    """A map with its patches, applied in the order of sending, since they can overtake each other.

    `sent` is anything that sorts in that order.

    Attributes:
        grid: The last map with its patches; None until one has come.
        frame: Its frame.
        fault: Why one of its patches could not be applied; empty if all were. Some cells of `grid` are
            then out of date, and nothing but a whole map says which.
    """

    def __init__(self) -> None:
        self.grid: OccupancyGrid | None = None
        self.frame = self.fault = ""
        self._sent: Any = None
        self._recent: list[tuple[Any, Patch | str]] = []  # the oldest first
        self._forgotten: Any = None  # when the last was sent that had to leave them

    def replace(self, grid: OccupancyGrid, frame: str, sent: Any) -> None:
        """Start afresh from a whole map."""
        self.grid, self.frame, self.fault, self._sent = grid, frame, "", sent
        self._recent = [each for each in self._recent if each[0] > sent]
        self._apply([patch for _, patch in self._recent], sent)

    def add(self, patch: Patch | str, sent: Any) -> None:
        """Take in a patch, or the reason why one was unreadable. One older than the map is already in it."""
        if self.grid is not None and sent < self._sent:
            return
        later = [each for when, each in self._recent if when > sent]
        insort(self._recent, (sent, patch), key=lambda each: each[0])
        self._apply([patch, *later], sent)
        sizes = [0 if isinstance(each, str) else len(each.data) for _, each in self._recent]
        while len(sizes) > _MOST_PATCHES or sum(sizes[:-1]) > _MOST_CELLS:
            self._forgotten = self._recent.pop(0)[0]
            del sizes[0]

    def _apply(self, patches: list[Patch | str], since: Any) -> None:
        if self._forgotten is not None and since < self._forgotten:
            self.fault = self.fault or "too many updates have overtaken an earlier message"
        if self.grid is None or self.fault or not patches:
            return
        cells = self.grid.data.copy()
        try:
            for patch in patches:
                if isinstance(patch, str):
                    raise InputError(patch)
                patch.check(self.grid, self.frame)
                if patch.width and patch.height:
                    window = np.s_[patch.y : patch.y + patch.height, patch.x : patch.x + patch.width]
                    cells[window] = np.reshape(patch.data, (patch.height, patch.width))
        except InputError as error:
            self.fault = str(error)
        else:
            self.grid = OccupancyGrid(cells, self.grid.resolution, self.grid.origin)


class GapDetector:
    """A watch for lost patches, by the numbers from 1 on that their publisher gives them.

    `sent` is a time in nanoseconds. A patch that was sent before the last whole map is not missed, but the
    loss of the last one before a whole map shows only after that map, and counts until the next.
    """

    def __init__(self) -> None:
        self._next: int | None = 1  # None if any number may come next
        self._ahead: dict[int, int] = {}  # when each was sent that has come before its turn
        self._map_sent = 0
        self._awaited: int | None = None  # the number that was missing at the last review

    def count(self, number: int, sent: int) -> None:
        """Note a patch. Its number is 0 if the middleware does not tell."""
        if not number:
            return
        if (number == 1 and self._next != 1) or self._next is None:  # a publisher has started again
            self._next, self._ahead = number, {}
        if number >= self._next:
            self._ahead[number] = sent
        self._advance()
        if len(self._ahead) > _MOST_TRACKED:
            del self._ahead[min(self._ahead)]

    def supersede(self, sent: int) -> None:
        """Note a whole map, which makes up for every patch before it."""
        self._map_sent = sent
        self._advance()

    def lose_count(self) -> None:
        """Go on from whichever number comes next."""
        self._next, self._ahead = None, {}

    def review(self) -> bool:
        """Tell whether a patch is missing that was missing last time too, and so is not just late."""
        awaited, self._awaited = self._awaited, self._next if self._ahead else None
        return awaited is not None and awaited == self._awaited

    def _advance(self) -> None:
        if self._next is None:
            return
        covered = [number for number, sent in self._ahead.items() if sent < self._map_sent]
        turn = max(covered, default=self._next)
        while turn in self._ahead:
            turn += 1
        self._next, self._ahead = turn, {n: sent for n, sent in self._ahead.items() if n > turn}
