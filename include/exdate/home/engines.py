"""Parses database URLs, and creates the SQLAlchemy engines for SQLite and PostgreSQL."""

import os
import re
from functools import cache
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, make_url
from sqlalchemy.exc import ArgumentError

from exdate.errors import BadInput
from exdate.home.files import LOCK_WAIT_SECONDS

CHANNEL = "exdate"
POSTGRESQL_OPTIONS: dict[str, Any] = {
    "connect_timeout": 10,
    # Unprepared statements are planned for their values, and one underlying may hold most of a table.
    "prepare_threshold": None,
    # Without this, a SQL_ASCII database would answer in bytes.
    "client_encoding": "utf8",
    "application_name": "exdate",
    # Keepalives stop exdate from waiting forever for a server that has gone without closing the connection.
    "keepalives_idle": 60,
    "keepalives_interval": 10,
}


def parsed_url(text: str) -> URL:
    """Parse a database URL.

    Refuse it if a typo has put part of the password into the host or the database's name, because error messages show
    those two.
    """
    url = make_url(text)
    is_file = url.get_backend_name() == "sqlite"
    if not is_file and re.search(r"@|password=", f"{url.host} {url.database}"):
        raise ValueError("the URL's password is out of place")
    return url


def postgresql_url(text: str, variable: str = "EXDATE_DATABASE_URL") -> URL:
    """Parse a PostgreSQL URL and select its driver. `variable` names the URL's source in the error message."""
    try:
        url = parsed_url(text)
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
        raise BadInput(
            f"{variable}: must look like postgresql://user:password@host:port/database, with %40 for an @ in the"
            " password"
        )
    return url.set(drivername="postgresql+psycopg")


def ring(connection: Connection) -> None:
    """Tell the triggers that wait on PostgreSQL that something has changed. Call this just before a commit.

    It sends a NOTIFY and also adds one to a counter, because a connection pooler passes no notification on.
    """
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"UPDATE changes SET number = number + 1; NOTIFY {CHANNEL}")


def engine_for(url: URL) -> Engine:
    return _engine(url, os.getpid())


@cache
def _engine(url: URL, _process: int) -> Engine:
    """Create one engine for each process, because a forked worker must not share its parent's connections."""
    # The pool has no limit, since a thread that holds a connection may need a second for the settings or a lock.
    if url.get_backend_name() == "sqlite":
        return create_engine(url, max_overflow=-1, connect_args={"timeout": LOCK_WAIT_SECONDS, "isolation_level": None})
    return create_engine(
        url, max_overflow=-1, pool_pre_ping=True, isolation_level="READ COMMITTED", connect_args=POSTGRESQL_OPTIONS
    )
