"""Builds a market's trading calendar from the library exchange_calendars, exdate's corrections and the user's."""

import json
from datetime import date
from functools import cache
from importlib.metadata import version

from exdate.domain.calendar import CORRECTIONS, FIRST_DAY, LAST_DAY, MISSING_SESSIONS, Calendar
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.errors import BadInput
from exdate.home.settings import CalendarCorrections
from exdate.home.store import Store


def calendar_of(
    rules: Rulebook = FIRST_RULES, store: Store | None = None, corrections: CalendarCorrections | None = None
) -> Calendar:
    """Return the calendar of a rulebook's market. The user's `corrections` override the library and exdate."""
    library, corrections = _of_the_library(rules.calendar, store), corrections or CalendarCorrections()
    return Calendar(
        library.closed.union(CORRECTIONS.get(rules.calendar, ()), corrections.closed),
        library.opened.union(MISSING_SESSIONS.get(rules.calendar, ()))
        .difference(corrections.closed)
        .union(corrections.open),
        rules.name,
        min(library.known_from, corrections.complete_from or date.max),
        max(library.known_until, corrections.complete_until or date.min),
    )


@cache
def _of_the_library(name: str, store: Store | None) -> Calendar:
    """Return the library's calendar. It is cached in the store, if given, as asking the library imports pandas."""
    file = f"scratch/sessions-{name.replace('/', '-')}-{version('exchange_calendars')}-{LAST_DAY.year}.json"
    if not (kept := store and store.read(file)):
        kept = _ask_the_library(name).encode()
        if store:
            store.write(file, kept)
    *days, unknown_years = json.loads(kept)
    closed, opened = (frozenset(map(date.fromisoformat, side)) for side in days)
    years = set(range(FIRST_DAY.year, LAST_DAY.year + 1)).difference(unknown_years)
    return Calendar(closed, opened, known_from=date(min(years), 1, 1), known_until=date(max(years), 12, 31))


@cache
def _ask_the_library(name: str) -> str:
    """Ask the library, and return JSON of the closed weekdays, the open weekend days and the years it lacks."""
    import exchange_calendars

    if name not in (names := exchange_calendars.get_calendar_names(include_aliases=False)):
        raise BadInput(f"rulebook.calendar: {name!r} is not one of {', '.join(names)}")
    # The library's default range moves with today's date.
    kind = type(exchange_calendars.get_calendar(name))
    first = max(FIRST_DAY, kind.bound_min().date()) if kind.bound_min() else FIRST_DAY
    last = min(LAST_DAY, kind.bound_max().date()) if kind.bound_max() else LAST_DAY
    sessions = set(kind(start=str(first), end=str(last)).sessions.date)
    weekdays = set(Calendar(closed=frozenset()).sessions(first, last))
    years = range(FIRST_DAY.year, LAST_DAY.year + 1)
    unknown = [year for year in years if date(year, 1, 1) < first or last < date(year, 12, 31)]
    return json.dumps([sorted(weekdays - sessions), sorted(sessions - weekdays), unknown], default=str)
