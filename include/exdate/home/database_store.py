"""The home's small files and locks in PostgreSQL, for workers that share no disk."""

import errno
import hashlib
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import DBAPIError, ProgrammingError

from exdate.domain.rulebook import FIRST_RULES
from exdate.errors import BadInput
from exdate.home.engines import engine_for, postgresql_url, ring
from exdate.home.files import LOCK_WAIT_SECONDS
from exdate.home.store import SETTINGS, Store

_IN_FOLDER = "starts_with(name, :prefix) AND substr(name, length(:prefix) + 1) ~ '^[^./][^/]*$' ORDER BY name"


class _Held(threading.local):
    """The locks that the current thread holds."""

    def __init__(self) -> None:
        # Maps a database's URL and a lock's name to the id of the transaction that holds the lock.
        self.locks: dict[tuple[str, str], int] = {}


_held = _Held()


@dataclass(frozen=True)
class DatabaseStore(Store):
    """Keeps the files in the table `home_files`, and uses PostgreSQL's advisory locks."""

    # The URL holds a password, so it is left out of the repr.
    url: str = field(repr=False)

    def read(self, name: str) -> bytes | None:
        return next(
            (bytes(row.content) for row in self._run("SELECT content FROM home_files WHERE name = :name", name=name)),
            None,
        )

    def text(self, name: str, code_page: int = FIRST_RULES.code_page) -> str:
        if (content := self.read(name)) is None:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)
        return content.decode()

    def files_in(self, folder: str) -> dict[str, datetime]:
        rows = self._run(f"SELECT name, written_at FROM home_files WHERE {_IN_FOLDER}", prefix=f"{folder}/")
        return {row.name: row.written_at.replace(tzinfo=UTC) for row in rows}

    def contents(self, folder: str) -> dict[str, bytes]:
        rows = self._run(f"SELECT name, content FROM home_files WHERE {_IN_FOLDER}", prefix=f"{folder}/")
        return {row.name: bytes(row.content) for row in rows}

    def write(self, name: str, content: str | bytes, *, private: bool = False) -> None:
        self._change(
            name,
            "INSERT INTO home_files VALUES (:name, :content, now() AT TIME ZONE 'UTC')"
            " ON CONFLICT (name) DO UPDATE SET content = excluded.content, written_at = excluded.written_at",
            content=content.encode() if isinstance(content, str) else content,
        )

    def delete(self, name: str) -> None:
        self._change(name, "DELETE FROM home_files WHERE name = :name")

    @contextmanager
    def locked(self, name: str) -> Iterator[None]:
        # The lock belongs to a transaction and not to the session, so that it also works through a connection pooler.
        connection, held = self._engine.connect(), _held.locks
        try:
            connection.exec_driver_sql(
                f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s'; SET LOCAL idle_in_transaction_session_timeout = 0"
            )
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _key(name)})
            # An earlier holder may have passed the fence just before it lost the lock. Wait for its work to end.
            with connection.begin_nested() as passing:
                connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _key(f"{name} fence")})
                passing.rollback()
            held[self.url, name] = connection.scalar(text("SELECT txid_current()"))
            yield
        finally:
            held.pop((self.url, name), None)
            with suppress(DBAPIError):
                connection.close()

    @contextmanager
    def fenced(self, connection: Connection | None = None) -> Iterator[None]:
        """Check that this thread still holds its locks, and keep the next holder waiting while the block runs.

        A lock's connection is idle, so the server may end it without notice. If `connection` is given, the next holder
        waits until that connection's transaction ends.
        """
        held = {name: holder for (url, name), holder in _held.locks.items() if url == self.url}
        with self._engine.connect() if held and not connection else nullcontext(connection) as fence:
            for name, holder in held.items():
                assert fence
                fence.execute(text("SELECT pg_advisory_xact_lock_shared(:key)"), {"key": _key(f"{name} fence")})
                if fence.scalar(text("SELECT txid_status(:holder)"), {"holder": holder}) != "in progress":
                    raise ConnectionError(f"the database has ended the lock {name!r}, so this work is left for a retry")
            yield

    @property
    def _engine(self) -> Engine:
        return engine_for(postgresql_url(self.url, "EXDATE_HOME"))

    def _change(self, name: str, statement: str, **values: object) -> None:
        """Write or delete a file. A change to the settings also wakes the waiting triggers."""
        with self._transaction() as connection, self.fenced(connection):
            connection.execute(text(statement), {"name": name, **values})
            if name == SETTINGS:
                ring(connection)

    def _run(self, statement: str, **values: object) -> list[Any]:
        with self._transaction() as connection:
            return list(connection.execute(text(statement), values))

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                yield connection
        except ProgrammingError as error:
            if getattr(error.orig, "sqlstate", None) == "42P01":
                raise BadInput(
                    "the database holds no exdate home: run `exdate init --settings FILE`, with its URL as EXDATE_HOME"
                ) from None
            raise


def _key(name: str) -> int:
    """Turn a lock's name into the 64-bit number that an advisory lock needs."""
    return int.from_bytes(hashlib.sha256(f"exdate {name}".encode()).digest()[:8], signed=True)
