"""A book as it was delivered: its five tables and any cash table, checked and ready in DuckDB."""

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
        # By table, its sound rows.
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
        """The table's sound rows with the columns that the book stores, or None if it has none."""
        return self._rows[table.name] if self.counts.get(table.name) else None

    def remarks(self) -> list[str]:
        """What was skipped or assumed."""
        grids = filter(None, self._grids.values())
        return [*self._remarks, *(line for grid in grids for line in grid.skipped.lines(grid.sheet.short_name))]

    def advice(self) -> list[str]:
        """The settings that would probably make the files fit, if any would."""
        return suggested_settings(self._folder, self._settings) if self.flaws else []

    def refuse_if_flawed(self) -> None:
        """Raises BadInput for a flaw that is no one underlying's."""
        if self.flaws.refuse_the_book:
            raise BadInput("\n".join([f"the book was not loaded; {self.flaws}", *self.advice()]))

    def report_absent(self, table: Table, why: str) -> None:
        if table in self._reported_absent:
            return
        self._reported_absent.append(table)
        cause = f"there is no {table.name} table ({table.name}.csv), and {why}. An empty table keeps its header"
        self.flaws.add(str(self.source), f"{cause}. The setting files.{table.name} names a system's own file")

    def _open(self, table: Table) -> TableReader | None:
        if not (sheet := self._folder.sheets.get(table.name)):
            return None
        self._progress(table.name, 0, None)
        fed = [BY_NAME[name] for name, own in self._folder.sheets.items() if own is sheet]
        if sheet not in self._grids:
            self._grids[sheet] = self._grid_of(sheet, fed)
        if grid := self._grids[sheet]:
            self._readers[table.name] = TableReader(grid, table, self._context, is_shared=len(fed) > 1)
        return self._readers.get(table.name)

    def _grid_of(self, sheet: Sheet, fed: list[Table]) -> Grid | None:
        try:
            if not (row := sheet.header(self._settings.headers(*fed))):
                needed = (column.name for table in fed for column in table.columns if not column.may_be_absent)
                raise BadInput(
                    f"{sheet.name}: has no header row. It needs: {', '.join(dict.fromkeys(needed))}."
                    f" The setting columns.{fed[0].name} names a system's own headers"
                )
            self._require_its_day(grid := Grid(sheet, row, self._stack), grid.rows)
        except BadInput as error:
            self.flaws.add("", str(error))
            return None
        return grid

    def _require_its_day(self, grid: Grid, rows: str) -> None:
        """A cell that is no date is left to the other checks, since it may be in a total or a title."""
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
        """Rows that repeat a series or a close with the same figures count once."""
        cells = ", ".join(column.name for column in reader.table.readable)
        return f"(SELECT min(number) AS number, {cells} FROM {reader.rows} GROUP BY ALL)"

    def _read_series(self) -> None:
        if not (reader := self._open(SERIES)):
            return
        if reader.can_be_read:
            # A flawed row is told from a report's own line by the tickers of the sound ones.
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
        # What refers to a series in a flawed row is not a problem of its own.
        if excused := self._owners.in_flawed_rows:
            lost = columnar.inline(symbol=excused.keys(), underlying=excused.values())
            named = f"(FROM {named} UNION ALL BY NAME FROM {lost} ANTI JOIN {series} USING (symbol))"
        self._context = replace(self._context, series=named, underlyings=cache(lambda: _underlyings_in(named)))
        self._progress(SERIES.name, self.counts[SERIES.name], self.counts[SERIES.name])

    def _read_cash(self) -> None:
        """A file may be called cash and be something else, such as balances. It is then left out, with a remark."""
        if not (sheet := self._folder.sheets.get(CASH.name)):
            return
        if not self._grids.get(sheet):
            if not (row := sheet.header(self._settings.headers(CASH))):
                self._remarks.append(f"warning: {sheet.short_name} has no header row, so no cash is compared")
                return
            self._grids[sheet] = Grid(sheet, row, self._stack)
        is_shared = sum(own is sheet for own in self._folder.sheets.values()) > 1
        reader = PlainTable(cast("Grid", self._grids[sheet]), CASH, self._context, is_shared=is_shared)
        if faults := ", ".join(reader.header.faults):
            self._remarks.append(f"warning: in {sheet.short_name}, {faults}, so no cash is compared")
            return
        for number, cells, found in islice(reader.flawed_rows(), ENOUGH_FLAWS):
            for cause, column in found:
                reader.report(cause, number, column, self._owners.of([reader.header.cell(cells, "symbol")], cells))
        self._rows[CASH.name] = f"(SELECT account, symbol, amount FROM {reader.sound} WHERE symbol IS NOT NULL)"
        self.counts[CASH.name] = columnar.count(self._rows[CASH.name])

    def _has_open_interest(self) -> bool:
        if series := self.rows(SERIES):
            return bool(columnar.count(f"FROM {series} WHERE open_interest IS NOT NULL"))
        return SERIES.name in self._readers and "open_interest" in self._readers[SERIES.name].header.places

    def _require_few_series(self, reader: TableReader, counts: Counter[str]) -> None:
        if not (counts or self.flaws or self._settings.whole_book):
            reader.report("holds no series. If nothing is held, the setting whole_book lets such a book in")
        if counts.total() > MAX_SERIES:
            reader.report(f"has {counts.total():,} series, and the limit is {MAX_SERIES:,}")
            self.refuse_if_flawed()
        for name, count in counts.items():
            if count > (limit := MAX_SERIES_OF_AN_UNDERLYING):
                reader.report(f"has {count:,} series of {name}, and the limit is {limit:,}", owners=[name])

    def _as_stored(self, series: str) -> str:
        # Where symbols follow strikes, the market has no modifier, and a delivered one means nothing.
        is_restruck = self._settings.rulebook.symbols is Naming.RESTRIKE
        is_counted = f"(modifier IS NULL OR {among('product', FUTURES_AND_OPTIONS if is_restruck else ())})"
        return (
            f"(SELECT * REPLACE (if({is_counted}, 0, modifier) AS modifier), {is_counted} AS is_counted, number AS id,"
            f" series_id AS system_id, '{Origin.LISTED}' AS origin, false AS resumable, NULL AS source_id,"
            f" NULL AS introduced_by, NULL AS listed_on FROM {series})"
        )

    def _real_accounts(self) -> set[str]:
        found = set(self._settings.real_accounts)
        for reader in filter(None, (self._readers.get(table.name) for table in (DEALS, ORDERS))):
            if reader.can_be_read:
                query = f"SELECT DISTINCT account FROM {reader.sound} WHERE {labels.may_be_total('account')}"
                found.update(account for (account,) in columnar.fetch(query))
        return found

    def _marks(self) -> set[DecimalMark]:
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
    """With `live_symbols`, which gives each live symbol's underlying, a flawed row spoils only its own underlying."""
    flaws, owners = Flaws(by_underlying=live_symbols is not None), Owners(live_symbols or dict)
    context = BookContext(day, conventions, settings, flaws, owners, cache(fractional_sizes))
    with ExitStack() as stack:
        folder = Folder(source, DELIVERED, settings, settings.rulebook.code_page, conventions.encoding, stack)
        yield DeliveredBook(source, folder, context, progress or (lambda *_: None), stack)


def _first_of_each_symbol(series: str) -> str:
    return f"(SELECT DISTINCT ON (symbol) * FROM {series} ORDER BY number)"


def _underlyings_in(series: str) -> dict[str, str]:
    return dict(columnar.stream(f"SELECT symbol, underlying FROM {series}"))
