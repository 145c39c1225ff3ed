"""Letting go of the snapshots that nothing needs any more. The deliveries and the editions that named them stay."""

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
    """Of the books from before `day - kept`. The caller is the only writer."""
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
    # One at a time, since a statement cannot hold a condition for each of a market's underlyings.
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
