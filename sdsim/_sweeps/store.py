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
            yield json.loads(row)


def _begin(database: sqlite3.Connection, path: Path, fingerprint: str, overwrite: bool) -> None:
    def pragma(name: str) -> Any:
        return database.execute(f"PRAGMA {name}").fetchone()[0]

    # The lock keeps a second sweep out; the log makes each row safe without waiting for the disk.
    pragma("locking_mode = EXCLUSIVE")
    if pragma("schema_version") and pragma("application_id") != _APPLICATION:
        raise InputError(f"{path} is not the record of a sweep. Move it, or choose another out.")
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
    if table.exists() and not path.exists() and not overwrite:
        raise InputError(f"{table} exists, and no sweep is recorded beside it. {_START_AGAIN}")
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
