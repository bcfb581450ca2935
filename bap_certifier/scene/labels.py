"""Labels: each on a plate of its own, near what it names, and never over another."""

import enum
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from bap_certifier.arrays import Floats
from bap_certifier.scene.figures import WHITE, Colour, Figure, Form, Level, box_triangles, pale
from bap_certifier.scene.lettering import shortened, text_width, wrapped
from bap_certifier.scene.viewport import BAND, Viewport

Box: TypeAlias = tuple[int, int, int, int]  # left, bottom, right and top, in pixels

LINE = 16  # pixels: the height of a line of text
PADDING = 3  # pixels beside the text of a plate
_DROP = 0.06  # of a line's height, by which RViz sets letters above its middle
_NAME_WIDTH, _REASON_WIDTH = 12.0, 15.0  # in heights of a line
_REASON_LINES = 3
_MOST_LABELS = 150  # more would only hide the map
_MOST_URGENT = 12  # labels that tell of trouble, and may go far or cover figures to do so
_DOTS = 24  # along each piece of a clearance, which plates keep off
_GAPS = (2, 14, 30, 52)  # pixels between a plate and what it names
_FAR_GAPS = (*_GAPS, 80, 115, 160)
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))


class Rank(enum.IntEnum):
    """The order in which labels get their room."""

    TROUBLE = enum.auto()
    ROBOT = enum.auto()
    GOAL = enum.auto()
    DETAIL = enum.auto()


class Label(NamedTuple):
    """The name of a figure of a `group`, whose `radius` in metres it keeps clear of, and any reason."""

    group: str
    number: int
    place: tuple[float, ...]
    radius: float
    rank: Rank
    colour: Colour
    name: str
    reason: str = ""


class Plate(NamedTuple):
    """A label that has found room, and its lines as they are printed."""

    label: Label
    box: Box
    lines: tuple[str, ...]


def place_labels(labels: Sequence[Label], clearances: Floats, view: Viewport) -> list[Plate]:
    """Return a plate for each label that finds room near its figure, in the order of their ranks.

    A plate covers no labelled figure and none of the `clearances`, which are the two ends of each piece,
    unless it tells of trouble and the crowd leaves it no other place.
    """
    sheet, plates = _Sheet(view, labels, clearances), list[Plate]()
    for label in sorted(labels, key=lambda each: each.rank)[:_MOST_LABELS]:
        name = shortened(label.name, _NAME_WIDTH) or "?"
        lines = (name, *wrapped(label.reason, _REASON_WIDTH, _REASON_LINES))
        if label.rank is Rank.TROUBLE and len(plates) < _MOST_URGENT:
            plate = sheet.find(label, lines, _FAR_GAPS) or sheet.find(label, lines, _FAR_GAPS, covering=True)
        else:
            plate = sheet.find(label, lines, _GAPS)
        if plate := plate or (sheet.find(label, (name,), _GAPS) if label.reason else None):
            sheet.take(plate.box)
            plates.append(plate)
    return plates


def label_figures(plates: Sequence[Plate], view: Viewport) -> Iterator[Figure]:
    """Yield the plates, their text, and a leader from each to its figure."""
    alike = defaultdict(list)
    for plate in plates:
        label, (left, _, right, top) = plate.label, plate.box
        alike[label.group, label.colour].append(plate)
        for row, line in enumerate(plate.lines):
            group = f"{label.group}/{'reasons' if row else 'names'}"
            number = label.number * _REASON_LINES + row - 1 if row else label.number
            place = view.to_metres((left + right) / 2, top - LINE * (row + 0.5))
            yield text_figure(group, number, line, place, label.colour, LINE * view.pixel)
    for index, ((group, colour), some) in enumerate(alike.items()):
        boxes = [plate.box for plate in some]
        yield from plate_figures(f"{group}/plates", 3 * index, boxes, colour, view)
        corners = _in_metres(np.array(boxes), view)
        starts = np.array([plate.label.place[:2] for plate in some])
        ends = np.hstack([starts, np.clip(starts, corners[:, :2], corners[:, 2:])]).reshape(-1, 2)
        yield Figure(
            f"{group}/plates", 3 * index + 2, Form.SEGMENTS, Level.LEADER, colour, view.pixel, points=ends
        )


