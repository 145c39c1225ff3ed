"""Recognises the lines that a report prints around its data, such as totals, page numbers and repeated headers.

Only a row that cannot be read as data is examined here. If it still looks like data, it stays a flaw. The lines that
are skipped are listed for the user.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import Enum

from exdate.domain.spelling import folded, latin, word
from exdate.domain.tables import CLOSES, NAMES, POSITIONS, Holds, Table, squeezed
from exdate.feeds.tables import labels
from exdate.feeds.tables.context import BookContext
from exdate.feeds.tables.headers import Header
from exdate.feeds.tables.numbers import readings
from exdate.feeds.tables.sheets import Sheet

_SHOWN = 3

# A line with this many words is a remark. A shorter line may be an account's name in a row that was cut short.
_SENTENCE = 6
# A series, a deal or an order with an id and this many filled cells is not a total, whatever else it says.
_FILLED = 5


class Skip(Enum):
    """The kinds of line that are skipped, each with its name in the singular and the plural."""

    TOTAL = "total", "totals"
    UNCHECKED_TOTAL = "total that was not checked", "totals that were not checked"
    HEADER = "repeated header", "repeated headers"
    UNITS = "row of units", "rows of units"
    RULE = "ruled line", "ruled lines"
    PAGE = "page line", "page lines"
    CLOSING = "closing line", "closing lines"
    NO_TRADE = "close of 0, taken as no trade", "closes of 0, taken as no trade"


class Skipped:
    """Collects what a sheet's tables have skipped or assumed, to tell the user."""

    def __init__(self) -> None:
        self._rows: dict[int, tuple[Skip, str]] = {}
        self._warnings: dict[str, None] = {}

    def add(self, kind: Skip, number: int, row: Sequence[str]) -> None:
        """Note a skipped line. A total counts as checked if any of the sheet's tables has checked it."""
        if kind is Skip.TOTAL or number not in self._rows:
            self._rows[number] = kind, text_of(row)[:40]

    def warn(self, warning: str) -> None:
        self._warnings[warning] = None

    def lines(self, source: str) -> Iterator[str]:
        """Yield one remark for each kind of skipped line, and then the warnings."""
        by_kind = defaultdict(list)
        for number, (kind, text) in sorted(self._rows.items()):
            by_kind[kind].append(f"row {number} {text!r}")
        for kind, rows in by_kind.items():
            more = f" and {len(rows) - _SHOWN:,} more" if len(rows) > _SHOWN else ""
            yield f"{source}: skipped {len(rows):,} {kind.value[len(rows) > 1]}: {', '.join(rows[:_SHOWN])}{more}"
        yield from (f"{source}: {warning}" for warning in self._warnings)


def text_of(row: Sequence[str]) -> str:
    """Join a row's cells into one line, with single spaces."""
    return " ".join(" ".join(row).split())


