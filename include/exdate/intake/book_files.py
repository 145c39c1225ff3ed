"""Finding a book's tables: a file for each, or a sheet for each."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from exdate.errors import BadInput
from exdate.intake.layout import LAYOUTS, Layout, squeezed
from exdate.intake.sheets import DelimitedFile, Sheet

_DELIMITED = (".csv", ".tsv", ".txt", ".tab")
_WORKBOOK = (".xlsx", ".xlsm")
_BY_NAME = {layout.name: layout for layout in LAYOUTS}


def find_sheets(source: Path, encoding: str | None, stack: ExitStack) -> tuple[dict[str, Sheet | None], list[str]]:
    """Returns each table that is there, None if it cannot be read, and the causes."""
    if not source.exists():
        raise BadInput(f"{source}: no such folder")
    if source.is_file() and source.suffix.lower() not in _WORKBOOK:
        raise BadInput(f"{source}: give the folder that holds the book's tables, or an .xlsx workbook")
    found: dict[str, list[Sheet]] = defaultdict(list)
    causes = []
    # Excel and file managers leave lock files and hidden copies beside the real ones.
    for path in [source] if source.is_file() else sorted(source.glob("[!.~]*")):
        named = _BY_NAME.get(squeezed(path.stem))
        try:
            for layout, sheet in _sheets_in(path, named, encoding, stack):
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
    path: Path, named: Layout | None, encoding: str | None, stack: ExitStack
) -> Iterator[tuple[Layout, Sheet]]:
    suffix = path.suffix.lower()
    if suffix in _DELIMITED and named:
        yield named, DelimitedFile(path, named, encoding)
    elif suffix in _WORKBOOK:
        from exdate.intake.workbooks import open_workbook

        sheets = open_workbook(path, stack)
        titled = [(_BY_NAME[name], sheet) for sheet in sheets if (name := squeezed(sheet.title)) in _BY_NAME]
        if titled or not named:
            yield from titled
            return
        # A file named after its table may call the sheet anything, and may have a cover sheet.
        with_header = [sheet for sheet in sheets if sheet.header(named)]
        yield from ((named, sheet) for sheet in with_header or sheets[:1])
    elif suffix in (".xls", ".ods", ".xlsb") and named:
        raise BadInput(f"{path}: {suffix} files are not read: save it as .xlsx or .csv")
