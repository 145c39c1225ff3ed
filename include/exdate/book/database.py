"""Connections and transactions. Readers see one moment of the book, and writers take turns."""

import sqlite3
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import (
    URL,
    Connection,
    ReleaseSavepointClause,
    SavepointClause,
    Select,
    Table,
    UpdateBase,
    event,
    inspect,
    or_,
    text,
)
from sqlalchemy.exc import OperationalError

from exdate.errors import BadInput
from exdate.home import Home
from exdate.home.engines import engine_for, postgresql_url, ring
from exdate.home.files import LOCK_WAIT_SECONDS
from exdate.scratch import temporary_folder

Made = TypeVar("Made")
SCHEMA = "0009"
_WRITER_LOCK = int.from_bytes(b"exdate")
_HOLDER = (
    "SELECT pid, extract(epoch FROM now() - xact_start) AS seconds FROM pg_locks JOIN pg_stat_activity USING (pid)"
    " WHERE locktype = 'advisory' AND granted AND (classid::bigint << 32 | objid::bigint) = :key"
    " AND datname = current_database() ORDER BY xact_start"
)


class _Transaction:
    """The caches, the scratch folder and the deferred work of one transaction."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self.remembered: dict[str, dict[Any, Any]] = defaultdict(dict)
        # Cached results, grouped by the tables that they were read from. An empty tuple stands for all tables.
        self.answers: dict[tuple[Table, ...], dict[Hashable, Any]] = defaultdict(dict)
        self.last_work: list[Callable[[], None]] = []

    def forget_answers(self, _: Connection, statement: object, *__: object) -> None:
        """Drop the cached results that a statement may have made stale.

        A statement that is not recognised, such as a rollback, may have changed any table.
        """
        if isinstance(statement, Select | SavepointClause | ReleaseSavepointClause):
            return
        for tables, answers in self.answers.items():
            if not (tables and isinstance(statement, UpdateBase)) or statement.table in tables:
                answers.clear()

    @cached_property
    def scratch_folder(self) -> Path:
        return self._stack.enter_context(temporary_folder())


@contextmanager
def reading(home: Home) -> Iterator[Connection]:
    """Open a transaction for reading, which sees the book as it is at one moment."""
    with _connect(home) as connection, ExitStack() as stack:
        if connection.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")
        else:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        _require_schema(connection)
        yield connection.execution_options(exdate=_Transaction(stack))


@contextmanager
def writing(home: Home, only: Collection[str] | None = None) -> Iterator[Connection]:
    """Open a transaction for writing, once the writers' lock is free.

    It commits unless the block raises. With `only`, PostgreSQL locks just those underlyings, so that work on other
    underlyings can go on.
    """
    with _only_writer(home, only) as connection, ExitStack() as stack:
        _require_schema(connection)
        yield _begun(connection, stack)
        if connection.in_transaction():
            for work in _transaction(connection).last_work:
                work()
            with home.store.fenced(connection):
                ring(connection)


def _begun(connection: Connection, stack: ExitStack) -> Connection:
    event.listen(connection, "after_execute", (transaction := _Transaction(stack)).forget_answers)
    return connection.execution_options(exdate=transaction)


def scratch_folder(connection: Connection) -> Path:
    """Return the temporary folder in which DuckDB finds the parts that this transaction reads and writes."""
    return _transaction(connection).scratch_folder


def before_commit(connection: Connection, work: Callable[[], None]) -> None:
    """Have `work` run at the end of this transaction, just before it commits."""
    _transaction(connection).last_work.append(work)


def remembered(connection: Connection, name: str) -> dict[Any, Any]:
    """Return the dictionary of that name, which lasts as long as the transaction."""
    return _transaction(connection).remembered[name]


def until_written(connection: Connection, key: Hashable, make: Callable[[], Made], *read_from: Table) -> Made:
    """Return the result of `make`, cached under `key` until this transaction writes to a table in `read_from`.

    If no table is named, any write drops the result.
    """
    made: dict[Hashable, Made] = _transaction(connection).answers[read_from]
    if key not in made:
        made[key] = make()
    return made[key]


def upsert(connection: Connection, table: Table) -> Any:
    """Return an INSERT that supports ON CONFLICT, which SQLite and PostgreSQL spell alike."""
    return import_module(f"sqlalchemy.dialects.{connection.dialect.name}").insert(table)


def store_by_hash(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Store rows whose key is a hash of their content. A stored row that differs is damaged, and is replaced."""
    if rows:
        adding = upsert(connection, table)
        right = {column.name: adding.excluded[column.name] for column in table.c if not column.primary_key}
        differs = or_(*(table.c[name].is_distinct_from(value) for name, value in right.items()))
        connection.execute(
            adding.on_conflict_do_update(index_elements=table.primary_key, set_=right, where=differs), rows
        )


