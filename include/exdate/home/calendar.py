"""ATHEX's closures, from exchange_calendars with our corrections."""

from datetime import date
from functools import cache
from importlib.metadata import version

from exdate.domain.calendar import CORRECTIONS, FIRST_DAY, LAST_DAY, Calendar
from exdate.home.store import Store


@cache
def athex_calendar(store: Store | None = None) -> Calendar:
    """With a store, keep the library's answer there: asking it again would import pandas."""
    if store is None:
        return Calendar(_library_closures() | CORRECTIONS)
    name = f"scratch/closures-{version('exchange_calendars')}-{LAST_DAY.year}.txt"
    if (kept := store.read(name)) is None:
        store.write(name, kept := "\n".join(map(str, sorted(_library_closures()))).encode())
    return Calendar(frozenset(map(date.fromisoformat, kept.decode().split())) | CORRECTIONS)


@cache
def _library_closures() -> frozenset[date]:
    import exchange_calendars

    # The library's default range moves with today's date.
    sessions = exchange_calendars.get_calendar("ASEX", start=str(FIRST_DAY), end=str(LAST_DAY)).sessions
    weekdays = Calendar(closed=frozenset()).sessions(FIRST_DAY, LAST_DAY)
    return frozenset(weekdays) - set(sessions.date)
