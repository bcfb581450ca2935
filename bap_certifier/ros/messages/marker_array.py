"""The figures of a scene as a MarkerArray, written straight to CDR.

Python `Marker` objects for a large fleet would take far longer to build than a step of the manager.
"""

import math
import struct
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from visualization_msgs.msg import Marker

from bap_certifier.ros.messages.cdr import LITTLE_ENDIAN
from bap_certifier.scene.figures import Figure, Form, Level
from bap_certifier.scene.lettering import SPACE

_LEVEL_HEIGHT = 0.02  # metres between levels, which RViz's view from above can just tell apart
_THICKNESS = 0.01  # metres, of discs and squares
_ARROW_HEAD = (4.0, 8.0)  # its width and length, in widths of the shaft
_TYPES = {
    Form.DISC: Marker.CYLINDER,
    Form.SQUARE: Marker.CUBE,
    Form.TEXT: Marker.TEXT_VIEW_FACING,
    Form.LINE: Marker.LINE_STRIP,
    Form.SEGMENTS: Marker.LINE_LIST,
    Form.ARROW: Marker.ARROW,
    Form.TRIANGLES: Marker.TRIANGLE_LIST,
}
_CLEAR = Figure("", 0, Form.ARROW, Level.ZONE, (0.0, 0.0, 0.0))  # the action DELETEALL reads no field

_COUNT = struct.Struct("<I")
_IDENTITY = struct.Struct("<iii")  # id, type, action
_BODY = struct.Struct("<10d4fiI?3xI")  # pose, scale, color, lifetime, frame_locked, and how many points
_COLOUR = struct.Struct("<4f")


def serialize_markers(figures: list[Figure], frame: str, lifetime: int) -> bytes:
    """Return a MarkerArray that deletes all earlier markers, and adds these for `lifetime` seconds.

    The stamps are zero, so RViz takes the latest transform into its fixed frame.
    """
    data, header = bytearray(_COUNT.pack(len(figures) + 1)), _header(frame)
    _write(data, [_CLEAR], header, Marker.DELETEALL, 0)
    _write(data, figures, header, Marker.ADD, lifetime)
    return LITTLE_ENDIAN + data


def _write(data: bytearray, figures: Iterable[Figure], header: bytes, action: int, lifetime: int) -> None:
    """Append markers, each of which starts and ends on a multiple of 4 bytes."""
    no_texture = (
        _string("") + _header("") + _string("") + _COUNT.pack(0) + _COUNT.pack(0)
    )  # nor uv_coordinates
    no_mesh = _string("") + _string("") + _COUNT.pack(0) + bytes(4)
    for group, number, form, level, colour, size, (x, y, yaw), points, text in figures:
        data += header + _string(group) + _IDENTITY.pack(number, _TYPES[form], action)
        data += bytes(-len(data) % 8)
        sunk = _ARROW_HEAD[0] * size / 2 if form is Form.ARROW else 0  # or its cone would pierce later levels
        pose = x, y, level * _LEVEL_HEIGHT - sunk, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2)
        data += _BODY.pack(*pose, *_scale(form, size), *colour, 1, lifetime, 0, False, len(points))
        if len(points):  # they start on a multiple of 8 bytes, as the body does
            rows = np.zeros((len(points), 3), "<f8")
            rows[:, :2] = points
            data += rows.tobytes()
        colours = len(points) if form is Form.TRIANGLES else 0  # without them, RViz would shade the triangles
        data += (
            _COUNT.pack(colours) + _COLOUR.pack(*colour, 1) * colours + no_texture + _string(text) + no_mesh
        )


def _scale(form: Form, size: float) -> tuple[float, float, float]:
    match form:
        case Form.DISC | Form.SQUARE:
            return size, size, _THICKNESS
        case Form.TEXT:
            return 2 * SPACE * size, 0.0, size  # RViz draws a space half as wide as x
        case Form.ARROW:
            return size, _ARROW_HEAD[0] * size, _ARROW_HEAD[1] * size
        case Form.TRIANGLES:
            return 1.0, 1.0, 1.0
    return size, 0.0, 0.0


def _header(frame: str) -> bytes:
    return bytes(8) + _string(frame)


@lru_cache(maxsize=1024)
def _string(text: str) -> bytes:
    """Return a string with its length, padded for the 4 bytes that follow it."""
    letters = text.encode() + b"\0"
    return _COUNT.pack(len(letters)) + letters + bytes(-len(letters) % 4)
