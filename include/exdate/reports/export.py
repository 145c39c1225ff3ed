"""The live book as the files that `load` reads, and the postings."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path

from sqlalchemy import ColumnElement, Connection, Table, Text, select, true

from exdate.book import listings
from exdate.book.bulk import stream
from exdate.book.postings import euros
from exdate.book.tables import closes, deals, orders, positions, postings, series
from exdate.domain.layout import CLOSES, DEALS, ORDERS, POSITIONS, SERIES, Layout, as_text_cell
from exdate.domain.numbers import price_text
from exdate.home.files import replacing
from exdate.reports.csv_files import order_price_cell, price_cell, series_terms, write_csv

Rows = Iterator[Sequence[object]]

_text = lru_cache(maxsize=50_000)(as_text_cell)


def export(connection: Connection, folder: Path) -> list[str]:
    files = {layout.name: table_of(connection, layout.name) for layout in (SERIES, POSITIONS, DEALS, ORDERS)}
    files |= {
        CLOSES.name: (CLOSES.header, _closes(connection)),
        "postings": (["date", "account", "symbol", "amount", "reason"], _postings(connection)),
    }
    # No file takes its place until all are written.
    with ExitStack() as stack:
        for name, (header, rows) in files.items():
            write_csv(stack.enter_context(replacing(folder / f"{name}.csv")), header, rows)
    return [f"{name}.csv" for name in files]


def table_of(connection: Connection, name: str, underlying: str | None = None) -> tuple[list[str], Rows]:
    """The header and the rows of series, positions, deals or orders, for one underlying or for all."""

    def own(table: Table) -> ColumnElement[bool]:
        return true() if underlying is None else table.c.underlying == underlying

    if name == SERIES.name:
        return SERIES.header, _series(connection, own(series))
    symbols = {
        key: _text(symbol)
        for key, symbol in connection.execute(select(series.c.id, series.c.symbol).where(own(series)))
    }
    if name == POSITIONS.name:
        return POSITIONS.header, _positions(connection, symbols, own(positions))
    table, layout = (deals, DEALS) if name == DEALS.name else (orders, ORDERS)
    return layout.header, _trades(connection, table, layout, symbols, own(table))


def _series(connection: Connection, where: ColumnElement[bool]) -> Rows:
    for one in listings.live(connection, where):
        yield _text(one.symbol), one.underlying, *series_terms(one), one.open_interest, one.status


def _positions(connection: Connection, symbols: dict[int, str], where: ColumnElement[bool]) -> Rows:
    # By symbol, since a series' id depends on the order in which actions ran.
    query = select(positions).outerjoin(series, series.c.id == positions.c.series_id)
    query = query.where(where).order_by(positions.c.underlying, positions.c.account, series.c.symbol)
    for _, account, series_id, long, short in stream(connection, query):
        yield _text(account), symbols.get(series_id), long, short


def _trades(
    connection: Connection, table: Table, layout: Layout, symbols: dict[int, str], where: ColumnElement[bool]
) -> Rows:
    key, *_, last = layout.header
    own, written = table.c, order_price_cell if table is orders else price_cell
    query = select(own[key], own.account, own.series_id, own.side, own.quantity, own.price, own[last].cast(Text))
    for name, account, series_id, side, quantity, price, end in stream(
        connection, query.where(where).order_by(*table.primary_key)
    ):
        yield as_text_cell(name), _text(account), symbols.get(series_id), side, quantity, written(price), end


def _closes(connection: Connection) -> Rows:
    for underlying, day, close in stream(connection, select(closes).order_by(*closes.primary_key)):
        yield underlying, day, price_text(close)


def _postings(connection: Connection) -> Rows:
    own = postings.c
    for row in connection.execute(select(postings).order_by(own.date, own.symbol, own.account, own.entry_id)):
        yield row.date, _text(row.account), _text(row.symbol), euros(row.cents), row.reason
