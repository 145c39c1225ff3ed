"""The live book as the files that `load` reads, and the postings."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from sqlalchemy import Connection, select

from exdate import columnar
from exdate.book import closes, live, seals, snapshots, tables
from exdate.book.postings import from_cents
from exdate.book.snapshots import Snapshot
from exdate.book.tables import postings
from exdate.columnar import amount
from exdate.domain.numbers import price_text
from exdate.domain.symbols import MODIFIER_LETTERS
from exdate.domain.tables import BY_NAME, CLOSES, FORMULA, HOLDINGS, NAMES, ORDERS, SERIES, Table, as_text_cell
from exdate.home.files import replacing
from exdate.reports.csv_files import ORDER_PRICE, PRICE, copy_csv, write_csv

Rows = Iterator[Sequence[object]]
# No book has stated this series' modifier, and its symbol looks adjusted. A 0 would be loaded again as a fact.
_IS_UNKNOWN = rf"is_counted AND modifier = 0 AND regexp_matches(symbol, '[{MODIFIER_LETTERS}]$|\.[1-9]$')"


def export(connection: Connection, folder: Path) -> list[str]:
    for stored in (tables.books, tables.closes, tables.postings):
        seals.require(connection, stored, seals.owners_in(connection, stored))
    books = [book.snapshot for book in live.all_books(connection).values()]
    names = [SERIES.name, *(table.name for table in HOLDINGS), CLOSES.name, "postings"]
    # No file takes its place until all are written.
    with ExitStack() as stack:
        drafts = {name: stack.enter_context(replacing(folder / f"{name}.csv")) for name in names}
        for table in (SERIES, *HOLDINGS):
            copy_csv(drafts[table.name], _cells(connection, table, books))
        priced = ((ticker, day, price_text(close)) for (ticker, day), close in closes.everything(connection).items())
        write_csv(drafts[CLOSES.name], CLOSES.header, priced)
        write_csv(drafts["postings"], ["date", "account", "symbol", "amount", "reason"], _postings(connection))
    return [f"{name}.csv" for name in names]


def table_of(connection: Connection, name: str, underlying: str) -> tuple[list[str], Rows]:
    """The header and the rows of one underlying's series, positions, deals or orders."""
    table, books = BY_NAME[name], [live.snapshot_of(connection, underlying)]
    return table.header, columnar.stream(_cells(connection, table, books))


def _cells(connection: Connection, table: Table, books: Sequence[Snapshot]) -> str:
    cells = {name: name for name in table.header}
    for name in (column.name for column in table.columns if column.holds in NAMES):
        # As `as_text_cell`.
        cells[name] = f"if(regexp_matches({name}, {columnar.quoted('^' + FORMULA.pattern)}), '''' || {name}, {name})"
    if table is SERIES:
        cells |= {name: amount(name, 4) for name in ("strike", "fixing_price")}
        cells |= {"contract_size": amount("contract_size"), "modifier": f"if({_IS_UNKNOWN}, NULL, modifier)"}
    elif "price" in cells:
        cells["price"] = ORDER_PRICE if table is ORDERS else PRICE
    named = ", ".join(f"{cell} AS {name}" for name, cell in cells.items())
    order = ", ".join(f"own.{name}" for name in (table.key if table is SERIES else ("underlying", *table.key)))
    return f"SELECT {named} FROM {snapshots.market_rows(connection, table, books)} own ORDER BY {order}"


def _postings(connection: Connection) -> Rows:
    own = postings.c
    for row in connection.execute(select(postings).order_by(own.date, own.symbol, own.account, own.entry_id)):
        yield row.date, as_text_cell(row.account), as_text_cell(row.symbol), from_cents(row.cents), row.reason
