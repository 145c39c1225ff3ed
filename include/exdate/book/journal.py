"""Journal entries: one for each step applied, and one for each step taken back."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import partial
from typing import Any, NotRequired, TypedDict

from sqlalchemy import ColumnElement, Connection, and_, func, or_, select

from exdate.book import chain, seals
from exdate.book.database import before_commit, until_written
from exdate.book.states import EntryState, require_transition
from exdate.book.tables import journal, transfers, unannounced
from exdate.domain.series import Series
from exdate.domain.timeline import LANES, Verb
from exdate.home.settings import now

_STANDING = (EntryState.APPLIED, EntryState.PUBLISHED)


class Role(StrEnum):
    """Why an entry was made."""

    STEP = "step"
    # A step of the timeline that the clearing house had already made, so that exdate only verified it.
    VERIFIED = "verified"
    # A suspension that was applied again, to the series that a later book brought.
    REPEAT = "repeat"
    BY_HAND = "by_hand"
    REVERSAL = "reversal"


class Notes(TypedDict):
    """The details of an entry that are stored as JSON."""

    summary: str
    untouched: list[str]
    warnings: list[str]
    # The products whose positions and deals the step changes or reads.
    holdings: list[str]
    # The price that the step used, as a fraction, if earlier actions had moved it away from `cum_price`.
    price: NotRequired[str]
    # Why the step posts cash, if it does. The manifest repeats this.
    postings_reason: NotRequired[str]
    # The whole composition of each basket that the step changed.
    baskets: NotRequired[dict[str, dict[str, str]]]


@dataclass(frozen=True)
class Entry:
    """A row of the journal, which records that a step was applied or taken back."""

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
    reverses: int | None
    published_at: datetime | None
    role: Role
    new_underlying: str | None
    state: EntryState

    @property
    def underlyings(self) -> tuple[str, ...]:
        return (self.underlying, self.new_underlying) if self.new_underlying else (self.underlying,)

    @property
    def price(self) -> Fraction | None:
        """The share's price that the step used, after the effect of the day's earlier actions."""
        used = self.notes.get("price", self.cum_price)
        return None if used is None else Fraction(used)

    @property
    def stands(self) -> bool:
        """Whether the entry is applied or published, and has not been withdrawn, reverted or abandoned."""
        return self.state in _STANDING

    @property
    def in_force(self) -> bool:
        """Whether the entry stands and is a step, as opposed to the reversal of a step."""
        return self.stands and self.role is not Role.REVERSAL

    @property
    def is_in_the_book(self) -> bool:
        """Whether the book has the entry's effect: the entry is in force, or its action was abandoned."""
        return self.in_force or self.state is EntryState.ABANDONED

    @property
    def is_in_timeline(self) -> bool:
        """Whether the entry is a step of the timeline, so that the DAG has tasks to check and publish it."""
        return self.role in (Role.STEP, Role.VERIFIED)


def record(connection: Connection, action_id: str, **facts: Any) -> Entry:
    """Add an entry in the state `applied`. It joins the hash chain when the transaction commits."""
    count = connection.scalar(select(func.count()).where(journal.c.action_id == action_id)) or 0
    row = {"action_id": action_id, "number": count + 1, "recorded_at": now()}
    [stored] = seals.add(connection, journal, [row | facts | {"state": EntryState.APPLIED}])
    before_commit(connection, partial(chain.extend, connection, stored.id))
    return get(connection, stored.id)


def get(connection: Connection, entry_id: int) -> Entry:
    return entries(connection, journal.c.id == entry_id)[0]


def move(connection: Connection, entry: Entry, state: EntryState) -> None:
    """Give the entry a new state."""
    require_transition(entry.state, state)
    published_at = now() if state is EntryState.PUBLISHED else entry.published_at
    seals.change(connection, journal, "id", [{"id": entry.id, "state": state, "published_at": published_at}])


def mark_published(connection: Connection, entry: Entry, *, is_announced: bool) -> None:
    """Mark the entry as published, unless another process has already done so.

    If `is_announced` is false, the entry is queued to be announced to the DAGs that wait for the outbox.
    """
    if (entry := get(connection, entry.id)).state is EntryState.APPLIED:
        move(connection, entry, EntryState.PUBLISHED)
        if not is_announced:
            seals.add(connection, unannounced, [{"entry_id": entry.id}])


