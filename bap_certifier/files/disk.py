"""Reading and writing files: size limits, encodings, errors that name the file, and atomic writes."""

import json
import os
import secrets
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from bap_certifier import limits
from bap_certifier.errors import CertifierWarning, InputError

AnyPath: TypeAlias = str | os.PathLike[str]

UNDECODED = "\N{REPLACEMENT CHARACTER}"  # what `read_text` puts for bytes that are not Unicode
_LFS_POINTER = b"version https://git-lfs."


def printable(text: object) -> str:
    """Return `text` with line breaks and other control characters written as escapes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def warn(location: object, message: str) -> None:
    """Issue a one-line `CertifierWarning` about a file or a field."""
    warnings.warn(printable(f"{location}: {message}"), CertifierWarning, stacklevel=2)


@contextmanager
def errors_at(location: object) -> Iterator[None]:
    """Put `location`, a file or a field of one, before the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(printable(f"{location}: {error}")) from None


def open_within(path: Path, limit: int) -> BinaryIO:
    """Open a file of at most `limit` bytes, or raise `InputError`."""
    try:
        size = path.stat().st_size
        file = path.open("rb")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {_cause(error)}") from None
    if size > limit:
        file.close()
        limits.require_within(size, limit, "bytes")
    return file


def refuse_lfs_pointer(start: bytes | bytearray) -> None:
    """Raise `InputError` if a file's first bytes are those of a Git LFS pointer."""
    if start.startswith(_LFS_POINTER):
        raise InputError("this is a Git LFS pointer, not the file itself; run 'git lfs pull' to download it")


def read_text(path: Path, limit: int) -> str:
    """Return a file of UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    data = bytearray()
    with errors_at(path), open_within(path, limit) as file:
        try:
            while block := file.read(2**20):  # a pipe has no size to check beforehand
                data += block
                limits.require_within(len(data), limit, "bytes")
        except OSError as error:
            raise InputError(f"cannot be read: {_cause(error)}") from None
        refuse_lfs_pointer(data)
    return data.decode(json.detect_encoding(data), errors="replace").lstrip("\ufeff")


def write_atomically(path: AnyPath, data: bytes) -> None:
    """Write all of `data` to `path`, or raise `InputError` and leave what was there."""
    try:
        target = Path(path)
        if target.exists() and not target.is_file():  # a pipe or a device must not be replaced
            target.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(target)), data)
    except (OSError, ValueError) as error:
        raise InputError(printable(f"{path}: cannot be written: {_cause(error)}")) from None


def _replace(target: Path, data: bytes) -> None:
    temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            if target.exists():
                target.open("ab").close()  # a rename alone would overrule write protection
                shutil.copymode(target, temporary)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
