"""Reads one cell's text as its column's value, however it is spelt. A cell that cannot be read raises ValueError."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache, cached_property
from typing import Any

from exdate.domain.numbers import LIMIT, to_units
from exdate.domain.spelling import folded, latin, ticker, word
from exdate.domain.tables import NAMES, Column, Holds, from_text_cell
from exdate.feeds.tables.context import BookContext
from exdate.feeds.tables.dates import Dates, is_zero_date
from exdate.feeds.tables.labels import NO_NAME, NO_VALUE
from exdate.feeds.tables.numbers import NumberReader, Numeral, marks_shown, readings, signed, without_tail
from exdate.layouts.keys import DecimalMark, spelling_of

MAX_TEXT = 200
# A count of shares may be far above the limit for the contracts that it comes to.
_MOST_SHARES = 10**15
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_INVISIBLE = re.compile("[\u200b\ufeff]")
_ZERO = re.compile(r"0+([.,]0*)?")
# A spreadsheet's errors, such as #REF! and #NAME?, in any language. A column that is too narrow shows ####.
_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|#{3,}|Err:\d{3}")


class Typed(StrEnum):
    """Prefixes that keep a worksheet cell's type while it travels as text, where the text would not show it."""

    NUMBER = "\x01"
    DATE = "\x02"
    # A formula with no saved value.
    UNSAVED = "\x03"


class _Date(str):
    """The ISO text of a worksheet cell that holds a date."""

    __slots__ = ()


class Unsaved(str):
    """The text of a worksheet's formula that has no saved value."""

    __slots__ = ()


_TYPES: dict[str, type[str]] = {Typed.NUMBER: Numeral, Typed.DATE: _Date, Typed.UNSAVED: Unsaved}


def from_worksheet(cell: str) -> str:
    """Strip a cell's `Typed` prefix, if it has one, and return the text as the matching subclass of str."""
    return _TYPES[cell[0]](cell[1:]) if cell[:1] in _TYPES else cell


@dataclass(frozen=True)
class CellReader:
    """Reads the cells of one column."""

    column: Column
    context: BookContext
    numbers: NumberReader
    dates: Dates
    # Gives the column's unusually spelt cells, which may show its decimal mark.
    texts: Callable[[], Iterable[str]]
    counts_shares: bool = False

    def read(self, cell: str) -> Any:
        """Return a cell's value: text, an integer (an amount is in Units), an ISO date, or None if it is empty."""
        column, text = self.column, cell if type(cell) is not str else _INVISIBLE.sub("", cell).strip()
        _require_a_value(column, text)
        if column.holds is Holds.WORD and spelling_of(text) in self._system_words:
            return self._system_words[spelling_of(text)]
        if not text or _says_nothing(column, text):
            if column.may_be_empty:
                return None
            raise ValueError(f"holds {text!r}, where a value is needed" if text else "is empty")
        match column.holds:
            case Holds.TEXT:
                return _text(text)
            case Holds.SYMBOL:
                return latin(_text(text))
            case Holds.SERIES:
                return self._symbol(text)
            case Holds.TICKER:
                return ticker(text)
            case Holds.WORD:
                return _word(column, text)
            case Holds.DATE:
                return self.dates.read(text).isoformat()
            case Holds.COUNT | Holds.AMOUNT:
                return self._number(column.words.get(text.lower(), text))

    @cached_property
    def _system_words(self) -> dict[str, str | None]:
        return self.context.settings.system_words(self.column)

    @cached_property
    def _marks_in_column(self) -> Callable[[], set[DecimalMark]]:
        return cache(lambda: marks_shown(self.texts()))

    def _symbol(self, text: str) -> str:
        if found := self.context.series_of(symbol := _text(text)):
            return found[1]
        if self.context.series:
            raise ValueError(f"{text!r} is not in the series table")
        return symbol

    def _number(self, text: str) -> int:
        column, is_count = self.column, self.column.holds is Holds.COUNT
        figure = type(text)(text.removesuffix("%").rstrip()) if column.may_be_rate else text
        figure = signed(figure) if column.is_signed else figure
        value = without_tail(self.numbers.read(figure, self._marks_in_column if self._is_whole(figure) else None))
        if (value < 0 and not column.is_signed) or (column.above_zero and not value):
            raise ValueError(f"{text} must be above 0" if column.above_zero else f"{text} must not be negative")
        if abs(value) >= (limit := _MOST_SHARES if is_count and self.counts_shares else LIMIT):
            raise ValueError(f"{text} is not below the limit of {limit:,}")
        if is_count and value != int(value):
            raise ValueError(f"{text} is not a whole number")
        return int(value) if is_count else to_units(value)

    def _is_whole(self, figure: str) -> bool:
        """Whether to expect a whole number, which decides how an ambiguous figure such as 1.000 is read.

        A contract size is expected to be whole, unless the book knows that size with a fraction or the rulebook allows
        fractions.
        """
        if self.column.name != "contract_size":
            return self.column.holds is Holds.COUNT or self.column.is_mostly_whole
        if len(found := readings(figure)) < 2 or min(found.values()) in self.context.fractional_sizes():
            return False
        rounding = self.context.settings.rulebook.rounding
        has_fractions = any(step and step % 1 for step in (rounding.size_step, rounding.option_size_step))
        return not (has_fractions and self.numbers.in_file())


def _require_a_value(column: Column, text: str) -> None:
    """Raise ValueError if a spreadsheet has left an unsaved formula, an error, or a date in place of a name."""
    if isinstance(text, Unsaved):
        raise ValueError(
            f"holds the formula {text[:40]!r}, with no saved value. Open the workbook in Excel and save it"
        )
    if _ERROR.fullmatch(text):
        raise ValueError(f"holds the spreadsheet error {text[:40]}")
    if column.holds in NAMES and isinstance(text, _Date):
        raise ValueError(
            f"holds the date {text}, where a name is needed. Format the column as text, and enter it again"
        )


def _says_nothing(column: Column, text: str) -> bool:
    """Whether the text is a way to write an empty cell, such as NULL or a dash."""
    if column.holds in NAMES:
        return text in NO_NAME
    if column.zero_is_empty and (is_zero_date(text) if column.holds is Holds.DATE else _ZERO.fullmatch(text)):
        return True
    return folded(text).replace(" ", "") in NO_VALUE


def _text(text: str) -> str:
    """Check and tidy a name or an id."""
    if _CONTROL.search(text):
        raise ValueError(f"{text[:40]!r} holds a line break or a control character. Is a quote left open?")
    if len(text) > MAX_TEXT:
        raise ValueError(f"is longer than the limit of {MAX_TEXT} characters")
    # A spreadsheet keeps only 15 digits of a number.
    if re.fullmatch(r"\d([.,]\d+)?[Ee]\+\d\d", text) or (isinstance(text, Numeral) and re.match(r"\d{16}", text)):
        raise ValueError(f"{text!r} is a long number that a spreadsheet has rounded: save the column as text")
    # A name that is copied from a page may have a space that only looks like one.
    text = re.sub(r"\s", " ", str(text))
    # Exports write ="0001" to make a spreadsheet keep the zeros.
    kept = re.fullmatch(r'="([^"]+)"', text)
    return kept[1] if kept else str(from_text_cell(text))


def _word(column: Column, text: str) -> str:
    """Read a cell of a column that has a fixed set of values, such as the product."""
    if found := column.words.get(word(latin(text))):
        return found
    ours = ", ".join(dict.fromkeys(column.words.values()))
    raise ValueError(
        f"{text[:40]!r} is not one of {ours}. If your system uses other words, list them in the setting"
        f" values.{column.name}"
    )
