"""Reads dates in the many forms that back offices write.

The order of day, month and year is worked out from the whole file and the book's day, unless the user gives it.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property

from exdate.domain.spelling import MONTHS, folded, read_date
from exdate.layouts.keys import DateOrder

EXCEL_EPOCH = date(1899, 12, 30)
# Excel's serial numbers for the years 1990 to 2099. Any other number is more likely a figure in the wrong column.
_SERIALS = range(32_874, 73_051)
_GREEK_MONTHS = (
    "Ιανουάριος Ιανουαρίου Γενάρης",
    "Φεβρουάριος Φεβρουαρίου Φλεβάρης",
    "Μάρτιος Μαρτίου Μάρτης",
    "Απρίλιος Απριλίου Απρίλης",
    "Μάιος Μαΐου Μάης",
    "Ιούνιος Ιουνίου Ιούνης",
    "Ιούλιος Ιουλίου Ιούλης",
    "Αύγουστος Αυγούστου",
    "Σεπτέμβριος Σεπτεμβρίου Σεπτέμβρης",
    "Οκτώβριος Οκτωβρίου Οκτώβρης",
    "Νοέμβριος Νοεμβρίου Νοέμβρης",
    "Δεκέμβριος Δεκεμβρίου Δεκέμβρης",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_GREEK_MONTHS, start=1)
    for name in folded(names).split()
    for length in range(3, len(name) + 1)
    # These three letters start both June and July.
    if name[:length] != folded("Ιου")
} | {name.upper(): number for name, number in MONTHS.items()}
_NAMES = {number: name for name, number in MONTHS.items() if len(name) == 3}

_WEEKDAY = re.compile(rf"^(?:{folded('mon|tue|wed|thu|fri|sat|sun|δευ|τρι|τετ|πεμ|παρ|σαβ|κυρ')})[^\W\d]*[.,]* +")
_HALF = rf"[AP{folded('πμ')}]\.? ?M\.?"
_TIME = re.compile(
    rf"(?:,?\s+|(?<=\d)[T:])(?:\d\d?:\d\d(?::\d\d(?:[.,:]\d+)?)?\s*(?:{_HALF})?|\d\d?(?:\.\d\d){{0,2}}(?:\.\d+)?\s*{_HALF})$"
)
_DAY_NAME = re.compile(rf"(\d\d?)(?:ST|ND|RD|TH|{folded('ης?')})?[-/., ]*([^\W\d]+)[-/., ]*(\d{{4}}|\d\d)")
_YEAR_NAME = re.compile(r"(\d{4})[-/., ]*([^\W\d]+)[-/., ]*(\d\d?)")
_NAME_DAY = re.compile(r"([^\W\d]+)[-/. ]*(\d\d?)[-/, ]+(\d{4})")
_SHORT = re.compile(r"(\d\d?)[-/.](\d\d?|[a-z]{3})[-/.](\d\d)")
_ZERO = re.compile(r"[-0/.,: ]+|(?:1899-12-3[01]|1900-01-0[01]|0001-01-01|0?[01]/0?1/1900|1/0/1900|3[01]/12/1899)")

# The plausible dates, in days from the book's day. No series is listed long after its expiry, and nothing has traded in
# the future.
_EXPIRIES, _PAST = range(-366, 36_600), range(-36_600, 8)
# A date such as 24/06/21 has two possible years. One reading wins if the other puts the file's dates at least _NEARER
# times as far from the book's day, and at least _FAR days from it.
_NEARER, _FAR = 4, 300


def respelt(text: str, epoch: date = EXCEL_EPOCH) -> str:
    """Simplify a date's text: drop the weekday and the time, put a month's name in English, and convert a serial."""
    bare = _TIME.sub("", _WEEKDAY.sub("", " ".join(folded(text).split())))
    if (serial := re.fullmatch(r"([0-9]{5})(?:[.,][0-9]+)?", bare)) and int(serial[1]) in _SERIALS:
        return (epoch + timedelta(days=int(serial[1]))).isoformat()
    for pattern, order in ((_DAY_NAME, (1, 2, 3)), (_YEAR_NAME, (3, 2, 1)), (_NAME_DAY, (2, 1, 3))):
        if found := pattern.fullmatch(bare):
            day, month, year = found.group(*order)
            return f"{day}-{_NAMES[_MONTHS[month]]}-{year}" if month in _MONTHS else text.strip()
    return bare if re.fullmatch(r"[-0-9/.]+", bare) else text.strip()


def year_first(spelt: str) -> str | None:
    """Respell a date that has a two-digit year as if the year came first, so 24/06/21 becomes 2024-06-21.

    Returns None for any other form of date.
    """
    if not (found := _SHORT.fullmatch(spelt)):
        return None
    year, month, day = found.groups()
    return f"{day}-{month}-20{year}" if month.isalpha() else f"20{year}-{month}-{day}"


def is_zero_date(text: str) -> bool:
    """Whether the text is how a 0 looks in a column of dates, such as 00/00/0000 or 1899-12-30."""
    return bool(_ZERO.fullmatch(_TIME.sub("", folded(text))))


class Dates:
    """Reads the dates of one column. They are day-first, as in Greece, unless the user says otherwise."""

    def __init__(
        self,
        told: DateOrder | None,
        near: date,
        in_file: Callable[[], Iterable[str]],
        *,
        are_expiries: bool,
        epoch: date = EXCEL_EPOCH,
    ) -> None:
        self._told, self._near, self._in_file, self._epoch = told, near, in_file, epoch
        self._possible = _EXPIRIES if are_expiries else _PAST
        # `is_proved` says that some cell can only be day-first. `month_first` is the first cell that can only be
        # month-first.
        self.is_proved, self.month_first = False, ""
        self._open: dict[str, tuple[date, date]] = {}
        # The first cell that was read year-first without the user asking for that, and its date.
        self.turned: tuple[str, date] | None = None

    def read(self, text: str) -> date:
        """Read one cell. Raises ValueError if it is not a date, or if the user must say which order it is in."""
        spelt = respelt(text, self._epoch)
        if (turned := year_first(spelt)) and (day := self._with_the_year_first(text, spelt, turned)):
            return day
        if self._told in (DateOrder.DAY_FIRST, DateOrder.MONTH_FIRST):
            return read_date(spelt, month_first=self._told is DateOrder.MONTH_FIRST)
        try:
            swapped = read_date(spelt, month_first=True)
        except ValueError:
            day = read_date(spelt)
            self.is_proved = True
            return day
        try:
            day = read_date(spelt)
        except ValueError:
            self.month_first = self.month_first or text.strip()
            raise ValueError(f"{text.strip()!r} has the month first: say --dates month-first") from None
        if day != swapped:
            self._open[text] = day, swapped
        return day

    def among(self, texts: Iterable[str]) -> Iterator[date]:
        """Yield the date of each text that is a date, and skip the other texts."""
        for text in texts:
            with suppress(ValueError):
                yield self.read(text)

    def doubt(self) -> tuple[str, str] | None:
        """Return a cell and a message if no cell proves day-first, and month-first keeps nearer to the book's day."""
        if self.is_proved or not self._open:
            return None
        as_read, swapped = (
            max(abs(day - self._near) for day in days) for days in zip(*self._open.values(), strict=True)
        )
        if as_read <= swapped:
            return None
        text, (day, other) = next(iter(self._open.items()))
        return text, _ambiguous(text, day, DateOrder.MONTH_FIRST, other)

    def _with_the_year_first(self, text: str, spelt: str, turned: str) -> date | None:
        """Return the date read year-first, or None if the year comes last. Raises ValueError if that is undecided."""
        if self._told:
            return read_date(turned) if self._told is DateOrder.YEAR_FIRST else None
        if self._year_is_first:
            self.turned = self.turned or (text, read_date(turned))
            return read_date(turned)
        last, first = _days(spelt), _days(turned)
        if self._year_is_first is None and last and first and last[0] != first[0]:
            raise ValueError(_ambiguous(text, last[0], DateOrder.YEAR_FIRST, first[0]))
        return None

    @cached_property
    def _year_is_first(self) -> bool | None:
        """Whether the dates with a two-digit year put it first. None if the file and the book's day leave that open."""
        short = {spelt: turned for spelt in map(respelt, self._in_file()) if (turned := year_first(spelt))}
        # A cell that is not a date in either order is reported separately, and is no evidence here.
        pairs = [pair for spelt, turned in short.items() if any(pair := (self._offsets(spelt), self._offsets(turned)))]
        orders = {False: [last for last, _ in pairs], True: [first for _, first in pairs]}
        valid = {order: cells for order, cells in orders.items() if all(cells)}
        possible = {
            order: cells
            for order, cells in valid.items()
            if all(any(n in self._possible for n in numbers) for numbers in cells)
        }
        if len(possible) == 1 or list(valid) == [False] or not pairs:
            return list(possible) == [True]
        if len(valid) < 2:
            return None
        last, first = (max(min(map(abs, cell)) for cell in cells) for cells in valid.values())
        return first < last if max(last, first) >= max(_FAR, _NEARER * min(last, first)) else None

    def _offsets(self, spelt: str) -> list[int]:
        """Return how many days each possible reading of a date is from the book's day."""
        return [(day - self._near).days for day in _days(spelt)]


def _days(spelt: str) -> list[date]:
    """Return the valid readings of a date: day-first, and then month-first."""
    days = []
    for month_first in (False, True):
        with suppress(ValueError):
            days.append(read_date(spelt, month_first=month_first))
    return days


def _ambiguous(text: str, day: date, order: DateOrder, other: date) -> str:
    return (
        f"{text.strip()!r} is ambiguous: say --dates day-first if it means {day},"
        f" or --dates {order} if it means {other}"
    )
