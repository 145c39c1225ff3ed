"""Reaching the database."""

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
    # Or a SQL_ASCII database would answer in bytes.
    "client_encoding": "utf8",
    "application_name": "exdate",
    # A server that vanishes without a word must not be waited for without end.
    "keepalives_idle": 60,
    "keepalives_interval": 10,
}


def parsed_url(text: str) -> URL:
    """Refuse a URL in which a slip has put some of the password into the host or the database, which errors name."""
    url = make_url(text)
    is_file = url.get_backend_name() == "sqlite"
    if not is_file and re.search(r"@|password=", f"{url.host} {url.database}"):
        raise ValueError("the URL's password is out of place")
    return url


def postgresql_url(text: str, variable: str = "EXDATE_DATABASE_URL") -> URL:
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
    """Just before a commit, for those who wait in the triggerer. They count too, since a pooler passes no notice on."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"UPDATE changes SET number = number + 1; NOTIFY {CHANNEL}")


def engine_for(url: URL) -> Engine:
    return _engine(url, os.getpid())


@cache
def _engine(url: URL, _process: int) -> Engine:
    """One engine a process, because a forked worker must not share its parent's connections."""
    # No limit, since one who holds a connection may need a second for the settings or a lock.
    if url.get_backend_name() == "sqlite":
        return create_engine(url, max_overflow=-1, connect_args={"timeout": LOCK_WAIT_SECONDS, "isolation_level": None})
    return create_engine(
        url, max_overflow=-1, pool_pre_ping=True, isolation_level="READ COMMITTED", connect_args=POSTGRESQL_OPTIONS
    )
