"""A book as it was delivered: its files found, its series and closes in memory, its large tables still to read."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from exdate.domain.layout import CLOSES, DEALS, LAYOUTS, ORDERS, POSITIONS, SERIES, Layout
from exdate.domain.numbers import from_units
from exdate.domain.series import FUTURES_AND_OPTIONS, Product, Series, Status
from exdate.domain.spelling import latin
from exdate.errors import BadInput
from exdate.feeds.tables.cells import SeriesKey
from exdate.feeds.tables.context import BookContext, RowsRead
from exdate.feeds.tables.flaws import Flaws, Owners
from exdate.feeds.tables.labels import may_hold_a_total
from exdate.feeds.tables.large_tables import Files, has_duplicates, split_by_columns, split_by_rows
from exdate.feeds.tables.sheets import DelimitedFile, Sheet
from exdate.feeds.tables.table_reader import TableReader
from exdate.home.house_style import Conventions, DecimalMark, HouseStyle

_DELIMITED = (".csv", ".tsv", ".txt", ".tab")
_WORKBOOK = (".xlsx", ".xlsm")


class DeliveredBook:
    def __init__(
        self,
        source: Path,
        day: date,
        conventions: Conventions,
        style: HouseStyle,
        flaws: Flaws,
        owners: Owners,
        progress: RowsRead,
        stack: ExitStack,
    ) -> None:
        self.source, self.day, self.flaws, self._owners = source, day, flaws, owners
        self._keys: dict[str, SeriesKey] = {}
        real_accounts = cache(lambda: {*style.real_accounts, *self._traders_named_like_totals()})
        context = BookContext(day, conventions, style, flaws, owners, self._marks, real_accounts, self._keys, progress)
        self._context = context
        sheets, causes = find_sheets(source, style, conventions.encoding, stack)
        self.absent = [layout for layout in LAYOUTS if layout.name not in sheets]
        self.tables: dict[str, TableReader] = {}
        for layout in LAYOUTS:
            try:
                if sheet := sheets.get(layout.name):
                    self.tables[layout.name] = TableReader(sheet, layout, context)
            except BadInput as error:
                causes.append(str(error))
        for cause in causes:
            self.flaws.add("", cause)
        for layout in (SERIES, POSITIONS):
            if layout in self.absent:
                self.report_absent(layout, "a book needs one")
        if SERIES.name not in self.tables:
            self.flaws.refuse_if_any()

        # A series' id is its row in the file.
        self.series: list[Series] = []
        self.without_status: set[str] = set()
        self._read_series(self.tables[SERIES.name])
        self.closes = self._read_closes(self.tables[CLOSES.name]) if CLOSES.name in self.tables else {}

    @property
    def underlyings(self) -> list[str]:
        return sorted(self._owners.delivered)

    @property
    def counts(self) -> dict[str, int]:
        return {name: table.count for name, table in self.tables.items()}

    @property
    def closes_of_other_shares(self) -> dict[tuple[str, date], Decimal]:
        """Of those that have no series here, such as an acquirer with no derivatives."""
        return {key: close for key, close in self.closes.items() if key[0] not in self._owners.delivered}

    def split(self, layout: Layout, scratch: Path) -> Files:
        """Read positions, deals or orders into a file for each underlying, below that folder."""
        table, context = self.tables[layout.name], self._context
        context.progress(layout.name, 0, table.sheet.size())
        owners = {series.symbol: series.underlying for series in self.series}
        if (files := split_by_columns(table, owners, context.conventions, scratch)) is None:
            files = split_by_rows(table, scratch)
        context.progress(layout.name, table.count, table.count)
        if has_duplicates(layout, files):
            table.report_duplicates()
        return files

    def remarks(self) -> list[str]:
        """What was skipped or assumed in the tables that have been read."""
        return [line for table in self.tables.values() for line in table.skipped.lines(table.sheet.short_name)]

    def report_absent(self, layout: Layout, why: str) -> None:
        cause = f"there is no {layout.name} table ({layout.name}.csv), and {why}. An empty table keeps its header"
        self.flaws.add(str(self.source), f"{cause}. The setting files.{layout.name} names a system's own file")

    def _read_series(self, table: TableReader) -> None:
        records, cell = list(table.records()), table.header.cell
        for record in records:
            if table.sheet.is_worksheet or len(record) == table.header.width:
                self._owners.learn(cell(record, "symbol"), cell(record, "underlying"))
        rows = [row for batch in table.batches() for row in batch.rows()]
        self._owners.delivered.update(row["underlying"] for _, row in rows)
        for number, row in rows:
            product = Product(row["product"])
            needed = {"expiry": product in FUTURES_AND_OPTIONS, "option_type": product is Product.OPTION}
            for column, needs in (needed | {"strike": needed["option_type"]}).items():
                if needs and row[column] is None:
                    table.report(f"is empty, and product {product} needs it", number, column, [row["underlying"]])
                elif not needs and column != "expiry" and row[column] is not None:
                    table.report(f"must be empty for product {product}", number, column, [row["underlying"]])
            # Only an option can be worth nothing.
            if product is not Product.OPTION and not row["fixing_price"]:
                row["fixing_price"] = None
            if row["status"] is None:
                self.without_status.add(row["symbol"])
            self.series.append(_series(number, row))
        if len({series.symbol for series in self.series}) < len(rows):
            table.report_duplicates()
        if not rows and not self.flaws:
            table.report("holds no series")
        # What refers to a series in a bad row is not a problem of its own.
        if self.flaws:
            symbols = (latin(cell(record, "symbol").strip()) for record in records)
            self._keys.update({symbol: (min(self._owners.of([symbol]), default=symbol), symbol) for symbol in symbols})
        self._keys.update({series.symbol: (series.underlying, series.symbol) for series in self.series})

    def _read_closes(self, table: TableReader) -> dict[tuple[str, date], Decimal]:
        rows = (row for batch in table.batches() for _, row in batch.rows())
        closes = {(row["underlying"], date.fromisoformat(row["date"])): from_units(row["close"]) for row in rows}
        if len(closes) < table.count:
            table.report_duplicates()
        traded = {key: close for key, close in closes.items() if close}
        table.count = len(traded)
        return traded

    def _traders_named_like_totals(self) -> Iterator[str]:
        for table in (self.tables[layout.name] for layout in (DEALS, ORDERS) if layout.name in self.tables):
            for batch in table.sound_batches():
                if may_hold_a_total(batch.columns["account"]):
                    yield from (account for account in set(batch.columns["account"]) if may_hold_a_total([account]))

    def _marks(self) -> set[DecimalMark]:
        small = (self.tables[layout.name] for layout in (SERIES, CLOSES) if layout.name in self.tables)
        return {mark for table in small for mark in table.marks_in_file()}


@contextmanager
def open_book(
    source: Path,
    day: date,
    conventions: Conventions,
    progress: RowsRead | None = None,
    known: Callable[[], Mapping[str, str]] | None = None,
    style: HouseStyle | None = None,
) -> Iterator[DeliveredBook]:
    """With `known`, which gives each live symbol's underlying, a flawed row spoils only its own underlying."""
    flaws, owners = Flaws(by_underlying=known is not None), Owners(known or dict)
    with ExitStack() as stack:
        yield DeliveredBook(
            source, day, conventions, style or HouseStyle(), flaws, owners, progress or (lambda *_: None), stack
        )


