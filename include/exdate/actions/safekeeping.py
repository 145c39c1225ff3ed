"""Checks the home for damage: all at once for `exdate verify`, and a portion on each run of the watchdog."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic

from pydantic import TypeAdapter, ValidationError
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from exdate.book import integrity
from exdate.book.database import reading
from exdate.book.seals import REMEDY
from exdate.domain.problem import Problem
from exdate.errors import cause_of
from exdate.home import Home

_FILE = "scratch/verified.json"
_SHOWN = 20


@dataclass
class Round:
    """The progress of the watchdog's checks. It is stored beside the book, since the watchdog never writes the book."""

    # The table that is being verified, and the last piece of it that has been verified.
    table: str = ""
    after: str | None = None
    # `damaged` has each table's damage as of its last complete check. `found` has the damage so far in the current
    # table.
    damaged: dict[str, list[str]] = field(default_factory=dict)
    found: list[str] = field(default_factory=list)


_ROUNDS = TypeAdapter(Round)


def verify(home: Home, on_table: Callable[[str], None] = lambda _: None) -> list[str]:
    """Check the whole home, and return a sentence for each piece of damage."""
    with reading(home) as connection:
        damaged = {"the database": list(_faults_of_the_file(connection))}
        for table, pieces in integrity.checks(connection).items():
            on_table(table)
            damaged[table] = [line for _, lines in _verified(connection, table, pieces) for line in lines]
    home.store.write(_FILE, _ROUNDS.dump_json(Round(damaged=damaged)))
    return list(dict.fromkeys(line for lines in damaged.values() for line in lines))


def verify_a_share(home: Home, seconds: float) -> None:
    """Continue checking from where the last run stopped, for about `seconds`. A small home is checked whole."""
    state, deadline = _last_round(home), monotonic() + seconds
    with reading(home) as connection:
        checks = integrity.checks(connection)
        tables = list(checks)
        start = tables.index(state.table) if state.table in tables else 0
        for table, following in zip(tables[start:], [*tables[start + 1 :], ""], strict=True):
            for state.after, lines in _verified(connection, table, checks[table], state.after):  # noqa: B020
                state.table, state.found = table, state.found + lines
                if monotonic() > deadline:
                    break
            else:
                state = Round(following, None, state.damaged | {table: state.found})
                continue
            break
    home.store.write(_FILE, _ROUNDS.dump_json(state))


def damage_problems(home: Home) -> Iterator[Problem]:
    """Yield one problem that lists the damage found by the latest checks, if they found any."""
    state = _last_round(home)
    if lines := list(dict.fromkeys(line for of_table in (*state.damaged.values(), state.found) for line in of_table)):
        more = [f"and {len(lines) - _SHOWN:,} more"] * (len(lines) > _SHOWN)
        message = "\n  ".join(["the book is damaged:", *lines[:_SHOWN], *more])
        yield Problem(
            f"damaged {min(lines)} {len(lines)}", "damaged book", None, f"{message}\nKeep your backups. {REMEDY}"
        )


def _verified(
    connection: Connection, table: str, pieces: Callable[[], Iterator[integrity.Piece]], after: str | None = None
) -> Iterator[tuple[str, list[str]]]:
    """Check a table's pieces that sort after `after`, and yield each piece's name with its damage.

    A table that SQLite cannot read at all is reported as damage, so that the other tables are still checked.
    """
    name = after or ""
    try:
        for name, check in (piece for piece in pieces() if after is None or piece[0] > after):
            yield name, list(map(str, check()))
    except DBAPIError as error:
        if connection.dialect.name != "sqlite":
            raise
        yield name, [f"the table {table} cannot be read: {cause_of(error)[:200]}"]


def _faults_of_the_file(connection: Connection) -> Iterator[str]:
    """Yield the faults that SQLite's own integrity check finds, such as an index that disagrees with its table."""
    if connection.dialect.name == "sqlite":
        faults = connection.exec_driver_sql("PRAGMA integrity_check").scalars()
        yield from (f"the database file is damaged: {fault}" for fault in faults if fault != "ok")


def _last_round(home: Home) -> Round:
    with suppress(ValidationError):
        return _ROUNDS.validate_json(home.store.read(_FILE) or "{}")
    return Round()
