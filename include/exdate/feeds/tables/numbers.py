"""How a file writes its numbers: decided from the whole file, and where that is open, by the user."""

import re
import struct
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import cache
from itertools import repeat

from exdate.domain.numbers import PLACES
from exdate.home.house_style import DecimalMark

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


@cache
def _plain_column(mark: str, places: int | None = None) -> re.Pattern[str]:
    """With just so many decimals, or with any number. No more digits than the book can hold."""
    decimals = f"[{mark}][0-9]{{{places}}}" if places else f"(?:[{mark}][0-9]{{1,{PLACES}}})?"
    return re.compile(rf"(?:[0-9]{{1,9}}{decimals}\n)*")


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
        self._told, self._in_file, self._in_book, self._comma_separated = told, in_file, in_book, comma_separated
        self._first: tuple[DecimalMark, str] | None = None

    def read(self, text: str, *, whole: bool = False) -> Decimal:
        found = readings(text)
        if not found:
            raise ValueError(f"{text.strip()!r} is not a number")
        if (sign := _sign_in(text.strip())) and sign not in _SIGNS.get(self._currency, ()):
            raise ValueError(f"{text.strip()!r} is not in the rulebook's currency, {self._currency}")
        if isinstance(text, Numeral) or (len(found) == 2 and len(set(found.values())) == 1):
            return found[DecimalMark.POINT]
        return found[self._settle(text, found, whole) if len(found) == 2 else self._agree(text, *found)]

    def plain_units(self, cells: Sequence[str]) -> list[int] | None:
        """A whole column at once, if the file has shown its decimal mark and every cell is digits around it."""
        mark = self._first and {DecimalMark.POINT: ".", DecimalMark.COMMA: ","}[self._first[0]]
        joined = "\n".join(cells)
        if not mark or joined.count("\n") >= len(cells):
            return None
        places = len(cells[0].partition(mark)[2])
        if 0 < places <= PLACES and _plain_column(mark, places).fullmatch(joined + "\n"):
            # With the same decimals throughout, the whole column is scaled as text.
            zeros = "0" * (PLACES - places)
            return list(map(int, f"{joined}{zeros}".replace(mark, "").replace("\n", f"{zeros}\n").split("\n")))
        if not _plain_column(mark).fullmatch(joined + "\n"):
            return None
        return [
            int(whole + decimals.ljust(PLACES, "0")) for whole, _, decimals in map(str.partition, cells, repeat(mark))
        ]

    def _agree(self, text: str, mark: DecimalMark) -> DecimalMark:
        self._first = self._first or (mark, text.strip())
        if self._first[0] is not mark:
            raise ValueError(
                f"{text.strip()!r} is written for a decimal {mark},"
                f" but {self._first[1]!r} in this file for a decimal {self._first[0]}"
            )
        return mark

    def _settle(self, text: str, found: dict[DecimalMark, Decimal], whole: bool) -> DecimalMark:
        shown = {self._first[0]} if self._first else self._in_file()
        if not shown and self._told:
            shown = {self._told}
        if not shown and whole:
            # A table of whole numbers never shows its decimal mark, but the tables beside it may.
            shown = self._in_book()
        if not shown and self._comma_separated and "," not in text:
            shown = {DecimalMark.POINT}
        if len(shown) != 1:
            point, comma = found[DecimalMark.POINT], found[DecimalMark.COMMA]
            raise ValueError(
                f"{text.strip()!r} is ambiguous: say --decimal point if it means {point},"
                f" or --decimal comma if it means {comma}"
            )
        return next(iter(shown))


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
