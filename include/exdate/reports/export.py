"""The live book as the files that `load` reads, and the postings."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from sqlalchemy import Connection, select

from exdate import columnar
from exdate.book import closes, live, snapshots
from exdate.book.postings import from_cents
from exdate.book.snapshots import Snapshot
from exdate.book.tables import postings
from exdate.domain.layout import BY_NAME, CLOSES, FORMULA, HOLDINGS, NAMES, ORDERS, SERIES, Layout, as_text_cell
from exdate.domain.numbers import price_text
from exdate.home.files import replacing
from exdate.reports.csv_files import ORDER_PRICE, PRICE, copy_csv, series_terms, write_csv

Rows = Iterator[Sequence[object]]


def export(connection: Connection, folder: Path) -> list[str]:
    books = [book.snapshot for book in live.books_of(connection, live.book_dates(connection)).values()]
    names = [SERIES.name, *(layout.name for layout in HOLDINGS), CLOSES.name, "postings"]
    # No file takes its place until all are written.
    with ExitStack() as stack:
        drafts = {name: stack.enter_context(replacing(folder / f"{name}.csv")) for name in names}
        write_csv(drafts[SERIES.name], SERIES.header, _series(books))
        for layout in HOLDINGS:
            copy_csv(drafts[layout.name], _cells(connection, layout, books))
        priced = ((ticker, day, price_text(close)) for (ticker, day), close in closes.everything(connection).items())
        write_csv(drafts[CLOSES.name], CLOSES.header, priced)
        write_csv(drafts["postings"], ["date", "account", "symbol", "amount", "reason"], _postings(connection))
    return [f"{name}.csv" for name in names]


def table_of(connection: Connection, name: str, underlying: str) -> tuple[list[str], Rows]:
    """The header and the rows of one underlying's series, positions, deals or orders."""
    layout, books = BY_NAME[name], [live.snapshot_of(connection, underlying)]
    return layout.header, _series(books) if layout is SERIES else columnar.stream(_cells(connection, layout, books))


def _series(books: Sequence[Snapshot]) -> Rows:
    for series in sorted((series for book in books for series in book.series), key=lambda series: series.symbol):
        yield as_text_cell(series.symbol), series.underlying, *series_terms(series), series.open_interest, series.status


def _cells(connection: Connection, layout: Layout, books: Sequence[Snapshot]) -> str:
    cells = {name: name for name in layout.header}
    for name in (column.name for column in layout.columns if column.holds in NAMES):
        # As `as_text_cell`.
        cells[name] = f"if(regexp_matches({name}, {columnar.quoted('^' + FORMULA.pattern)}), '''' || {name}, {name})"
    if "price" in cells:
        cells["price"] = ORDER_PRICE if layout is ORDERS else PRICE
    named = ", ".join(f"{cell} AS {name}" for name, cell in cells.items())
    return f"SELECT {named} FROM {snapshots.rows(connection, layout, *books)}"


def _postings(connection: Connection) -> Rows:
    own = postings.c
    for row in connection.execute(select(postings).order_by(own.date, own.symbol, own.account, own.entry_id)):
        yield row.date, as_text_cell(row.account), as_text_cell(row.symbol), from_cents(row.cents), row.reason
