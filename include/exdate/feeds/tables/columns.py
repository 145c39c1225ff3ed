"""Checks and converts a table's columns in SQL.

A cell is called plain if it is spelt in the usual way, and DuckDB converts plain cells itself. Every other spelling is
read once by `CellReader`, however many rows have it, and the answers go back into the query as a lookup table.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

from exdate import columnar
from exdate.columnar import among
from exdate.domain.numbers import LIMIT, PLACES, SCALE
from exdate.domain.tables import Column, Holds, Table
from exdate.feeds.tables.cells import MAX_TEXT, CellReader
from exdate.feeds.tables.context import BookContext
from exdate.feeds.tables.dates import Dates
from exdate.feeds.tables.grid import Grid
from exdate.feeds.tables.headers import Header
from exdate.feeds.tables.labels import NO_NAME
from exdate.feeds.tables.numbers import NumberReader, marks_shown
from exdate.layouts.keys import DecimalMark, spelling_of

_NAME = "[0-9A-Za-z][-0-9A-Za-z_./:&]*"
_TICKER = "[A-Z0-9]([A-Z0-9._&-]*[A-Z0-9])?"
_NO_NAME = [text for text in NO_NAME if re.fullmatch(_NAME, text)]
_NUMBERS = (Holds.COUNT, Holds.AMOUNT)


class Columns:
    """Builds the SQL that converts one table's cells from text to values."""

    def __init__(self, grid: Grid, table: Table, header: Header, context: BookContext, rows: str) -> None:
        """`rows` is SQL for the grid's rows, without those that the setting `skip` leaves out."""
        self._grid, self._header, self._context, self._rows = grid, header, context, rows
        self.counts_shares = context.settings.counts_shares(table) and header.follows_layout
        told, sheet = context.conventions, grid.sheet
        self._numbers = NumberReader(
            told.decimal,
            self._marks_in_file,
            context.marks_in_book,
            comma_separated=sheet.delimiter == ",",
            currency=context.settings.rulebook.currency,
        )
        # The first rows nearly always show the decimal mark, which makes the file's amounts plain.
        numeric = [column for column in header.present if column.holds in _NUMBERS]
        top = (header.cell(row, column.name) for row in sheet.top[header.row :] for column in numeric)
        self._mark = self._numbers.start_with(map(self._grid.as_typed, top))
        self._dates = {
            column.name: Dates(
                told.dates,
                context.day,
                partial(self._spellings, column.name),
                are_expiries=column.name not in ("trade_date", "date"),
                epoch=sheet.epoch,
            )
            for column in header.present
        }

    def cell(self, name: str) -> str:
        """Return SQL for a column's text, which is empty if the sheet or the row lacks the column."""
        return f"coalesce(c{self._header.places[name]}, '')" if name in self._header.places else "''"

    @cached_property
    def query(self) -> str:
        """SQL that gives each row's `number`, its cells, a value for each column, and `is_unreadable`."""
        values, joins, unreadable = [], [], []
        for column in self._header.columns:
            cell, (known, causes) = self.cell(column.name), self._readings.get(column.name, ({}, {}))
            value = _converted(column, cell, self._mark)
            if known:
                spelt = columnar.typed({"spelling": "VARCHAR", "meaning": column.kind}, list(known.items()))
                joins.append(f"LEFT JOIN {spelt} {column.name}_as ON {column.name}_as.spelling = {cell}")
                value = f"if({column.name}_as.spelling IS NULL, {value}, {column.name}_as.meaning)"
            values.append(f"{value} AS {column.name}")
            unreadable += [among(cell, causes)] if causes else []
        return (
            f"(SELECT grid.*, {', '.join(values)}, {' OR '.join(unreadable) or 'false'} AS is_unreadable"
            f" FROM {self._rows} grid {' '.join(joins)})"
        )

    def faults_in(self, cells: Sequence[str | None]) -> Iterator[tuple[str, str]]:
        """Yield the cause and the column of each cell that cannot be read, in one row of the grid."""
        for name, (_, causes) in self._readings.items():
            if cause := causes.get(cells[self._header.places[name]] or ""):
                yield cause, name

    def has_percentages(self, column: Column) -> bool:
        return any("%" in text for text in self._not_plain[column.name])

    def marks(self) -> set[DecimalMark]:
        """Return the decimal marks that the file's cells prove."""
        return self._numbers.in_file()

    def dates(self) -> Iterator[tuple[str, Dates]]:
        """Return each column's name with its date reader, after all the cells have been read."""
        return ((name, self._dates[name]) for name in self._readings)

    @cached_property
    def _not_plain(self) -> dict[str, list[str]]:
        """For each column, its distinct cells that are not plain."""
        found: dict[str, list[str]] = {column.name: [] for column in self._header.present}
        cells = (f"if({self._is_plain(c)}, NULL, {self.cell(c.name)}) AS {c.name}" for c in self._header.present)
        names = ", ".join(found)
        odd = f"SELECT * FROM (SELECT {', '.join(cells)} FROM {self._rows}) WHERE coalesce({names}) IS NOT NULL"
        query = f"SELECT DISTINCT unnest({list(found)}), unnest([{names}]) FROM ({odd})"
        for name, text in sorted(pair for pair in columnar.fetch(query) if pair[1] is not None) if found else ():
            found[name].append(text)
        return found

    @cached_property
    def _readings(self) -> dict[str, tuple[dict[str, Any], dict[str, str]]]:
        """For each column, the values of its cells that are not plain, and the errors of those that cannot be read."""
        return {column.name: self._read(column) for column in self._header.present}

    def _read(self, column: Column) -> tuple[dict[str, Any], dict[str, str]]:
        name, values, causes = column.name, {}, {}
        cells = CellReader(
            column, self._context, self._numbers, self._dates[name], lambda: self._spellings(name), self.counts_shares
        )
        for text in self._not_plain[name]:
            try:
                values[text] = cells.read(self._grid.as_typed(text))
            except ValueError as error:
                causes[text] = str(error)
        return values, causes

    def _spellings(self, name: str) -> list[str]:
        return list(map(self._grid.as_typed, self._not_plain[name]))

    def _marks_in_file(self) -> set[DecimalMark]:
        numeric = (column.name for column in self._header.present if column.holds in _NUMBERS)
        return marks_shown(text for name in numeric for text in self._spellings(name))

    def _is_plain(self, column: Column) -> str:
        """Return an SQL condition that holds only for a cell which `CellReader` and `_converted` would read alike."""
        cell, is_never_zero = self.cell(column.name), column.above_zero or column.zero_is_empty

        def matches(pattern: str) -> str:
            return f"regexp_full_match({cell}, '{pattern}')"

        def casts_back(kind: str, least: object, most: object) -> str:
            value = f"try_cast({cell} AS {kind})"
            return f"coalesce({value} BETWEEN {least} AND {most} AND {value}::VARCHAR = {cell}, false)"

        match column.holds:
            case Holds.SERIES if self._context.series:
                condition = f"{cell} IN (SELECT symbol FROM {self._context.series})"
            case Holds.TEXT | Holds.SYMBOL | Holds.SERIES | Holds.TICKER:
                pattern, longest = (_TICKER, 32) if column.holds is Holds.TICKER else (_NAME, MAX_TEXT)
                condition = f"{matches(pattern)} AND strlen({cell}) <= {longest} AND NOT {among(cell, _NO_NAME)}"
            case Holds.WORD:
                theirs = self._context.settings.system_words(column)
                condition = among(cell, {ours for ours in column.words.values() if spelling_of(ours) not in theirs})
            case Holds.DATE:
                condition = casts_back("DATE", "'2000-01-01'", "'2099-12-31'")
            case Holds.AMOUNT if self._mark and column.name != "contract_size" and not column.is_mostly_whole:
                digits = "[1-9][0-9]{0,8}" if is_never_zero else "[0-9]{1,9}"
                mark = "," if self._mark is DecimalMark.COMMA else "."
                condition = matches(f"{digits}([{mark}][0-9]{{1,{PLACES}}})?")
            case _:
                condition = casts_back("INTEGER", 1 - LIMIT if column.is_signed else int(is_never_zero), LIMIT - 1)
        return f"{cell} = '' OR {condition}" if column.may_be_empty else condition


def _converted(column: Column, cell: str, mark: DecimalMark | None) -> str:
    """Return SQL that converts a plain cell to its value."""
    if column.holds is not Holds.AMOUNT:
        return f"nullif({cell}, '')" if column.kind == "VARCHAR" else f"try_cast({cell} AS {column.kind})"
    text = f"replace({cell}, ',', '.')" if mark is DecimalMark.COMMA else cell
    # A plain cell has no more decimals than this, so the cast rounds nothing. The whole part and the fraction are
    # scaled separately, since 128-bit arithmetic is slow.
    amount = f"try_cast({text} AS DECIMAL(17, {PLACES}))"
    return f"(trunc({amount})::BIGINT * {SCALE} + ({amount} % 1 * {SCALE})::BIGINT)"
