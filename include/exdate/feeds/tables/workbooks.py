"""Reads Excel workbooks a row at a time, with each cell as a person sees it."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import IO, Any

import openpyxl

from exdate.errors import BadInput
from exdate.feeds.tables.cells import Typed
from exdate.feeds.tables.sheets import Sheet

MAX_UNPACKED_BYTES = 2**30
# Excel's own limit.
MAX_SHEET_ROWS = 2**20


class Workbook:
    """An open .xlsx file and its worksheets."""

    def __init__(self, name: str, short_name: str, file: IO[bytes], stack: ExitStack) -> None:
        self.name, self.short_name, self._file, self._stack = name, short_name, file, stack
        with _unreadable_as_bad_input(name):
            with zipfile.ZipFile(file) as archive:
                # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
                if (unpacked := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED_BYTES:
                    limit = MAX_UNPACKED_BYTES // 2**20
                    raise BadInput(f"{name}: unpacks to {unpacked:,} bytes, and the limit is {limit:,} MB")
                # Some programs save 0 for every formula, and leave Excel to calculate it when the file is opened.
                settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
                self.is_uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
            self.sheets = [Worksheet(self, sheet) for sheet in self._opened(data_only=False).worksheets]

    @cached_property
    def saved_values(self) -> Any:
        """The workbook opened again for its formulas' saved values. openpyxl gives formulas or values, never both."""
        return self._opened(data_only=True)

    def _opened(self, *, data_only: bool) -> Any:
        with warnings.catch_warnings(action="ignore"):
            opened = openpyxl.load_workbook(self._file, read_only=True, data_only=data_only)
        for sheet in self._stack.enter_context(closing(opened)).worksheets:
            # Some writers record a wrong extent, and trusting it would drop rows.
            sheet.reset_dimensions()
        return opened


class Worksheet(Sheet):
    """One sheet of a workbook."""

    def __init__(self, workbook: Workbook, sheet: Any) -> None:
        self._workbook, self._sheet, self.title = workbook, sheet, str(sheet.title)
        self.name, self.short_name = f"{workbook.name} [{self.title}]", f"{workbook.short_name} [{self.title}]"
        self.epoch, self.is_hidden = sheet.parent.epoch.date(), sheet.sheet_state != "visible"

    def rows(self) -> Iterator[list[str]]:
        # The saved values are read only as far as there are formulas.
        saved, saved_until = self._saved_rows(), 0
        with _unreadable_as_bad_input(self.name):
            for number, row in enumerate(self._sheet.iter_rows(), start=1):
                if number > MAX_SHEET_ROWS:
                    raise BadInput(f"{self.name}: goes on below row {MAX_SHEET_ROWS:,}, which is the limit")
                self._require_few_columns(number, len(row))
                if any(cell.data_type == "f" for cell in row):
                    values, saved_until = next(islice(saved, number - saved_until - 1, None)), number
                    yield list(map(self._result, row, values))
                else:
                    yield list(map(_text, row))

    def _saved_rows(self) -> Iterator[Any]:
        yield from self._workbook.saved_values[self.title].iter_rows()

    def _result(self, cell: Any, saved: Any) -> str:
        """Return a cell's saved value as text, or its formula marked as unsaved if it was never calculated."""
        # A formula that came to the empty text has no value either, but its type says that it was calculated.
        is_missing = saved.value is None and saved.data_type != "str"
        if cell.data_type == "f" and (is_missing or (saved.value == 0 and self._workbook.is_uncalculated)):
            return Typed.UNSAVED + (cell.value if isinstance(cell.value, str) else "=")
        return _text(saved)


@contextmanager
def _unreadable_as_bad_input(name: str) -> Iterator[None]:
    try:
        yield
    except BadInput:
        raise
    # A damaged workbook fails in zipfile, in the XML parser or in openpyxl, each with errors of its own.
    except Exception as error:
        raise BadInput(f"{name}: is not a readable .xlsx workbook ({error}). Is it damaged, or protected?") from None


def _text(cell: Any) -> str:
    """Return a cell's value as text, with a `Typed` prefix for a date or for a number that is not a short integer."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return Typed.DATE + value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    # Excel keeps 15 digits of what was typed, so 15 digits give back exactly that.
    number = Decimal(f"{value:.15g}") if isinstance(value, float) else Decimal(value)
    # A percent sign in quotes, or after a backslash, is only a label, and does not multiply the value.
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format or ""):
        return f"{Typed.NUMBER}{number.scaleb(2):f}%"
    digits = f"{number:f}"
    if not re.fullmatch(r"-?\d{1,15}", digits):
        return Typed.NUMBER + digits
    # Account 0001 may be stored as the number 1, shown with the format 0000.
    padded = re.fullmatch("0+", cell.number_format or "")
    return digits.zfill(len(padded[0])) if padded else digits
