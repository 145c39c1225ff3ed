"""How a file writes its numbers: decided from the whole file, and where that is open, by the user."""

import re
import struct
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cache

from exdate.domain.numbers import PLACES
from exdate.layouts.keys import DecimalMark

# A double keeps 15 digits, and some arithmetic costs the last of them. A difference keeps its terms' error.
_RELATIVE, _ABSOLUTE = Decimal("2e-14"), Decimal("5e-14")


# What a spreadsheet writes beside a sum.
_SIGNS = {"EUR": ("€",), "INR": ("₹", "Rs.", "Rs"), "AUD": ("AU$", "A$", "$"), "USD": ("US$", "$"), "GBP": ("£",)}
SIGNS = tuple(sorted({sign for signs in _SIGNS.values() for sign in signs}, key=len, reverse=True))


class Numeral(str):
    """A workbook's numeric cell. It has a decimal point whatever the file's convention."""

    __slots__ = ()


def _pattern(group: str, mark: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group} '’\u00a0\u202f\u2009][0-9]{{3}})+)"
    return re.compile(rf"([+-]?)(?=[{mark}]?[0-9])({whole})(?:[{mark}]([0-9]*))?([eE][+-]?[0-9]{{1,2}})?")


_PATTERNS = {DecimalMark.POINT: _pattern(",", "."), DecimalMark.COMMA: _pattern(".", ",")}


def _sign_in(text: str) -> str:
    if not (text.startswith(SIGNS) or text.endswith(SIGNS)):
        return ""
    return next(sign for sign in SIGNS if text.startswith(sign) or text.endswith(sign))


def readings(text: str) -> dict[DecimalMark, Decimal]:
    """The value of a cell under each convention that can read it, whatever its currency."""
    text = text.strip().replace("−", "-")
    if sign := _sign_in(text):
        text = text.removeprefix(sign).removesuffix(sign).strip()
    found = {}
    for mark, pattern in _PATTERNS.items():
        if len(text) <= 60 and (parts := pattern.fullmatch(text)):
            sign, whole, decimals, exponent = parts.groups("")
            found[mark] = Decimal(f"{sign}{re.sub('[^0-9]', '', whole) or 0}.{decimals}{exponent}")
    return found


def signed(text: str) -> str:
    """Accountants write -10 as (10) or 10-."""
    found = re.fullmatch(r"\((.+)\)|(.+)[-−]|–(.+)", text.strip())
    return f"-{found[found.lastindex or 0].strip()}" if found else text


def marks_shown(cells: Iterable[str]) -> set[DecimalMark]:
    """The conventions that some cell can only be read by."""
    shown: set[DecimalMark] = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Numeral) and len(found := readings(cell)) == 1:
            shown.update(found)
    return shown


class Numbers:
    """One file's numbers. The file is searched for evidence only when a cell such as 1,234 calls for it."""

    def __init__(
        self,
        told: DecimalMark | None,
        in_file: Callable[[], set[DecimalMark]],
        in_book: Callable[[], set[DecimalMark]],
        *,
        comma_separated: bool,
        currency: str,
    ) -> None:
        self._currency = currency
        self._told, self._in_file, self._in_book, self._comma_separated = told, cache(in_file), in_book, comma_separated
        self._first: tuple[DecimalMark, str] | None = None

    def start_with(self, cells: Iterable[str]) -> DecimalMark | None:
        """Take the decimal mark from the first of these cells that shows one. Later cells must agree with it."""
        self._first = next(((mark, cell.strip()) for cell in cells for mark in marks_shown([cell])), None)
        return self._first and self._first[0]

    def in_file(self) -> set[DecimalMark]:
        return {self._first[0]} if self._first else self._in_file()

    def read(self, text: str, in_whole_column: Callable[[], set[DecimalMark]] | None = None) -> Decimal:
        """For a column of whole numbers, `in_whole_column` gives the decimal marks that its own cells show."""
        found = readings(text)
        if not found:
            raise ValueError(f"{text.strip()[:60]!r} is not a number")
        if (sign := _sign_in(text.strip())) and sign not in _SIGNS.get(self._currency, ()):
            raise ValueError(f"{text.strip()!r} is not in the rulebook's currency, {self._currency}")
        if isinstance(text, Numeral) or (len(found) == 2 and len(set(found.values())) == 1):
            return found[DecimalMark.POINT]
        if len(found) == 1:
            return found[self._agree(text, *found)]
        shown = self._for_a_whole_number(found, in_whole_column()) if in_whole_column else self._for_an_amount(text)
        if len(shown) != 1:
            point, comma = found[DecimalMark.POINT], found[DecimalMark.COMMA]
            raise ValueError(
                f"{text.strip()!r} is ambiguous: say --decimal point if it means {point},"
                f" or --decimal comma if it means {comma}"
            )
        return found[next(iter(shown))]

    def _agree(self, text: str, mark: DecimalMark) -> DecimalMark:
        self._first = self._first or (mark, text.strip())
        if self._first[0] is not mark:
            raise ValueError(
                f"{text.strip()!r} is written for a decimal {mark},"
                f" but {self._first[1]!r} in this file for a decimal {self._first[0]}"
            )
        return mark

    def _for_an_amount(self, text: str) -> set[DecimalMark]:
        by_default = {DecimalMark.POINT} if self._comma_separated and "," not in text else set()
        return self.in_file() or ({self._told} if self._told else by_default)

    def _for_a_whole_number(self, found: dict[DecimalMark, Decimal], in_column: set[DecimalMark]) -> set[DecimalMark]:
        """Other columns and files can show that 2.000 is two thousand. Only its own column or the user makes it 2."""
        as_thousands = {max(found, key=lambda mark: abs(found[mark]))}
        if self.in_file() == as_thousands:
            return as_thousands
        if in_column:
            return in_column
        if self._told:
            return {self._told}
        return as_thousands if not self.in_file() and self._in_book() == as_thousands else set()


def without_tail(value: Decimal) -> Decimal:
    """12.1 for 12.099999999999998. A number that really has more decimals than the book keeps is left as it is."""
    if abs(value) >= 10**12 or value == round(value, PLACES):
        return value
    error = max(abs(value) * _RELATIVE, _ABSOLUTE)
    for places in range(PLACES + 1):
        # A tail is a run of zeros or nines. In a large number the error alone would excuse any ninth decimal.
        if abs(value - (short := round(value, places))) <= min(error, Decimal(10) ** (-places - 5)):
            return short
    # A single-precision column, written out as a double: 12.100000381469727.
    short = Decimal(f"{float(value):.6g}")
    (single,) = struct.unpack("f", struct.pack("f", float(short)))
    return short if abs(value - Decimal(single)) <= abs(value) * _RELATIVE else value
