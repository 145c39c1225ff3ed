"""Reads a table that stands alone, such as the cash or a sheet of actions. It refers to no series and has no totals."""

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

from exdate import columnar
from exdate.feeds.tables.report_lines import Skip
from exdate.feeds.tables.table_reader import Fault, TableReader


class FlawedRow(NamedTuple):
    number: int
    cells: list[str]
    faults: list[Fault]


class PlainTable(TableReader):
    """A table reader that hands its flawed rows to the caller, rather than reporting them as flaws of a book."""

    def flawed_rows(self) -> Iterator[FlawedRow]:
        """Yield the rows that cannot be read. Report lines, such as a page number, are noted as skipped instead."""
        query = f"SELECT number, {', '.join(self.grid.cells)} FROM {self._checked} WHERE is_flawed ORDER BY number"
        with closing(columnar.stream(query)) as found:
            for number, *texts in found:
                row = [self.grid.as_typed(text) for text in texts if text is not None]
                if self._is_blank(row):
                    continue
                if kind := self._kind_of(row, is_below_header=number == self.header.row + 1):
                    self.grid.skipped.add(Skip.UNCHECKED_TOTAL if kind is Skip.TOTAL else kind, number, row)
                else:
                    yield FlawedRow(number, row, self._misfit(row) or list(self.columns.faults_in(texts)))

    def doubt_about_dates(self) -> str | None:
        """Say why the order of day and month in the table's dates is in doubt, or return None.

        If one date has the month first, the others may have too.
        """
        columns = [dates for _, dates in self.columns.dates()]
        for dates in (dates for dates in columns if dates.month_first):
            return f"{dates.month_first!r} has the month first: say --dates month-first"
        doubts = () if any(dates.is_proved for dates in columns) else (dates.doubt() for dates in columns)
        return next((doubt[1] for doubt in doubts if doubt), None)
