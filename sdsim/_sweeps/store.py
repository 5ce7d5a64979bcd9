"""The rows of a sweep, saved as they finish in an SQLite file (docs/sweeps.md)."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sdsim._base.errors import InputError
from sdsim._base.types import Json
from sdsim._output.files import cannot_write

FORMAT_VERSION = 1
_APPLICATION = int.from_bytes(b"sdsm")
_START_AGAIN = "Choose another out, or start again with overwrite."


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database

    def __len__(self) -> int:
        """Rows are saved in order, so this is also the index of the next scenario."""
        return self.database.execute("SELECT count(*) FROM rows").fetchone()[0]

    def add(self, index: int, row: Json) -> None:
        self.database.execute(
            "INSERT INTO rows VALUES (?, ?)", (index, json.dumps(row, default=str))
        )

    def __iter__(self) -> Iterator[Json]:
        for (row,) in self.database.execute("SELECT row FROM rows ORDER BY scenario"):
            try:
                yield json.loads(row)
            except (TypeError, ValueError):
                raise sqlite3.DatabaseError("a row cannot be read") from None

    @property
    def exported(self) -> str | None:
        """The digest of the table as it was last written. An earlier release kept none."""
        self.database.execute("CREATE TABLE IF NOT EXISTS exported (digest TEXT NOT NULL)")
        return (self.database.execute("SELECT digest FROM exported").fetchone() or [None])[0]

    def record_export(self, digest: str) -> None:
        self.database.execute("CREATE TABLE IF NOT EXISTS exported (digest TEXT NOT NULL)")
        self.database.execute("REPLACE INTO exported (rowid, digest) VALUES (1, ?)", (digest,))


def _refuse_unrecorded(table: Path, overwrite: bool) -> None:
    if table.exists() and not overwrite:
        raise InputError(f"{table} exists, and no sweep is recorded beside it. {_START_AGAIN}")


def _begin(database: sqlite3.Connection, path: Path, fingerprint: str, overwrite: bool) -> None:
    def pragma(name: str) -> Any:
        return database.execute(f"PRAGMA {name}").fetchone()[0]

    # The lock keeps a second sweep out; the log makes each row safe without waiting for the disk.
    pragma("locking_mode = EXCLUSIVE")
    if pragma("schema_version") and pragma("application_id") != _APPLICATION:
        raise InputError(f"{path} is not the record of a sweep. Move it, or choose another out.")
    if not pragma("schema_version"):  # as a full disk leaves it
        _refuse_unrecorded(path.with_suffix(""), overwrite)
    elif not overwrite and path.stat().st_size % pragma("page_size"):
        raise sqlite3.DatabaseError("it is cut off")
    pragma("journal_mode = WAL")
    database.execute("PRAGMA synchronous = NORMAL")
    if overwrite or not pragma("schema_version"):
        database.executescript(f"""
            BEGIN;
            DROP TABLE IF EXISTS grid;
            DROP TABLE IF EXISTS rows;
            CREATE TABLE grid (fingerprint TEXT NOT NULL);
            CREATE TABLE rows (scenario INTEGER PRIMARY KEY, row TEXT NOT NULL);
            INSERT INTO grid VALUES ('{fingerprint}');
            PRAGMA application_id = {_APPLICATION};
            PRAGMA user_version = {FORMAT_VERSION};
            COMMIT;
        """)
    if pragma("user_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format {pragma('user_version')}, from a later sdsim. Upgrade sdsim."
        )
    if database.execute("SELECT fingerprint FROM grid").fetchone() != (fingerprint,):
        raise InputError(
            f"{path} holds the rows of another grid, rule, engine, nsims or seed. {_START_AGAIN}"
        )


@contextlib.contextmanager
def opened(table: Path, fingerprint: str, overwrite: bool) -> Iterator[Store]:
    """The store beside this table."""
    path = table.with_name(table.name + ".sweep")
    if not path.exists():
        _refuse_unrecorded(table, overwrite)
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=1, isolation_level=None)) as database:
            _begin(database, path, fingerprint, overwrite)
            yield Store(database)
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise InputError(
                f"Another sweep is writing {path}. Wait for it, or choose another out."
            ) from None
        if isinstance(error, sqlite3.OperationalError):
            raise cannot_write(path, error) from None
        raise InputError(
            f"{path} is damaged ({error}). Delete it, and start again with overwrite."
        ) from None
