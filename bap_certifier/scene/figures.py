"""The figures that a scene is made of, with their colours and their order from the floor up."""

import enum
from typing import NamedTuple, TypeAlias

import numpy as np

from bap_certifier.arrays import Floats

Colour: TypeAlias = tuple[float, float, float]  # red, green and blue, from 0 to 1

BLUE: Colour = (0.0, 0.45, 0.7)
AMBER: Colour = (0.9, 0.62, 0.0)
ORANGE: Colour = (0.84, 0.37, 0.0)
GREEN: Colour = (0.0, 0.45, 0.3)
RED: Colour = (0.78, 0.08, 0.1)
PURPLE: Colour = (0.55, 0.2, 0.7)
BROWN: Colour = (0.48, 0.29, 0.11)
PINK: Colour = (0.8, 0.3, 0.55)
GREY: Colour = (0.42, 0.42, 0.42)
INK: Colour = (0.1, 0.12, 0.15)
WHITE: Colour = (1.0, 1.0, 1.0)

NO_POINTS = np.empty((0, 2))
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)], bool)  # True for right, and for top


class Form(enum.Enum):
    """How a figure's `size`, in metres, and its `points` are read."""

    DISC = enum.auto()  # `size` across, at `place`
    SQUARE = enum.auto()  # likewise
    TEXT = enum.auto()  # one line that is `size` high, centred on `place`
    LINE = enum.auto()  # `size` wide, through the points
    SEGMENTS = enum.auto()  # `size` wide, between each two points
    ARROW = enum.auto()  # with a shaft `size` wide, from one point to the other
    TRIANGLES = enum.auto()  # between each three points


class Level(enum.IntEnum):
    """What a figure is, as far as that decides what covers what. Each level covers the earlier ones."""

    ZONE = enum.auto()
    BLOCKAGE = enum.auto()
    TOUR = enum.auto()
    LEADER = enum.auto()
    GOAL = enum.auto()
    PATH = enum.auto()
    BOTTLENECK = enum.auto()
    CLEARANCE = enum.auto()
    SIGN = enum.auto()
    ROBOT = enum.auto()
    HEADING = enum.auto()
    BORDER = enum.auto()
    PLATE = enum.auto()
    TEXT = enum.auto()


class Figure(NamedTuple):
    """One flat figure in the map's frame. No two of a scene have the same `group` and `number`."""

    group: str
    number: int
    form: Form
    level: Level
    colour: Colour
    size: float = 1.0
    place: tuple[float, ...] = (0.0, 0.0, 0.0)  # x, y, yaw
    points: Floats = NO_POINTS  # rows of x, y
    text: str = ""


def pale(colour: Colour, strength: float) -> Colour:
    """Return a colour thinned with white, to a `strength` from 0 to 1."""
    red, green, blue = (1 - strength * (1 - each) for each in colour)
    return red, green, blue


def box_triangles(boxes: Floats) -> Floats:
    """Return the corners of two triangles for each row of `left, bottom, right, top`."""
    return np.where(_SQUARE, boxes[:, None, 2:], boxes[:, None, :2]).reshape(-1, 2)


def stamped(pattern: Floats, places: Floats, sizes: Floats | float) -> Floats:
    """Return a pattern's points once for each row of `x, y, yaw`, turned and scaled by its size."""
    turns = sizes * np.exp(1j * places[:, 2])
    points = np.outer(turns, pattern[:, 0] + 1j * pattern[:, 1]) + places[:, :1] + 1j * places[:, 1:2]
    return np.column_stack([points.real.ravel(), points.imag.ravel()])


def segments(line: Floats) -> Floats:
    """Return the two ends of each piece of a line."""
    return line.repeat(2, axis=0)[1:-1]
