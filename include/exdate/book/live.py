"""Each underlying's live book, which is a pointer to a snapshot.

Every move of the pointer is recorded as an edition, which names the delivery or the journal entry that caused it.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import Connection, func, or_, select, tuple_

from exdate.book import catalogue, journal, seals, snapshots, tables
from exdate.book.deliveries import TAKEN, Delivery
from exdate.book.journal import Entry
from exdate.book.snapshots import Snapshot
from exdate.book.tables import books, editions
from exdate.domain.series import Series
from exdate.domain.spelling import some
from exdate.errors import BadInput


@dataclass(frozen=True)
class Book:
    """An underlying's live snapshot, and the snapshot that its next delivery is expected to match."""

    snapshot: Snapshot
    # What the next book is compared with: the rows that last agreed, carried through the entries since.
    expected: Snapshot
    # The day of the book, or None before the underlying's first book.
    date: date | None
    # The underlying's newest entry when the book was loaded, and the newest entry that a delivered book has confirmed.
    after_entry: int = 0
    agreed_entry: int = 0


@dataclass(frozen=True)
class Edition:
    """A snapshot that was once live. `is_load` is true if a delivery made it live, and false if an entry did."""

    date: date
    snapshot: Snapshot
    is_load: bool


def book_of(connection: Connection, underlying: str) -> Book:
    return books_of(connection, [underlying])[underlying]


def books_of(connection: Connection, underlyings: Collection[str]) -> dict[str, Book]:
    """Return the live book of each underlying. An underlying that has never had a book gets an empty one."""
    rows = connection.execute(select(books).where(books.c.underlying.in_(underlyings))).all()
    kept = snapshots.read(connection, {name for row in rows for name in (row.snapshot, row.expected)})
    stored = {}
    for row in rows:
        sides = (
            kept.get(name) or snapshots.unreadable(connection, row.underlying) for name in (row.snapshot, row.expected)
        )
        stored[row.underlying] = Book(next(sides), next(sides), row.date, row.after_entry, row.agreed_entry)
    new = {name: Snapshot(connection, name) for name in underlyings if name not in stored}
    return {name: stored.get(name) or Book(new[name], new[name], None) for name in underlyings}


def all_books(connection: Connection) -> dict[str, Book]:
    """Return the live book of every underlying that has had a book, by ticker."""
    return books_of(connection, book_dates(connection))


def snapshot_of(connection: Connection, underlying: str) -> Snapshot:
    return book_of(connection, underlying).snapshot


def book_date(connection: Connection, underlying: str) -> date | None:
    return connection.execute(select(books.c.date).where(books.c.underlying == underlying)).scalar()


def book_dates(connection: Connection) -> dict[str, date]:
    """Return the day of the live book of every underlying that has had a book, by ticker."""
    query = select(books.c.underlying, books.c.date).order_by(books.c.underlying)
    return {row.underlying: row.date for row in connection.execute(query)}


def listed(connection: Connection, symbols: Collection[str]) -> list[Series]:
    """Return the live series that have these symbols, on any underlying."""
    owners = books_of(connection, catalogue.underlyings_with(connection, symbols))
    wanted = set(symbols)
    return [series for book in owners.values() for series in book.snapshot.series if series.symbol in wanted]


def load(connection: Connection, placed: Sequence[tuple[Delivery, Book]]) -> None:
    """Make each book live, recording its delivery as the cause."""
    _move(connection, [(book, {"delivery_id": delivery.id}) for delivery, book in placed])


def move(connection: Connection, book: Book, entry: Entry) -> None:
    """Make the book live, recording the journal entry as the cause."""
    _move(connection, [(book, {"entry_id": entry.id})])


def expect(connection: Connection, expected: Snapshot, agreed_entry: int) -> None:
    """Set the snapshot that the underlying's next book is compared with, and the newest entry that is confirmed."""
    snapshots.store(connection, expected)
    pointers = {"underlying": expected.underlying, "expected": expected.hash, "agreed_entry": agreed_entry}
    seals.change(connection, books, "underlying", [pointers])


def unconfirmed(connection: Connection, book: Book) -> list[Entry]:
    """Return the underlying's standing entries that no delivered book has confirmed yet."""
    since = journal.of_underlying(connection, book.snapshot.underlying, book.agreed_entry)
    return [entry for entry in since if entry.stands]


def editions_since(connection: Connection, underlying: str, day: date) -> Iterator[Edition]:
    """Yield the underlying's editions, newest first, back to and including the last edition before `day`.

    Stop early at an edition whose snapshot is no longer kept.
    """
    query = select(editions).filter_by(underlying=underlying)
    last_before = query.where(editions.c.date < day).order_by(editions.c.date.desc(), editions.c.id.desc()).limit(1)
    rows = [*connection.execute(query.where(editions.c.date >= day)), *connection.execute(last_before)]
    for row in sorted(rows, key=lambda row: row.id, reverse=True):
        if not (kept := snapshots.read(connection, [row.snapshot])):
            return
        yield Edition(row.date, kept[row.snapshot], is_load=row.entry_id is None)


def as_it_was(connection: Connection, day: date) -> list[Snapshot]:
    """Return each underlying's book at the end of that day: its last delivery, with the steps made on it by then."""
    entries = tables.journal.c
    in_time = or_(
        editions.c.entry_id.is_(None), editions.c.entry_id.in_(select(entries.id).where(entries.business_date <= day))
    )
    delivered = tables.deliveries.c.state.in_(TAKEN)
    last: dict[str, tuple[date, str | None]] = {}
    # Deliveries are read as well as editions, since a book that came late has no edition. Nor has a book that an early
    # release did not keep.
    for table, counts in ((tables.deliveries, delivered), (editions, in_time)):
        columns = table.c
        days = (
            select(columns.underlying, func.max(columns.date))
            .where(counts, columns.date <= day)
            .group_by(columns.underlying)
        )
        for row in connection.execute(
            select(table).where(counts, tuple_(columns.underlying, columns.date).in_(days)).order_by(columns.id)
        ):
            if row.date >= last.get(row.underlying, (date.min,))[0]:
                last[row.underlying] = row.date, row.snapshot
    if not last:
        raise BadInput(f"there is no book of {day}, or of an earlier day")
    kept = snapshots.read(connection, {name for _, name in last.values() if name})
    if gone := [underlying for underlying, (_, name) in last.items() if name not in kept]:
        raise BadInput(
            f"the book of {day} is no longer kept for {some(gone)}. The setting keep_books_days says how long"
            " books are kept"
        )
    return list(kept.values())


def _move(connection: Connection, moves: Sequence[tuple[Book, Mapping[str, int]]]) -> None:
    if not moves:
        return
    snapshots.store(
        connection,
        *{snapshot.hash: snapshot for book, _ in moves for snapshot in (book.snapshot, book.expected)}.values(),
    )
    history: list[dict[str, Any]] = []
    pointers = {}
    for book, cause in moves:
        edition = {"underlying": book.snapshot.underlying, "date": book.date, "snapshot": book.snapshot.hash}
        history.append(edition | {"entry_id": None, "delivery_id": None} | dict(cause))
        marks = {"expected": book.expected.hash, "after_entry": book.after_entry, "agreed_entry": book.agreed_entry}
        pointers[book.snapshot.underlying] = edition | marks
    seals.add(connection, editions, history)
    known = set(connection.scalars(select(books.c.underlying).where(books.c.underlying.in_(pointers))))
    seals.change(connection, books, "underlying", [row for name, row in pointers.items() if name in known])
    seals.add(connection, books, [row for name, row in pointers.items() if name not in known])
