"""Reads a delivered book's files, and stores its rows once, as they came, with a snapshot for each underlying."""

from collections.abc import Collection
from contextlib import AbstractContextManager
from datetime import date
from functools import partial
from pathlib import Path

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import catalogue, closes, deliveries, integrity, live, registry, snapshots
from exdate.book.snapshots import Snapshot
from exdate.book.states import DeliveryState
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
    """Read and check a folder as the inbox does: a flawed row holds back only the underlying that it belongs to."""

    def live_symbols() -> dict[str, str]:
        rows = snapshots.market_rows(
            connection, SERIES, (book.snapshot for book in integrity.readable_books(connection).values())
        )
        return dict(columnar.stream(f"SELECT symbol, underlying FROM {rows}"))

    sizes = partial(catalogue.fractional_sizes, connection)
    return open_book(files, day, settings, settings.inbox, sizes, progress, live_symbols)


def underlyings_of(connection: Connection, settings: Settings, book: DeliveredBook) -> list[str]:
    """Return the underlyings that a delivered book covers.

    These include some underlyings that it lacks, which then have nothing left. With the setting `whole_book`, that is
    true of any underlying. Without it, it is true only of a share that has no series left and a refused book.
    """
    covered = {*book.underlyings, *_ended_with_a_refused_book(connection, book.day)}
    if settings.whole_book:
        # An unfinished action still waits for its underlying's clearing, which comes with the book.
        waiting = registry.underlyings(connection)
        covered.update(
            name
            for name, live_book in live.all_books(connection).items()
            if (live_book.date or date.min) <= book.day
            and (live_book.snapshot.has(SERIES) or (name in waiting and registry.unfinished(connection, name)))
        )
    return sorted(covered)


def _ended_with_a_refused_book(connection: Connection, day: date) -> set[str]:
    """Return the shares that have no series left, and whose book of a day before `day` was refused.

    A correct book never has such a share again, so only its absence can close its breaks. A folder of the refused
    book's own day does not count, since it may be a correction that has only other shares.
    """
    refused = {
        delivery.underlying
        for delivery in deliveries.held_back(connection)
        if delivery.state is not DeliveryState.WAITING and delivery.date < day
    }
    books = live.books_of(connection, refused)
    return {name for name, book in books.items() if book.date and not book.snapshot.has(SERIES)}


def store_snapshots(
    connection: Connection, book: DeliveredBook, underlyings: Collection[str], naming: Naming
) -> dict[str, Snapshot]:
    """Store the delivered rows, and return a snapshot for each of the underlyings that has no flaw.

    Raises BadInput for a flaw that cannot be put down to any underlying.
    """
    _require_tables(connection, book, set(underlyings).intersection(book.underlyings))
    book.refuse_if_flawed()
    sound = sorted(set(underlyings) - book.flaws.of_underlyings().keys())
    stored = {
        table.name: snapshots.store_market_rows(
            connection, table, f"(FROM {rows} WHERE {among('underlying', delivered)})"
        )
        for table in TABLES
        if (rows := book.rows(table)) and (delivered := set(sound).intersection(book.underlyings))
    }
    made = {
        name: Snapshot(connection, name, {table: parts[name] for table, parts in stored.items() if name in parts})
        for name in sound
    }
    snapshots.store(connection, *made.values())
    mending.mend(connection, made, book.day, naming)
    return made


def store_cash(connection: Connection, book: DeliveredBook, calendar: Calendar) -> None:
    """Store the delivered cash table, if there is one, to be compared with the cash that steps have worked out."""
    if rows := book.rows(CASH):
        cash.keep(connection, calendar, book.day, rows, book.rows(SERIES))


def warnings_about(book: DeliveredBook, settings: Settings) -> list[str]:
    """Return warnings about absent tables, and the remarks on what was skipped or assumed.

    If the settings name the system's series file, only the tables whose files they name are expected.
    """
    absent = (table.name for table in (DEALS, ORDERS, CLOSES) if table in book.absent)
    unexpected = (name for name in absent if name in settings.files or SERIES.name not in settings.files)
    return [*(f"warning: there is no {name} table, so the book has no {name}" for name in unexpected), *book.remarks()]


def _require_tables(connection: Connection, book: DeliveredBook, underlyings: Collection[str]) -> None:
    """Report a flaw for each absent table in which the live book has rows for these underlyings."""
    for table in book.absent:
        if table is CLOSES:
            has_rows = closes.has_any(connection, underlyings)
        else:
            has_rows = any(
                live_book.snapshot.has(table) for live_book in live.books_of(connection, underlyings).values()
            )
        if has_rows:
            book.report_absent(table, f"the book has {table.name} for these underlyings")