def mark_announced(connection: Connection, told: Collection[Entry]) -> None:
    """Record that the DAGs that wait for the outbox have been told of these entries."""
    seals.remove(connection, unannounced, unannounced.c.entry_id.in_([entry.id for entry in told]))


def entries(connection: Connection, *where: ColumnElement[bool]) -> list[Entry]:
    """Return the entries that match the conditions, oldest first."""
    matching = []
    for row in connection.execute(select(journal).where(*where).order_by(journal.c.id)):
        words: dict[str, Any] = {"verb": Verb(row.verb), "role": Role(row.role), "state": EntryState(row.state)}
        matching.append(Entry(**row._asdict() | words))
    return matching


def of_action(connection: Connection, action_id: str) -> list[Entry]:
    return entries(connection, journal.c.action_id == action_id)


def since(connection: Connection, day: date, moment: datetime) -> list[Entry]:
    """Return all entries of each action that has an entry dated `day` or later, or recorded since `moment`."""
    recent = select(journal.c.action_id).where(or_(journal.c.business_date >= day, journal.c.recorded_at >= moment))
    return entries(connection, journal.c.action_id.in_(recent))


def of_underlying(connection: Connection, underlying: str, after: int = 0) -> list[Entry]:
    """Return the entries that name this exact ticker and have ids above `after`. `history` follows a renamed share."""
    on_ticker = until_written(
        connection, ("entries on", underlying), lambda: entries(connection, _names(underlying)), journal
    )
    return [entry for entry in on_ticker if entry.id > after]


def history(connection: Connection, underlying: str, before: float = math.inf) -> list[Entry]:
    """Return the entries of the share that has this ticker, including those made under its former tickers.

    When a share changes its ticker, its entries move with it, and no longer count for the old ticker.
    """
    on_ticker = [entry for entry in of_underlying(connection, underlying) if entry.id < before]
    undone = {entry.reverses for entry in on_ticker}
    renamings = [
        entry for entry in on_ticker if entry.verb is Verb.RENAME and not entry.reverses and entry.id not in undone
    ]
    first_id = max((entry.id for entry in renamings if entry.underlying == underlying), default=0)
    arrivals = [renaming for renaming in renamings if renaming.id > first_id]
    # A share that takes over a ticker gets none of the entries of the company that had the ticker before.
    departures = (
        entry for entry in on_ticker if entry.underlying == underlying and not (entry.reverses or entry.id in undone)
    )
    ends = (entry.id for entry in departures if entry.new_underlying or entry.verb is Verb.SETTLE)
    if arrivals and (ended := [key for key in ends if key < arrivals[-1].id]):
        first_id = next(renaming.id for renaming in arrivals if renaming.id > ended[-1])
    by_id = {entry.id: entry for entry in on_ticker if entry.id >= first_id}
    for renaming in (renaming for renaming in arrivals if renaming.id >= first_id):
        by_id |= {entry.id: entry for entry in history(connection, renaming.underlying, renaming.id)}
    return [by_id[key] for key in sorted(by_id)]


def in_force(connection: Connection, underlying: str) -> list[Entry]:
    """Return the share's entries that are in force, including those made under its former tickers."""
    return [entry for entry in history(connection, underlying) if entry.in_force]


def begun(connection: Connection, action_ids: Collection[str]) -> dict[str, int]:
    """Return, for each of these actions that has begun to adjust, the id of its first adjusting entry in force."""
    adjusting = journal.c.action_id.in_(action_ids), journal.c.verb.in_([verb for lane in LANES for verb in lane])
    in_force = journal.c.state.in_(_STANDING), journal.c.reverses.is_(None)
    query = (
        select(journal.c.action_id, func.min(journal.c.id)).where(*adjusting, *in_force).group_by(journal.c.action_id)
    )
    return {action_id: entry_id for action_id, entry_id in connection.execute(query)}  # noqa: C416


def unpublished(connection: Connection, *underlyings: str) -> list[Entry]:
    """Return the entries that are applied but not yet published, on these underlyings or on all."""
    conditions = [or_(*map(_names, underlyings))] if underlyings else []
    return entries(connection, journal.c.state == EntryState.APPLIED, *conditions)


