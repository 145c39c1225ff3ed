"""How people write tickers, words, dates and numbers, and the pydantic field types that read them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sized
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer

from exdate.domain.numbers import LIMIT, PLACES, plain

# How many entries an action may have in a list, and in a term that has one entry for each series.
MOST_LISTED, MOST_SERIES = 100, 10_000
_LONGEST_NAME = 64
LONGEST_REASON = 2000

_LATIN_TWINS = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "ABEZHIKMNOPTYX")
_MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {spelt: number for number, name in enumerate(_MONTH_NAMES.split(), start=1) for spelt in (name, name[:3])} | {
    "sept": 9
}

_TIME = r"(?:[T ]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?|T00:00:00(?:\.0+)?(?:Z|[+-]\d\d:?\d\d))?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}|(\d{{4}})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}|\d\d){_TIME}")
_DAY_MONTH = re.compile(r"(?P<day>\d\d?)[- ](?P<month>[a-z]+)\.?[-, ]+(?P<year>\d{4}|\d\d)")
_MONTH_DAY = re.compile(r"(?P<month>[a-z]+)\.? (?P<day>\d\d?),? (?P<year>\d{4})")


def latin(text: str) -> str:
    """Replace each Greek capital by the Latin one that looks the same."""
    return text.translate(_LATIN_TWINS)


def folded(text: str) -> str:
    """Normalise text for comparing: capitals, no accents, and Latin letters for the Greek ones that look the same."""
    if text.isascii():
        return text.upper()
    return latin(re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text)).upper())


def ticker(text: str) -> str:
    """Return a ticker in Latin capitals, or raise ValueError if the text cannot be a ticker."""
    name = latin(text.strip().upper())
    if not re.fullmatch(r"[A-Z0-9]([A-Z0-9._&-]{0,30}[A-Z0-9])?", name):
        raise ValueError(f"{text!r} is not a ticker: use Latin letters and digits")
    return name


def word(text: str) -> str:
    """Normalise a keyword, so that `Reverse Split` and `reverse-split` both become `reverse_split`."""
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def read_date(text: str, *, month_first: bool = False) -> date:
    """Read a date in any common form. In 05/03/2014 the day comes first, unless `month_first` is set."""
    text = text.strip()
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, match.groups())
        if month_first:
            day, month = month, day
    elif (match := _DAY_MONTH.fullmatch(text.lower()) or _MONTH_DAY.fullmatch(text.lower())) and (
        match["month"] in MONTHS
    ):
        year, month, day = int(match["year"]), MONTHS[match["month"]], int(match["day"])
    else:
        raise ValueError(f"{text!r} is not a date: write 2014-03-05 or 05/03/2014")
    try:
        return date(year + 2000 if year < 100 else year, month, day)
    except ValueError:
        raise ValueError(f"{text!r} is not a day of the calendar") from None


def read_number(text: str) -> Decimal:
    """Read a single number with a decimal point or comma. 1,250 is refused, since it could mean 1.25 or 1250."""
    text = text.strip()
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise ValueError(f"{text!r} is ambiguous: write {text.replace(',', '.')} or {text.replace(',', '')}")
    if not re.fullmatch(r"[+-]?(\d{1,20}([.,]\d{0,20})?|\.\d{1,20})([eE][+-]?\d\d?)?", text):
        raise ValueError(f"{text!r} is not a number: write digits with a decimal point, as in 0.10")
    return Decimal(text.replace(",", "."))


def read_reason(text: str | None) -> str:
    """Return a person's reason for a decision as one printable line. Raise ValueError if it is empty or too long."""
    reason = " ".join("".join(letter if letter.isprintable() else " " for letter in text or "").split())
    if not reason:
        raise ValueError("say why, for the record")
    if len(reason) > LONGEST_REASON:
        raise ValueError(f"has {len(reason):,} characters, and the limit is {LONGEST_REASON:,}")
    return reason


def _number(value: object) -> object:
    if isinstance(value, float):
        raise ValueError("a float is not exact: pass a string or a Decimal")
    return read_number(value) if isinstance(value, str) else value


Word = BeforeValidator(lambda value: word(value) if isinstance(value, str) else value)
Ticker = Annotated[str, BeforeValidator(lambda value: ticker(value) if isinstance(value, str) else value)]
Day = Annotated[date, BeforeValidator(lambda value: read_date(value) if isinstance(value, str) else value)]
Number = Annotated[Decimal, BeforeValidator(_number), PlainSerializer(plain, when_used="json")]
Positive = Annotated[Number, Field(gt=0, lt=LIMIT)]
Price = Annotated[Positive, Field(decimal_places=PLACES)]


def at_most(limit: int, entries: Sized) -> None:
    """Raise ValueError if there are more than `limit` entries."""
    if len(entries) > limit:
        raise ValueError(f"has {len(entries):,} entries, and the limit is {limit:,}")


def by_name(read_name: Callable[[str], str], values: Any, limit: int) -> Any:
    """Return the pydantic type of a term that maps tickers or symbols to values."""

    def named(given: object) -> object:
        if not isinstance(given, dict):
            return given
        at_most(limit, given)
        read = {read_name(str(name)): value for name, value in given.items()}
        if not read or len(read) < len(given):
            raise ValueError("lists the same name twice" if read else "is empty")
        if len(longest := max(read, key=len)) > _LONGEST_NAME:
            raise ValueError(f"{longest!r} is longer than {_LONGEST_NAME} characters")
        return dict(sorted(read.items()))

    return Annotated[dict[str, values], BeforeValidator(named)]


def some(names: Iterable[str], shown: int = 5) -> str:
    """List the first few names for a message, and count the others."""
    listed = sorted(names)
    return ", ".join(listed[:shown]) + (f" and {len(listed) - shown:,} more" if len(listed) > shown else "")


def counted(number: int, noun: str) -> str:
    """Write a number with its noun in the singular or the plural, as in "1 order" and "1,200 orders"."""
    return f"{number:,} {noun}{'' if number == 1 or noun.endswith('series') else 's'}"
