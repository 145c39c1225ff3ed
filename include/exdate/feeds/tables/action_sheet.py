"""Reads a sheet of corporate actions, as a data vendor sends it, into one row of terms for each action."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from exdate import columnar
from exdate.domain.numbers import from_units, plain
from exdate.domain.spelling import latin
from exdate.domain.tables import ACTIONS, Holds
from exdate.errors import BadInput
from exdate.feeds.tables.context import BookContext
from exdate.feeds.tables.flaws import Flaws, Owners
from exdate.feeds.tables.folder import SUFFIXES, Folder
from exdate.feeds.tables.grid import Grid
from exdate.feeds.tables.plain_table import PlainTable
from exdate.home.settings import Settings
from exdate.layouts.keys import Conventions

MAX_ROWS = 50_000


@dataclass(frozen=True)
class ActionRow:
    """One row of the sheet. `flaw` says why the row cannot be read, and is empty if it can."""

    number: int
    id: str
    underlying: str
    # Maps exdate's name for a column to its filled cell, spelt as in an action file. A flawed row has no values.
    values: dict[str, str]
    # The row as the vendor wrote it: each filled cell's header and text, and exdate's name for its column if exdate
    # reads that column.
    cells: list[tuple[str, str, str | None]]
    flaw: str = ""


@dataclass(frozen=True)
class ActionSheet:
    """A vendor's sheet of actions, after it has been read."""

    name: str
    rows: list[ActionRow]
    # exdate's names for the columns that the sheet has.
    columns: Collection[str]
    # What was skipped or assumed.
    remarks: list[str]


def read_sheet(
    path: Path, settings: Settings, conventions: Conventions, near: date, held: Collection[str]
) -> ActionSheet:
    """Read a CSV, TSV or Excel file of actions.

    `near` is the book's day, which helps to read ambiguous dates. A line that names a ticker in `held` is never skipped
    as a title or a total.
    """
    if not path.is_file():
        raise BadInput(f"{path}: no such file")
    (owners := Owners(dict)).delivered.update(held)
    with ExitStack() as stack:
        grid = _grid_of(path, settings, conventions, stack)
        if (count := columnar.count(grid.rows)) > MAX_ROWS:
            raise BadInput(f"{path}: has {count:,} rows, and the limit is {MAX_ROWS:,}")
        table = PlainTable(
            grid, ACTIONS, BookContext(near, conventions, settings, Flaws(), owners, set), is_shared=False
        )
        if table.header.faults:
            hint = "If the vendor uses other headers, list them in the setting columns.actions"
            raise BadInput(f"{grid.sheet.name}: {', '.join(table.header.faults)}. {hint}")
        rows = sorted([*_flawed(table), *_sound(table)], key=lambda row: row.number)
        if doubt := table.doubt_about_dates():
            raise BadInput(f"{grid.sheet.name}: {doubt}")
        name = grid.sheet.short_name
        return ActionSheet(name, rows, set(table.header.places), list(grid.skipped.lines(name)))


def _grid_of(path: Path, settings: Settings, conventions: Conventions, stack: ExitStack) -> Grid:
    # The pattern fits the file whatever its name, and no worksheet, so a workbook's sheet is found by its header.
    by_any_name = settings.model_copy(update={"files": {ACTIONS.name: tuple(f"*{end}" for end in SUFFIXES)}})
    folder = Folder(path, [ACTIONS], by_any_name, settings.rulebook.code_page, conventions.encoding, stack)
    for cause in folder.causes:
        raise BadInput(cause)
    if not (sheet := folder.sheets.get(ACTIONS.name)):
        raise BadInput(f"{path}: is not a CSV, TSV or Excel file")
    if not (row := sheet.header(settings.headers(ACTIONS))):
        raise BadInput(
            f"{sheet.name}: has no header row. It needs the columns id, kind, underlying and ex_date."
            " If the vendor uses other headers, list them in the setting columns.actions"
        )
    return Grid(sheet, row, stack)


def _sound(table: PlainTable) -> Iterator[ActionRow]:
    present = table.header.present
    names = ", ".join(column.name for column in present)
    query = f"SELECT number, {names}, {', '.join(table.grid.cells)} FROM {table.sound}"
    for number, *found in columnar.fetch(query):
        values = {
            column.name: plain(from_units(value)) if column.holds is Holds.AMOUNT else str(value)
            for column, value in zip(present, found, strict=False)
            if value is not None
        }
        cells = [table.grid.as_typed(text or "") for text in found[len(present) :]]
        yield ActionRow(number, values.pop("id"), values["underlying"], values, _as_written(table, cells))


def _flawed(table: PlainTable) -> Iterator[ActionRow]:
    for number, cells, faults in table.flawed_rows():
        action_id, underlying = (table.header.cell(cells, name).strip() for name in ("id", "underlying"))
        flaw = "; ".join(f"{column}: {cause}" if column else cause for cause, column in faults)
        # If the cells have shifted, or the ticker cannot be read, the row may be about any share.
        is_placed = len(cells) == table.header.width and all(column != "underlying" for _, column in faults)
        yield ActionRow(number, action_id, latin(underlying.upper()) * is_placed, {}, _as_written(table, cells), flaw)


def _as_written(table: PlainTable, cells: list[str]) -> list[tuple[str, str, str | None]]:
    names = {place: name for name, place in table.header.places.items()}
    titled = enumerate(zip(table.grid.titles, cells, strict=False))
    return [(title.strip(), cell.strip(), names.get(place)) for place, (title, cell) in titled if cell.strip()]
