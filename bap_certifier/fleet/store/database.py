"""The state file as an SQLite database: its tables, its lock, and what is refused."""

import fcntl
import json
import os
import sqlite3
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from bap_certifier.errors import CertifierError, InputError
from bap_certifier.fleet.inputs.jobs import MOST_REMEMBERED

FORMAT_VERSION = 1
MOST_EVENTS = 20_000

_APPLICATION_ID = b"BAPC"
_MAGIC, _ID_AT = b"SQLite format 3\0", 68  # of the file's header
_NOT_OURS = "it is not a state file of bap_certifier, or its header is damaged"
_BUSY_SECONDS = 0.05  # for which a write waits for another program's
_WAL_BYTES = 4 << 20  # to which the write-ahead log is cut back
_KEYED = ("fleet", "robots", "places", "open_jobs")  # one row for each name
_LOGS = {"ended_jobs": MOST_REMEMBERED, "events": MOST_EVENTS}  # and how many rows each keeps

Record: TypeAlias = dict[str, Any]
Rows: TypeAlias = list[tuple[str, Record]]  # each with its name, the oldest first


class StateFile:
    """A state file that is open for writing, and locked against other nodes. A missing one is made.

    Raises:
        InputError: If the file cannot be used. It is then as it was.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        with ExitStack() as stack, refusing(self.path):
            # The kernel frees this lock when its process dies. It is apart from the locks that SQLite takes.
            handle = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)
            stack.callback(os.close, handle)
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError("it is in use by another node") from None
            if not self.path.is_file():
                raise InputError("it is not a regular file")
            if header := os.pread(handle, _ID_AT + len(_APPLICATION_ID), 0):
                if not (header.startswith(_MAGIC) and header[_ID_AT:] == _APPLICATION_ID):
                    raise InputError(_NOT_OURS)
                _check_without_writing(self.path)
            self._connection = stack.enter_context(closing(_open_for_writing(self.path)))
            self._resources = stack.pop_all()

    def read(self) -> dict[str, Rows]:
        """Return the rows of every table."""
        return _read(self._connection)

    def write(self, rows: Mapping[tuple[str, str], Record | None], logs: Mapping[str, Rows]) -> None:
        """Make all of these changes durable, or raise `CertifierError` and make none.

        Args:
            rows: By table and name, the new record, or None to delete the row.
            logs: By table, the rows to append. The oldest make room for them.
        """
        try:
            with self._connection as connection:
                connection.execute("BEGIN IMMEDIATE")
                for (table, name), record in rows.items():
                    if record is None:
                        connection.execute(f"DELETE FROM {table} WHERE name = ?", (name,))
                    else:
                        connection.execute(
                            f"INSERT INTO {table} VALUES (NULL, ?, ?, ?) ON CONFLICT (name) "
                            "DO UPDATE SET record = excluded.record, checksum = excluded.checksum",
                            _columns(name, record),
                        )
                for table, appended in logs.items():
                    self._append(table, appended)
        except (sqlite3.Error, UnicodeError) as error:
            raise CertifierError(f"cannot write the state file {self.path}: {error}") from None

    def close(self) -> None:
        """Close the file, and free it for another node."""
        self._resources.close()

    def _append(self, table: str, rows: Sequence[tuple[str, Record]]) -> None:
        if rows:
            connection = self._connection
            connection.executemany(
                f"INSERT INTO {table} VALUES (NULL, ?, ?, ?)", [_columns(*row) for row in rows]
            )
            connection.execute(
                f"DELETE FROM {table} WHERE id <= (SELECT max(id) FROM {table}) - ?", (_LOGS[table],)
            )


def read_tables(path: Path) -> dict[str, Rows]:
    """Return the rows of every table as of one moment, without writing. Call it within `refusing`."""
    path.stat()  # which says better than SQLite why a file is not there
    real = path.resolve()
    # Without a log beside it the file is at rest, and `immutable` keeps SQLite from making one.
    at_rest = not any(Path(f"{real}-{log}").exists() for log in ("wal", "journal"))
    uri = f"{real.as_uri()}?mode=ro{'&immutable=1' * at_rest}"
    with closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as connection:
        connection.execute("BEGIN")
        return _read(connection)


@contextmanager
def refusing(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong with reading a state file into an `InputError` that names it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"state file {path}: {error}") from None
    except OSError as error:
        raise InputError(f"state file {path}: {error.strerror}") from None
    except (sqlite3.Error, ValueError, TypeError, LookupError) as error:
        code = getattr(error, "sqlite_errorname", "SQLITE_CORRUPT")
        damaged = code.startswith(("SQLITE_CORRUPT", "SQLITE_ERROR"))
        cause = "it is damaged" if damaged else _NOT_OURS if code == "SQLITE_NOTADB" else "it cannot be used"
        raise InputError(f"state file {path}: {cause} ({error})") from None


def _check_without_writing(path: Path) -> None:
    try:
        read_tables(path)
    except sqlite3.OperationalError as error:
        if getattr(error, "sqlite_errorname", "") != "SQLITE_READONLY_ROLLBACK":  # killed as it was made
            raise


def _open_for_writing(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path.resolve(), _BUSY_SECONDS, isolation_level=None, check_same_thread=False)
    try:
        connection.execute("PRAGMA synchronous = FULL")
        if not connection.execute("PRAGMA user_version").fetchone()[0]:
            connection.executescript(_schema())
        # With a write-ahead log no reader holds a write up. Each commit is copied on into the file itself.
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA wal_autocheckpoint = 1")
        connection.execute(f"PRAGMA journal_size_limit = {_WAL_BYTES}")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _schema() -> str:
    tables = "".join(
        f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, name TEXT NOT NULL{' UNIQUE' * (table in _KEYED)}, "
        "record TEXT NOT NULL, checksum INTEGER NOT NULL);"
        for table in (*_KEYED, *_LOGS)
    )
    return (
        f"BEGIN; PRAGMA application_id = {int.from_bytes(_APPLICATION_ID, 'big')};"
        f"PRAGMA user_version = {FORMAT_VERSION}; {tables} COMMIT;"
    )


def _read(connection: sqlite3.Connection) -> dict[str, Rows]:
    def pragma(name: str) -> Any:
        return connection.execute(f"PRAGMA {name}").fetchone()[0]

    if pragma("application_id") != int.from_bytes(_APPLICATION_ID, "big"):
        raise InputError(_NOT_OURS)
    if (version := pragma("user_version")) > FORMAT_VERSION:
        raise InputError(f"it has the newer format {version}, and this release reads format {FORMAT_VERSION}")
    if version < 1:
        raise ValueError(f"there is no format {version}")
    if (verdict := pragma("integrity_check(1)")) != "ok":
        raise ValueError(" ".join(verdict.split()))
    tables: dict[str, Rows] = {table: [] for table in (*_KEYED, *_LOGS)}
    for table, rows in tables.items():
        for name, text, checksum in connection.execute(
            f"SELECT name, record, checksum FROM {table} ORDER BY id"
        ):
            if checksum != _checksum(name, text):
                raise ValueError(f"a row of {table} does not match its checksum")
            rows.append((name, json.loads(text)))
    return tables


def _columns(name: str, record: Record) -> tuple[str, str, int]:
    text = json.dumps(record, separators=(",", ":"), default=float)
    return name, text, _checksum(name, text)


def _checksum(name: str, text: str) -> int:
    return zlib.crc32(f"{name}{text}".encode())
