"""ATHEX's closures, from exchange_calendars with our corrections."""

from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path

from exdate.domain.calendar import CORRECTIONS, FIRST_DAY, LAST_DAY, Calendar
from exdate.home.files import write_text


@cache
def athex_calendar(scratch: Path | None = None) -> Calendar:
    """With `scratch`, keep the library's answer there: asking it again would import pandas."""
    if scratch is None:
        return Calendar(_library_closures() | CORRECTIONS)
    kept = scratch / f"closures-{version('exchange_calendars')}-{LAST_DAY.year}.txt"
    if not kept.exists():
        write_text(kept, "\n".join(map(str, sorted(_library_closures()))))
    return Calendar(frozenset(map(date.fromisoformat, kept.read_text().split())) | CORRECTIONS)


@cache
def _library_closures() -> frozenset[date]:
    import exchange_calendars

    # The library's default range moves with today's date.
    sessions = exchange_calendars.get_calendar("ASEX", start=str(FIRST_DAY), end=str(LAST_DAY)).sessions
    weekdays = Calendar(closed=frozenset()).sessions(FIRST_DAY, LAST_DAY)
    return frozenset(weekdays) - set(sessions.date)
