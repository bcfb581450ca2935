"""Typed reading of a parsed document. Every error names the file, the line, the field and the cause."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from bap_certifier import limits
from bap_certifier.errors import InputError, suggestion
from bap_certifier.files.disk import AnyPath, errors_at, printable
from bap_certifier.files.document import Node, parse
from bap_certifier.options import SPECS

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)
_BOOLEANS = dict.fromkeys(("true", "yes", "on", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "off", "0", "0.0"), False
)
_USE_A_POINT = "write decimals with a point, not a comma"


def parse_number(text: str) -> float:
    """Return the finite number that `text` spells, or raise `InputError`."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if _NUMBER.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    if _NUMBER.fullmatch(text) or _NOT_FINITE.fullmatch(text):
        raise InputError(f"must be a finite number, got {text[:40]}")
    hint = f"; {_USE_A_POINT}" if re.search(r"\d,\d", text) else ""
    raise InputError(f"expected a number, got {text[:40]!r}{hint}")


def parse_boolean(text: str) -> bool:
    """Return the truth value that `text` spells, or raise `InputError`."""
    if (word := text.strip().lower()) not in _BOOLEANS:
        raise InputError(f"expected true or false (or 1 or 0), got {text[:40]!r}")
    return _BOOLEANS[word]


def parse_option(name: str, text: str) -> Any:
    """Return the value of the option `name` that `text` spells, or raise `InputError`."""
    spec = SPECS[name]
    if spec.kind is str:
        return spec.convert(name, text.strip())
    with errors_at(name):
        value = parse_boolean(text) if spec.kind is bool else parse_number(text)
    return spec.convert(name, value)


def comma_hint(numbers: list[float], sizes: Collection[int]) -> str:
    """Return the end of a message about decimal commas, if those could explain a row that is too long."""
    explains = max(sizes) < len(numbers) <= 2 * max(sizes) and all(each.is_integer() for each in numbers)
    return f"; {_USE_A_POINT}" * explains


def checked_point(
    numbers: list[float], sizes: Collection[int], expected: str, hint: str = ""
) -> tuple[float, ...]:
    """Return `numbers` as a point if there are as many as one of `sizes`, or raise `InputError`.

    `hint` ends the message about a wrong count.
    """
    if len(numbers) not in sizes:
        raise InputError(f"expected {expected}, got {len(numbers)} number{'s' * (len(numbers) != 1)}{hint}")
    if max(map(abs, numbers)) > limits.COORDINATE:
        raise InputError(f"must be within {limits.COORDINATE:g} of zero, got {numbers}")
    return tuple(numbers)


@dataclass(frozen=True)
class Field:
    """One value in a file. A method raises `InputError` if the value is not of the kind asked for."""

    file: Path
    name: str  # such as `world.balls[2].radius`; empty for the whole document
    node: Node

    @classmethod
    def read(cls, path: AnyPath) -> "Field":
        """Return the whole of a YAML or JSON file."""
        return cls(Path(path), "", parse(Path(path)))

    def __str__(self) -> str:
        return f"{self.file}:{self.node.line}: {self.name}" if self.name else str(self.file)

    def error(self, cause: str) -> InputError:
        """Return, for the caller to raise, an error about this field."""
        return InputError(printable(f"{self}: {cause}"))

    def unexpected(self, expected: str) -> InputError:
        """Return an error that says what was expected, and what this field holds."""
        value = self.node.value
        found = {list: "a list", dict: "keys and values", type(None): "nothing"}.get(type(value))
        return self.error(f"expected {expected}, got {found or repr(str(value)[:40])}")

    @property
    def is_mapping(self) -> bool:
        """Whether this field holds keys and values."""
        return isinstance(self.node.value, dict)

    @property
    def is_list(self) -> bool:
        """Whether this field holds a list."""
        return isinstance(self.node.value, list)

    @property
    def has_unspaced_comma(self) -> bool:
        """Whether this is a list in which a comma has no space after it."""
        nodes = self.node.value
        return isinstance(nodes, list) and any(b.start - a.end == 1 for a, b in pairwise(nodes))

    def __contains__(self, key: str) -> bool:
        """Tell whether this is a mapping that gives `key` a value."""
        entries = self.node.value
        return isinstance(entries, dict) and key in entries and entries[key].value is not None

    def __getitem__(self, key: str) -> "Field":
        entries = self._as(dict, "keys and values")
        if key not in entries:
            raise self.error(f"the key '{key}' is missing")
        return Field(self.file, f"{self.name}.{key}" if self.name else key, entries[key])

    def __iter__(self) -> Iterator["Field"]:
        nodes = self._as(list, "a list")
        return (Field(self.file, f"{self.name}[{index}]", node) for index, node in enumerate(nodes))

    def entries(self) -> dict[str, "Field"]:
        """Return the fields of this mapping by key."""
        return {key: self[key] for key in self._as(dict, "keys and values")}

    def allow_only(self, keys: Collection[str]) -> None:
        """Refuse a mapping that has any other key."""
        for key, field in self.entries().items():
            if key not in keys:
                self.refuse_stray_digits(key)
                raise field.error(f"unknown key; {suggestion(key, keys)}")

    def refuse_stray_digits(self, key: str) -> None:
        """Raise `InputError` for a key that a decimal comma left, as the 25 of `{radius: 0,25}`."""
        if key.isdigit() and key not in self:
            raise self.error(f"a stray '{key}' follows a comma; {_USE_A_POINT}")

    def require_version(self, newest: int) -> None:
        """Refuse a document whose `format_version` this release does not know."""
        if "format_version" in self and self["format_version"].number() not in range(1, newest + 1):
            found = self["format_version"]
            raise found.error(f"this release reads version {newest}, got {found.text()[:40]}")

    def text(self, expected: str = "text") -> str:
        """Return this scalar as written. `expected` is what an error says was expected."""
        return self._as(str, expected)

    def number(self) -> float:
        """Return this field as a finite number."""
        text = self.text("a number")
        with errors_at(self):
            return parse_number(text)

    def boolean(self) -> bool:
        """Return this field as a truth value."""
        text = self.text("true or false")
        with errors_at(self):
            return parse_boolean(text)

    def numbers(self, expected: str = "a list of numbers") -> list[float]:
        """Return a list of numbers, unless its commas look like decimal ones, as in `[1,5, 2]`."""
        nodes = self._as(list, expected)
        numbers = [item.number() for item in self]
        tight = [(a.value, b.value) for a, b in pairwise(nodes) if b.start - a.end == 1]
        if len(tight) < len(nodes) - 1:
            for whole, fraction in tight:
                if whole.lstrip("+-").isdigit() and fraction.isdigit():
                    raise self.error(
                        f"'{whole},{fraction}' looks like a decimal comma; write {whole}.{fraction} for "
                        f"one number, or '{whole}, {fraction}' for two"
                    )
        return numbers

    def point(self, sizes: Collection[int], expected: str) -> tuple[float, ...]:
        """Return this field as a point with as many coordinates as one of `sizes`."""
        numbers = self.numbers(expected)
        with errors_at(self):
            return checked_point(
                numbers, sizes, expected, comma_hint(numbers, sizes) * self.has_unspaced_comma
            )

    def _as(self, kind: type, expected: str) -> Any:
        if not isinstance(self.node.value, kind):
            raise self.unexpected(expected)
        return self.node.value