def that_may_strand(connection: Connection) -> list[Entry]:
    """Return the entries in force that may have left series suspended with no action to resume them.

    These are the resumptions that resumed nothing, and the steps that moved adjusted series to another underlying.
    """
    has_transfers = select(transfers.c.entry_id).where(transfers.c.entry_id == journal.c.id).exists()
    resumed_nothing = and_(journal.c.verb == Verb.RESUME, ~has_transfers)
    moved = and_(journal.c.verb == Verb.ADJUST_FUTURES_OPTIONS, journal.c.new_underlying.is_not(None))
    return [entry for entry in entries(connection, or_(resumed_nothing, moved)) if entry.in_force]


def that_name(connection: Connection, series: Series) -> list[Entry]:
    """Return the entries with a transfer from or to that series."""
    named = select(transfers.c.entry_id).where(
        transfers.c.entry_id == journal.c.id, or_(transfers.c.old_id == series.id, transfers.c.new_id == series.id)
    )
    return entries(connection, _names(series.underlying), named.exists())


def for_the_outbox(connection: Connection) -> list[tuple[str, int, str]]:
    """Return the action id, number and step of each entry that has a folder in the outbox, or is to get one."""
    query = select(journal.c.action_id, journal.c.number, journal.c.step).where(journal.c.state != EntryState.WITHDRAWN)
    return [(action_id, number, step) for action_id, number, step in connection.execute(query)]


def to_announce(connection: Connection) -> list[Entry]:
    """Return the published entries that the DAGs waiting for the outbox have not been told of."""
    return entries(connection, journal.c.id.in_(select(unannounced.c.entry_id)))


def place_in(connection: Connection, underlying: str, entry: Entry) -> int:
    """Return the entry's position among all the entries on that underlying, counting from 1."""
    return connection.scalar(select(func.count()).where(_names(underlying), journal.c.id <= entry.id)) or 0


def newest_id(connection: Connection, underlying: str) -> int:
    return connection.scalar(select(func.max(journal.c.id)).where(_names(underlying))) or 0


def newest_ids(connection: Connection) -> dict[str, int]:
    """Return the id of the newest entry of every underlying that has any."""
    sides = journal.c.underlying, journal.c.new_underlying
    newest = select(*sides, func.max(journal.c.id).label("id")).group_by(*sides).order_by("id")
    return {name: entry_id for *names, entry_id in connection.execute(newest) for name in names if name}


def _names(underlying: str) -> ColumnElement[bool]:
    return or_(journal.c.underlying == underlying, journal.c.new_underlying == underlying)


def published_steps(
    connection: Connection, before: datetime | None = None, of: Collection[str] | None = None
) -> dict[str, set[str]]:
    """Return the ids of each action's published steps. `before` limits them by time, and `of` by action id."""
    query = select(journal.c.action_id, journal.c.step).where(journal.c.state == EntryState.PUBLISHED)
    query = query if before is None else query.where(journal.c.published_at < before)
    query = query if of is None else query.where(journal.c.action_id.in_(of))
    steps: dict[str, set[str]] = defaultdict(set)
    for action_id, step in connection.execute(query):
        steps[action_id].add(step)
    return steps


def suspensions(applied: Sequence[Entry]) -> list[Entry]:
    """Return the suspensions among these entries that have not been lifted."""
    resumed = {entry.action_id for entry in applied if entry.verb is Verb.RESUME}
    return [entry for entry in applied if entry.verb is Verb.SUSPEND and entry.action_id not in resumed]


def accrued_until(history: Sequence[Entry]) -> date | None:
    """Return the day up to which these entries have paid interest.

    Interest counts until it is reversed, even if its action was abandoned.
    """
    undone = {entry.reverses for entry in history}
    return max(
        (entry.accrued_until for entry in history if entry.accrued_until and entry.id not in undone), default=None
    )


def last_revisions(connection: Connection) -> dict[str, int]:
    """Return, for each action, the revision that its last step was made under."""
    query = select(journal.c.action_id, func.max(journal.c.revision)).group_by(journal.c.action_id)
    return {row[0]: row[1] for row in connection.execute(query)}
