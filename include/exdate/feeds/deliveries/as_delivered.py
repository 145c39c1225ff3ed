"""Reads a delivered book's files, and stores its rows once, as they came, with a snapshot for each underlying."""

from collections.abc import Collection
from contextlib import AbstractContextManager
from datetime import date
from functools import partial
from pathlib import Path

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import catalogue, closes, integrity, live, registry, snapshots
from exdate.book.snapshots import Snapshot
from exdate.columnar import among
from exdate.domain.calendar import Calendar
from exdate.domain.rulebook import Naming
from exdate.domain.tables import CASH, CLOSES, DEALS, ORDERS, SERIES, TABLES
from exdate.feeds.deliveries import mending
from exdate.feeds.tables.context import RowsRead
from exdate.feeds.tables.delivered_book import DeliveredBook, open_book
from exdate.home.settings import Settings
from exdate.proofs import cash


def open_folder(
    connection: Connection, settings: Settings, files: Path, day: date, progress: RowsRead | None = None
) -> AbstractContextManager[DeliveredBook]:
    """As the inbox reads a folder, where a flawed row spoils only its own underlying."""

    def live_symbols() -> dict[str, str]:
        rows = snapshots.market_rows(
            connection, SERIES, (own.snapshot for own in integrity.readable_books(connection).values())
        )
        return dict(columnar.stream(f"SELECT symbol, underlying FROM {rows}"))

    sizes = partial(catalogue.fractional_sizes, connection)
    return open_book(files, day, settings, settings.inbox, sizes, progress, live_symbols)


def underlyings_of(connection: Connection, settings: Settings, book: DeliveredBook) -> list[str]:
    """The underlyings that the book speaks for. A whole book also says that those which it lacks have nothing left."""
    if not settings.whole_book:
        return book.underlyings
    # An unfinished action still waits for its underlying's clearing, which comes with the book.
    waiting = registry.underlyings(connection)
    lacking = (
        name
        for name, own in live.all_books(connection).items()
        if (own.date or date.min) <= book.day
        and (own.snapshot.has(SERIES) or (name in waiting and registry.unfinished(connection, name)))
    )
    return sorted({*book.underlyings, *lacking})


def store_snapshots(
    connection: Connection, book: DeliveredBook, underlyings: Collection[str], naming: Naming
) -> dict[str, Snapshot]:
    """For those of them that have no flaw. Raises BadInput for a flaw that is no one underlying's."""
    _require_tables(connection, book, set(underlyings).intersection(book.underlyings))
    book.refuse_if_flawed()
    sound = sorted(set(underlyings) - book.flaws.of_underlyings().keys())
    stored = {
        table.name: snapshots.store_market_rows(connection, table, f"(FROM {rows} WHERE {among('underlying', own)})")
        for table in TABLES
        if (rows := book.rows(table)) and (own := set(sound).intersection(book.underlyings))
    }
    made = {
        name: Snapshot(connection, name, {table: parts[name] for table, parts in stored.items() if name in parts})
        for name in sound
    }
    snapshots.store(connection, *made.values())
    mending.mend(connection, made, book.day, naming)
    return made


def store_cash(connection: Connection, book: DeliveredBook, calendar: Calendar) -> None:
    if rows := book.rows(CASH):
        cash.keep(connection, calendar, book.day, rows, book.rows(SERIES))


def warnings_about(book: DeliveredBook, settings: Settings) -> list[str]:
    """A system whose files the settings name is taken to have no others."""
    absent = (table.name for table in (DEALS, ORDERS, CLOSES) if table in book.absent)
    unexpected = (name for name in absent if name in settings.files or SERIES.name not in settings.files)
    return [*(f"warning: there is no {name} table, so the book has no {name}" for name in unexpected), *book.remarks()]


def _require_tables(connection: Connection, book: DeliveredBook, underlyings: Collection[str]) -> None:
    for table in book.absent:
        if table is CLOSES:
            has_rows = closes.has_any(connection, underlyings)
        else:
            has_rows = any(own.snapshot.has(table) for own in live.books_of(connection, underlyings).values())
        if has_rows:
            book.report_absent(table, f"the book has {table.name} for these underlyings")