def _series(number: int, row: dict[str, Any]) -> Series:
    amounts = {
        name: from_units(row[name]) for name in ("strike", "contract_size", "fixing_price") if row[name] is not None
    }
    typed: dict[str, Any] = {
        "product": Product(row["product"]),
        "status": Status(row["status"] or Status.ACTIVE),
        "expiry": row["expiry"] and date.fromisoformat(row["expiry"]),
    }
    return Series(id=number, **{**row, **amounts, **typed})


def find_sheets(
    source: Path, style: HouseStyle, encoding: str | None, stack: ExitStack
) -> tuple[dict[str, Sheet | None], list[str]]:
    """Returns each table that is there, None if it cannot be read, and the causes."""
    if not source.exists():
        raise BadInput(f"{source}: no such folder")
    if source.is_file() and source.suffix.lower() not in _WORKBOOK:
        raise BadInput(f"{source}: give the folder that holds the book's tables, or an .xlsx workbook")
    found: dict[str, list[Sheet]] = defaultdict(list)
    causes = []
    # Excel and file managers leave lock files and hidden copies beside the real ones.
    for path in [source] if source.is_file() else sorted(source.glob("[!.~]*")):
        called = style.tables_called(path.stem, path.suffix)
        named = called[0] if called else None
        try:
            if len(called) > 1 and path.suffix.lower() not in _WORKBOOK:
                raise BadInput(f"{path}: the setting files gives this name to {called[0].name} and {called[1].name}")
            for layout, sheet in _sheets_in(path, named, style, encoding, stack):
                found[layout.name].append(sheet)
        except BadInput as error:
            causes.append(str(error))
            if named:
                found.setdefault(named.name, [])
    causes += [
        f"{source}: holds the {name} table twice: {' and '.join(sheet.name for sheet in sheets)}"
        for name, sheets in found.items()
        if len(sheets) > 1
    ]
    return {name: sheets[0] if len(sheets) == 1 else None for name, sheets in found.items()}, causes


def _sheets_in(
    path: Path, named: Layout | None, style: HouseStyle, encoding: str | None, stack: ExitStack
) -> Iterator[tuple[Layout, Sheet]]:
    suffix = path.suffix.lower()
    if suffix in _WORKBOOK:
        from exdate.feeds.tables.workbooks import open_workbook

        sheets = open_workbook(path, stack)
        titled = [(layout, sheet) for sheet in sheets for layout in style.tables_called(sheet.title)]
        if titled or not named:
            yield from titled
            return
        # A file named after its table may call the sheet anything, and may have a cover sheet.
        with_header = [sheet for sheet in sheets if sheet.header(style.headers(named))]
        yield from ((named, sheet) for sheet in with_header or sheets[:1])
    elif suffix in (".xls", ".ods", ".xlsb") and named:
        raise BadInput(f"{path}: {suffix} files are not read: save it as .xlsx or .csv")
    elif named and (suffix in _DELIMITED or style.names_in_full(named, path.name)):
        yield named, DelimitedFile(path, style.headers(named), encoding)
