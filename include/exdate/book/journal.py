"""Journal entries: one for each step applied, and one for each step taken back."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any, TypedDict

from sqlalchemy import ColumnElement, Connection, func, insert, or_, select, true, update

from exdate.book.tables import journal
from exdate.domain.timeline import Verb
from exdate.home.settings import now


class Role(StrEnum):
    STEP = "step"
    # A step of the timeline, which the clearing house had made before exdate came to it.
    VERIFIED = "verified"
    # A suspension applied again, to what a later book brought.
    REPEAT = "repeat"
    BY_HAND = "by_hand"
    REVERSAL = "reversal"


class Notes(TypedDict):
    summary: str
    untouched: list[str]
    warnings: list[str]
    # The products whose positions and deals are in the entry's images.
    holdings: list[str]


@dataclass(frozen=True)
class Entry:
    id: int
    action_id: str
    revision: int
    # Counts the action's entries from 1, in the order in which they were made.
    number: int
    step: str
    verb: Verb
    underlying: str
    terms_hash: str
    business_date: date
    book_date: date
    recorded_at: datetime
    run_id: str
    cum_price: Decimal | None
    accrued_from: date | None
    accrued_until: date | None
    accrual_close: Decimal | None
    notes: Notes
    # The rows "written" to each table. From schema 0001, checksums "before" and "after" of all other rows.
    rest_of_book: dict[str, dict[str, Any]]
    reverses: int | None
    reverted: bool
    published_at: datetime | None
    role: Role
    # Never to be published: it was taken back in time, or it takes back such an entry.
    silent: bool
    keeps_rows_after: bool
    new_underlying: str | None
    unannounced: bool

    @property
    def underlyings(self) -> tuple[str, ...]:
        return (self.underlying, self.new_underlying) if self.new_underlying else (self.underlying,)

    @property
    def in_force(self) -> bool:
        return not self.reverted and self.role is not Role.REVERSAL

    @property
    def is_from_schema_0001(self) -> bool:
        return "written" not in self.rest_of_book

    @property
    def is_in_timeline(self) -> bool:
        """Whether a DAG has the tasks to check and publish it."""
        return self.role in (Role.STEP, Role.VERIFIED)


def record(connection: Connection, action_id: str, **facts: Any) -> Entry:
    count = connection.scalar(select(func.count()).where(journal.c.action_id == action_id)) or 0
    row = {"action_id": action_id, "number": count + 1, "recorded_at": now(), "rest_of_book": {}}
    row |= dict.fromkeys(("reverted", "silent", "keeps_rows_after", "unannounced"), False)
    return get(connection, connection.execute(insert(journal).values(row | facts).returning(journal.c.id)).scalar_one())


def get(connection: Connection, entry_id: int) -> Entry:
    return entries(connection, journal.c.id == entry_id)[0]


def mark(connection: Connection, entry: Entry, **facts: Any) -> None:
    connection.execute(update(journal).where(journal.c.id == entry.id).values(facts))


def entries(connection: Connection, *where: ColumnElement[bool]) -> list[Entry]:
    rows = connection.execute(select(journal).where(*where).order_by(journal.c.id))
    return [Entry(**{**row._asdict(), "verb": Verb(row.verb), "role": Role(row.role)}) for row in rows]


def of_action(connection: Connection, action_id: str) -> list[Entry]:
    return entries(connection, journal.c.action_id == action_id)


def of_underlying(connection: Connection, underlying: str, after: int = 0) -> list[Entry]:
    """The entries that name this very ticker."""
    return entries(connection, _names(underlying), journal.c.id > after)


def history(connection: Connection, underlying: str, before: float = math.inf) -> list[Entry]:
    """The entries on the share that now has this ticker, whatever it was called. One that left took its own along."""
    own = [entry for entry in of_underlying(connection, underlying) if entry.id < before]
    undone = {entry.reverses for entry in own}
    changes = [entry for entry in own if entry.verb is Verb.RENAME and not entry.reverses and entry.id not in undone]
    left = max((entry.id for entry in changes if entry.underlying == underlying), default=0)
    found = {entry.id: entry for entry in own if entry.id >= left}
    for change in (change for change in changes if change.id > left):
        found |= {entry.id: entry for entry in history(connection, change.underlying, change.id)}
    return [found[key] for key in sorted(found)]


def in_force(connection: Connection, underlying: str) -> list[Entry]:
    return [entry for entry in history(connection, underlying) if entry.in_force]


def unpublished(connection: Connection, *underlyings: str) -> list[Entry]:
    own = [or_(*map(_names, underlyings))] if underlyings else []
    return entries(connection, journal.c.published_at.is_(None), ~journal.c.silent, *own)


def for_the_outbox(connection: Connection) -> list[tuple[str, int, str]]:
    """The action, number and step of each entry that is published, or is to be."""
    query = select(journal.c.action_id, journal.c.number, journal.c.step).where(~journal.c.silent)
    return [(action_id, number, step) for action_id, number, step in connection.execute(query)]


def unannounced(connection: Connection) -> list[Entry]:
    return entries(connection, journal.c.unannounced == true())


def place_in(connection: Connection, underlying: str, entry: Entry) -> int:
    return connection.scalar(select(func.count()).where(_names(underlying), journal.c.id <= entry.id)) or 0


def newest_id(connection: Connection, underlying: str) -> int:
    return connection.scalar(select(func.max(journal.c.id)).where(_names(underlying))) or 0


def _names(underlying: str) -> ColumnElement[bool]:
    return or_(journal.c.underlying == underlying, journal.c.new_underlying == underlying)


def published_steps(
    connection: Connection, before: datetime | None = None, of: Collection[str] | None = None
) -> dict[str, set[str]]:
    """For each action, the steps in force that were published, or published before that time."""
    query = select(journal.c.action_id, journal.c.step).where(~journal.c.reverted, journal.c.published_at.is_not(None))
    query = query if before is None else query.where(journal.c.published_at < before)
    query = query if of is None else query.where(journal.c.action_id.in_(of))
    steps: dict[str, set[str]] = defaultdict(set)
    for action_id, step in connection.execute(query):
        steps[action_id].add(step)
    return steps


def suspensions(applied: Sequence[Entry]) -> list[Entry]:
    """The suspensions among these entries that have not been lifted."""
    resumed = {entry.action_id for entry in applied if entry.verb is Verb.RESUME}
    return [entry for entry in applied if entry.verb is Verb.SUSPEND and entry.action_id not in resumed]


def abandoned(history: Sequence[Entry]) -> list[Entry]:
    """The steps of actions that were ended with no reversal, so that what they did is still in the book."""
    undone = {entry.reverses for entry in history}
    return [entry for entry in history if entry.reverted and entry.role is Role.STEP and entry.id not in undone]


def accrued_until(history: Sequence[Entry]) -> date | None:
    """Interest stands until it is reversed, also that of an abandoned action."""
    undone = {entry.reverses for entry in history}
    return max((one.accrued_until for one in history if one.accrued_until and one.id not in undone), default=None)
