"""Parsing a table of poses, as people type it and spreadsheets save it, into the tree that YAML gives."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bap_certifier import limits
from bap_certifier.errors import InputError
from bap_certifier.files.disk import UNDECODED, errors_at, printable, read_text, warn
from bap_certifier.files.document import Node
from bap_certifier.files.fields import Field
from bap_certifier.files.pose_keys import UNITS, pose_key

_DELIMITERS = "\t;|, "  # a comma may be a decimal one, and a space part of a name, so they come last
_MOST_LINES = 100_000
_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}]?([.,]?\d[\d.,]*(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+\N{MINUS SIGN}]?\d*,\d+(e[-+]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[-+\N{MINUS SIGN}]?[1-9]\d{0,2},\d{3}")
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|average|mean):?", re.IGNORECASE)
_NO_ROW = re.compile(r'"?sep=|```', re.IGNORECASE)  # Excel's first line, and the fence round pasted text
_GROUPED = re.compile(r"[-+]?\d{1,3}((,\d{3})+\.|([. '\u202f]\d{3})+,|([ '\u202f]\d{3})+\.)\d+")
_TEXT_PARTS = (None, "name", "label", "noun", "id", "frame", "position")
_ADD_A_HEADER = "add a header such as name,x,y,yaw"


class _Row(NamedTuple):
    """One row of a table: its line, and its cells without the empty ones at its end."""

    line: int
    cells: list[str]

    @property
    def is_header(self) -> bool:
        """Whether the row names an x and a y."""
        return {"x", "y"} <= {pose_key(cell).part for cell in self.cells} and not self.is_data

    @property
    def is_data(self) -> bool:
        """Whether the row has two numbers or more."""
        return sum(bool(_NUMERIC.fullmatch(cell)) for cell in self.cells) >= 2

    @property
    def is_comment(self) -> bool:
        """Whether the row begins with `#`."""
        return self.cells[0].startswith("#")


def read_table(path: Path) -> Field:
    """Return a table as a list with one pose for each row, or raise `InputError`."""
    text = read_text(path, limits.TEXT_FILE_BYTES).rstrip("\x1a\x00")  # old editors' end-of-file marks
    with errors_at(path):
        if re.search("[\x00-\x08]", text):
            raise InputError("expected a table as text, but this is a binary file; save it as CSV")
        limits.require_within(max(text.count("\n"), text.count("\r")), _MOST_LINES, "lines")
    return Field(path, "", Node(_Table(path, text).poses(), 1, 0, 0))


class _Table:
    """The rows of a file, split by the first delimiter that gives a header or, failing that, numbers."""

    def __init__(self, path: Path, text: str) -> None:
        self._path = path
        self._lines = list(io.StringIO(text.replace("\xa0", " "), newline=None))
        self._delimiter = self._find_delimiter()

    def poses(self) -> list[Node]:
        rows = list(self._rows(self._delimiter))
        header = _header(rows)
        for row in rows:
            if row.is_comment and row.is_data and not row.cells[0].startswith("# "):
                warn(f"{self._path}:{row.line}", "this row begins with #, so it is skipped as a comment")
        rows = [row for row in rows if not row.is_comment and (header is None or row.line > header.line)]
        if len(rows) > 1 and _SUMMARY.fullmatch(title := next(filter(None, rows[-1].cells))):
            raise self._error(
                rows[-1].line, f"'{title}' looks like a summary and no pose; delete or rename the row"
            )
        if header is not None:
            return self._titled(header, rows)
        if not rows:
            raise InputError(printable(f"{self._path}: the file is empty"))
        return self._untitled(rows)

    def _find_delimiter(self) -> str:
        for delimiter in _DELIMITERS:
            if _header(self._rows(delimiter, strict=False)):
                return delimiter
        for delimiter in _DELIMITERS:
            if any(row.is_data and not row.is_comment for row in self._rows(delimiter, strict=False)):
                return delimiter
        return ","

    def _rows(self, delimiter: str, *, strict: bool = True) -> Iterator[_Row]:
        """Yield the rows that are not empty. Without `strict` this is a trial, which ends at a fault."""
        lines = [line.replace("\t", " ").strip() for line in self._lines] if delimiter == " " else self._lines
        reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
        try:
            for raw in reader:
                cells = [cell.strip() for cell in raw]
                if strict and any(re.search(rf"\n.*\d *{re.escape(delimiter)} *-?\d", each) for each in raw):
                    raise self._error(line, "a quotation mark is not closed")
                while cells and not cells[-1]:
                    cells.pop()
                if cells and not _NO_ROW.match(self._lines[line - 1]):
                    yield _Row(line, cells)
                line = reader.line_num + 1
        except csv.Error as error:
            if strict:
                raise self._error(line, f"not valid CSV: {error}") from None

    def _titled(self, header: _Row, rows: list[_Row]) -> list[Node]:
        titles = header.cells
        if titles[0] == "#" and self._delimiter == " ":
            titles = titles[1:]
        if rows and all(cell.strip("()[]").lower() in ("", "-", *UNITS) for cell in rows[0].cells):
            units, rows = rows[0].cells + [""] * len(titles), rows[1:]
            titles = [f"{title} {unit}".strip() for title, unit in zip(titles, units, strict=False)]
        known = [title for title in titles if pose_key(title).part]
        for title in known:
            self._require_unicode(header.line, title)
            if known.count(title) > 1:
                raise self._error(
                    header.line, f"two columns are titled '{title}'; a quaternion's are qx to qw"
                )
        rows = [row for row in rows if row.cells != header.cells]
        numeric = {index for index, title in enumerate(titles) if pose_key(title).part not in _TEXT_PARTS}
        poses = []
        for line, cells in self._with_decimal_points(rows, numeric):
            if len(cells) > len(titles):
                hint = "; put quotes round a value that holds a comma" * (self._delimiter == ",")
                raise self._error(
                    line, f"{len(cells)} values, but the header has {len(titles)} columns{hint}"
                )
            entries = {title: cell for title, cell in zip(titles, cells, strict=False) if title and cell}
            for title in entries.keys() & known:
                self._require_unicode(line, entries[title])
            poses.append(Node({title: _node(cell, line) for title, cell in entries.items()}, line, 0, 0))
        return poses

    def _untitled(self, rows: list[_Row]) -> list[Node]:
        while len(rows) > 1 and len(rows[0].cells) == 1 and not re.search(r"\d\W+\d", rows[0].cells[0]):
            warn(f"{self._path}:{rows[0].line}", "this line is skipped as a title")
            rows = rows[1:]
        if not any(map(_NUMERIC.fullmatch, rows[0].cells)):
            found = ", ".join(rows[0].cells)[:80]
            raise self._error(
                rows[0].line, f"expected numbers, or a header with columns x and y, got {found!r}"
            )
        margin = min(next(index for index, cell in enumerate(row.cells) if cell) for row in rows)
        rows = [_Row(line, cells[margin:]) for line, cells in rows]
        # Names fill the first column or the last. Among numbers, a word is a slip and no name.
        first, last = (not any(_NUMERIC.fullmatch(row.cells[end]) for row in rows) for end in (0, -1))
        if not (first or last):
            self._refuse_row_numbers(rows)
        poses = []
        for line, cells in self._with_decimal_points(rows, set(range(max(len(row.cells) for row in rows)))):
            name = cells.pop(0 if first else -1) if first or last else ""
            self._require_unicode(line, name)
            numbers = Node(self._cell_nodes(line, cells), line, 0, 0)
            poses.append(Node({"name": _node(name, line), "pose": numbers}, line, 0, 0) if name else numbers)
        return poses

    def _cell_nodes(self, line: int, cells: list[str]) -> list[Node]:
        """Return cells with their places in the line, by which `Field.numbers` tells a decimal comma."""
        nodes, end = [], 0
        for cell in cells:
            start = max(self._lines[line - 1].find(cell, end), end) if self._delimiter == "," else end + 2
            end = start + len(cell)
            nodes.append(Node(cell, line, start, end))
        return nodes

    def _refuse_row_numbers(self, rows: list[_Row]) -> None:
        """Raise `InputError` if the first of three columns counts the rows."""
        column = [row.cells[0] for row in rows]
        counts = any(column == [str(start + index) for index in range(len(rows))] for start in (0, 1))
        if counts and len(rows) > 1 and all(len(row.cells) == 3 for row in rows):
            cause = "the first column counts the rows, so the columns could be id, x, y or x, y, yaw"
            raise self._error(rows[0].line, f"{cause}; {_ADD_A_HEADER}")

    def _with_decimal_points(self, rows: list[_Row], columns: set[int]) -> list[_Row]:
        """Return the rows with points for the decimal commas in some columns, or raise `InputError`."""
        numbers = [(line, cell) for line, cells in rows for at, cell in enumerate(cells) if at in columns]
        for line, cell in numbers:
            if _GROUPED.fullmatch(cell):
                raise self._error(line, f"'{cell}' has a mark between thousands; save the numbers without it")
        commas = [(line, cell) for line, cell in numbers if _DECIMAL_COMMA.fullmatch(cell)]
        if commas:
            line, cell = commas[0]
            if any("." in each and _NUMERIC.fullmatch(each) for _, each in numbers):
                raise self._error(line, f"'{cell}' has a comma, but other numbers have a point; use one mark")
            if self._delimiter != ";" and all(_THOUSANDS.fullmatch(each) for _, each in commas):
                raise self._error(
                    line, f"the comma in '{cell}' could mark decimals or thousands; use a point"
                )

        def pointed(at: int, cell: str) -> str:
            return cell.replace(",", ".") if at in columns and _DECIMAL_COMMA.fullmatch(cell) else cell

        return [_Row(line, [pointed(at, cell) for at, cell in enumerate(cells)]) for line, cells in rows]

    def _require_unicode(self, line: int, text: str) -> None:
        if UNDECODED in text:
            raise self._error(line, f"'{text[:40]}' is not Unicode text; save the file as CSV UTF-8")

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(printable(f"{self._path}:{line}: {cause}"))


def _header(rows: Iterator[_Row] | list[_Row]) -> _Row | None:
    """Return the last row before the data that names an x and a y. NumPy writes it as a comment."""
    header = None
    for row in rows:
        if row.is_header:
            header = row
        elif row.is_data and not row.is_comment:
            break
    return header


def _node(text: str, line: int) -> Node:
    return Node(text, line, 0, 0)
