"""Parsing YAML and JSON into a tree whose values stay text until a reader asks for a type.

YAML's own typing would turn robots named `no`, `007` and `1.10` into False, 7 and 1.1, leave `5e-2` a
string, and let a repeated key overwrite the first. So the tree is built here, from the parser's events.

Files are read as editors and other tools leave them: with or without a byte-order mark, with any line ends,
with comments in any code page, with lines of `//` comments in JSON, and with OpenCV's `%YAML:1.0` header.
"""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from bap_certifier import limits
from bap_certifier.errors import InputError, LimitError
from bap_certifier.files.disk import UNDECODED, errors_at, printable, read_text, warn

_MOST_VALUES = 1_000_000  # in one document, counting every use of an alias in full
_DEEPEST = 16
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_BINARY = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")
_STRAY = re.compile("[\x7f-\x9f\ufffe\uffff]")  # what bytes of a legacy code page can happen to decode to
_SPACING = re.compile("(?:^|(?<=[:,-]))[ \xa0]+", re.MULTILINE)  # pasted text has no-break spaces there
_VERSION = re.compile(r"(?<![^\r\n])%YAML[: ] *1\.\d")  # OpenCV writes `%YAML:1.0`, which is not YAML
_QUOTED_WINDOWS_PATH = re.compile(r'(?<![^\r\n])((?:image|map): +)"([A-Za-z]:\\[^\\"][^"\r\n]*)"')
_JSON_COMMENT = re.compile(r"^[ \t]*//[^\r\n]*", re.MULTILINE)
_JSON_ESCAPE = re.compile(r"\\\\|(\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2})", re.IGNORECASE)


@dataclass(slots=True)
class Node:
    """A scalar as written (None if it is null), a list or a mapping, and where it stands in the file."""

    value: "str | list[Node] | dict[str, Node] | None"
    line: int
    start: int  # in characters
    end: int
    size: int = 1  # of the whole subtree


def parse(path: Path) -> Node:
    """Read a YAML or JSON file, or raise `InputError`."""
    text = read_text(path, limits.TEXT_FILE_BYTES).rstrip("\x1a\x00")  # old editors' end-of-file marks
    if _BINARY.search(text):
        raise InputError(printable(f"{path}: expected YAML or JSON text, but this is a binary file"))
    with errors_at(path):  # a quick count, before the slow parse
        limits.require_within(max(text.count(","), text.count("\n")), _MOST_VALUES, "values or lines")
    text = _tidied(text)
    try:
        return _Builder(path, text).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(printable(f"{path}:{_syntax_fault(error, text)}")) from None
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(printable(f"{path}: not valid YAML: {str(error).splitlines()[0]}")) from None


def _tidied(text: str) -> str:
    """Return the text without the marks that editors and web pages leave. No line moves."""
    text = _STRAY.sub(UNDECODED, text)
    text = _SPACING.sub(lambda spaces: " " * len(spaces[0]), text)
    text = _VERSION.sub("", text)
    text = _QUOTED_WINDOWS_PATH.sub(lambda m: m[1] + json.dumps(m[2], ensure_ascii=False), text)
    uncommented = _JSON_COMMENT.sub("", text)
    return _json_as_yaml(uncommented) if uncommented.lstrip().startswith("{") else text


def _json_as_yaml(text: str) -> str:
    """Rewrite the two things that JSON allows and PyYAML does not: tabs, and escaped surrogate pairs."""
    return _JSON_ESCAPE.sub(lambda m: json.loads(f'"{m[1]}"') if m[1] else m[0], text.replace("\t", " "))


def _syntax_fault(error: yaml.MarkedYAMLError, text: str) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    source = "".join(text.splitlines()[line : line + 1])
    if "\t" in source[: len(source) - len(source.lstrip())]:
        return f"{line + 1}: YAML does not allow tabs in indentation; use spaces"
    context = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
    return f"{line + 1}: not valid YAML at {source.strip()[:40]!r}: {error.problem}{context}"


