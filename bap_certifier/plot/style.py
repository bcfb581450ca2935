"""The colours of a picture, and text that shows every name as it was written."""

from collections.abc import Collection
from functools import cache
from typing import Any

from matplotlib import font_manager

from bap_certifier.files.disk import printable

FREE, MARGIN, UNKNOWN, OBSTACLE = "#ffffff", "#fbe9c6", "#d5dae0", "#39424e"
ZONE, WIDE_MARGIN, BUSY = "#e6a3c6", "#fef6e6", "#7a4a1d"
ROBOT, GOAL, PATH, BOTTLENECK, LEFT_OVER = "#1565b0", "#12805c", "#5b9bd5", "#d6282f", "#7b8490"
INK, CERTIFIED, UNCERTIFIED = "#2b323b", "#12694d", "#b3261e"
WAIT, WAIT_INK, DETOUR, HELD = "#f08c00", "#a85a00", "#12a5b0", "#8e3bb8"
_ROBOT_COLOURS = (
    "#1565b0", "#d6552f", "#12805c", "#8e3bb8", "#c28a00", "#12a5b0", "#c2357f",
    "#6b8e23", "#7a4a1d", "#5560d8"
)  # fmt: skip

_FONT = "DejaVu Sans"  # comes with matplotlib
_REGULAR = ("normal", 400)  # style and weight
_LONGEST_NAME = 32


def robot_colour(index: int) -> str:
    """Return the colour of one robot's tour. They repeat from the eleventh robot on."""
    return _ROBOT_COLOURS[index % len(_ROBOT_COLOURS)]


def margins(radii: Collection[float]) -> dict[float, str]:
    """Return the margins to draw and their colours: the widest robots' first, and then the narrowest's."""
    return {max(radii): WIDE_MARGIN, min(radii): MARGIN}


def plain_text(name: str) -> tuple[str, dict[str, Any]]:
    """Return a name and the text properties that draw it literally, in whichever fonts have its letters.

    A letter that no installed font has is written as its code, so that such names still differ.
    Matplotlib 3.6 draws right-to-left names in reverse; 3.11 does not.
    """
    name = printable(name)
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME // 2]}\N{HORIZONTAL ELLIPSIS}{name[1 - _LONGEST_NAME // 2 :]}"
    fonts = [_font_with(letter) for letter in name]
    text = "".join(c if font else ascii(c)[1:-1] for c, font in zip(name, fonts, strict=True))
    families = list(dict.fromkeys([_FONT, *filter(None, fonts)]))
    return text, {"fontfamily": families, "parse_math": False, "usetex": False}


@cache
def _font_with(letter: str) -> str | None:
    fonts = font_manager.fontManager.ttflist
    installed = sorted({font.name for font in fonts if (font.style, font.weight) == _REGULAR})
    for family in (_FONT, *installed):
        if not family.startswith("Last Resort") and ord(letter) in _letters(family):
            return family
    return None


@cache
def _letters(family: str) -> frozenset[int]:
    try:
        wanted = font_manager.FontProperties(family=[family])
        return frozenset(font_manager.get_font(font_manager.findfont(wanted)).get_charmap())
    except (OSError, RuntimeError, ValueError):  # a font that is damaged, or gone since it was listed
        return frozenset()
