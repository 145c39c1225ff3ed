"""Letting go of the snapshots that nothing needs any more. The deliveries and the editions that named them stay."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from sqlalchemy import ColumnElement, Connection, Table, and_, delete, except_, or_, select

from exdate.book import breaks, tickers
from exdate.book.deliveries import HELD_BACK
from exdate.book.tables import books, deliveries, editions, journal_snapshots, parts, renumberings, snapshots
from exdate.domain.registration import Registration


def let_go(connection: Connection, day: date, kept: timedelta, unfinished: Iterable[Registration]) -> None:
    """Of the books from before `day - kept`. The caller is the only writer."""
    spans = list(_spans(connection, kept, unfinished))

    def is_kept(table: Table) -> ColumnElement[bool]:
        needed = (and_(table.c.underlying == name, table.c.date.between(first, last)) for name, first, last in spans)
        return or_(table.c.date >= day - kept, *needed)

    unneeded = except_(
        select(snapshots.c.hash),
        *(select(column) for column in (books.c.snapshot, books.c.expected)),
        *(select(journal_snapshots.c[side]) for side in ("before", "after", "expected")),
        select(editions.c.snapshot).where(is_kept(editions)),
        select(deliveries.c.snapshot).where(is_kept(deliveries)),
        select(deliveries.c.snapshot).where(deliveries.c.state.in_(HELD_BACK)),
    )
    if connection.execute(delete(snapshots).where(snapshots.c.hash.in_(unneeded))).rowcount:
        named = (select(snapshots.c[name]) for name in ("listing", "positions", "deals", "orders"))
        unnamed = except_(select(parts.c.hash), *named, select(renumberings.c.part))
        connection.execute(delete(parts).where(parts.c.hash.in_(unnamed)))


def _spans(
    connection: Connection, kept: timedelta, unfinished: Iterable[Registration]
) -> Iterator[tuple[str, date, date]]:
    """An underlying's days that an open break or an unfinished action may still ask about."""
    since = {
        found.underlying: found.date
        for found in sorted(breaks.still_open(connection), key=lambda opened: opened.date)[::-1]
    }
    yield from ((name, first - kept, date.max) for name, first in since.items())
    for registration in unfinished:
        days = [registration.timeline.last_cum_day, *(step.slot.day for step in registration.timeline.steps)]
        names = {name for share in registration.underlyings for name in tickers.last_days(connection, share)}
        yield from ((name, min(days) - kept, max(days) + kept) for name in names)
