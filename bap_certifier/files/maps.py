"""Maps in map_server's format: a YAML file and the image that it names."""

import difflib
import math
import re
from dataclasses import replace
from pathlib import Path

from bap_certifier.errors import InputError
from bap_certifier.files.disk import AnyPath, errors_at, printable, warn
from bap_certifier.files.fields import Field
from bap_certifier.files.images import Pixels, read_pixels
from bap_certifier.files.lookup import named_file
from bap_certifier.files.shading import FREE, MODES, SAVED_AS_UNKNOWN, USUAL_FREE_THRESH, Shading
from bap_certifier.world.grid import OccupancyGrid

_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh", "mode")
_IMAGE_SUFFIXES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
_NAN = re.compile(r"[-+]?(\.?nan(\(\w*\))?|1\.#(ind|qnan)0*)", re.IGNORECASE)  # from YAML, C and Windows


def load_map(path: AnyPath) -> OccupancyGrid:
    """Load a map_server YAML file and its image, as Nav2 reads them.

    Raises:
        InputError: If either file is missing, malformed or past a limit.

    Warns:
        CertifierWarning: If something had to be assumed, or the map loads otherwise than it probably was
            meant, as when the grey that map savers write for unknown space loads as free.
    """
    return read_map(Path(path))[0]


def read_map(path: Path, *, is_mask: bool = False) -> tuple[OccupancyGrid, tuple[Path, Path]]:
    """Return a map as `load_map` does, and the two files that were read."""
    refuse_image(path, "the map's YAML file")
    document = Field.read(path)
    if "image" not in document and "robots" in document:
        raise document.error("this is a scenario, not a map; expected a map_server file with an 'image' key")
    _refuse_misspellings(document)
    image = named_file(document["image"], from_any_folder=True)
    resolution = document["resolution"].number()
    origin = _origin(document["origin"])
    with errors_at(document):
        OccupancyGrid([[FREE]], resolution, origin)  # refuse these before the image is decoded
    shading = Shading.of(document)

    pixels = read_pixels(image, shading)
    grid = OccupancyGrid(pixels.cells, resolution, origin)
    if not is_mask:  # in a keep-out mask, free and unknown come to the same
        _warn_of_doubtful_pixels(document, shading, pixels)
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
    """Raise `InputError` for a key that looks like an absent known one. Other tools add their own keys."""
    absent = [key for key in _KEYS if key not in document]
    for key, field in document.entries().items():
        if key not in _KEYS and (close := difflib.get_close_matches(key.lower(), absent, 1, 0.75)):
            if close[0] == "mode" and str(field.node.value).lower() not in MODES:
                continue  # such as `model`
            raise field.error(f"unknown key; did you mean '{close[0]}'?")


def _origin(field: Field) -> tuple[float, ...]:
    """Return a map's origin. A yaw of NaN, which map savers write for an unset orientation, is 0."""
    parts = field.node.value
    if isinstance(parts, list) and len(parts) == 3 and _NAN.fullmatch(str(parts[2].value).strip()):
        warn(field, f"the yaw is {parts[2].value}, which is not a number; using 0")
        field = replace(field, node=replace(field.node, value=[*parts[:2], replace(parts[2], value="0.0")]))
    return field.point((2, 3), "[x, y, yaw]")


def _warn_of_doubtful_pixels(document: Field, shading: Shading, pixels: Pixels) -> None:
    if pixels.unexplored_but_free and not shading.negate:  # no map saver writes a negated image
        fault = f"the grey {SAVED_AS_UNKNOWN}, which map savers write for unknown space, loads as free"
        if shading.mode == "trinary":
            warn(document["free_thresh"], f"{fault}; {USUAL_FREE_THRESH} keeps it unknown")
        else:
            also = f" and 'free_thresh: {USUAL_FREE_THRESH}'" * (shading.free_thresh > USUAL_FREE_THRESH)
            warn(document["mode"], f"{fault}; no grey is unknown in scale mode, so use 'mode: trinary'{also}")
    if count := pixels.almost_opaque_floor:
        warn(
            document["image"],
            f"floor that is almost opaque loads as unknown, as in Nav2 ({count:,} pixel{'s' * (count > 1)}); "
            "if it is meant to be free, save the image without transparency",
        )
