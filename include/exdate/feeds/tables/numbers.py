"""Reads numbers written with a decimal point or a decimal comma.

The decimal mark is worked out from the whole file. If the file leaves it open, the user must say which it is.
"""

import re
import struct
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cache

from exdate.domain.numbers import PLACES
from exdate.layouts.keys import DecimalMark

# The floating-point error to forgive. A double keeps 15 digits, and arithmetic may spoil the last. The absolute bound
# is for a small difference, which keeps the error of its larger terms.
_RELATIVE, _ABSOLUTE = Decimal("2e-14"), Decimal("5e-14")


# The currency signs that a spreadsheet writes beside an amount.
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
    """Return a cell's value under each decimal mark with which it can be read. Any currency sign is ignored."""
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
    """Rewrite an accountant's negative number, such as (10) or 10-, as -10."""
    found = re.fullmatch(r"\((.+)\)|(.+)[-−]|–(.+)", text.strip())
    return f"-{found[found.lastindex or 0].strip()}" if found else text


def marks_shown(cells: Iterable[str]) -> set[DecimalMark]:
    """Return the decimal marks that these cells prove. A cell proves a mark if it can be read with no other."""
    shown: set[DecimalMark] = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Numeral) and len(found := readings(cell)) == 1:
            shown.update(found)
    return shown


class NumberReader:
    """Reads one file's numbers. The file is searched for its decimal mark only when a cell such as 1,234 needs it."""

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
        """Return the decimal marks that the file's cells prove."""
        return {self._first[0]} if self._first else self._in_file()

    def read(self, text: str, in_whole_column: Callable[[], set[DecimalMark]] | None = None) -> Decimal:
        """Read a number. Raises ValueError if it is invalid, ambiguous or at odds with the file's decimal mark.

        For a column of whole numbers, `in_whole_column` gives the decimal marks that the column's cells prove.
        """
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
        """Return the mark, after checking that it is the same as the first mark that the file showed."""
        self._first = self._first or (mark, text.strip())
        if self._first[0] is not mark:
            raise ValueError(
                f"{text.strip()!r} is written for a decimal {mark},"
                f" but {self._first[1]!r} in this file for a decimal {self._first[0]}"
            )
        return mark

    def _for_an_amount(self, text: str) -> set[DecimalMark]:
        """Choose the mark for an ambiguous amount: the file's, else the user's, else a point in a file of commas."""
        by_default = {DecimalMark.POINT} if self._comma_separated and "," not in text else set()
        return self.in_file() or ({self._told} if self._told else by_default)

    def _for_a_whole_number(self, found: dict[DecimalMark, Decimal], in_column: set[DecimalMark]) -> set[DecimalMark]:
        """Choose the mark for an ambiguous whole number such as 2.000.

        Other columns and files can show that it is two thousand, but only the same column or the user can make it 2.
        """
        as_thousands = {max(found, key=lambda mark: abs(found[mark]))}
        if self.in_file() == as_thousands:
            return as_thousands
        if in_column:
            return in_column
        if self._told:
            return {self._told}
        return as_thousands if not self.in_file() and self._in_book() == as_thousands else set()


def without_tail(value: Decimal) -> Decimal:
    """Remove floating-point noise, so that 12.099999999999998 becomes 12.1.

    A number that really has more decimals than the book keeps is left as it is.
    """
    if abs(value) >= 10**12 or value == round(value, PLACES):
        return value
    error = max(abs(value) * _RELATIVE, _ABSOLUTE)
    for places in range(PLACES + 1):
        # Noise shows as a run of zeros or nines. Require such a run, since in a large number the relative error alone
        # would excuse any ninth decimal.
        if abs(value - (short := round(value, places))) <= min(error, Decimal(10) ** (-places - 5)):
            return short
    # A single-precision column, written out as a double: 12.100000381469727.
    short = Decimal(f"{float(value):.6g}")
    (single,) = struct.unpack("f", struct.pack("f", float(short)))
    return short if abs(value - Decimal(single)) <= abs(value) * _RELATIVE else value
