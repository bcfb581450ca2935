import io
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from PIL import Image
from support.map_files import CELLS, GREYS, write_map

from bap_certifier.errors import InputError, LimitError
from bap_certifier.files import load_map


def encoded(image, kind, **settings):
    file = io.BytesIO()
    image.save(file, kind, **settings)
    return file.getvalue()


def png(width, height, depth, colour, rows, **chunks):
    """A PNG built by hand, for the kinds that Pillow does not write."""
    parts = {
        "IHDR": struct.pack(">IIBBBBB", width, height, depth, colour, 0, 0, 0),
        **chunks,
        "IDAT": zlib.compress(b"".join(b"\0" + bytes(row) for row in rows)),
        "IEND": b"",
    }
    named = [name.encode() + data for name, data in parts.items()]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in named
    )


def cells_of(folder, data):
    (folder / "map.pgm").write_bytes(data)  # the content decides the format, not the name
    return load_map(write_map(folder, None)).data.tolist()


GREY = Image.fromarray(GREYS)
DEEP = (GREYS.astype(np.uint16) * 257).astype(">u2")
WHITE_FOR_UNKNOWN = np.where(GREYS == 205, 0xFFF0, DEEP).astype(">u2")
PALETTE = GREY.convert("RGB").quantize(3)
SAME_MAP = {
    "P2 with comments": b"P2\r\n# CREATOR: GIMP\r\n3 2\r\n255\r\n0 254 205\r\n254 254 0\r\n",
    "P2 up to 1000": b"P2 3 2 1000 0 996 804 996 996 0",
    "P5 with a comment": b"P5\n# CREATOR: map_saver.cpp 0.050 m/pix\n3 2\n255\n" + GREYS.tobytes(),
    "P5 16-bit": b"P5\n3 2\n65535\n" + DEEP.tobytes(),
    "PPM": encoded(GREY.convert("RGB"), "PPM"),
    "PNG": encoded(GREY, "PNG"),
    "PNG palette": encoded(PALETTE, "PNG", bits=8),
    "PNG 4-bit palette": encoded(PALETTE, "PNG", bits=4),
    "PNG 4-bit grey": png(3, 2, 4, 0, [[0x0F, 0xC0], [0xFF, 0x00]]),
    "PNG 16-bit": png(3, 2, 16, 0, [row.tobytes() for row in DEEP]),
    "PNG 16-bit colour": png(3, 2, 16, 2, [row.repeat(3).tobytes() for row in DEEP]),
    "PNG grey and alpha": encoded(GREY.convert("LA"), "PNG"),
    "PNG RGBA": encoded(GREY.convert("RGBA"), "PNG"),
    "PNG with a transparent grey": png(3, 2, 8, 0, [[0, 254, 255], [254, 254, 0]], tRNS=b"\0\xff"),
    "PNG 4-bit with a transparent grey": png(3, 2, 4, 0, [[0x0E, 0xF0], [0xEE, 0x00]], tRNS=b"\0\x0f"),
    "PNG 16-bit with a transparent colour": png(
        3, 2, 16, 2, [row.repeat(3).tobytes() for row in WHITE_FOR_UNKNOWN], tRNS=b"\xff\xf0" * 3
    ),
    "PNG 16-bit with a transparent grey": png(
        3, 2, 16, 0, [row.tobytes() for row in WHITE_FOR_UNKNOWN], tRNS=b"\xff\xf0"
    ),
    "BMP": encoded(GREY, "BMP"),
    "BMP colour": encoded(GREY.convert("RGB"), "BMP"),
    "TIFF": encoded(GREY, "TIFF"),
    "TIFF compressed": encoded(GREY, "TIFF", compression="tiff_lzw"),
    "TIFF palette": encoded(PALETTE, "TIFF"),
    "TIFF colour": encoded(GREY.convert("RGB"), "TIFF"),
    "TIFF 16-bit": encoded(Image.fromarray(DEEP), "TIFF"),
    "TIFF stored on its side": encoded(Image.fromarray(GREYS.T.copy()), "TIFF", tiffinfo={274: 5}),
    "GIF": encoded(GREY, "GIF"),
}


@pytest.mark.parametrize("kind", SAME_MAP)
def test_every_encoding_gives_the_same_cells(tmp_path, kind):
    assert cells_of(tmp_path, SAME_MAP[kind]) == CELLS


def test_a_one_bit_image_is_free_or_occupied(tmp_path):
    assert cells_of(tmp_path, png(2, 1, 1, 0, [[0b01000000]])) == [[100, 0]]


@pytest.mark.parametrize("kind", ["PPM", "PNG", "BMP"])
def test_a_truncated_image_is_refused(tmp_path, kind):
    noise = np.random.default_rng(0).integers(0, 256, (60, 60), np.uint8)
    data = encoded(Image.fromarray(noise), kind)
    with pytest.raises(InputError, match=r"map\.pgm: the image is truncated"):
        cells_of(tmp_path, data[:-100])


@pytest.mark.parametrize("data", [b"", b"<!DOCTYPE html>"])
def test_a_file_that_is_no_image_is_refused(tmp_path, data):
    with pytest.raises(InputError, match=r"map\.pgm: not a PGM, PNG"):
        cells_of(tmp_path, data)


@pytest.mark.parametrize("data", [b"P5 30000 30000 255 ", png(30000, 30000, 8, 0, [])], ids=["PGM", "PNG"])
def test_too_many_cells_are_refused_from_the_header(tmp_path, data):
    tracemalloc.start()
    with pytest.raises(LimitError, match="900,000,000 map cells exceed the limit"):
        cells_of(tmp_path, data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * 2**20


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["PPM", "PNG", "BMP", "GIF", "TIFF", "TIFF packbits"])
def test_pillows_own_pixel_limit_does_not_apply(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 600_000)  # it refuses twice as many
    greys = np.random.default_rng(0).choice(np.array([0, 254], np.uint8), (1001, 1500))  # two strips
    kind, _, compression = kind.partition(" ")
    data = encoded(Image.fromarray(greys), kind, compression=compression or None)
    assert cells_of(tmp_path, data) == np.where(greys == 0, 100, 0)[::-1].tolist()


@pytest.mark.parametrize("name", ["map.pgm", "map.yaml"])
def test_a_git_lfs_pointer_is_named(tmp_path, name):
    path = write_map(tmp_path)
    (tmp_path / name).write_text(
        f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 9\n"
    )
    with pytest.raises(InputError, match=f"{name}: this is a Git LFS pointer.*git lfs pull"):
        load_map(path)
