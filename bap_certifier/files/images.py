"""Decoding a map's image, a strip at a time, so that a large one is never held as wide numbers."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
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
from PIL.TiffImagePlugin import TiffImageFile

from bap_certifier import limits
from bap_certifier.arrays import Mask
from bap_certifier.errors import InputError
from bap_certifier.files.disk import blaming, open_within

# A pixel's shade is the sum of its red, green and blue: three times its grey, without rounding.
SHADES = 3 * 255 + 1

_FORMATS = (PpmImageFile, PngImageFile, BmpImageFile, JpegImageFile, TiffImageFile, GifImageFile)
_STRIP_PIXELS = 2**20


def read_cells(
    path: Path, cell_of_shade: NDArray[np.int8], *, transparent: int | None, watched_grey: int
) -> tuple[NDArray[np.int8], bool]:
    """Return an image as cells, its bottom row first, and whether it holds the grey `watched_grey`.

    A pixel that is not fully opaque becomes `transparent`, unless that is None.
    """
    with blaming(path), open_within(path, limits.IMAGE_FILE_BYTES) as file, _decoded(file) as image:
        cells = np.empty((image.height, image.width), np.int8)
        rows = max(1, _STRIP_PIXELS // image.width)
        seen = False
        for top in range(0, image.height, rows):
            shades, opaque = _shades(image.crop((0, top, image.width, min(top + rows, image.height))))
            strip = cell_of_shade.take(shades)
            if transparent is not None and opaque is not None:
                strip[~opaque] = transparent
                shades = shades[opaque]
            seen = seen or bool((shades == 3 * watched_grey).any())
            cells[::-1][top : top + rows] = strip
    return cells, seen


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
                image.load()
                yield image
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Pillow's decoders raise many kinds
        raise InputError(f"the image is truncated or damaged ({error})") from None


def _opened(file: BinaryIO) -> ImageFile:
    """Read the header. `Image.open` would apply Pillow's own pixel limit, which real maps exceed."""
    for reader in _FORMATS:
        file.seek(0)
        try:
            return reader(file)
        except SyntaxError:
            continue
    raise InputError("not a PGM, PNG, BMP, JPEG, TIFF or GIF image, or its header is damaged")


def _scale_transparent_colour(image: ImageFile) -> None:
    """Pillow scales a PNG's pixels to 8 bits but not its transparent colour, which would then be opaque."""
    key, stored_as = image.info.get("transparency"), image.tile[0][3]
    if image.format != "PNG" or key is None:
        return
    if stored_as == "RGB;16B":
        image.info["transparency"] = tuple(channel >> 8 for channel in key)
    elif (white := {"L;2": 3, "L;4": 15}.get(str(stored_as))) and key <= white:
        image.info["transparency"] = key * 255 // white


def _shades(strip: Image.Image) -> tuple[NDArray[np.uint16], Mask | None]:
    """Return each pixel's shade and, if the image has transparency, which pixels are opaque."""
    key = strip.info.get("transparency")
    if strip.mode == "L" and key is None:
        return 3 * np.asarray(strip).astype(np.uint16), None
    if strip.mode.startswith(("I", "F")):
        deep = np.asarray(strip)
        if strip.mode == "F" or deep.min() < 0 or deep.max() > 65535:
            raise InputError("expected at most 16 bits a channel; save the image with 8")
        grey = (deep.astype(np.uint32) + 128) // 257
        return (3 * grey).astype(np.uint16), None if key is None else deep != key
    pixels = np.asarray(strip.convert("RGBA"))
    return pixels[..., 0].astype(np.uint16) + pixels[..., 1] + pixels[..., 2], pixels[..., 3] == 255
