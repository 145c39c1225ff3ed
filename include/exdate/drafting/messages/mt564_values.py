"""Read the dates, rates, prices and securities of an MT564.

Each function but `security` takes the letter of the field's tag, and the text that follows `//`.
"""

import re
from datetime import date
from decimal import Decimal

from exdate.domain.spelling import read_number
from exdate.drafting.messages import values
from exdate.drafting.messages.values import Money, QuantityRatio, Security, Unusable

_NUMBER = r"([0-9]{1,14},[0-9]{0,14})"
_MONEY = rf"([A-Z]{{3}}){_NUMBER}"
_MISSPELT = Unusable("is not written as its field must be, with one comma in each number, as in 12, or 0,5")
_DAY = re.compile(r"([0-9]{8})(?:([0-9]{6})(?:,[0-9]{1,3})?(?:/(N?)([0-9]{2}|[0-9]{4}))?)?")


def day(_letter: str, text: str) -> date | Unusable:
    if not (found := _DAY.fullmatch(text)):
        return Unusable("is not a date written as YYYYMMDD")
    zone = f"{'-' if found[3] else '+'}{found[4]}" if found[4] else ""
    return values.day(f"{found[1]}T{found[2] or '000000'}{zone}")


def ratio(letter: str, text: str) -> QuantityRatio | Unusable:
    if letter != "D":
        return values.NOT_QUANTITIES
    found = re.fullmatch(f"{_NUMBER}/{_NUMBER}", text)
    return values.ratio(_number(found[1]), _number(found[2])) if found else _MISSPELT


def rate(letter: str, text: str) -> Money | Unusable:
    if letter not in ("F", "H", "J"):
        return values.NOT_FOR_A_SHARE
    if not (found := re.fullmatch(rf"(?:([A-Z0-9]{{4}})/)?{_MONEY}(?:/(ACTU|INDI))?", text)):
        return _MISSPELT
    return values.INDICATIVE if found[4] == "INDI" else Money(found[2], _number(found[3]), found[1])


def price(letter: str, text: str) -> Money | Unusable:
    if letter not in ("B", "F") or not text.startswith("ACTU/"):
        return values.NOT_FOR_A_SHARE
    if not (found := re.fullmatch(rf"ACTU/{_MONEY}(?:/([A-Z]{{4}})/{_NUMBER})?", text)):
        return _MISSPELT
    if found[3] and (found[3] != "UNIT" or _number(found[4]) != 1):
        return values.NOT_FOR_A_SHARE
    return Money(found[1], _number(found[2]))


def security(lines: list[str]) -> Security | Unusable:
    """Read field 35B: an ISIN, then other ids between slashes, then a description whose first line is the name."""
    has_isin = lines[0].startswith("ISIN")
    rest = lines[has_isin:]
    name = next((line for line in rest if not line.startswith("/")), None)
    ticker = next((line[4:] for line in rest if line.startswith("/TS/")), None)
    return values.security(lines[0][4:].strip() if has_isin else None, name, ticker)


def _number(text: str) -> Decimal:
    """Read a SWIFT number, in which the comma is always the decimal mark."""
    return read_number(text.replace(",", "."))
