"""What a pose's keys and a table's column titles mean: `x_pose`, `pose.orientation.w`, `Yaw (deg)`."""

import re
from functools import lru_cache
from typing import NamedTuple

UNITS_PER_METRE = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1),
    "cm": 100,
    "mm": 1000,
}
DEGREES = ("°", "deg", "degs", "degree", "degrees")
RADIANS = ("rad", "rads", "radian", "radians")
UNITS = (*UNITS_PER_METRE, *DEGREES, *RADIANS)

# Words that say whose pose it is, or where in a message it stands. Alone, a noun titles a column of names.
_NOUNS = ("robot", "goal", "waypoint", "wp", "point", "place", "station", "location", "target")
_POSITIONS = {"pose", "position", "pos", "translation", "coordinate", "coordinates", "coord", "coords"}
_FILLERS = {*_NOUNS, *_POSITIONS, "transform", "field", "header", "map", "initial", "init", "start", "in"}
_ROTATIONS = ("orientation", "rotation", "quaternion", "quat", "orient", "ori", "rot", "q", "o")
_PARTS = {
    **{word: word for word in ("x", "y", "z", "w", "roll", "pitch", "name", "label", "id")},
    **{f"p{axis}": axis for axis in "xyz"},
    **{f"{word}{gap}{axis}": f"q{axis}" for word in _ROTATIONS for gap in ("", " ") for axis in "xyzw"},
    **dict.fromkeys(("yaw", "heading", "theta", "th", "θ", "angle", "yaw angle", "heading angle"), "yaw"),
    **dict.fromkeys(_ROTATIONS[:3], "orientation"),
    **dict.fromkeys(("frame", "frame id"), "frame"),
}
_PARTS |= {f"{word} {angle}": angle for word in _ROTATIONS[:2] for angle in ("roll", "pitch", "yaw")}


class PoseKey(NamedTuple):
    """The part of a pose that a key gives, such as `x`, `yaw` or `qw`, or None; and any unit in it."""

    part: str | None
    unit: str | None


@lru_cache(maxsize=256)
def pose_key(key: str) -> PoseKey:
    """Return the meaning of a key. Nested keys are joined by points, as in `position.x`."""
    words = re.findall(r"[^\W_]+|°", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key).lower())
    unit = next((word for word in words if word in UNITS), None)
    if not words or words == [unit]:
        return PoseKey(None, None)
    if len(words) == 1 and words[0] in _NOUNS:
        return PoseKey("noun", None)
    if telling := [word for word in words if word != unit and word not in _FILLERS]:
        return PoseKey(_PARTS.get(" ".join(telling)), unit)
    return PoseKey("position" if _POSITIONS.intersection(words) else None, unit)
