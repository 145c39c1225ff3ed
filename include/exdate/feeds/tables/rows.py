"""One reading of a table's rows: the sound ones in batches, and the others reported, skipped or kept as totals."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from exdate.domain.layout import CLOSES, NET, POSITIONS, SIDES, Layout
from exdate.domain.spelling import latin
from exdate.feeds.tables import labels
from exdate.feeds.tables.cells import Cells
from exdate.feeds.tables.context import Batch, BookContext, Values
from exdate.feeds.tables.headers import Header
from exdate.feeds.tables.report_lines import ReportLines, Skip, Skipped, text_of
from exdate.feeds.tables.sheets import Block, Sheet
from exdate.feeds.tables.totals import Total, TotalsReader

# A cause, and its column.
Fault = tuple[str, str | None]


class Rows:
    def __init__(self, sheet: Sheet, layout: Layout, header: Header, context: BookContext, cells: Cells) -> None:
        self._sheet, self._layout, self._header, self._context = sheet, layout, header, context
        self._lines = ReportLines(sheet, layout, header, context)
        self._totals_reader = TotalsReader(layout, header, context, is_worksheet=sheet.is_worksheet)
        self._readers = {
            column.name: cells.column_reader(column, typed=sheet.is_worksheet) for column in layout.readable
        }
        self._cell_readers = {
            column.name: cells.cell_reader(column, typed=sheet.is_worksheet) for column in layout.readable
        }
        self._below_header = True
        self.skipped = Skipped()
        self.totals: list[Total] = []
        # The underlyings of the rows that could not be read, with "" for a row that is nobody's.
        self.spoiled: set[str] = set()
        # The last page line, unless rows have followed it.
        self.last_page: tuple[int, int, int] | None = None
        self.next_row = header.row + 1

    def batches(self) -> Iterator[Batch]:
        for block in self._sheet.blocks(self._header.row):
            first, self.next_row = self.next_row, self.next_row + len(block)
            try:
                batch = self._by_columns(block, first)
            except ValueError:
                batch = self._by_rows(block.rows(), first)
            yield batch

    def _by_columns(self, block: Block, first: int) -> Batch:
        """The fast path. Raises ValueError unless every row is whole and sound."""
        cells, places = block.columns(), self._header.places
        if len(cells) != self._header.width or self._layout is CLOSES or self._totals_reader.may_be_among(cells):
            raise ValueError
        absent = [None] * len(block)
        columns: dict[str, Sequence[Any]] = {
            name: read(cells[places[name]]) if name in places else absent for name, read in self._readers.items()
        }
        if self._layout is POSITIONS:
            given = columns["long"], columns["short"], columns.pop(NET.name)
            if NET.name in places or None in given[0] or None in given[1]:
                columns["long"], columns["short"] = zip(*map(sides, *given), strict=True)
        self._below_header, self.last_page = False, None
        return Batch(range(first, first + len(block)), columns)

    def _by_rows(self, block: list[list[str]], first: int) -> Batch:
        sound: dict[int, Values] = {}
        may_hold_totals = self._totals_reader.may_be_in(block)
        for number, row in enumerate(block, start=first):
            if self._has_swallowed_rows(number, row) or not "".join(row).strip(" \t\f\r\n\u00a0\x1a"):
                continue
            values, faults = self._read(row)
            if faults and (kind := self._lines.kind(row, below_header=self._below_header)):
                self._skip(kind, number, row)
                continue
            self._below_header = False
            if faults:
                self._report(faults, number, row)
            elif may_hold_totals and (total := self._totals_reader.of_sound_row(number, row, values)):
                self.totals.append(total)
            else:
                # It stays among the rows, for a closing line that counts them.
                if values.get("close") == 0:
                    self.skipped.add(Skip.NO_TRADE, number, row)
                sound[number], self.last_page = values, None
        return Batch.of(sound, self._layout.header)

    def _read(self, row: list[str]) -> tuple[Values, list[Fault]]:
        if fault := self._misfit(row):
            return {}, [fault]
        values, faults = {}, list[Fault]()
        for name, read in self._cell_readers.items():
            try:
                values[name] = read(self._header.cell(row, name)) if name in self._header.places else None
            except ValueError as error:
                faults.append((str(error), name))
        if self._layout is POSITIONS and not faults:
            net = values.pop(NET.name)
            has_null = any(map(str.isalpha, "".join(self._header.cell(row, side) for side in SIDES)))
            try:
                values["long"], values["short"] = sides(values["long"], values["short"], net, has_null=has_null)
            except ValueError as error:
                is_signed = self._header.places.keys().isdisjoint(SIDES)
                cause = "is empty" if is_signed else str(error)
                faults.append((cause, NET.name if is_signed or net is not None else "long"))
        return values, faults

    def _skip(self, kind: Skip, number: int, row: list[str]) -> None:
        self._below_header = kind is Skip.HEADER or (self._below_header and kind in (Skip.RULE, Skip.UNITS))
        if page := labels.page_of(text_of(row)):
            self.last_page = number, *page
        if kind in (Skip.TOTAL, Skip.CLOSING) and (total := self._totals_reader.of_line(number, row)).figures:
            self.totals.append(total)
        else:
            self.skipped.add(Skip.UNCHECKED_TOTAL if kind is Skip.TOTAL else kind, number, row)

    def _report(self, faults: list[Fault], number: int, row: list[str]) -> None:
        named = [self._header.cell(row, name) for name in ("symbol", "underlying") if name in self._header.places]
        # A close may be of a share that has no series, and is then that share's alone.
        is_whole_close = self._layout is CLOSES and len(row) == self._header.width and named[0].strip().isalnum()
        owners = {latin(named[0].strip().upper())} if is_whole_close else self._context.owners.of(named, row)
        for cause, column in faults:
            self._flaw(cause, number, column, owners)

    def _flaw(self, cause: str, number: int, column: str | None, owners: Collection[str] = ()) -> None:
        self.spoiled.update(owners or [""])
        self._context.flaws.add(self._sheet.name, cause, number, column, owners)

    def _has_swallowed_rows(self, number: int, row: list[str]) -> bool:
        """A quote left open takes in the rows below it, whoever's they are, so the flaw is the whole book's."""
        if self._sheet.is_worksheet or "".join(row).isprintable():
            return False
        for name in self._header.places:
            cell = self._header.cell(row, name)
            if len(cell.strip().splitlines()) > 1 and self._lines.kind(row) is not Skip.HEADER:
                self._flaw(f"{cell[:40]!r} holds a line break. Is a quote left open?", number, name)
                return True
        return False

    def _misfit(self, row: list[str]) -> Fault | None:
        width, places = self._header.width, self._header.places
        if self._sheet.is_worksheet or len(row) == width:
            return None
        # An unquoted decimal comma pushes a cell along, and an ignored last column would hide that.
        if len(row) > width and (width - 1 not in places.values() or "".join(row[width:]).strip()):
            return f"has more cells than the header's {width}. Is a decimal comma left unquoted?", None
        for column in self._layout.readable:
            if places.get(column.name, -1) >= len(row) and (column.empty_is_zero or not column.may_be_empty):
                return f"has only {len(row)} of the header's {width} cells", column.name
        return None


def sides(long: int | None, short: int | None, net: int | None, *, has_null: bool = True) -> tuple[int, int]:
    """`has_null` is whether the side with no value may have said NULL or n/a, and not just nothing or a dash."""
    if long is None and short is None:
        if net is None:
            raise ValueError("long and short are both empty")
        return max(net, 0), max(-net, 0)
    if has_null and net is None and {long, short} == {None, 0}:
        raise ValueError("one side is 0 and the other has no value, so a figure may have been lost")
    long, short = long or 0, short or 0
    if net is not None and net != long - short:
        raise ValueError(f"net is {net}, but long {long} less short {short} is {long - short}")
    return long, short
