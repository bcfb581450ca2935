"""Text as RViz can print it: in ASCII, and with the widths of its font, Liberation Sans."""

import unicodedata
from functools import lru_cache

# The most that a letter advances, as a share of the line's height.
_ADVANCES = {0.26: " !',./:;I[\\]fijlt|", 0.35: '"()*-`r{}', 0.69: "&ABCDEFGHKNOPQRSTUVXYZw", 0.9: "%@MWm"}
_ADVANCE = {letter: width for width, letters in _ADVANCES.items() for letter in letters}
_USUAL_ADVANCE = 0.52
SPACE = _ADVANCE[" "]
_SPELLINGS = str.maketrans(
    {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"}
    | {"đ": "d", "Đ": "D", "\N{EN DASH}": "-", "\N{EM DASH}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"}
)
_CUT = "..."


def folded(text: str) -> str:
    """Return a text on one line and without accents. Other letters become their codes, so names differ."""
    letters = unicodedata.normalize("NFKD", " ".join(text.split()).translate(_SPELLINGS))
    plain = (each for each in letters if not unicodedata.combining(each))
    return "".join(each if " " <= each <= "~" else ascii(each)[1:-1] for each in plain).strip()


@lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    """Return the most that a folded text takes up, in heights of its line."""
    return sum(_ADVANCE.get(letter, _USUAL_ADVANCE) for letter in text)


@lru_cache(maxsize=4096)
def shortened(text: str, width: float) -> str:
    """Return a text folded, and cut in the middle to a `width`: names often differ only at their ends."""
    text = folded(text)
    kept, short = min(len(text), int(width / SPACE)), text
    while kept > 0 and text_width(short) > width:
        kept -= 1
        short = text[: (kept + 1) // 2] + _CUT + text[len(text) - kept // 2 :]
    return short


@lru_cache(maxsize=4096)
def wrapped(text: str, width: float, most: int) -> tuple[str, ...]:
    """Return a text folded, as at `most` lines of this `width`. The last is shortened, if need be."""
    lines: list[str] = []
    for word in folded(text).split():
        if lines and (len(lines) == most or text_width(lines[-1]) + SPACE + text_width(word) <= width):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return tuple(shortened(line, width) for line in lines)
