"""Lets a backfill be created while the scheduler is writing to Airflow's SQLite database.

Airflow reads and then writes inside a savepoint. SQLite fails such a write at once, whatever the timeout, if another
process has written in between. A transaction that takes the write lock first waits its turn instead.
"""

import sqlite3

from sqlalchemy import Connection, Engine, event


def lock_before_savepoints() -> None:
    if not event.contains(Engine, "savepoint", _lock):
        event.listen(Engine, "savepoint", _lock)


def _lock(connection: Connection, _name: str | None) -> None:
    driver = connection.connection.driver_connection
    if isinstance(driver, sqlite3.Connection) and not driver.in_transaction:
        driver.execute("BEGIN IMMEDIATE")
