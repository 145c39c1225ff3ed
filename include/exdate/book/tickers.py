"""The changes of ticker that stand in the book. A share's actions, closes and clearings follow it across them."""

from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, select

from exdate.book.database import until_written
from exdate.book.tables import journal
from exdate.domain.timeline import Verb


class Renaming(NamedTuple):
    entry_id: int
    old: str
    new: str
    day: date
    by: str
    book_date: date

    @property
    def last_close(self) -> date:
        """A later one under the old ticker may be its next owner's."""
        return min(self.day, self.book_date)


_ENTRIES = select(
    *(
        journal.c[name]
        for name in ("id", "underlying", "new_underlying", "business_date", "action_id", "book_date", "reverses")
    )
).where(journal.c.new_underlying > "", journal.c.verb == Verb.RENAME)


def renamings(connection: Connection) -> list[Renaming]:
    """Oldest first."""
    rows = until_written(connection, "renamings", lambda: connection.execute(_ENTRIES).all(), journal)
    undone = {row.reverses for row in rows}
    return sorted(Renaming(*row[:-1]) for row in rows if not row.reverses and row.id not in undone)


def of_share(connection: Connection, underlying: str) -> list[Renaming]:
    """The changes that have brought the share to this ticker, newest first."""
    found: list[Renaming] = []
    for renaming in reversed(renamings(connection)):
        if renaming.new == (found[-1].old if found else underlying):
            found.append(renaming)
    return found


def last_days(connection: Connection, underlying: str) -> dict[str, date]:
    """The share's tickers, the present one first, each with the last day on which it was the share's."""
    days = {underlying: date.max}
    for renaming in of_share(connection, underlying):
        days.setdefault(renaming.old, renaming.day)
    return days


def owner(changes: list[Renaming], ticker: str, day: date) -> str:
    """The present ticker of the share that closed under this one on that day."""
    for renaming in changes:
        if renaming.old == ticker and day <= renaming.last_close:
            ticker = renaming.new
    return ticker


def now_called(connection: Connection, underlying: str, since_entry: int) -> str:
    for renaming in renamings(connection):
        if renaming.entry_id > since_entry and renaming.old == underlying:
            underlying = renaming.new
    return underlying
