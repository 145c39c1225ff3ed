"""The actions that one action's turn and price depend on, read from the book."""

from collections.abc import Iterator
from functools import partial

from sqlalchemy import Connection

from exdate.book import journal, registry
from exdate.book.database import until_written
from exdate.domain.agenda import Agenda, meet
from exdate.domain.registration import Registration


def agenda_of(connection: Connection, own: Registration) -> Agenda:
    """`own` takes the place of any revision that is registered."""
    key = "agenda", own.id, own.revision, own.action.terms_hash, own.underlyings
    return until_written(connection, key, partial(_read, connection, own), *registry.READ_FROM)


def with_later_actions(connection: Connection, own: Registration) -> Agenda:
    """Also the finished ones on its underlyings that it would have had to come before."""
    day = own.timeline.last_cum_day
    later = {
        registration.id: registration
        for registration in registry.in_order(connection, *own.underlyings)
        if registration.action.effective_date > day
    }
    found = later | dict(agenda_of(connection, own).actions)
    return Agenda(found, journal.begun(connection, found.keys()))


def _read(connection: Connection, own: Registration) -> Agenda:
    found, unread = {own.id: own}, [own]
    asked: set[object] = set()
    while unread:
        for other in _neighbours(connection, unread.pop(), asked):
            if other.id not in found:
                found[other.id] = other
                unread.append(other)
    return Agenda(found, journal.begun(connection, found.keys()) if len(found) > 1 else {})


def _neighbours(connection: Connection, own: Registration, asked: set[object]) -> Iterator[Registration]:
    day = own.timeline.last_cum_day
    if (question := (day, own.action.tickers, own.underlyings)) not in asked:
        asked.add(question)
        yield from registry.unfinished(connection, *own.shares, *own.action.tickers, or_effective_after=day)
        yield from (other for other in registry.of_day(connection, day) if meet(own, other))
    named = (registry.find(connection, action_id) for action_id in own.action.after)
    yield from (other for other in named if other and not other.ending)
