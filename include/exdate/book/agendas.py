"""Reads an action's agenda from the book: the other actions that its turn and its price depend on."""

from collections.abc import Iterator
from functools import partial

from sqlalchemy import Connection

from exdate.book import journal, registry
from exdate.book.database import until_written
from exdate.domain.agenda import Agenda, meet
from exdate.domain.registration import Registration


def agenda_of(connection: Connection, subject: Registration) -> Agenda:
    """Return the agenda of the actions linked to `subject`, which takes the place of its registered revision."""
    key = "agenda", subject.id, subject.revision, subject.action.terms_hash, subject.underlyings
    return until_written(connection, key, partial(_read, connection, subject), *registry.READ_FROM)


def with_later_actions(connection: Connection, subject: Registration) -> Agenda:
    """Return the action's agenda, plus every action on its underlyings that takes effect after its last cum day.

    Finished actions are included, to show which of them it should have come before.
    """
    day = subject.timeline.last_cum_day
    later = {
        registration.id: registration
        for registration in registry.in_order(connection, *subject.underlyings)
        if registration.action.effective_date > day
    }
    actions = later | dict(agenda_of(connection, subject).actions)
    return Agenda(actions, journal.begun(connection, actions.keys()))


def _read(connection: Connection, subject: Registration) -> Agenda:
    actions, unread = {subject.id: subject}, [subject]
    asked: set[object] = set()
    while unread:
        for other in _neighbours(connection, unread.pop(), asked):
            if other.id not in actions:
                actions[other.id] = other
                unread.append(other)
    return Agenda(actions, journal.begun(connection, actions.keys()) if len(actions) > 1 else {})


def _neighbours(connection: Connection, subject: Registration, asked: set[object]) -> Iterator[Registration]:
    """Yield the actions directly linked to `subject`. `asked` remembers the queries made, so that none is repeated."""
    day = subject.timeline.last_cum_day
    if (question := (day, subject.action.tickers, subject.underlyings)) not in asked:
        asked.add(question)
        yield from registry.unfinished(connection, *subject.shares, *subject.action.tickers, or_effective_after=day)
        yield from (other for other in registry.of_day(connection, day) if meet(subject, other))
    named = (registry.find(connection, action_id) for action_id in subject.action.after)
    yield from (other for other in named if other and not other.ending)
