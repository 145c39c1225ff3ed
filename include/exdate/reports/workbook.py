"""Writes tables as an Excel workbook, with one sheet for each table."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from io import BytesIO
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._writer import ALL_TEMP_FILES, WorksheetWriter

from exdate.reports.figures import Cell, Row, cell_text
from exdate.scratch import temporary_folder

# A spreadsheet's numbers hold only this many digits, so a longer number is written as text.
_DIGITS = 15


def workbook_of(sheets: Mapping[str, Sequence[Row]]) -> bytes:
    """Return a workbook with these sheets, by title. The first row of each sheet is its header."""
    workbook = Workbook(write_only=True)
    with temporary_folder() as folder:
        for place, (title, rows) in enumerate(sheets.items()):
            _fill(workbook.create_sheet(title), rows, str(folder / f"{place}.xml"))
        workbook.save(file := BytesIO())
    return file.getvalue()


def _fill(sheet: Any, rows: Sequence[Row], draft: str) -> None:
    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(*rows[:200], strict=True), start=1):
        width = max(len(cell_text(value)) for value in column)
        sheet.column_dimensions[get_column_letter(number)].width = min(width + 3, 80)
    # openpyxl has no option for where it drafts a sheet, and a killed command would leave its own draft behind.
    sheet._writer = WorksheetWriter(sheet, draft)
    sheet._writer.write_top()
    ALL_TEMP_FILES.append(draft)
    for number, row in enumerate(rows):
        sheet.append([_cell(sheet, value, bold=number == 0) for value in row])


def _cell(sheet: Any, value: Cell, *, bold: bool) -> Any:
    if isinstance(value, Decimal) and len(value.as_tuple().digits) > _DIGITS:
        value = cell_text(value)
    cell = WriteOnlyCell(sheet)
    cell.value = ILLEGAL_CHARACTERS_RE.sub("", value) if isinstance(value, str) else value
    if isinstance(value, str):
        # Without this, openpyxl would store "=1+1" as a formula.
        cell.data_type = "s"
    elif isinstance(value, Decimal):
        places = len(cell_text(value).partition(".")[2])
        cell.number_format = f"0.{'0' * places}" if places else "0"
    if bold:
        cell.font = Font(bold=True)
    return cell
