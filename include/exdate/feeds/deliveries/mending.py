"""Repairs a live book whose stored rows are damaged, using the rows of a new delivery.

Storing the same rows again repairs a damaged part, so storing a delivered day repairs that day's parts by itself. The
parts that a step wrote, and those of recognised series, group their rows differently. This module stores the delivered
rows in those groupings too.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import count

from sqlalchemy import Connection

from exdate.book import catalogue, integrity, live, parts, registry, seals, snapshots, tables
from exdate.book.live import Book
from exdate.book.snapshots import Snapshot
from exdate.domain.rulebook import Naming
from exdate.domain.series import Series
from exdate.domain.tables import SERIES, Table
from exdate.feeds.deliveries import market_series
from exdate.feeds.deliveries.recognition import Known, match


def mend(connection: Connection, delivered: Mapping[str, Snapshot], day: date, naming: Naming) -> None:
    """Store the delivered rows again, grouped as in each damaged part of the live books. Equal rows repair the part."""
    owners: dict[str, list[str]] = defaultdict(list)
    tables_of: dict[str, Table] = {}
    for name, book in _books_to_read(connection, live.books_of(connection, delivered)).items():
        for table in integrity.damaged_tables(connection, book):
            for part in {part for side in (book.snapshot, book.expected) for part in side.parts.get(table.name, ())}:
                tables_of[part] = table
                owners[part] += [] if parts.is_intact(connection, part) else [name]
    for part, names in ((part, names) for part, names in owners.items() if names):
        if (table := tables_of[part]) is SERIES:
            rows = snapshots.rows_of_series(
                {name: _recognised(connection, delivered[name], day, naming) for name in names}
            )
        else:
            rows = snapshots.market_rows(connection, table, (delivered[name] for name in names))
        snapshots.store_market_rows(connection, table, rows)


def usable(
    connection: Connection, books: Mapping[str, Book], delivered: Mapping[str, Snapshot], day: date, naming: Naming
) -> tuple[dict[str, Book], dict[str, str]]:
    """Return the live books that a delivery can be compared with, and for each other book the reason why not.

    If no action concerns an underlying, only the ids of its series are needed, so damaged series are rebuilt from the
    catalogue.
    """
    readable, causes, concerned = dict(books), {}, registry.underlyings(connection)
    for damage in seals.damage_in(connection, tables.books, books):
        causes[damage.owner] = f"{damage}. {seals.REMEDY}"
    for name, book in _books_to_read(connection, books).items():
        if name in causes or not (damaged := integrity.damaged_tables(connection, book)):
            continue
        if name in concerned:
            causes[name] = (
                f"the stored {' and '.join(table.name for table in damaged)} of its book of {book.date} are damaged."
                " Deliver that day again, or restore a backup"
            )
        else:
            known = catalogue.last_with_symbols(connection, name, delivered[name].by_symbol.keys())
            current = (series for series in known.values() if not series.has_expired_by(day))
            rebuilt = Snapshot(connection, name).with_series(current)
            readable[name] = replace(book, snapshot=rebuilt, expected=rebuilt)
    return {name: book for name, book in readable.items() if name not in causes}, causes


def _books_to_read(connection: Connection, books: Mapping[str, Book]) -> dict[str, Book]:
    """Cut each book down to what a load reads. If no action concerns the underlying, that is only the series."""
    concerned = registry.underlyings(connection)

    def series_alone(book: Book) -> Book:
        snapshot = replace(book.snapshot, parts={SERIES.name: book.snapshot.parts.get(SERIES.name, ())})
        return replace(book, snapshot=snapshot, expected=snapshot)

    return {name: book if name in concerned else series_alone(book) for name, book in books.items()}


def _recognised(connection: Connection, delivered: Snapshot, day: date, naming: Naming) -> list[Series]:
    """Return the delivered series with the ids and the history that the catalogue has for them."""
    known = catalogue.last_with_symbols(connection, delivered.underlying, delivered.by_symbol.keys())
    listed = [replace(series, is_counted=True) for series in known.values()]
    stated, by_id = market_series.with_status(connection, [delivered]), partial(catalogue.get, connection)
    return match(
        delivered.series, stated, Known(listed, by_id), day, count(catalogue.next_id(connection)), naming
    ).series