def text_figure(
    group: str, number: int, text: str, centre: tuple[float, float], colour: Colour, height: float
) -> Figure:
    """Return one line of folded text, in a shade of `colour` that is dark enough for a white plate."""
    red, green, blue = (0.6 * each for each in colour)
    place = centre[0], centre[1] - _DROP * height, 0.0
    return Figure(group, number, Form.TEXT, Level.TEXT, (red, green, blue), height, place, text=text)


def plate_figures(
    group: str, first: int, boxes: Sequence[Box], colour: Colour, view: Viewport
) -> Iterator[Figure]:
    """Yield two figures, numbered from `first`: white plates, and their borders in a `colour`."""
    outer = np.array(boxes)
    for number, level, fill, pixels in (
        (first, Level.BORDER, pale(colour, 0.7), outer),
        (first + 1, Level.PLATE, WHITE, outer + np.array([1, 1, -1, -1])),
    ):
        yield Figure(
            group, number, Form.TRIANGLES, level, fill, points=box_triangles(_in_metres(pixels, view))
        )


def _in_metres(boxes: np.ndarray, view: Viewport) -> Floats:
    return boxes * view.pixel + np.tile(view.to_metres(0, 0), 2)


class _Sheet:
    """The pixels of a view that plates have taken, and those that plates or figures have."""

    def __init__(self, view: Viewport, labels: Sequence[Label], clearances: Floats) -> None:
        self._view = view
        self._plates = np.zeros((view.width, view.height), bool)
        self._taken = self._plates.copy()
        for label in labels:
            x, y, radius = self._disc(label)
            self._taken[max(x - radius, 0) : x + radius, max(y - radius, 0) : y + radius] = True
        ends = (clearances - view.to_metres(0, 0)) / view.pixel
        dots = np.linspace(ends[::2], ends[1::2], _DOTS).reshape(-1, 2).astype(int)
        self._taken[tuple(dots.clip(0, (view.width - 1, view.height - 1)).T)] = True

    def find(
        self, label: Label, lines: tuple[str, ...], gaps: Sequence[int], *, covering: bool = False
    ) -> Plate | None:
        """Return the nearest free plate for these lines, or None. One that is `covering` may hide figures."""
        view, taken = self._view, self._plates if covering else self._taken
        width, height = math.ceil(LINE * max(map(text_width, lines))) + 2 * PADDING, LINE * len(lines)
        x, y, radius = self._disc(label)
        up = 1 if label.group == "robots" else -1  # so that a robot and its goal do not compete
        for gap, (east, north) in itertools.product(gaps, _SIDES):
            left = x + east * (radius + gap + width // 2) - width // 2
            bottom = y + up * north * (radius + gap + height // 2) - height // 2
            left = min(max(left, 0), view.width - width)
            if (
                BAND - LINE // 4 <= bottom <= view.height - BAND + LINE // 4 - height
                and not taken[left + width // 2, bottom + height // 2]  # most places fail this quick look
                and not taken[left : left + width, bottom : bottom + height].any()
            ):
                return Plate(label, (left, bottom, left + width, bottom + height), lines)
        return None

    def take(self, box: Box) -> None:
        """Keep later plates off a box, and off the pixels next to it."""
        left, bottom, right, top = box
        for pixels in (self._plates, self._taken):
            pixels[max(left - 1, 0) : right + 1, bottom - 1 : top + 1] = True

    def _disc(self, label: Label) -> tuple[int, int, int]:
        """Return a figure's centre and radius in pixels. One that is out of sight counts as on the edge."""
        view = self._view
        x, y = view.to_pixels(label.place[0], label.place[1])
        radius = math.ceil(label.radius / view.pixel) + 1
        return int(min(max(x, 0), view.width)), int(min(max(y, 0), view.height)), radius
