"""Reads and checks a delivered book: its five tables and any cash table, which it holds ready in DuckDB."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from itertools import islice
from pathlib import Path
from typing import cast

from exdate import columnar
from exdate.columnar import among
from exdate.domain.numbers import from_units
from exdate.domain.rulebook import Naming
from exdate.domain.series import FUTURES_AND_OPTIONS, Origin
from exdate.domain.tables import (
    BY_NAME,
    CASH,
    CLOSES,
    DEALS,
    DELIVERED,
    HOLDINGS,
    ORDERS,
    POSITIONS,
    SERIES,
    TABLES,
    Table,
    squeezed,
)
from exdate.errors import BadInput
from exdate.feeds.tables import labels
from exdate.feeds.tables.context import BookContext, RowsRead
from exdate.feeds.tables.dates import Dates
from exdate.feeds.tables.flaws import Flaws, Owners
from exdate.feeds.tables.folder import Folder
from exdate.feeds.tables.grid import Grid
from exdate.feeds.tables.plain_table import PlainTable
from exdate.feeds.tables.sheets import Sheet
from exdate.feeds.tables.suggestions import suggested_settings
from exdate.feeds.tables.table_reader import ENOUGH_FLAWS, TableReader
from exdate.home.settings import Settings
from exdate.layouts.keys import Conventions, DecimalMark

MAX_SERIES = 2_000_000
# A step holds all the series of its underlying in memory.
MAX_SERIES_OF_AN_UNDERLYING = 100_000


class DeliveredBook:
    """The tables of one delivered folder. Creating it reads them all, and collects what is wrong in `flaws`."""

    def __init__(
        self, source: Path, folder: Folder, context: BookContext, progress: RowsRead, stack: ExitStack
    ) -> None:
        self.source, self.day, self.flaws, self._owners = source, context.day, context.flaws, context.owners
        self._folder, self._progress, self._stack, self._settings = folder, progress, stack, context.settings
        self.absent = [table for table in TABLES if table.name not in folder.sheets]
        self._reported_absent: list[Table] = []
        self.counts: dict[str, int] = {}
        self._remarks: list[str] = []
        self._readers: dict[str, TableReader] = {}
        self._grids: dict[Sheet, Grid | None] = {}
        # Maps a table's name to SQL for its sound rows, meaning the rows that have no flaw.
        self._rows: dict[str, str] = {}
        self._context = replace(context, marks_in_book=self._marks, real_accounts=cache(self._real_accounts))
        for cause in folder.causes:
            self.flaws.add("", cause)
        if SERIES in self.absent:
            self.report_absent(SERIES, "a book needs one")
        self._read_series()
        if POSITIONS in self.absent and not self._has_open_interest():
            self.report_absent(POSITIONS, "a book needs one, unless its series give their open_interest")
        # The deals and the orders say which accounts are real, so they are opened before the positions are read.
        others = [reader for table in (*HOLDINGS, CLOSES) if (reader := self._open(table))]
        for reader in others:
            self._read(reader)
        self._read_cash()

    @property
    def underlyings(self) -> list[str]:
        """The underlyings that have a row in the series table, even a flawed row."""
        return sorted(self._owners.delivered)

    @cached_property
    def closes_of_other_shares(self) -> dict[tuple[str, date], Decimal]:
        """The closes of shares that have no series here, such as an acquirer with no derivatives."""
        if not (closes := self.rows(CLOSES)):
            return {}
        others = f"NOT {among('underlying', self._owners.delivered)}"
        found = columnar.fetch(f"SELECT underlying, date, close FROM {closes} WHERE {others}")
        return {(underlying, day): from_units(close) for underlying, day, close in found}

    def rows(self, table: Table) -> str | None:
        """Return SQL for a table's sound rows, with the columns that the book stores, or None if there are no rows."""
        return self._rows[table.name] if self.counts.get(table.name) else None

    def remarks(self) -> list[str]:
        """Return lines that tell the user what was skipped or assumed."""
        grids = filter(None, self._grids.values())
        return [*self._remarks, *(line for grid in grids for line in grid.skipped.lines(grid.sheet.short_name))]

    def advice(self) -> list[str]:
        """If the book has flaws, return lines that suggest settings which would probably make the files readable."""
        return suggested_settings(self._folder, self._settings) if self.flaws else []

    def refuse_if_flawed(self) -> None:
        """Raise BadInput if any flaw refuses the whole book, rather than particular underlyings."""
        if self.flaws.refuse_the_book:
            raise BadInput("\n".join([f"the book was not loaded; {self.flaws}", *self.advice()]))

    def report_absent(self, table: Table, why: str) -> None:
        """Record the flaw that a table is missing, once for each table. `why` says why the table is needed."""
        if table in self._reported_absent:
            return
        self._reported_absent.append(table)
        cause = f"there is no {table.name} table ({table.name}.csv), and {why}"
        hint = f"If your system calls the file something else, give its name in the setting files.{table.name}"
        self.flaws.add(str(self.source), f"{cause}. If the table has no rows, send a file with only its header. {hint}")

    def _open(self, table: Table) -> TableReader | None:
        if not (sheet := self._folder.sheets.get(table.name)):
            return None
        self._progress(table.name, 0, None)
        fed = [BY_NAME[name] for name, source in self._folder.sheets.items() if source is sheet]
        if sheet not in self._grids:
            self._grids[sheet] = self._grid_of(sheet, fed)
        if grid := self._grids[sheet]:
            self._readers[table.name] = TableReader(grid, table, self._context, is_shared=len(fed) > 1)
        return self._readers.get(table.name)

    def _grid_of(self, sheet: Sheet, fed: list[Table]) -> Grid | None:
        """Find a sheet's header and load the rows below it. If that fails, record a flaw and return None."""
        try:
            if not (row := sheet.header(self._settings.headers(*fed))):
                needed = (column.name for table in fed for column in table.columns if not column.may_be_absent)
                raise BadInput(
                    f"{sheet.name}: has no header row. It needs: {', '.join(dict.fromkeys(needed))}."
                    f" If your system uses other headers, list them in the setting columns.{fed[0].name}"
                )
            self._require_its_day(grid := Grid(sheet, row, self._stack), grid.rows)
        except BadInput as error:
            self.flaws.add("", str(error))
            return None
        return grid

    def _require_its_day(self, grid: Grid, rows: str) -> None:
        """Refuse a file whose column `day_column` shows another day than the book's.

        A cell that is not a date is left to the other checks, since it may be part of a total or a title.
        """
        if (name := squeezed(self._settings.day_column or "")) and name in grid.names:
            place = grid.names.index(name)
            texts = [grid.as_typed(text) for (text,) in columnar.fetch(f"SELECT DISTINCT c{place} FROM {rows}") if text]
            told = self._context.conventions.dates
            dates = Dates(told, self.day, lambda: texts, are_expiries=False, epoch=grid.sheet.epoch)
            if others := sorted(set(dates.among(texts)) - {self.day}):
                raise BadInput(
                    f"{grid.sheet.name}: is the file of {others[0]}, as its column {grid.titles[place]} says,"
                    f" and not of {self.day}"
                )

    def _read(self, reader: TableReader) -> None:
        table = reader.table
        reader.check()
        if reader.can_be_read:
            rows = f"(SELECT number, underlying, {', '.join(table.stored)} FROM {reader.rows})"
            if table is CLOSES:
                rows = f"(FROM {self._without_repeats(reader)} WHERE close > 0)"
            self._rows[table.name], self.counts[table.name] = rows, reader.report_repeats(rows, table.key)
        self._progress(table.name, count := self.counts.get(table.name, 0), count)

    def _without_repeats(self, reader: TableReader) -> str:
        """Return SQL for the table's rows, in which exact repeats of a series or a close count once."""
        cells = ", ".join(column.name for column in reader.table.readable)
        return f"(SELECT min(number) AS number, {cells} FROM {reader.rows} GROUP BY ALL)"

    def _read_series(self) -> None:
        if not (reader := self._open(SERIES)):
            return
        if reader.can_be_read:
            # The tickers in the sound rows help to tell a flawed row from a report's title or total.
            self._owners.in_sound_rows = lambda: _underlyings_in(reader.sound)
            self._owners.delivered.update(columnar.value(f"SELECT list(DISTINCT underlying) FROM {reader.sound}") or ())
        reader.check()
        if not reader.can_be_read:
            return
        series = self._stack.enter_context(columnar.table(f"FROM {self._without_repeats(reader)}"))
        counts = columnar.fetch(f"SELECT underlying, count(*), count(series_id) FROM {series} GROUP BY ALL")
        self.counts[SERIES.name] = reader.report_repeats(series, SERIES.key)
        if any(with_ids for _, _, with_ids in counts):
            reader.report_repeats(_first_of_each_symbol(series), ("series_id",))
        self._require_few_series(reader, Counter({name: count for name, count, _ in counts}))
        self._rows[SERIES.name] = self._as_stored(series)
        named = _first_of_each_symbol(series) if self.flaws else series
        # A position, deal or order that refers to a series in a flawed row is not reported as a second flaw.
        if excused := self._owners.in_flawed_rows:
            lost = columnar.inline(symbol=excused.keys(), underlying=excused.values())
            named = f"(FROM {named} UNION ALL BY NAME FROM {lost} ANTI JOIN {series} USING (symbol))"
        self._context = replace(self._context, series=named, underlyings=cache(lambda: _underlyings_in(named)))
        self._progress(SERIES.name, self.counts[SERIES.name], self.counts[SERIES.name])

    def _read_cash(self) -> None:
        """Read the cash table, if there is one.

        A file called cash may hold something else, such as balances. If it lacks the right columns, it is left out with
        a warning.
        """
        if not (sheet := self._folder.sheets.get(CASH.name)):
            return
        if not self._grids.get(sheet):
            if not (row := sheet.header(self._settings.headers(CASH))):
                self._remarks.append(f"warning: {sheet.short_name} has no header row, so no cash is compared")
                return
            self._grids[sheet] = Grid(sheet, row, self._stack)
        is_shared = sum(source is sheet for source in self._folder.sheets.values()) > 1
        reader = PlainTable(cast("Grid", self._grids[sheet]), CASH, self._context, is_shared=is_shared)
        if faults := ", ".join(reader.header.faults):
            self._remarks.append(f"warning: in {sheet.short_name}, {faults}, so no cash is compared")
            return
        for number, cells, row_faults in islice(reader.flawed_rows(), ENOUGH_FLAWS):
            for cause, column in row_faults:
                reader.report(cause, number, column, self._owners.of([reader.header.cell(cells, "symbol")], cells))
        self._rows[CASH.name] = f"(SELECT account, symbol, amount FROM {reader.sound} WHERE symbol IS NOT NULL)"
        self.counts[CASH.name] = columnar.count(self._rows[CASH.name])

    def _has_open_interest(self) -> bool:
        if series := self.rows(SERIES):
            return bool(columnar.count(f"FROM {series} WHERE open_interest IS NOT NULL"))
        return SERIES.name in self._readers and "open_interest" in self._readers[SERIES.name].header.places

    def _require_few_series(self, reader: TableReader, counts: Counter[str]) -> None:
        if not (counts or self.flaws or self._settings.whole_book):
            reader.report("holds no series. If nothing at all is held, set `whole_book: true` to allow an empty book")
        if counts.total() > MAX_SERIES:
            reader.report(f"has {counts.total():,} series, and the limit is {MAX_SERIES:,}")
            self.refuse_if_flawed()
        for name, count in counts.items():
            if count > (limit := MAX_SERIES_OF_AN_UNDERLYING):
                reader.report(f"has {count:,} series of {name}, and the limit is {limit:,}", owners=[name])

    def _as_stored(self, series: str) -> str:
        """Return SQL that adds the columns which the book stores for a series and a delivered file does not have."""
        # Where symbols follow strikes, the market has no modifier, and a delivered one means nothing.
        is_restruck = self._settings.rulebook.symbols is Naming.RESTRIKE
        is_counted = f"(modifier IS NULL OR {among('product', FUTURES_AND_OPTIONS if is_restruck else ())})"
        return (
            f"(SELECT * REPLACE (if({is_counted}, 0, modifier) AS modifier), {is_counted} AS is_counted, number AS id,"
            f" series_id AS system_id, '{Origin.LISTED}' AS origin, false AS resumable, NULL AS source_id,"
            f" NULL AS introduced_by, NULL AS listed_on FROM {series})"
        )

    def _real_accounts(self) -> set[str]:
        """Return the accounts that are named like a total but are real: the settings list them, or they trade."""
        found = set(self._settings.real_accounts)
        for reader in filter(None, (self._readers.get(table.name) for table in (DEALS, ORDERS))):
            if reader.can_be_read:
                query = f"SELECT DISTINCT account FROM {reader.sound} WHERE {labels.may_be_total('account')}"
                found.update(account for (account,) in columnar.fetch(query))
        return found

    def _marks(self) -> set[DecimalMark]:
        """Return the decimal marks that the series and the closes show. Those tables are small enough to search."""
        small = filter(None, (self._readers.get(table.name) for table in (SERIES, CLOSES)))
        return {mark for reader in small for mark in reader.columns.marks()}


