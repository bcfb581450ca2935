"""Decoding a map's image, a strip at a time, so that a large one is never held as wide numbers.

An 8-bit grey image takes about two bytes a cell at the peak, and the grid keeps one.
"""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL.BmpImagePlugin import BmpImageFile
from PIL.GifImagePlugin import GifImageFile
from PIL.ImageFile import ImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.PpmImagePlugin import PpmImageFile
from PIL.TiffImagePlugin import IMAGELENGTH, IMAGEWIDTH, TiffImageFile

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.files.disk import errors_at, open_within, refuse_lfs_pointer
from bap_certifier.files.shading import FREE, SAVED_AS_UNKNOWN, UNKNOWN, Shading

_FORMATS = (PpmImageFile, PngImageFile, BmpImageFile, JpegImageFile, TiffImageFile, GifImageFile)
_STRIP_PIXELS = 2**20
_OPAQUE, _ALMOST_OPAQUE = 255, 128  # alphas


@dataclass
class Pixels:
    """An image as cells, its bottom row first, and counts of pixels that may not load as meant."""

    cells: NDArray[np.int8]
    unexplored_but_free: int = 0  # of the grey that map savers write for unknown space
    almost_opaque_floor: int = 0  # which look free, and are unknown


def read_pixels(path: Path, shading: Shading) -> Pixels:
    """Read an image as `shading` says, or raise `InputError`."""
    cell_of_grey = shading.cell_of_grey()
    with errors_at(path), open_within(path, limits.IMAGE_FILE_BYTES) as file, _decoded(file) as image:
        pixels = Pixels(np.empty((image.height, image.width), np.int8))
        rows = max(1, _STRIP_PIXELS // image.width)
        for top in range(0, image.height, rows):
            grey, alpha = _grey_and_alpha(image.crop((0, top, image.width, min(top + rows, image.height))))
            strip = cell_of_grey.take(grey)
            if alpha is not None and shading.mode != "raw":
                almost_opaque = (alpha >= _ALMOST_OPAQUE) & (alpha < _OPAQUE)
                pixels.almost_opaque_floor += int(np.count_nonzero(almost_opaque & (strip == FREE)))
                strip[alpha < _OPAQUE] = UNKNOWN
            pixels.unexplored_but_free += int(np.count_nonzero((grey == SAVED_AS_UNKNOWN) & (strip == FREE)))
            pixels.cells[::-1][top : top + rows] = strip
    return pixels


@contextmanager
def _decoded(file: BinaryIO) -> Iterator[Image.Image]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about metadata, which a map does not use
            header = _opened(file)
            limits.require_within(header.width * header.height, limits.CELLS, "map cells", "crop the image")
            header.verify()  # a PNG's checksums, which decoding skips
            with closing(_opened(file)) as image:
                _scale_transparent_colour(image)
                _allocate_tiff(image)
                image.load()
                yield image
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Pillow's decoders raise many kinds
        raise InputError(f"the image is truncated or damaged ({error})") from None


def _opened(file: BinaryIO) -> ImageFile:
    """Return an image with its header read. `Image.open` has a pixel limit that real maps exceed."""
    for reader in _FORMATS:
        file.seek(0)
        try:
            return reader(file)
        except SyntaxError:
            continue
    file.seek(0)
    refuse_lfs_pointer(file.read(64))
    raise InputError("not a PGM, PNG, BMP, JPEG, TIFF or GIF image, or its header is damaged")


def _allocate_tiff(image: ImageFile) -> None:
    """Allocate a TIFF's memory, since Pillow would apply its own pixel limit in doing so."""
    if isinstance(image, TiffImageFile):
        as_stored = image.tag_v2[IMAGEWIDTH], image.tag_v2[IMAGELENGTH]  # before a tag turns it
        image.im = Image.new(image.mode, as_stored).im


def _scale_transparent_colour(image: ImageFile) -> None:
    """Scale a PNG's transparent colour to 8 bits, as Pillow does with the pixels but not that colour."""
    key, stored_as = image.info.get("transparency"), image.tile[0][3]
    if image.format != "PNG" or key is None:
        return
    if stored_as == "RGB;16B":
        image.info["transparency"] = tuple(channel >> 8 for channel in key)
    elif (white := {"L;2": 3, "L;4": 15}.get(str(stored_as))) and key <= white:
        image.info["transparency"] = key * 255 // white


def _grey_and_alpha(strip: Image.Image) -> tuple[NDArray[np.uint8], NDArray[np.uint8] | None]:
    """Return each pixel's grey and, if the image can have transparency, its alpha."""
    key = strip.info.get("transparency")
    if strip.mode == "L" and key is None:
        return np.asarray(strip), None
    if strip.mode.startswith(("I", "F")):
        deep = np.asarray(strip)
        if strip.mode == "F" or deep.min() < 0 or deep.max() > 65535:
            raise InputError("expected at most 16 bits a channel; save the image with 8")
        grey = ((deep.astype(np.uint32) + 128) // 257).astype(np.uint8)
        return grey, None if key is None else np.where(deep == key, 0, _OPAQUE).astype(np.uint8)
    colour = strip.convert("RGBA")
    return np.asarray(colour.convert("L")), np.asarray(colour.getchannel("A"))  # "L" is the Rec. 601 luma