class ReportLines:
    """Classifies the rows of one table that cannot be read as data."""

    def __init__(self, sheet: Sheet, table: Table, header: Header, context: BookContext) -> None:
        self._table, self._header, self._context = table, header, context
        self._columns = header.present
        self._titles = {_masked(row) for row in sheet.top[: header.row - 1]} - {""}

    def kind(self, row: Sequence[str], *, below_header: bool = False) -> Skip | None:
        """Return the kind of report line that a row is, or None if the row is flawed data."""
        text = text_of(row)
        if re.fullmatch(r"[-=_*+~`.#|–—─═ ]+", text):
            return Skip.RULE
        if self._repeats_the_header(row):
            return Skip.HEADER
        if self._is_a_record(row):
            return None
        if self._is_a_total(row):
            return Skip.TOTAL
        if self._names_a_series(row):
            return None
        if labels.page_of(text) or _masked(row) in self._titles:
            return Skip.PAGE
        if below_header and self._gives_units(row):
            return Skip.UNITS
        words = [word for word in labels.words_of(text) if word.isalpha()]
        if self._has_figures(row) and not all(word in labels.CLOSING or labels.is_filler(word) for word in words):
            return None
        if not labels.PAGING.isdisjoint(words):
            return Skip.PAGE
        if not labels.CLOSING.isdisjoint(words) or len(words) >= _SENTENCE:
            return Skip.CLOSING
        # Figures alone are a total if they add up, and a flaw if they do not.
        names = [self._cell(row, column.name) for column in self._columns if column.name not in self._table.summed]
        return Skip.TOTAL if self._has_figures(row) and all(map(labels.is_filler, names)) else None

    def _cell(self, row: Sequence[str], column: str) -> str:
        return self._header.cell(row, column).strip()

    def _label(self, cell: str) -> labels.Label | None:
        return labels.label_of(cell, self._context.is_listed)

    def _repeats_the_header(self, row: Sequence[str]) -> bool:
        return all(
            squeezed(self._cell(row, name)) == self._header.names[at] for name, at in self._header.places.items()
        )

    def _is_a_record(self, row: Sequence[str]) -> bool:
        """Whether the row looks so much like data that it must not be skipped."""
        key = self._cell(row, self._table.key[0])
        if self._table is POSITIONS:
            if self._context.series_of(symbol := self._cell(row, "symbol")):
                return bool(self._label(key)) and key in self._context.real_accounts()
            # Figures on a symbol that is not in the book.
            is_symbol = re.fullmatch(r"[^\W\d]+\d\S*", symbol) and not self._context.is_listed(symbol)
            return bool(is_symbol) and self._has_figures(row)
        if self._table is CLOSES:
            return self._context.is_listed(key) and bool(re.search(r"\d", self._cell(row, "date")))
        filled = sum(not labels.is_blank(self._cell(row, column.name)) for column in self._columns)
        # Ids and symbols have a digit or are one word, unlike `Printed by` and `Total for the day`.
        is_id = not labels.is_filler(key) and not self._label(key) and (" " not in key or self._names_a_series(row))
        return filled >= _FILLED and is_id and (self._has_figures(row) or self._names_a_series(row))

    def _is_a_total(self, row: Sequence[str]) -> bool:
        found = [label for cell in row if (label := self._label(cell))]
        if not found:
            return False
        for name in self._table.summed:
            if not (labels.is_filler(cell := self._cell(row, name)) or readings(cell) or self._label(cell)):
                return bool(re.fullmatch(r"\([\d., ]+\)|[\d., ]+-|\d+ \D+", cell))
        if any(label.is_bare for label in found):
            return True
        is_whole = self._table is POSITIONS and self._names_a_series(row)
        return not is_whole and bool(re.search(r"[\d:]", text_of(row)))

    def _names_a_series(self, row: Sequence[str]) -> bool:
        """Whether the row has a symbol, a ticker or a value such as `call`.

        A symbol or a ticker counts in any cell, since an extra delimiter may have shifted it.
        """
        return any(map(self._context.is_listed, row)) or any(
            word(latin(self._cell(row, column.name))) in column.words
            for column in self._columns
            if column.holds is Holds.WORD
        )

    def _has_figures(self, row: Sequence[str]) -> bool:
        numeric = (column.name for column in self._columns if column.holds in (Holds.COUNT, Holds.AMOUNT))
        return any(readings(self._cell(row, name)) for name in numeric)

    def _gives_units(self, row: Sequence[str]) -> bool:
        """Whether the row describes the columns, as in `EUR` or `(contracts)`, and holds no figures."""
        cells = {
            column.name: re.sub(r"\(.*\)|ISO.?8601", "()", self._cell(row, column.name)) for column in self._columns
        }
        measured = (folded(cells[column.name]) for column in self._columns if column.holds not in NAMES)
        says_something = any(cell and cell not in labels.NO_VALUE for cell in measured)
        return says_something and not re.search(r"\d", "".join(cells.values()))


def _masked(row: Sequence[str]) -> str:
    """Return a row's words with each number made 0, since a title recurs with another page number or time."""
    words = labels.words_of(text_of(row))
    return re.sub(r"\d+", "0", " ".join(words)) if any(map(str.isalpha, words)) else ""
