"""The types of the values in a message's fields, and the checks that both formats share."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from exdate.domain import spelling
from exdate.domain.calendar import FIRST_DAY, LAST_DAY
from exdate.domain.rulebook import Rulebook


@dataclass(frozen=True)
class Unusable:
    """The value of a field that is present but cannot give a term. It is kept so that a problem can quote the field."""

    reason: str


UNKNOWN = Unusable("is not known yet")
PROPRIETARY = Unusable("is a private code of the sender, which exdate cannot read")
INDICATIVE = Unusable("is only indicative")
NOT_FOR_A_SHARE = Unusable("is not an amount of money for one share")
NOT_QUANTITIES = Unusable("is not a ratio of two quantities above 0")


@dataclass(frozen=True)
class QuantityRatio:
    """A number of new securities for a number of old securities."""

    new: Decimal
    old: Decimal


@dataclass(frozen=True)
class Money:
    """An amount of money for one share."""

    currency: str
    amount: Decimal
    # The tax class, where a payment comes in several parts.
    part: str | None = None


@dataclass(frozen=True)
class Security:
    """A security, as far as the message identifies it."""

    isin: str | None = None
    name: str | None = None
    ticker: str | None = None


def ratio(new: Decimal | None, old: Decimal | None) -> QuantityRatio | Unusable:
    return QuantityRatio(new, old) if new and old else NOT_QUANTITIES


def reference(text: str) -> str | Unusable:
    return text if 0 < len(text) <= 35 and text.isprintable() else Unusable("is not an id of up to 35 characters")


def code(text: str) -> str | Unusable:
    return text.upper() if re.fullmatch(r"[A-Za-z0-9]{4}", text) else Unusable("is not a code of four letters")


def day(iso: str) -> date | Unusable:
    """Read an ISO date or time. A time with a zone stays a datetime, for `in_the_market` to turn into a day."""
    try:
        moment = datetime.fromisoformat(iso)
    except ValueError:
        return Unusable("is not a day of the calendar")
    if not FIRST_DAY.year < moment.year < LAST_DAY.year:
        return Unusable(f"is not between {FIRST_DAY.year + 1} and {LAST_DAY.year - 1}")
    return moment if moment.tzinfo else moment.date()


def in_the_market(value: object, rules: Rulebook) -> object:
    """Turn a time with a zone into a day, and return any other value unchanged.

    The time is unusable if it falls on another day in the market's zone.
    """
    if not isinstance(value, datetime):
        return value
    if value.astimezone(rules.zone).date() != value.date():
        return Unusable(f"is on another day in {rules.city} than it is in its own time zone")
    return value.date()


def security(isin: str | None, name: str | None, ticker: str | None) -> Security | Unusable:
    """Check and tidy a security's identifiers. A bad ISIN makes the security unusable, and a bad ticker is dropped."""
    isin = None if isin is None else spelling.latin(isin.upper())
    if isin is not None and not re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}[0-9]", isin):
        return Unusable("is not an ISIN")
    try:
        ticker = spelling.ticker(ticker) if ticker else None
    except ValueError:
        # A data vendor's symbol, such as "KAPA GA", is not the book's.
        ticker = None
    name = " ".join("".join(letter if letter.isprintable() else " " for letter in name or "").split())
    return Security(isin, name[:200] or None, ticker)
