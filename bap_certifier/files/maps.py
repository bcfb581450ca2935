"""Maps in map_server's format: a YAML file and the image that it names."""

import difflib
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bap_certifier.errors import InputError, suggestion
from bap_certifier.files.disk import AnyPath, blaming, printable
from bap_certifier.files.fields import Field, warn
from bap_certifier.files.images import SHADES, read_cells
from bap_certifier.world.grid import OccupancyGrid

_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh", "mode")
_MODES = ("trinary", "scale", "raw")
_IMAGE_SUFFIXES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
_FREE, _OCCUPIED, _UNKNOWN = 0, 100, -1
_SAVED_AS_UNKNOWN = 205  # the grey that map savers write


def load_map(path: AnyPath) -> OccupancyGrid:
    """Load a map_server YAML file and its image, as Nav2 reads them.

    Raises:
        InputError: If either file is missing, malformed or past a limit.

    Warns:
        CertifierWarning: If the origin is rotated, if unexplored space loads as free, or if the image
            had to be looked for.
    """
    return read_map(Path(path))[0]


def read_map(path: Path) -> tuple[OccupancyGrid, tuple[Path, Path]]:
    """Like `load_map`, but also return the two files that were read."""
    refuse_image(path, "the map's YAML file")
    document = Field.read(path)
    if "image" not in document and "robots" in document:
        raise document.error("this is a scenario, not a map; expected a map_server file with an 'image' key")
    _refuse_misspellings(document)
    image = document["image"].existing_file()
    resolution = document["resolution"].number()
    origin = document["origin"].point((2, 3), "[x, y, yaw]")
    with blaming(document):
        OccupancyGrid([[_FREE]], resolution, origin)  # refuse these before the image is decoded
    mode = _mode(document)
    cell_of_shade = _cell_of_shade(document, mode)

    cells, has_unexplored = read_cells(
        image, cell_of_shade, transparent=None if mode == "raw" else _UNKNOWN, watched_grey=_SAVED_AS_UNKNOWN
    )
    grid = OccupancyGrid(cells, resolution, origin)
    if has_unexplored and cell_of_shade[3 * _SAVED_AS_UNKNOWN] == _FREE:
        warn(
            document["free_thresh"],
            f"the grey {_SAVED_AS_UNKNOWN}, which map savers write for unknown space, loads as free; "
            "0.196 keeps it unknown",
        )
    if abs(math.remainder(yaw := grid.origin[2], math.tau)) > 1e-6:
        warn(
            document["origin"],
            f"the yaw of {yaw:g} rad is applied; Nav2's costmaps ignore it, so they will disagree",
        )
    return grid, (path, image)


def refuse_image(path: Path, expected: str) -> None:
    """Raise `InputError` if `path`, where a text file belongs, names an image."""
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        raise InputError(printable(f"{path}: this is an image; expected {expected}"))


def _refuse_misspellings(document: Field) -> None:
    """Other tools add keys of their own, so only one that looks like an absent key of ours is wrong."""
    absent = [key for key in _KEYS if key not in document]
    for key, field in document.entries().items():
        if key not in _KEYS and (close := difflib.get_close_matches(key.lower(), absent, 1, 0.75)):
            if close[0] == "mode" and str(field.node.value).lower() not in _MODES:
                continue  # such as `model`
            raise field.error(f"unknown key; did you mean '{close[0]}'?")


def _mode(document: Field) -> str:
    mode = document["mode"].text().strip().lower() if "mode" in document else "trinary"
    if mode not in _MODES:
        raise document["mode"].error(f"unknown value {mode[:40]!r}; {suggestion(mode, _MODES)}")
    return mode


def _cell_of_shade(document: Field, mode: str) -> NDArray[np.int8]:
    """Return the cell value of every shade. The arithmetic is in float32, as Nav2's is."""
    grey = np.arange(SHADES, dtype=np.float32) / np.float32(3)
    negate = "negate" in document and document["negate"].boolean()
    if mode == "raw":
        return np.where(np.rint(grey) <= _OCCUPIED, np.rint(grey), _UNKNOWN).astype(np.int8)

    free, occupied = _threshold(document["free_thresh"]), _threshold(document["occupied_thresh"])
    if free > occupied:
        raise document["free_thresh"].error(f"{free:g} is above occupied_thresh, {occupied:g}")
    lightness = grey / np.float32(255)
    p = lightness if negate else 1 - lightness
    cells = np.full(SHADES, _UNKNOWN, np.int8)
    if mode == "scale":
        between = (p > np.float32(free)) & (p < np.float32(occupied))
        cells[between] = np.rint(100 * (p[between] - np.float32(free)) / np.float32(occupied - free))
    cells[p >= np.float32(occupied)] = _OCCUPIED
    cells[p <= np.float32(free)] = _FREE
    return cells


def _threshold(field: Field) -> float:
    if not 0 <= (value := field.number()) <= 1:
        raise field.error(f"must be from 0 to 1, got {value:g}")
    return value