def _comparable(node: Node) -> object:
    """Return a value to compare, in which neither place nor spelling counts: `0.05` equals `5e-2`."""
    if isinstance(node.value, list):
        return [_comparable(item) for item in node.value]
    if isinstance(node.value, dict):
        return {key: _comparable(item) for key, item in node.value.items()}
    try:
        return node.value if node.value is None or math.isnan(number := float(node.value)) else number
    except ValueError:
        return node.value


class _Builder:
    """The builder of a tree of `Node` from the YAML parser's events, within the limits on size and depth."""

    def __init__(self, path: Path, text: str) -> None:
        self._path = path
        self._events = yaml.parse(text, _LOADER)
        self._anchors: dict[str, Node] = {}
        self._values = 0

    def document(self) -> Node:
        roots = [self._node(event, ()) for event in self._events if isinstance(event, yaml.NodeEvent)]
        roots = [root for root in roots if root.value is not None]
        if not roots:
            raise InputError(printable(f"{self._path}: the file is empty"))
        if len(roots) > 1:
            raise self._error(roots[1].line, (), "a second document starts here; expected one")
        return roots[0]

    def _node(self, event: Any, keys: tuple[str, ...], depth: int = 0) -> Node:
        line, before = event.start_mark.line + 1, self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(line, keys, f"*{event.anchor} refers to no finished anchor")
            self._count(self._anchors[event.anchor].size, line)
            return self._anchors[event.anchor]
        if depth > _DEEPEST:
            raise self._error(line, keys, f"nested more than {_DEEPEST} deep")
        self._count(1, line)
        node = Node(None, line, event.start_mark.index, event.end_mark.index)
        if isinstance(event, yaml.SequenceStartEvent):
            node.value = [self._node(item, keys, depth + 1) for item in iter(self._next_inside, None)]
        elif isinstance(event, yaml.MappingStartEvent):
            node.value = self._mapping(keys, depth + 1)
        elif event.style or event.value not in ("", "~", "null", "Null", "NULL"):
            node.value = self._text(event, keys)
        node.size = self._values - before
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _mapping(self, keys: tuple[str, ...], depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        lines: dict[str, int] = {}
        inherited: dict[str, Node] = {}
        for event in iter(self._next_inside, None):
            line, key = event.start_mark.line + 1, self._node(event, keys, depth).value
            if isinstance(event, yaml.ScalarEvent):
                key = event.value  # even `null` is a name here
            if not isinstance(key, str):
                raise self._error(line, keys, "expected a name before the colon")
            node = self._node(next(self._events), (*keys, key), depth)
            if key == "<<":
                for source in node.value if isinstance(node.value, list) else [node]:
                    if not isinstance(source.value, dict):
                        raise self._error(line, keys, "<< merges mappings only")
                    inherited = source.value | inherited
            elif key not in entries:
                entries[key], lines[key] = node, line
            else:
                repeat = f"duplicate name '{key}', first used on line {lines[key]}"
                if _comparable(node) != _comparable(entries[key]):
                    raise self._error(line, keys, f"{repeat} with another value")
                warn(self._location(line, keys), f"{repeat} with the same value; it counts once")
        return inherited | entries

    def _next_inside(self) -> Any:
        event = next(self._events)
        return None if isinstance(event, yaml.CollectionEndEvent) else event

    def _text(self, event: Any, keys: tuple[str, ...]) -> str:
        # Comments may be in any code page; guessing that of a name would misspell it silently.
        if UNDECODED in event.value:
            cause = f"'{event.value[:40]}' is not Unicode text; save the file as UTF-8"
            raise self._error(event.start_mark.line + 1, keys, cause)
        return event.value

    def _count(self, values: int, line: int) -> None:
        self._values += values
        if self._values > _MOST_VALUES:
            cause = f"the values, with aliases expanded, exceed the limit of {_MOST_VALUES:,}"
            raise LimitError(str(self._error(line, (), cause)))

    def _error(self, line: int, keys: tuple[str, ...], cause: str) -> InputError:
        return InputError(printable(f"{self._location(line, keys)}: {cause}"))

    def _location(self, line: int, keys: tuple[str, ...]) -> str:
        return f"{self._path}:{line}" + (f": {'.'.join(keys)}" if keys else "")
