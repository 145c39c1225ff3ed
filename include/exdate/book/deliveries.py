"""Deliveries, each of which records that one underlying's book of one day arrived, and what became of it.

A corrected folder makes new deliveries. It does not overwrite the earlier ones.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import ColumnElement, Connection, and_, func, select

from exdate.book import journal, seals, snapshots
from exdate.book.database import until_written
from exdate.book.snapshots import Snapshot
from exdate.book.states import DeliveryState, require_transition
from exdate.book.tables import deliveries
from exdate.home.settings import now

TAKEN = (DeliveryState.LOADED, DeliveryState.LATE)
HELD_BACK = (DeliveryState.WAITING, DeliveryState.UNREADABLE, DeliveryState.CONTRADICTS)
CLEARS = and_(deliveries.c.state.in_(TAKEN), deliveries.c.folder.is_not(None))

# The `cause` of a book that was loaded under schema 0001. Nothing is known of the other deliveries of its day.
_UNRECORDED = "it came before deliveries were recorded"

# A state, and its cause.
StateAndCause = tuple[DeliveryState, str]


@dataclass(frozen=True)
class Delivery:
    """One underlying's book of one day, as it was received. `cause` explains its state."""

    id: int
    underlying: str
    date: date
    state: DeliveryState
    cause: str
    # The folder's name in the inbox's archive, or None for `exdate load`.
    folder: str | None
    digest: str | None
    # The underlying's newest journal entry when the delivery came. The delivery cannot reflect any later entry.
    after_entry: int
    # When the delivery reached its present state.
    recorded_at: datetime
    snapshot: str | None


def receive(
    connection: Connection, day: date, snapshots: Mapping[str, str | None], folder: str | None, digest: str | None
) -> list[Delivery]:
    """Record a waiting delivery for each underlying, superseding any of that day that is held back.

    `snapshots` gives each underlying's snapshot hash, or None if its rows could not be read.
    """
    overtaken = [
        delivery for delivery in held_back(connection) if delivery.date == day and delivery.underlying in snapshots
    ]
    move(connection, {delivery: (DeliveryState.SUPERSEDED, delivery.cause) for delivery in overtaken})
    newest, last_id = journal.newest_ids(connection), connection.scalar(select(func.max(deliveries.c.id))) or 0
    facts = {"date": day, "folder": folder, "digest": digest, "recorded_at": now()}
    waiting = {"state": DeliveryState.WAITING, "cause": ""}
    rows = [
        facts | waiting | {"underlying": name, "snapshot": snapshot, "after_entry": newest.get(name, 0)}
        for name, snapshot in snapshots.items()
    ]
    seals.add(connection, deliveries, rows)
    return _where(connection, deliveries.c.id > last_id)


def move(connection: Connection, outcomes: Mapping[Delivery, StateAndCause]) -> None:
    """Give each delivery its new state and cause. A waiting delivery may go on waiting, for a different cause."""
    for delivery, (state, _) in outcomes.items():
        if not (state is delivery.state is DeliveryState.WAITING):
            require_transition(delivery.state, state)
    moment = {"recorded_at": now()}
    rows = [{"id": moved.id, "state": state, "cause": cause} | moment for moved, (state, cause) in outcomes.items()]
    seals.change(connection, deliveries, "id", rows)


def supersede_older(connection: Connection, underlyings: Collection[str], day: date) -> None:
    """Supersede the older, refused deliveries of underlyings whose book of `day` has been loaded.

    An older delivery that is only waiting is kept, since its prices may still be needed.
    """
    older = (
        delivery for delivery in held_back(connection) if delivery.underlying in underlyings and delivery.date < day
    )
    refused = (delivery for delivery in older if delivery.state is not DeliveryState.WAITING)
    move(connection, {delivery: (DeliveryState.SUPERSEDED, delivery.cause) for delivery in refused})


