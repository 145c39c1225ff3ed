"""Exports the book as CSV files that `exdate load` can read, together with the postings."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from datetime import date, tzinfo
from functools import cache
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import Connection, select

from exdate import columnar
from exdate.book import closes, journal, live, registry, seals, snapshots, tables
from exdate.book.postings import from_cents
from exdate.book.snapshots import Snapshot
from exdate.book.tables import postings
from exdate.columnar import amount
from exdate.domain.numbers import price_text
from exdate.domain.symbols import MODIFIER_LETTERS
from exdate.domain.tables import BY_NAME, CLOSES, FORMULA, HOLDINGS, NAMES, ORDERS, SERIES, Table, as_text_cell
from exdate.home.files import replacing
from exdate.reports.csv_files import ORDER_PRICE, PRICE, copy_csv, write_csv

CsvRows = Iterator[Sequence[object]]
POSTINGS = ("date", "account", "symbol", "amount", "reason", "posting_id", "action", "currency")
# True for a series whose symbol looks adjusted, but whose modifier no delivered book has stated. The modifier is
# exported empty, because a 0 would be loaded again as a fact.
_IS_UNKNOWN = rf"is_counted AND modifier = 0 AND regexp_matches(symbol, '[{MODIFIER_LETTERS}]$|\.[1-9]$')"


class Period(NamedTuple):
    """The days whose postings are exported."""

    first: date = date.min
    last: date = date.max
    # If this is set, postings are chosen by the day of their publication in this time zone, and not by their own date.
    published_in: tzinfo | None = None


def export(connection: Connection, folder: Path, day: date | None = None, period: Period | None = None) -> list[str]:
    """Write the live book, or the book as it was at the end of `day`. Return the names of the files."""
    for stored in (tables.books, tables.closes, tables.postings, *([tables.editions] if day else [])):
        seals.require(connection, stored, seals.owners_in(connection, stored))
    books = live.as_it_was(connection, day) if day else [book.snapshot for book in live.all_books(connection).values()]
    names, last = [SERIES.name, *(table.name for table in HOLDINGS), CLOSES.name, "postings"], day or date.max
    # No file is replaced until all the new files have been written.
    with ExitStack() as stack:
        drafts = {name: stack.enter_context(replacing(folder / f"{name}.csv")) for name in names}
        for table in (SERIES, *HOLDINGS):
            copy_csv(drafts[table.name], _cells(connection, table, books))
        known = closes.everything(connection).items()
        priced = ((ticker, on, price_text(close)) for (ticker, on), close in known if on <= last)
        write_csv(drafts[CLOSES.name], CLOSES.header, priced)
        write_csv(drafts["postings"], POSTINGS, _postings(connection, last, period))
    return [f"{name}.csv" for name in names]


def table_of(connection: Connection, name: str, underlying: str) -> tuple[list[str], CsvRows]:
    """Return the header and the rows of one underlying's series, positions, deals or orders."""
    table, books = BY_NAME[name], [live.snapshot_of(connection, underlying)]
    return table.header, columnar.stream(_cells(connection, table, books))


def _cells(connection: Connection, table: Table, books: Sequence[Snapshot]) -> str:
    """Return a DuckDB query for the table's rows as they are exported."""
    cells = {name: name for name in table.header}
    for name in (column.name for column in table.columns if column.holds in NAMES):
        # As in `as_text_cell`, an apostrophe keeps a spreadsheet from reading a name as a formula.
        cells[name] = f"if(regexp_matches({name}, {columnar.quoted('^' + FORMULA.pattern)}), '''' || {name}, {name})"
    if table is SERIES:
        cells |= {name: amount(name, 4) for name in ("strike", "fixing_price")}
        cells |= {"contract_size": amount("contract_size"), "modifier": f"if({_IS_UNKNOWN}, NULL, modifier)"}
    elif "price" in cells:
        cells["price"] = ORDER_PRICE if table is ORDERS else PRICE
    named = ", ".join(f"{cell} AS {name}" for name, cell in cells.items())
    order = ", ".join(f"own.{name}" for name in (table.key if table is SERIES else ("underlying", *table.key)))
    return f"SELECT {named} FROM {snapshots.market_rows(connection, table, books)} own ORDER BY {order}"


def _postings(connection: Connection, until: date, period: Period | None) -> CsvRows:
    """Yield the rows of postings.csv. A period is meant for the ledger, so it includes only published postings."""
    columns, entries = postings.c, {entry.id: entry for entry in journal.entries(connection)}
    currency = cache(lambda entry_id: registry.terms_of(connection, entries[entry_id]).rules.currency)
    query = (
        select(postings)
        .where(columns.date <= until)
        .order_by(columns.date, columns.symbol, columns.account, columns.entry_id)
    )
    for row in connection.execute(query).all():
        entry = entries[row.entry_id]
        if period:
            published = entry.published_at and entry.published_at.astimezone(period.published_in).date()
            if not (published and period.first <= (published if period.published_in else row.date) <= period.last):
                continue
        # The posting's id is made from the entry's number, which stays the same through an upgrade or a restore.
        name = hashlib.sha256(ascii((entry.action_id, entry.number, row.account, row.symbol)).encode()).hexdigest()
        cells = as_text_cell(row.account), as_text_cell(row.symbol), from_cents(row.cents), row.reason
        yield row.date, *cells, f"P{name[:19].upper()}", entry.action_id, currency(row.entry_id)
