"""The registered actions, with every revision of their terms."""

import json
from dataclasses import replace
from datetime import date, datetime
from functools import lru_cache

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Connection, Text, and_, cast, or_, select

from exdate.book import journal, seals, tables, tickers
from exdate.book.database import until_written
from exdate.book.journal import Entry
from exdate.book.tables import actions, revisions
from exdate.domain.action import Action
from exdate.domain.registration import Ending, Registration
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.domain.timeline import Timeline
from exdate.errors import BadInput

_TIMELINE = TypeAdapter(Timeline)
# One step asks for the same actions dozens of times.
_action = lru_cache(maxsize=4096)(Action.model_validate_json)
_timeline = lru_cache(maxsize=4096)(_TIMELINE.validate_json)
READ_FROM = actions, revisions, tables.journal
_CURRENT = actions.c.revision == revisions.c.revision
_NOT_ENDED = actions.c.ending.is_(None)


def store(connection: Connection, registration: Registration) -> None:
    """Store a new revision of an action, and make it the current revision."""
    named = {"underlying": registration.action.underlying, "new_underlying": registration.action.new_underlying}
    current = {
        **named,
        "last_cum_day": registration.timeline.last_cum_day,
        "revision": registration.revision,
        "ending": None,
        "restarted_at": None,
    }
    if registration.revision == 1:
        seals.add(connection, actions, [current | {"id": registration.id}])
    else:
        seals.change(connection, actions, "id", [current | {"id": registration.id}])
    revision = {
        "action_id": registration.id,
        "revision": registration.revision,
        "terms": registration.action.as_json(),
        "terms_hash": registration.action.terms_hash,
        "timeline": _TIMELINE.dump_python(registration.timeline, mode="json"),
        "author": registration.author,
        "added_at": registration.added_at,
        "starts_by_itself": registration.starts_by_itself,
    }
    seals.add(connection, revisions, [revision])


def retime(connection: Connection, registration: Registration) -> None:
    """Replace the stored timeline of a revision, without making a new revision."""
    row = {"action_id": registration.id, "timeline": _TIMELINE.dump_python(registration.timeline, mode="json")}
    seals.change(connection, revisions, "action_id", [row], revision=registration.revision)


def mark_ended(connection: Connection, ended: Registration) -> None:
    seals.change(connection, actions, "id", [{"id": ended.id, "ending": ended.ending}])


def mark_restarted(connection: Connection, action_id: str, moment: datetime) -> None:
    seals.change(connection, actions, "id", [{"id": action_id, "restarted_at": moment}])


def underlyings(connection: Connection) -> set[str]:
    """Return every ticker that an action names as its underlying or its new underlying."""
    rows = connection.execute(select(actions.c.underlying, actions.c.new_underlying).distinct())
    return {name for row in rows for name in row if name}


def find(connection: Connection, action_id: str, revision: int | None = None) -> Registration | None:
    """Return an action's current revision, or the revision asked for. Return None if there is no such thing."""
    which = _CURRENT if revision is None else revisions.c.revision == revision
    return next(iter(_where(connection, actions.c.id == action_id, which)), None)


def get(connection: Connection, action_id: str, revision: int | None = None) -> Registration:
    """Return what `find` returns, but raise BadInput in place of returning None."""
    if registration := find(connection, action_id, revision):
        return registration
    if current := revision is not None and find(connection, action_id):
        raise BadInput(f"the action {action_id} has no revision {revision}. Its latest revision is {current.revision}")
    raise BadInput(f"no action is registered as {action_id!r}: `exdate status` lists them")


def terms_of(connection: Connection, entry: Entry) -> Action:
    """Return the terms that the entry was made under."""
    query = select(cast(revisions.c.terms, Text)).filter_by(action_id=entry.action_id, revision=entry.revision)
    return _action(connection.execute(query).scalar_one())


def of_day(connection: Connection, last_cum_day: date) -> list[Registration]:
    """Return the actions with that last cum day that have not been ended."""
    conditions = _CURRENT, actions.c.last_cum_day == last_cum_day, _NOT_ENDED
    return until_written(connection, ("actions of", last_cum_day), lambda: _where(connection, *conditions), *READ_FROM)


def ids(connection: Connection) -> list[str]:
    return list(connection.scalars(select(actions.c.id)))


