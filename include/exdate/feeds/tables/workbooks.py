"""Excel workbooks, read a row at a time."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import openpyxl

from exdate.errors import BadInput
from exdate.feeds.tables.numbers import Numeral
from exdate.feeds.tables.sheets import Sheet

MAX_UNPACKED_BYTES = 2**30


class Worksheet(Sheet):
    is_worksheet = True

    def __init__(self, path: Path, sheet: Any) -> None:
        self.name, self.title, self._sheet = f"{path} [{sheet.title}]", str(sheet.title), sheet
        self.short_name, self.epoch = f"{path.name} [{sheet.title}]", sheet.parent.epoch.date()
        # Some writers record a wrong extent, and trusting it would drop rows.
        sheet.reset_dimensions()

    def rows(self) -> Iterator[list[str]]:
        with _unreadable_as_bad_input(self.name):
            for row in self._sheet.iter_rows():
                yield [_text(cell) for cell in row]


def open_workbook(path: Path, stack: ExitStack) -> list[Worksheet]:
    with _unreadable_as_bad_input(str(path)):
        with zipfile.ZipFile(path) as archive:
            # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise BadInput(
                f"{path}: unpacks to {unpacked:,} bytes, and the limit is {MAX_UNPACKED_BYTES // 2**20:,} MB"
            )
        with warnings.catch_warnings(action="ignore"):
            workbook = stack.enter_context(closing(openpyxl.load_workbook(path, read_only=True, data_only=True)))
        return [Worksheet(path, sheet) for sheet in workbook.worksheets]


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
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    # Excel keeps 15 digits of what was typed, so 15 digits give back exactly that.
    digits = f"{Decimal(f'{value:.15g}'):f}" if isinstance(value, float) else str(value)
    # Account 0001 may be stored as the number 1, shown with the format 0000.
    padded = re.fullmatch("0+", cell.number_format or "")
    return Numeral(digits.zfill(len(padded[0])) if padded else digits)
