"""Loads the rows below a sheet's header into DuckDB as a table of text, called a grid. Each sheet is loaded once."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from itertools import islice
from pathlib import Path

from exdate import columnar
from exdate.columnar import file_name, quoted
from exdate.domain.tables import squeezed
from exdate.errors import BadInput
from exdate.feeds.tables.cells import from_worksheet
from exdate.feeds.tables.report_lines import Skipped
from exdate.feeds.tables.sheets import MAX_LINE, Sheet
from exdate.scratch import temporary_folder

# Control characters that no valid cell holds. They stand for a delimiter, a line break inside a cell, and a missing
# cell.
_BETWEEN, _LINE_BREAK, _NO_CELL = "\x1f", "\x1e", "\x1d"
_BREAKS = re.compile("\r\n|[\r\n\x1d\x1e\x1f]")
_BREAKS_BUT_BETWEEN = re.compile("[\r\n\x1d\x1e]")


class Grid:
    """A sheet's rows as text in DuckDB, with the columns `number` (the row's number in the file), `c0`, `c1` and so on.

    A cell that a short row lacks is NULL. One more column, after the header's last, has the rest of a long row.
    """

    def __init__(self, sheet: Sheet, header_row: int, stack: ExitStack) -> None:
        self.sheet, self.header_row, self._stack = sheet, header_row, stack
        self.titles = sheet.top[header_row - 1]
        self.names = list(map(squeezed, self.titles))
        self.width = len(self.titles)
        self.cells = [f"c{place}" for place in range(self.width + 1)]
        # Whether a row may have more or fewer cells than the header. It is known once `rows` has been made.
        self.may_have_misfits = not sheet.is_worksheet
        # The tables that share a sheet skip the same lines.
        self.skipped = Skipped()

    @cached_property
    def rows(self) -> str:
        """SQL for the grid's rows. The sheet is loaded when this is first used."""
        from duckdb import InvalidInputException

        with temporary_folder() as folder:
            delimiter = self._write(path := folder / "rows")
            self.sheet.release()
            columns = ", ".join(f"{cell}: 'VARCHAR'" for cell in self.cells)
            options = (
                f"columns = {{{columns}}}, delim = {quoted(delimiter)}, quote = '', escape = '', header = false,"
                f" nullstr = {quoted(_NO_CELL)}, null_padding = true, skip = {self.header_row}, auto_detect = false,"
                " hive_partitioning = false, compression = 'none'"
            )
            try:
                table = self._stack.enter_context(columnar.table(f"FROM read_csv({file_name(path)}, {options})"))
            # Nothing else can be wrong with the file that was just written.
            except InvalidInputException:
                raise BadInput(f"{self.sheet.name}: has a row of over {MAX_LINE:,} bytes, which is the limit") from None
        return f"(SELECT rowid + {self.header_row + 1} AS number, * FROM {table})"

    def as_typed(self, cell: str) -> str:
        """Return a cell of the grid as the file had it. A worksheet's cell gets its type back."""
        text = cell.replace(_LINE_BREAK, "\n")
        return from_worksheet(text) if self.sheet.is_worksheet else text

    def _write(self, path: Path) -> str:
        """Write the sheet to a file for DuckDB, with one line for each row and no quotes, and return the delimiter."""
        if (content := self.sheet.as_plain_lines(self.width)) is not None:
            self.may_have_misfits = False
            path.write_bytes(content)
            return self.sheet.delimiter
        with path.open("w", encoding="utf-8", newline="") as file:
            file.write("-\n" * self.header_row)
            file.writelines(self._lines())
        return _BETWEEN

    def _lines(self) -> Iterator[str]:
        width, is_worksheet = self.width, self.sheet.is_worksheet
        for number, row in enumerate(islice(self.sheet.rows(), self.header_row, None), start=self.header_row + 1):
            if len(row) != width:
                if is_worksheet or not any(row):
                    row = (row + [""] * width)[:width]
                elif len(row) > width:
                    row = [*row[:width], " ".join(row[width:])]
            line = _BETWEEN.join(row)
            if line.count(_BETWEEN) >= len(row) or _BREAKS_BUT_BETWEEN.search(line):
                self._require_closed_quotes(number, row)
                line = _BETWEEN.join(_BREAKS.sub(_LINE_BREAK, cell) for cell in row)
            yield line + "\n"

    def _require_closed_quotes(self, number: int, row: Sequence[str]) -> None:
        """Refuse a cell that holds other rows.

        A quote that is left open swallows the rows below it, even in a column that exdate does not read.
        """
        for cell in () if self.sheet.is_worksheet else row:
            if any(line.count(self.sheet.delimiter) >= max(self.width - 1, 2) for line in cell.splitlines()[1:]):
                raise BadInput(
                    f"{self.sheet.name}: row {number}: {cell[:40]!r} holds other rows. Is a quote left open?"
                )