def everything(connection: Connection) -> list[Registration]:
    return list(until_written(connection, "all actions", lambda: _where(connection, _CURRENT), *READ_FROM))


def of_other_markets(connection: Connection, rules: Rulebook) -> list[Registration]:
    """Return the actions that have not been ended and whose calendar, time zone or currency differs from these rules.

    The database does the filtering, so that years of actions of this market need not be parsed.
    """
    # The terms are searched as text, since PostgreSQL cannot look into JSON with Greek in a SQL_ASCII database.
    terms = cast(revisions.c.terms, Text)
    is_same = and_(*(terms.contains(json.dumps({key: value})[1:-1]) for key, value in rules.market.items()))
    if rules.market == FIRST_RULES.market:
        is_same |= ~terms.contains('"rules": {')
    return _where(connection, _CURRENT, _NOT_ENDED, ~is_same)


def in_order(connection: Connection, *underlyings: str) -> list[Registration]:
    """Return the actions on any of these underlyings that have not been ended, by effective date."""

    def read() -> list[Registration]:
        names = [name for underlying in underlyings for name in tickers.last_days(connection, underlying)]
        named = or_(actions.c.underlying.in_(names), actions.c.new_underlying.in_(names))
        registrations = _where(connection, _CURRENT, named, _NOT_ENDED)
        return [
            registration for registration in registrations if set(registration.underlyings).intersection(underlyings)
        ]

    return list(until_written(connection, ("actions on", frozenset(underlyings)), read, *READ_FROM))


def unfinished(connection: Connection, *underlyings: str, or_effective_after: date = date.max) -> list[Registration]:
    """Return the actions of `in_order` that have an unpublished step. One query covers any number of actions.

    An action is also included if `or_effective_after` is on or after its last cum day and before its effective date.
    """
    registrations = in_order(connection, *underlyings)
    published = journal.published_steps(connection, of=[registration.id for registration in registrations])
    return [
        registration
        for registration in registrations
        if any(step.id not in published[registration.id] for step in registration.timeline.steps)
        or registration.timeline.last_cum_day <= or_effective_after < registration.action.effective_date
    ]


def followed(connection: Connection, registrations: list[Registration]) -> list[Registration]:
    """Return the registrations updated for every change of ticker that has been made."""
    registrations = [
        replace(registration, behind=_behind(connection, registration.action))
        if registration.action.after
        else registration
        for registration in registrations
    ]
    for renaming in tickers.renamings(connection) if registrations else ():
        registrations = [
            registration.following(renaming.old, renaming.new, renaming.day, renaming.by)
            for registration in registrations
        ]
    return registrations


def _behind(connection: Connection, action: Action) -> frozenset[str]:
    """Return the ids of the actions that this action's `after` names, directly or through other actions."""
    earlier_ids, unread = set(action.after), set(action.after)
    while unread:
        query = select(cast(revisions.c.terms, Text)).join(actions).where(_CURRENT, actions.c.id.in_(unread))
        unread = {key for terms in connection.scalars(query) for key in _action(terms).after} - earlier_ids
        earlier_ids |= unread
    return frozenset(earlier_ids)


def _where(connection: Connection, *where: ColumnElement[bool]) -> list[Registration]:
    columns = (
        cast(column, Text).label(column.name) if column.name in ("terms", "timeline") else column
        for column in revisions.c
    )
    query = select(*columns, actions.c.ending, actions.c.restarted_at).select_from(revisions).join(actions)
    rows = connection.execute(query.where(*where)).all()
    for row in rows:
        try:
            _action(row.terms), _timeline(row.timeline), row.ending and Ending(row.ending)
        except ValueError:
            # Report damage if the seal is broken. If the seal holds, the error is a bug in exdate, and is raised as it
            # is.
            seals.require(connection, revisions, [row.action_id])
            raise
    registrations = [
        Registration(
            id=row.action_id,
            revision=row.revision,
            action=_action(row.terms),
            timeline=_timeline(row.timeline),
            author=row.author,
            added_at=row.added_at,
            starts_by_itself=row.starts_by_itself or bool(row.restarted_at),
            ending=row.ending and Ending(row.ending),
            restarted_at=row.restarted_at,
        )
        for row in rows
    ]
    return sorted(followed(connection, registrations), key=lambda registration: registration.rank)
