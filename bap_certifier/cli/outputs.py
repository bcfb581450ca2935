"""The check of the files that a command is to write."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from bap_certifier.errors import InputError
from bap_certifier.files.disk import errors_at


def check_output_files(outputs: Mapping[str, str | None], inputs: Iterable[Path]) -> None:
    """Raise `InputError` for a flag's file that cannot be written, or is an input or another flag's."""
    taken = {os.path.realpath(path): "an input" for path in inputs}
    for name, given in outputs.items():
        if given is None:
            continue
        target = os.path.realpath(given)
        with errors_at(f"{name} {given}"):
            if target in taken:
                raise InputError(f"would overwrite {taken[target]}; choose another name")
            if os.path.isdir(target):  # noqa: PTH112 (`Path` raises for a name that is too long)
                raise InputError("is a folder; expected a file name")
            if not os.path.isdir(Path(target).parent):  # noqa: PTH112
                raise InputError("its folder does not exist")
        taken[target] = f"the file of {name}"
