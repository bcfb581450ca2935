"""Readers for MovingAI's `.map` and `.scen` files.

The benchmark is that of Stern et al., "Multi-Agent Pathfinding: Definitions, Variants, and Benchmarks".
A cell is 1 m wide, and y counts the file's rows from the top, so cells keep their numbers.
"""

from pathlib import Path

import numpy as np

from bap_certifier import InputError, OccupancyGrid
from benchmarks.speed.floor import Problem

_FREE, _BLOCKED = ".GS", "@OTW"


def read_map(path: Path) -> OccupancyGrid:
    """Return the grid of a `.map` file. Raises `InputError` if the file is missing or malformed."""
    lines = _lines(path)
    try:
        body = lines.index("map") + 1
        header = dict(line.split() for line in lines[: body - 1])
        height, width = int(header["height"]), int(header["width"])
    except (KeyError, ValueError):
        raise InputError(f"{path}: expected the lines 'height N', 'width N' and 'map'") from None
    rows = lines[body:]
    if len(rows) != height or {len(row) for row in rows} != {width}:
        raise InputError(f"{path}: expected {height} rows of {width} cells")
    if unknown := set("".join(rows)) - set(_FREE + _BLOCKED):
        raise InputError(f"{path}: {min(unknown)!r} is no kind of cell")
    return OccupancyGrid(np.array([[cell in _BLOCKED for cell in row] for row in rows]), 1.0)


def read_scenario(path: Path, grid: OccupancyGrid, size: int) -> Problem:
    """Return the first `size` agents of a `.scen` file, on the centres of their cells.

    Raises `InputError` if the file is missing or malformed, has too few agents, or does not fit the grid.
    """
    lines = _lines(path)
    if not lines or not lines[0].startswith("version"):
        raise InputError(f"{path}: expected 'version' on the first line")
    if len(lines) - 1 < size:
        raise InputError(f"{path}: has {len(lines) - 1} agents, and {size} are needed")
    cells = [
        _agent(line, grid, f"{path}, line {number}") for number, line in enumerate(lines[1 : size + 1], 2)
    ]
    centres = np.array(cells) + 0.5
    return Problem(centres[:, :2], centres[:, 2:])


def _agent(line: str, grid: OccupancyGrid, where: str) -> list[int]:
    """Return the x and y of an agent's start, and of its goal."""
    try:
        width, height, start_x, start_y, goal_x, goal_y = map(int, line.split()[-7:-1])
    except ValueError:
        raise InputError(f"{where}: expected a bucket, a map, six whole numbers and a length") from None
    if (height, width) != grid.data.shape:
        raise InputError(f"{where}: is for another map, of {width} x {height} cells")
    for x, y in ((start_x, start_y), (goal_x, goal_y)):
        if not (0 <= x < width and 0 <= y < height) or grid.data[y, x]:
            raise InputError(f"{where}: ({x}, {y}) is not a free cell")
    return [start_x, start_y, goal_x, goal_y]


def _lines(path: Path) -> list[str]:
    try:
        text = path.read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return [line.strip() for line in text.rstrip().splitlines()]