@contextmanager
def open_book(
    source: Path,
    day: date,
    settings: Settings,
    conventions: Conventions,
    fractional_sizes: Callable[[], Collection[Decimal]],
    progress: RowsRead | None = None,
    live_symbols: Callable[[], Mapping[str, str]] | None = None,
) -> Iterator[DeliveredBook]:
    """Read and check a delivered folder or file. Its tables stay in DuckDB until the block ends.

    If `live_symbols` is given, which maps each live symbol to its underlying, a flawed row holds back only the
    underlying that it belongs to. Otherwise any flaw refuses the whole book.
    """
    flaws, owners = Flaws(by_underlying=live_symbols is not None), Owners(live_symbols or dict)
    context = BookContext(day, conventions, settings, flaws, owners, cache(fractional_sizes))
    with ExitStack() as stack:
        folder = Folder(source, DELIVERED, settings, settings.rulebook.code_page, conventions.encoding, stack)
        yield DeliveredBook(source, folder, context, progress or (lambda *_: None), stack)


def _first_of_each_symbol(series: str) -> str:
    return f"(SELECT DISTINCT ON (symbol) * FROM {series} ORDER BY number)"


def _underlyings_in(series: str) -> dict[str, str]:
    return dict(columnar.stream(f"SELECT symbol, underlying FROM {series}"))
