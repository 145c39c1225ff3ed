"""From a delivered book's files to a snapshot for each of its underlyings, as it came."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from decimal import Decimal

from sqlalchemy import Connection

from exdate.book import closes, live, parts, snapshots
from exdate.book.database import scratch_folder
from exdate.book.snapshots import Snapshot
from exdate.domain.layout import CLOSES, DEALS, HOLDINGS, ORDERS
from exdate.domain.series import Series
from exdate.feeds.tables.delivered_book import DeliveredBook


def store_snapshots(connection: Connection, book: DeliveredBook, underlyings: Collection[str]) -> dict[str, Snapshot]:
    """For those of them that have no flaw. Raises BadInput for a flaw that is no one underlying's."""
    _require_tables(connection, book, underlyings)
    wanted = set(underlyings)
    stored: dict[str, dict[str, str]] = defaultdict(dict)
    for layout in (layout for layout in HOLDINGS if layout.name in book.tables):
        files = {name: file for name, file in book.split(layout, scratch_folder(connection)).items() if name in wanted}
        for underlying, part in zip(files, parts.store_files(connection, list(files.values())), strict=True):
            stored[underlying][layout.name] = part
    book.flaws.refuse_if_any()
    series: dict[str, list[Series]] = defaultdict(list)
    for listed in book.series:
        series[listed.underlying].append(listed)
    own_closes: dict[str, dict[date, Decimal]] = defaultdict(dict)
    for (ticker, day), close in book.closes.items():
        own_closes[ticker][day] = close
    made = {
        name: replace(
            Snapshot(name, parts=stored[name]).with_series(series[name]),
            closes=own_closes[name],
            without_status=frozenset(listed.symbol for listed in series[name] if listed.symbol in book.without_status),
        )
        for name in sorted(wanted - book.flaws.of_underlyings().keys())
    }
    snapshots.store(connection, *made.values())
    return made


def warnings_about(book: DeliveredBook) -> list[str]:
    absent = (layout.name for layout in (DEALS, ORDERS, CLOSES) if layout in book.absent)
    return [*(f"warning: there is no {name} table, so the book has no {name}" for name in absent), *book.remarks()]


def _require_tables(connection: Connection, book: DeliveredBook, underlyings: Collection[str]) -> None:
    for layout in (layout for layout in (DEALS, ORDERS, CLOSES) if layout in book.absent):
        if layout is CLOSES:
            has_rows = closes.has_any(connection, underlyings)
        else:
            has_rows = any(layout.name in own.snapshot.parts for own in live.books_of(connection, underlyings).values())
        if has_rows:
            book.report_absent(layout, f"the book has {layout.name} for these underlyings")
