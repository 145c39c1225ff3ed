"""The changes of ticker that are in force. A share's actions, closes and clearings follow it to its new ticker."""

from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection, select

from exdate.book.database import until_written
from exdate.book.tables import journal
from exdate.domain.timeline import Verb


class Renaming(NamedTuple):
    """A change of ticker from `old` to `new` on `day`, made by the action whose id is `by`."""

    entry_id: int
    old: str
    new: str
    day: date
    by: str
    book_date: date

    @property
    def last_close(self) -> date:
        """The last day on which a close under the old ticker is this share's. Later it may be another company's."""
        return min(self.day, self.book_date)


_ENTRIES = select(
    *(
        journal.c[name]
        for name in ("id", "underlying", "new_underlying", "business_date", "action_id", "book_date", "reverses")
    )
).where(journal.c.new_underlying > "", journal.c.verb == Verb.RENAME)


def renamings(connection: Connection) -> list[Renaming]:
    """Return every change of ticker that has not been reversed, oldest first."""
    rows = until_written(connection, "renamings", lambda: connection.execute(_ENTRIES).all(), journal)
    undone = {row.reverses for row in rows}
    return sorted(Renaming(*row[:-1]) for row in rows if not row.reverses and row.id not in undone)


def of_share(connection: Connection, underlying: str) -> list[Renaming]:
    """Return the changes that have brought the share to this ticker, newest first."""
    steps_back: list[Renaming] = []
    for renaming in reversed(renamings(connection)):
        if renaming.new == (steps_back[-1].old if steps_back else underlying):
            steps_back.append(renaming)
    return steps_back


def last_days(connection: Connection, underlying: str) -> dict[str, date]:
    """Return the share's tickers, the present ticker first, each with the last day on which the share had it."""
    days = {underlying: date.max}
    for renaming in of_share(connection, underlying):
        days.setdefault(renaming.old, renaming.day)
    return days


def owner(changes: list[Renaming], ticker: str, day: date) -> str:
    """Return the present ticker of the share that closed under `ticker` on that day."""
    for renaming in changes:
        if renaming.old == ticker and day <= renaming.last_close:
            ticker = renaming.new
    return ticker


def now_called(connection: Connection, underlying: str, since_entry: int) -> str:
    """Return the present ticker of the share that was called `underlying` at the time of that journal entry."""
    for renaming in renamings(connection):
        if renaming.entry_id > since_entry and renaming.old == underlying:
            underlying = renaming.new
    return underlying
