"""Headings from quaternions, with the checks that catch four numbers in the wrong order."""

import math
from collections.abc import Sequence

from bap_certifier.errors import InputError

_LENGTH_SLACK = 0.05  # admits a quaternion that was rounded to one decimal
_STEEPEST = math.radians(45)


def is_unit(quaternion: Sequence[float]) -> bool:
    """Tell whether a quaternion has length 1, up to rounding."""
    return abs(math.hypot(*quaternion) - 1) <= _LENGTH_SLACK


def heading_of(x: float, y: float, z: float, w: float) -> float | None:
    """Return a quaternion's yaw in radians, or None for all zeros, which is an orientation never set.

    Raises:
        InputError: If the quaternion tips a robot over.
    """
    if not (length := math.hypot(x, y, z, w)):
        return None
    x, y, z, w = x / length, y / length, z / length, w / length
    if (tilt := _tilt(x, y, z, w)) > _STEEPEST:
        raise InputError(
            f"the quaternion tilts a robot by {math.degrees(tilt):.0f} degrees; on a floor its x and y are 0"
        )
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def listed_heading(numbers: Sequence[float], *, w_first: bool) -> float | None:
    """Return `heading_of` four numbers that have no names.

    Raises:
        InputError: If they are no unit quaternion, or if the other order keeps a robot more upright.
    """
    if any(numbers) and not is_unit(numbers):
        raise InputError(f"{list(numbers)} is no quaternion: its length is {math.hypot(*numbers):.3g}, not 1")
    a, b, c, d = numbers
    orders = {"w, x, y, z": (b, c, d, a), "x, y, z, w": (a, b, c, d)}
    expected, other = orders if w_first else reversed(orders)
    if _tilt(*orders[other]) < _tilt(*orders[expected]) / 2:
        raise InputError(
            f"a quaternion here is in the order {expected}, but {list(numbers)} looks like {other}; "
            "reorder it, or name its parts qx, qy, qz and qw"
        )
    return heading_of(*orders[expected])


def _tilt(x: float, y: float, z: float, w: float) -> float:
    """Return the angle between the vertical and its rotated self, in radians."""
    return 2 * math.atan2(math.hypot(x, y), math.hypot(z, w))
