"""A delivery is a fact: an underlying, a day, a snapshot and where it came from. A corrected folder is another one."""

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

# The cause of a book that schema 0001 loaded. What else came on its day is not known.
_UNRECORDED = "it came before deliveries were recorded"

# A state, and its cause.
StateAndCause = tuple[DeliveryState, str]


@dataclass(frozen=True)
class Delivery:
    id: int
    underlying: str
    date: date
    state: DeliveryState
    cause: str
    # Its name in the inbox's archive, or None for `exdate load`.
    folder: str | None
    digest: str | None
    # The underlying's newest journal entry when the delivery came. It cannot know of a later one.
    after_entry: int
    # When it came to its state.
    recorded_at: datetime
    snapshot: str | None


def receive(
    connection: Connection, day: date, snapshots: Mapping[str, str | None], folder: str | None, digest: str | None
) -> list[Delivery]:
    """By underlying, with None for one that could not be read. Each waits, and takes the place of that day's others."""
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


def move(connection: Connection, verdicts: Mapping[Delivery, StateAndCause]) -> None:
    """One that goes on waiting may do so for another cause."""
    for delivery, (state, _) in verdicts.items():
        if not (state is delivery.state is DeliveryState.WAITING):
            require_transition(delivery.state, state)
    moment = {"recorded_at": now()}
    rows = [{"id": own.id, "state": state, "cause": cause} | moment for own, (state, cause) in verdicts.items()]
    seals.change(connection, deliveries, "id", rows)


def supersede_older(connection: Connection, underlyings: Collection[str], day: date) -> None:
    """For underlyings whose book of that day is loaded. An older one that only waits still has its prices to give."""
    older = (
        delivery for delivery in held_back(connection) if delivery.underlying in underlyings and delivery.date < day
    )
    refused = (delivery for delivery in older if delivery.state is not DeliveryState.WAITING)
    move(connection, {delivery: (DeliveryState.SUPERSEDED, delivery.cause) for delivery in refused})


def try_again(connection: Connection, underlying: str, cause: str) -> None:
    contradicting = (
        delivery for delivery in held_back(connection, underlying) if delivery.state is DeliveryState.CONTRADICTS
    )
    move(connection, dict.fromkeys(contradicting, (DeliveryState.WAITING, cause)))


def held_back(connection: Connection, underlying: str | None = None) -> list[Delivery]:
    """They are few. Asked for one underlying's, SQLite would look through all its years."""
    held = until_written(connection, "held", lambda: _where(connection, deliveries.c.state.in_(HELD_BACK)), deliveries)
    return [delivery for delivery in held if underlying in (None, delivery.underlying)]


def of_day(connection: Connection, day: date) -> list[Delivery]:
    return _where(connection, deliveries.c.date == day)


def latest(connection: Connection, underlying: str, most: int) -> list[Delivery]:
    newest = select(deliveries.c.id).filter_by(underlying=underlying).order_by(deliveries.c.id.desc()).limit(most)
    return _where(connection, deliveries.c.id.in_(newest))[::-1]


def last_taken(connection: Connection, underlying: str, day: date) -> Delivery | None:
    own = _where(connection, deliveries.c.underlying == underlying, deliveries.c.date == day)
    return next((delivery for delivery in reversed(own) if delivery.state in TAKEN), None)


def book_as_delivered(connection: Connection, underlying: str, day: date) -> Snapshot | None:
    """The underlying's book of that day as it came, if one was taken and is still kept."""
    taken = last_taken(connection, underlying, day)
    return snapshots.read(connection, [taken.snapshot]).get(taken.snapshot) if taken and taken.snapshot else None


def last_taken_before(connection: Connection, underlying: str, day: date) -> date | None:
    own = select(func.max(deliveries.c.date)).filter_by(underlying=underlying).where(deliveries.c.state.in_(TAKEN))
    found: date | None = connection.scalar(own.where(deliveries.c.date < day))
    return found


def last_loaded_before(connection: Connection, underlying: str, day: date) -> date | None:
    own = select(func.max(deliveries.c.date)).filter_by(underlying=underlying, state=DeliveryState.LOADED)
    found: date | None = connection.scalar(own.where(deliveries.c.date < day))
    return found


def latest_day(connection: Connection, until: date) -> date | None:
    recorded = select(func.max(deliveries.c.date)).where(deliveries.c.cause != _UNRECORDED)
    day: date | None = connection.scalar(recorded.where(deliveries.c.date <= until))
    return day


def has_come(connection: Connection, underlying: str, by: date = date.max) -> bool:
    """Whether a book of it was ever delivered, of that day or an earlier one."""
    own = select(deliveries.c.id).filter_by(underlying=underlying).where(deliveries.c.date <= by)
    return connection.scalar(own.limit(1)) is not None


def first_came_after(connection: Connection, underlying: str, day: date) -> int:
    """The newest entry when that day's book first came."""
    query = select(func.min(deliveries.c.after_entry)).where(deliveries.c.underlying == underlying)
    return connection.scalar(query.where(deliveries.c.date == day)) or 0


def _where(connection: Connection, *where: ColumnElement[bool]) -> list[Delivery]:
    rows = connection.execute(select(deliveries).where(*where).order_by(deliveries.c.date, deliveries.c.id))
    return [Delivery(**{**row._asdict(), "state": DeliveryState(row.state)}) for row in rows]