def _transaction(connection: Connection) -> _Transaction:
    transaction: _Transaction = connection.get_execution_options()["exdate"]
    return transaction


@contextmanager
def imagining(home: Home) -> Iterator[Connection]:
    """Open a writing transaction that is always rolled back, to see what a change would do."""
    with writing(home) as connection:
        try:
            yield connection
        finally:
            connection.rollback()


def migrate(home: Home, then: Callable[[Connection], None]) -> None:
    """Upgrade the database to the current schema. If it had an older schema, `then` runs in the same transaction."""
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    with _only_writer(home) as connection, ExitStack() as stack:
        _require_unicode(connection)
        old_schema = _schema_of(connection)
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
        try:
            command.upgrade(config, "head")
        except CommandError as error:
            raise BadInput(f"the database belongs to a newer exdate, or to another program: {error}") from None
        if old_schema not in (None, SCHEMA):
            then(_begun(connection, stack))


def url_of(home: Home) -> URL:
    if home.database_url is None:
        return URL.create("sqlite", database=str(home.book_file))
    return postgresql_url(home.database_url, "EXDATE_HOME" if home.is_in_database else "EXDATE_DATABASE_URL")


@contextmanager
def _only_writer(home: Home, only: Collection[str] | None = None) -> Iterator[Connection]:
    with _connect(home) as connection:
        if connection.dialect.name == "sqlite":
            _await_sqlites_lock(connection)
        else:
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s'")
            lock = "pg_advisory_xact_lock" if only is None else "pg_advisory_xact_lock_shared"
            connection.execute(text(f"SELECT {lock}(:key)"), {"key": _WRITER_LOCK})
            for key in sorted({zlib.crc32(name.encode()) for name in only or ()}):
                connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _WRITER_LOCK << 8 ^ key})
        yield connection
        connection.commit()


def _await_sqlites_lock(connection: Connection) -> None:
    """Wait in short turns, because Python cannot handle SIGTERM or Ctrl-C while SQLite itself waits."""
    driver, deadline = connection.connection.driver_connection, time.monotonic() + LOCK_WAIT_SECONDS
    assert driver
    driver.execute("PRAGMA busy_timeout = 200")
    try:
        while True:
            try:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                return
            except OperationalError as error:
                is_busy = getattr(error.orig, "sqlite_errorname", "").startswith("SQLITE_BUSY")
                if not is_busy or time.monotonic() > deadline:
                    raise
    finally:
        if not connection.invalidated:
            driver.execute(f"PRAGMA busy_timeout = {LOCK_WAIT_SECONDS * 1000}")


def holder_of_the_lock(home: Home) -> tuple[str, float | None] | None:
    """Return who holds the writers' lock, and for how many seconds if that is known. Return None if it is free."""
    with _connect(home) as connection:
        if connection.dialect.name == "postgresql":
            holder = connection.execute(text(_HOLDER), {"key": _WRITER_LOCK}).first()
            return holder and (f"the PostgreSQL process {holder.pid}", holder.seconds and float(holder.seconds))
    with closing(sqlite3.connect(home.book_file, timeout=1, isolation_level=None)) as probe:
        try:
            probe.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError:
            return f"a process that has {home.book_file} open", None
    return None


def _connect(home: Home) -> Connection:
    connection = engine_for(url_of(home)).connect()
    driver = connection.connection.driver_connection
    if isinstance(driver, sqlite3.Connection) and not connection.info.get("prepared"):
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON", "cache_size = -16000"):
            connection.exec_driver_sql(f"PRAGMA {pragma}")
        connection.info["prepared"] = True
    return connection


def _require_unicode(connection: Connection) -> None:
    """Refuse a new PostgreSQL database whose encoding cannot hold Greek names.

    SQL_ASCII is allowed, because it stores whatever bytes it is given.
    """
    encoding = connection.dialect.name == "postgresql" and connection.scalar(text("SHOW server_encoding"))
    if encoding and encoding not in ("UTF8", "SQL_ASCII") and not inspect(connection).has_table("exdate_version"):
        raise BadInput(f"the database's encoding is {encoding}: create it with ENCODING 'UTF8'")


def _schema_of(connection: Connection) -> str | None:
    if not connection.info.get("migrated"):
        connection.info["migrated"] = inspect(connection).has_table("exdate_version")
    return connection.scalar(text("SELECT version_num FROM exdate_version")) if connection.info["migrated"] else None


def _require_schema(connection: Connection) -> None:
    if (schema := _schema_of(connection)) != SCHEMA:
        state = f"has format {schema}, and this exdate reads {SCHEMA}" if schema else "is not set up"
        raise BadInput(f"the book's database {state}: run `exdate init`")