def try_again(connection: Connection, underlying: str, cause: str) -> None:
    """Put the underlying's deliveries that contradicted a published step back to waiting, to be checked again."""
    contradicting = (
        delivery for delivery in held_back(connection, underlying) if delivery.state is DeliveryState.CONTRADICTS
    )
    move(connection, dict.fromkeys(contradicting, (DeliveryState.WAITING, cause)))


def held_back(connection: Connection, underlying: str | None = None) -> list[Delivery]:
    """Return the deliveries that are held back, for one underlying or for all.

    They are few, so Python filters them. If the query named the underlying, SQLite would scan all its years.
    """
    held = until_written(connection, "held", lambda: _where(connection, deliveries.c.state.in_(HELD_BACK)), deliveries)
    return [delivery for delivery in held if underlying in (None, delivery.underlying)]


def of_day(connection: Connection, day: date) -> list[Delivery]:
    return _where(connection, deliveries.c.date == day)


def latest(connection: Connection, underlying: str, most: int) -> list[Delivery]:
    """Return the underlying's `most` most recent deliveries, with the latest day first."""
    newest = select(deliveries.c.id).filter_by(underlying=underlying).order_by(deliveries.c.id.desc()).limit(most)
    return _where(connection, deliveries.c.id.in_(newest))[::-1]


def last_taken(connection: Connection, underlying: str, day: date) -> Delivery | None:
    """Return the underlying's last delivery of that day that was taken, whether it was loaded or came late."""
    of_that_day = _where(connection, deliveries.c.underlying == underlying, deliveries.c.date == day)
    return next((delivery for delivery in reversed(of_that_day) if delivery.state in TAKEN), None)


def book_as_delivered(connection: Connection, underlying: str, day: date) -> Snapshot | None:
    """Return the underlying's book of that day as it was delivered, if it was taken and is still kept."""
    taken = last_taken(connection, underlying, day)
    return snapshots.read(connection, [taken.snapshot]).get(taken.snapshot) if taken and taken.snapshot else None


def last_taken_before(connection: Connection, underlying: str, day: date) -> date | None:
    """Return the latest day before `day` for which a book of the underlying was taken, even if it came late."""
    query = select(func.max(deliveries.c.date)).filter_by(underlying=underlying).where(deliveries.c.state.in_(TAKEN))
    earlier_day: date | None = connection.scalar(query.where(deliveries.c.date < day))
    return earlier_day


def last_loaded_before(connection: Connection, underlying: str, day: date) -> date | None:
    """Return the latest day before `day` whose book became the underlying's live book."""
    query = select(func.max(deliveries.c.date)).filter_by(underlying=underlying, state=DeliveryState.LOADED)
    earlier_day: date | None = connection.scalar(query.where(deliveries.c.date < day))
    return earlier_day


def latest_day(connection: Connection, until: date) -> date | None:
    """Return the latest day, up to `until`, for which any delivery was recorded."""
    recorded = select(func.max(deliveries.c.date)).where(deliveries.c.cause != _UNRECORDED)
    day: date | None = connection.scalar(recorded.where(deliveries.c.date <= until))
    return day


def has_come(connection: Connection, underlying: str, by: date = date.max) -> bool:
    """Return whether any book of the underlying, dated `by` or earlier, has been delivered."""
    query = select(deliveries.c.id).filter_by(underlying=underlying).where(deliveries.c.date <= by)
    return connection.scalar(query.limit(1)) is not None


def first_came_after(connection: Connection, underlying: str, day: date) -> int:
    """Return the id of the underlying's newest journal entry when that day's book was first delivered, or 0."""
    query = select(func.min(deliveries.c.after_entry)).where(deliveries.c.underlying == underlying)
    return connection.scalar(query.where(deliveries.c.date == day)) or 0


def _where(connection: Connection, *where: ColumnElement[bool]) -> list[Delivery]:
    rows = connection.execute(select(deliveries).where(*where).order_by(deliveries.c.date, deliveries.c.id))
    return [Delivery(**{**row._asdict(), "state": DeliveryState(row.state)}) for row in rows]
