"""From a cell's text to its value. Each reader raises ValueError with the cause."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from exdate.domain.layout import NAMES, Column, Holds, from_text_cell
from exdate.domain.numbers import LIMIT, to_units
from exdate.domain.spelling import folded, latin, ticker, word
from exdate.feeds.tables.dates import Dates, is_zero_date
from exdate.feeds.tables.labels import NO_NAME, NO_VALUE
from exdate.feeds.tables.numbers import Numbers, Numeral, signed, without_tail

MAX_TEXT = 200
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_INVISIBLE = re.compile("[\u200b\ufeff]")
_UNNAMED = NO_NAME | {""}
_ZERO = re.compile(r"0+([.,]0*)?")
_REMEMBERED = 50_000

# A series' underlying, and its symbol as the series table has it.
SeriesKey = tuple[str, str]


@dataclass(frozen=True)
class Cells:
    """Gives text, integers (amounts in Units), ISO dates, series keys, and None for an empty cell."""

    numbers: Numbers
    dates: Dates
    series: Mapping[str, SeriesKey]

    def read(self, column: Column, cell: str) -> Any:
        text = cell if isinstance(cell, Numeral) else _INVISIBLE.sub("", cell).strip()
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
                return self._series(text)
            case Holds.TICKER:
                return ticker(text)
            case Holds.WORD:
                return _word(column, text)
            case Holds.DATE:
                return self.dates.read(text).isoformat()
            case Holds.COUNT | Holds.AMOUNT:
                return self._number(column, column.words.get(text.lower(), text))

    def cell_reader(self, column: Column, *, typed: bool) -> Callable[[str], Any]:
        read = partial(self.read, column)
        # A workbook's number and the same characters as text may differ in value.
        return read if typed else _Remembered(read).__getitem__

    def column_reader(self, column: Column, *, typed: bool) -> Callable[[Sequence[str]], list[Any]]:
        """Reads a whole column of a batch, without a Python call for each cell."""
        read = self.cell_reader(column, typed=typed)
        if typed:
            return lambda cells: list(map(read, cells))

        def read_all(cells: Sequence[str]) -> list[Any]:
            if column.holds is Holds.TEXT:
                texts = list(map(str.strip, cells))
                if _UNNAMED.isdisjoint(texts) and max(map(len, texts)) <= MAX_TEXT and _is_plain("".join(texts)):
                    return texts
            elif column.holds is Holds.AMOUNT and (units := self.numbers.plain_units(cells)) and all(units):
                return units
            return list(map(read, cells))

        return read_all

    def _series(self, text: str) -> SeriesKey:
        symbol = latin(_text(text))
        if found := self.series.get(symbol) or self.series.get(symbol.upper()):
            return found
        raise ValueError(f"{text!r} is not in the series table")

    def _number(self, column: Column, text: str) -> int:
        whole = column.holds is Holds.COUNT
        value = without_tail(self.numbers.read(signed(text) if column.is_signed else text, whole=whole))
        if (value < 0 and not column.is_signed) or (column.above_zero and not value):
            raise ValueError(f"{text} must be above 0" if column.above_zero else f"{text} must not be negative")
        if abs(value) >= LIMIT:
            raise ValueError(f"{text} is not below the limit of {LIMIT:,}")
        if whole and value != int(value):
            raise ValueError(f"{text} is not a whole number")
        return int(value) if whole else to_units(value)


class _Remembered(dict[str, Any]):
    """Prices, dates and symbols repeat, so most cells have been read before."""

    def __init__(self, read: Callable[[str], Any]) -> None:
        self._read = read

    def __missing__(self, cell: str) -> Any:
        if len(self) >= _REMEMBERED:
            self.clear()
        value = self[cell] = self._read(cell)
        return value


def _is_plain(text: str) -> bool:
    """With no control or invisible character, and nothing that a spreadsheet has done to it."""
    return text.isprintable() and not any(mark in text for mark in "'=+")


def _says_nothing(column: Column, text: str) -> bool:
    if column.holds in NAMES:
        return text in NO_NAME
    if column.zero_is_empty and (is_zero_date(text) if column.holds is Holds.DATE else _ZERO.fullmatch(text)):
        return True
    return folded(text).replace(" ", "") in NO_VALUE


def _text(text: str) -> str:
    if _CONTROL.search(text):
        raise ValueError(f"{text[:40]!r} holds a line break or a control character. Is a quote left open?")
    if len(text) > MAX_TEXT:
        raise ValueError(f"is longer than the limit of {MAX_TEXT} characters")
    if re.fullmatch(r"\d([.,]\d+)?E\+\d\d", text):
        raise ValueError(f"{text!r} is a long number that a spreadsheet has rounded: save the column as text")
    # Exports write ="0001" to make a spreadsheet keep the zeros.
    kept = re.fullmatch(r'="([^"]+)"', text)
    return kept[1] if kept else str(from_text_cell(text))


def _word(column: Column, text: str) -> str:
    if found := column.words.get(word(latin(text))):
        return found
    raise ValueError(f"{text!r} is not one of {', '.join(dict.fromkeys(column.words.values()))}")
