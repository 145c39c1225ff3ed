"""Finds the home that an Airflow process serves."""

import os
import time
from functools import cache, lru_cache
from pathlib import Path
from urllib.parse import urlsplit

from airflow.sdk import Connection, conf
from airflow.sdk.exceptions import AirflowNotFoundException

from exdate.errors import BadInput
from exdate.home import Home

CONNECTION = "exdate"
DESK_PREFIX = "/exdate"


def current_home() -> Home:
    """Return the home that the environment names, or else the home behind the Airflow connection `exdate`.

    This never falls back on the default home, which nobody may have set up.
    """
    if home := Home.named_by_environment():
        return home.require()
    # The connection is read again each minute, because it may be edited and a triggerer runs for months.
    return _of_the_connection(os.getpid(), int(time.monotonic() // 60))


@cache
def desk_path() -> str:
    """Return the desk's URL path, which includes any prefix under which a proxy serves Airflow."""
    return urlsplit(conf.get("api", "base_url", fallback="") or "").path.rstrip("/") + DESK_PREFIX


def is_embedded() -> bool:
    """Whether exdate configured this Airflow, and so may tune and clean it."""
    home, airflow_home = Home.named_by_environment(), os.environ.get("AIRFLOW_HOME")
    return bool(home and airflow_home and home.airflow == Path(airflow_home).expanduser().resolve())


@lru_cache(maxsize=1)
def _of_the_connection(_process: int, _minute: int) -> Home:
    from sqlalchemy import URL

    try:
        connection = Connection.get(CONNECTION)
    except AirflowNotFoundException:
        raise BadInput(
            f"exdate has no home here: add an Airflow connection `{CONNECTION}` to its PostgreSQL database, or "
            "set EXDATE_HOME"
        ) from None
    if not (connection.conn_type or "").startswith("postgres"):
        raise BadInput(
            f"the Airflow connection `{CONNECTION}` is of type {connection.conn_type}, and must be of type postgres"
        )
    options = {
        key: str(value)
        for key, value in connection.extra_dejson.items()
        if key.startswith(("ssl", "options", "host", "target_"))
    }
    # A Unix socket's folder cannot be the host in a URL, so it is passed as an option.
    host, options = (
        (None, options | {"host": str(connection.host)})
        if "/" in (connection.host or "")
        else (connection.host, options)
    )
    url = URL.create(
        "postgresql", connection.login, connection.password, host or None, connection.port, connection.schema, options
    )
    return Home.in_database(url.render_as_string(hide_password=False))


def require_complete(home: Home) -> None:
    """Raise unless the settings are valid and the book has this release's format.

    The inbox and the outbox are not checked here, because the watchdog reports on them.
    """
    from exdate.book.database import reading

    with reading(home):
        home.settings()
