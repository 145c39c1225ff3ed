"""Two workarounds for SQLite's single writer, which Airflow needs when someone uses the UI while tasks run."""

import asyncio
import sqlite3
from collections.abc import Awaitable, Callable
from typing import Any

from airflow import settings
from airflow.configuration import conf
from sqlalchemy import Connection, event


class OneWriteAtATime:
    """Middleware that lets the API server handle only one writing request at a time on SQLite.

    Airflow's audit log writes from the event loop. If another request holds the write lock at that moment, it needs the
    same loop in order to commit, and all of Airflow stands still until the timeout.
    """

    def __init__(self, app: Callable[..., Awaitable[None]]) -> None:
        self._app, self._turn = app, asyncio.Lock()
        lock_before_savepoints()
        self._is_sqlite = conf.get_mandatory_value("database", "sql_alchemy_conn").startswith("sqlite")

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        # The desk may wait for the book while a task holds it, and that task needs the API.
        is_desk = scope.get("path", "").removeprefix(scope.get("root_path", "")).startswith("/exdate/")
        if self._is_sqlite and not is_desk and scope.get("method") in ("POST", "PUT", "PATCH", "DELETE"):
            async with self._turn:
                await self._app(scope, receive, send)
        else:
            await self._app(scope, receive, send)


def lock_before_savepoints() -> None:
    """Make Airflow's SQLite engine take the write lock before each savepoint.

    Creating a backfill reads and then writes inside a savepoint. SQLite fails that write at once if another process has
    written in between. With the lock taken first, the backfill waits instead.
    """
    # A task's process has no engine, and raises when asked for it.
    engine = getattr(settings, "engine", None)
    if engine is not None and engine.dialect.name == "sqlite" and not event.contains(engine, "savepoint", _lock):
        event.listen(engine, "savepoint", _lock)


def _lock(connection: Connection, _name: str | None) -> None:
    driver = connection.connection.driver_connection
    if isinstance(driver, sqlite3.Connection) and not driver.in_transaction:
        driver.execute("BEGIN IMMEDIATE")
