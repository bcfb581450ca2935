"""Messages with long paths, written straight to CDR, the wire format of ROS 2.

A path of Python `PoseStamped` objects takes far longer to build than to plan. rclpy also publishes bytes,
and every pose of a path has the same layout, so numpy can write them all at once.
"""

import struct
from collections.abc import Iterable
from typing import Any

import numpy as np
from nav_msgs.msg import Path
from std_msgs.msg import Header

from bap_certifier.arrays import Floats

LITTLE_ENDIAN = b"\x00\x01\x00\x00"  # the preamble; alignment counts from its end
_NUMBERS = {"boolean": "<?", "int32": "<i", "uint32": "<I", "double": "<d"}


def serialize(message: Any, paths: Iterable[Floats]) -> bytes:
    """Serialize `message` as if each `Path` in it, in order, held the next rows of `x, y, yaw` in `paths`."""
    writer = _Writer(paths)
    writer.message(message)
    return LITTLE_ENDIAN + writer.data


class _Writer:
    def __init__(self, paths: Iterable[Floats] = ()) -> None:
        self.data = bytearray()
        self._paths = iter(paths)

    def message(self, message: Any) -> None:
        if isinstance(message, Path):
            self._path(message.header, next(self._paths))
            return
        for name, kind in message.get_fields_and_field_types().items():
            self._field(kind, getattr(message, name))

    def align(self, size: int) -> None:
        self.data += bytes(-len(self.data) % size)

    def _field(self, kind: str, value: Any) -> None:
        if kind in _NUMBERS:
            packed = struct.pack(_NUMBERS[kind], value)
            self.align(len(packed))
            self.data += packed
        elif kind == "string":
            text = value.encode() + b"\0"
            self._field("uint32", len(text))
            self.data += text
        elif kind.startswith("sequence<"):
            self._field("uint32", len(value))
            for item in value:
                self._field(kind.removeprefix("sequence<").removesuffix(">"), item)
        else:
            self.message(value)

    def _path(self, header: Header, poses: Floats) -> None:
        self.message(header)
        self._field("uint32", len(poses))
        if not len(poses):
            return
        aligned = _Writer()  # every pose but the first starts on a multiple of 8 bytes
        for writer in (self, aligned):
            writer.message(header)
            writer.align(8)
        head = np.frombuffer(aligned.data, "<u8")
        rows = np.zeros(len(poses), [("header", "<u8", head.shape), ("pose", "<f8", (7,))])
        rows["header"] = head
        rows["pose"][:, :2] = poses[:, :2]
        rows["pose"][:, 5], rows["pose"][:, 6] = np.sin(poses[:, 2] / 2), np.cos(poses[:, 2] / 2)
        self.data += rows.tobytes()[head.nbytes :]
