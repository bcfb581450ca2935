"""Finding the file that another file names, also after both have moved. Nothing is fetched or expanded."""

import re
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

from bap_certifier.files.disk import warn
from bap_certifier.files.fields import Field

_SUBSTITUTION = re.compile(r"\$\([^)]*\)|\$\{[^}]*\}|^\$\w+(?=[/\\])")


def named_file(field: Field, *, from_any_folder: bool = False) -> Path:
    """Return the file that `field` names, relative to its own file, or raise `InputError`.

    Where the name belongs to another machine, the file of that name beside the field's own is used, with a
    warning. With `from_any_folder`, that file also replaces a missing one in a relative folder. That does
    not suit the map of a scenario, whose folder may stand for another floor.
    """
    written, folder = field.text("a file name").strip(), field.file.parent
    as_written = folder / written.replace("\\", "/")
    for path in (folder / written, as_written, *_in_home(written)):
        if _is_file(path):
            return path

    beside = [folder / name for name in _last_names(written)]
    if _is_foreign(written):
        sought = beside
    elif from_any_folder:
        sought = [as_written, *beside]
    else:
        sought = [as_written]
    for path in sought:
        if found := _ignoring_case(path):
            cause = "is not fetched" if _is_url(written) else "does not exist"
            warn(field, f"{written} {cause}; using {found}")
            return found
    raise field.error(_not_found(written, sought))


def _not_found(written: str, sought: list[Path]) -> str:
    message = f"no such file: {written}"
    if places := dict.fromkeys(str(path) for path in sought if str(path) != written):
        message += f" (looked for {' and '.join(places)})"
    if _is_url(written):
        message += "; URLs are not fetched"
    if _SUBSTITUTION.search(written):
        message += "; substitutions are not expanded"
    return message


def _is_url(written: str) -> bool:
    return "://" in written


def _is_foreign(written: str) -> bool:
    absolute = bool(PureWindowsPath(written).anchor) or written.startswith("~")
    return absolute or _is_url(written) or bool(_SUBSTITUTION.search(written))


def _last_names(written: str) -> list[str]:
    """Return what the file may be called without its folder. A URL's name may be escaped, or have a query."""
    spellings = [written, unquote(re.split("[?#]", written)[0])] if _is_url(written) else [written]
    return [re.split(r"[/\\]|^[A-Za-z]:", _SUBSTITUTION.sub("/", each))[-1] for each in spellings]


def _in_home(written: str) -> list[Path]:
    return [Path.home() / written[2:]] if written.startswith("~/") else []


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):  # such as another user's home, which may not be entered
        return False


def _ignoring_case(path: Path) -> Path | None:
    """Return the one file that a case-blind file system, where the name was written, would have opened."""
    if _is_file(path):
        return path
    try:
        alike = [each for each in path.parent.iterdir() if each.name.lower() == path.name.lower()]
    except (OSError, ValueError):
        return None
    return alike[0] if len(alike) == 1 and _is_file(alike[0]) else None
