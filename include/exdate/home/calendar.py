"""A market's sessions, from exchange_calendars with our corrections and the user's."""

import json
from datetime import date
from functools import cache
from importlib.metadata import version

from exdate.domain.calendar import CORRECTIONS, FIRST_DAY, LAST_DAY, MISSING_SESSIONS, Calendar
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.errors import BadInput
from exdate.home.settings import OwnCalendar
from exdate.home.store import Store


def calendar_of(rules: Rulebook = FIRST_RULES, store: Store | None = None, own: OwnCalendar | None = None) -> Calendar:
    """`own` holds the user's corrections, which go over the library's days and ours."""
    library, own = _of_the_library(rules.calendar, store), own or OwnCalendar()
    return Calendar(
        library.closed.union(CORRECTIONS.get(rules.calendar, ()), own.closed),
        library.opened.union(MISSING_SESSIONS.get(rules.calendar, ())).difference(own.closed).union(own.open),
        rules.name,
        min(library.known_from, own.complete_from or date.max),
        max(library.known_until, own.complete_until or date.min),
    )


@cache
def _of_the_library(name: str, store: Store | None) -> Calendar:
    """With a store, keep the library's answer there: asking it again would import pandas."""
    file = f"scratch/sessions-{name.replace('/', '-')}-{version('exchange_calendars')}-{LAST_DAY.year}.json"
    if not (kept := store and store.read(file)):
        kept = _asked(name).encode()
        if store:
            store.write(file, kept)
    *days, unknown_years = json.loads(kept)
    closed, opened = (frozenset(map(date.fromisoformat, side)) for side in days)
    years = set(range(FIRST_DAY.year, LAST_DAY.year + 1)).difference(unknown_years)
    return Calendar(closed, opened, known_from=date(min(years), 1, 1), known_until=date(max(years), 12, 31))


@cache
def _asked(name: str) -> str:
    """The weekdays that are closed, the other days that are open, and the years that the library lacks."""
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
