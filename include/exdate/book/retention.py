"""Deletes the old snapshots that nothing needs any more. The deliveries and editions that named them are kept."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from sqlalchemy import Connection, bindparam, delete, except_, exists, select, union

from exdate.book import breaks, tickers
from exdate.book.deliveries import HELD_BACK
from exdate.book.tables import (
    books,
    deliveries,
    editions,
    journal_snapshots,
    part_digests,
    parts,
    renumberings,
    snapshots,
)
from exdate.domain.registration import Registration
from exdate.domain.tables import TABLES


def let_go(connection: Connection, day: date, kept: timedelta, unfinished: Iterable[Registration]) -> None:
    """Delete the unneeded snapshots from before `day - kept`, and the parts that only they used.

    The caller must hold the lock on the whole book.
    """
    first_kept = day - kept
    if not connection.scalar(select(exists().where(deliveries.c.date < first_kept))):
        return
    old = except_(
        select(snapshots.c.hash),
        *(select(column) for column in (books.c.snapshot, books.c.expected)),
        *(select(journal_snapshots.c[side]) for side in ("before", "after", "expected")),
        *(select(table.c.snapshot).where(table.c.date >= first_kept) for table in (editions, deliveries)),
        select(deliveries.c.snapshot).where(deliveries.c.state.in_(HELD_BACK)),
    )
    unneeded = set(connection.scalars(old))
    # One query for each span, since a single statement cannot hold a condition for every underlying of a market.
    for name, first, last in _spans(connection, kept, unfinished) if unneeded else ():
        for table in (editions, deliveries) if first < first_kept else ():
            needed = select(table.c.snapshot).where(table.c.underlying == name, table.c.date.between(first, last))
            unneeded.difference_update(connection.scalars(needed))
    if rows := [{"unneeded": name} for name in sorted(unneeded)]:
        connection.execute(delete(snapshots).where(snapshots.c.hash == bindparam("unneeded")), rows)
        lists = union(*(select(snapshots.c[table.name]) for table in TABLES), select(renumberings.c.parts))
        unnamed = set(connection.scalars(select(parts.c.hash))).difference(*connection.scalars(lists))
        if rows := [{"unneeded": name} for name in sorted(unnamed)]:
            connection.execute(delete(parts).where(parts.c.hash == bindparam("unneeded")), rows)
            connection.execute(delete(part_digests).where(part_digests.c.part == bindparam("unneeded")), rows)


def _spans(
    connection: Connection, kept: timedelta, unfinished: Iterable[Registration]
) -> Iterator[tuple[str, date, date]]:
    """Yield each underlying, with a first and a last day, whose books an open break or unfinished action may need."""
    since = {
        open_break.underlying: open_break.date
        for open_break in sorted(breaks.still_open(connection), key=lambda opened: opened.date)[::-1]
    }
    yield from ((name, first - kept, date.max) for name, first in since.items())
    for registration in unfinished:
        days = [registration.timeline.last_cum_day, *(step.slot.day for step in registration.timeline.steps)]
        names = {name for share in registration.underlyings for name in tickers.last_days(connection, share)}
        yield from ((name, min(days) - kept, max(days) + kept) for name in names)
