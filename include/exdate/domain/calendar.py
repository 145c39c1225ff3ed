"""The days on which a market trades."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count

FIRST_DAY = date(1999, 1, 1)
LAST_DAY = date(2060, 12, 31)
HOW_TO_EXTEND = (
    "List the later closures in the setting calendar.closed, and set calendar.complete_until to the last day that your"
    " list covers"
)

# The year of the law that moves 1 May. exchange_calendars has the days on which ATHEX closed for it until then.
_MAY_DAY_LAW = 2017


def moved_may_day(year: int) -> date | None:
    """Return the day to which Greece moves the 1 May holiday in that year, or None if it is not moved.

    The holiday moves when it falls on a Sunday, in Holy Week or on Easter Monday. A minister names the new day each
    time. So far it has been the first working day after Easter, or after the Sunday.
    """
    may_day, easter = date(year, 5, 1), _orthodox_easter(year)
    if -6 <= (may_day - easter).days <= 1:
        return easter + timedelta(days=2)
    return may_day + timedelta(days=1) if may_day.weekday() == 6 else None


def _orthodox_easter(year: int) -> date:
    """Return Orthodox Easter Sunday, by Meeus's rule for the Julian calendar, which is 13 days behind until 2100."""
    moon = (19 * (year % 19) + 15) % 30
    to_sunday = (2 * (year % 4) + 4 * (year % 7) - moon + 34) % 7
    return date(year, 3, 22) + timedelta(days=moon + to_sunday + 13)


# By calendar, the closures that exchange_calendars lacks.
CORRECTIONS = {"ASEX": {date(2027, 12, 31), *filter(None, map(moved_may_day, range(_MAY_DAY_LAW, LAST_DAY.year + 1)))}}
# By calendar, the sessions that exchange_calendars has as closed. NSE's futures traded on these days: six Diwali
# sessions, and the Sunday of a budget.
_NSE_SESSIONS = ("2017-10-19", "2018-11-07", "2021-11-04", "2022-10-24", "2024-11-01", "2025-10-21", "2026-02-01")
MISSING_SESSIONS = {"XBOM": set(map(date.fromisoformat, _NSE_SESSIONS))}


@dataclass(frozen=True)
class Calendar:
    """A market's trading days, called sessions: the weekdays that are not `closed`, and the days in `opened`."""

    closed: frozenset[date]
    opened: frozenset[date] = frozenset()
    market: str = "ATHEX"
    # The first and the last day for which every closure is known.
    known_from: date = FIRST_DAY
    known_until: date = LAST_DAY

    def is_session(self, day: date) -> bool:
        return day in self.opened or (FIRST_DAY <= day <= LAST_DAY and day.weekday() < 5 and day not in self.closed)

    def require_session(self, day: date) -> date:
        """Return the day, or raise ValueError if the market does not trade on it or the calendar does not cover it."""
        if not FIRST_DAY.year < day.year <= LAST_DAY.year:
            raise ValueError(f"{day} is outside the calendar, which covers {FIRST_DAY.year + 1} to {LAST_DAY.year}")
        if not self.is_session(self.require_known(day)):
            # Initials are spoken letter by letter.
            article = "an" if self.market[0] in ("AEFHILMNORSX" if self.market.isupper() else "AEIOU") else "a"
            raise ValueError(f"{day} ({day:%A}) is not {article} {self.market} session")
        return day

    def require_known(self, day: date) -> date:
        """Return the day, or raise ValueError if the calendar's list of closures does not cover it."""
        if day > self.known_until:
            raise ValueError(
                f"{day} is after {self.known_until}, when the calendar of {self.market} ends. {HOW_TO_EXTEND}"
            )
        if day < self.known_from:
            raise ValueError(
                f"{day} is before {self.known_from}, when the calendar of {self.market} begins. List the earlier"
                " closures in the setting calendar.closed, and set calendar.complete_from to the first day that your"
                " list covers"
            )
        return day

    def session_before(self, day: date) -> date:
        earlier = (day - timedelta(days=back) for back in range(1, (day - FIRST_DAY).days + 1))
        return next(filter(self.is_session, earlier))

    def session_after(self, day: date) -> date:
        return next(filter(self.is_session, (day + timedelta(days=days) for days in count(1))))

    def has_moved_expiry(self, old: date | None, new: date | None) -> bool:
        """Return whether a closure explains a changed expiry: the old day is closed, and the new is next to it."""
        if not (old and new and FIRST_DAY.year < old.year < LAST_DAY.year) or self.is_session(old):
            return False
        return new in (self.session_before(old), self.session_after(old))

    def sessions(self, first: date, last: date) -> list[date]:
        return list(filter(self.is_session, (first + timedelta(days=n) for n in range((last - first).days + 1))))
