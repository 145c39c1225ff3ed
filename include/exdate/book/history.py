"""The history: every decision that a person has made, with its time, its reason and what it changed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import ColumnElement, Connection, Text, literal, or_, select, type_coerce

from exdate.book import registry, seals
from exdate.book.tables import events
from exdate.domain.action import Changes
from exdate.domain.registration import Registration
from exdate.home.settings import current_user, now


class Decision(StrEnum):
    ADDED = "added"
    AMENDED = "amended"
    # A change to another action of the same day has changed this action's figures.
    REPLANNED = "replanned"
    SOURCE_ATTACHED = "source_attached"
    APPROVED = "approved"
    REJECTED = "rejected"
    DOUBT_ACCEPTED = "doubt_accepted"
    # `exdate run --all` has come to an action that was added after its dates.
    STARTED = "started"
    RESTARTED = "restarted"
    CANCELLED = "cancelled"
    REVERTED = "reverted"
    ABANDONED = "abandoned"
    # Only the steps that were not published were taken back, and the action goes on.
    STEP_TAKEN_BACK = "step_taken_back"
    RESUMED = "resumed"
    REPUBLISHED = "republished"
    LOADED_BY_HAND = "loaded_by_hand"
    CLEARING_RECORDED = "clearing_recorded"
    BREAK_ACCEPTED = "break_accepted"
    FOLDERS_FORGOTTEN = "folders_forgotten"
    SUITE_ADDED = "suite_added"
    SUITE_REMOVED = "suite_removed"


# The decisions that give an action its terms, or end it.
_DECISIVE = (Decision.ADDED, Decision.AMENDED, Decision.CANCELLED, Decision.REVERTED, Decision.ABANDONED)


@dataclass(frozen=True)
class Event:
    """One decision in the history."""

    id: int
    recorded_at: datetime
    person: str
    decision: Decision
    # A decision about the books or the home has no action.
    action_id: str | None
    revision: int | None
    underlyings: tuple[str, ...]
    # The reason is in the person's own words. The detail is exdate's, such as the doubt that was accepted.
    reason: str
    detail: str
    changes: Changes


def record(
    connection: Connection,
    decision: Decision,
    person: str | None,
    about: Registration | None = None,
    *,
    underlyings: Iterable[str] = (),
    reason: str = "",
    detail: str = "",
    changes: Changes | None = None,
) -> None:
    """Add an event to the history. If `person` is None, the user who runs this process is recorded."""
    row = {
        "recorded_at": now(),
        "person": person or current_user(),
        "decision": decision,
        "action_id": about and about.id,
        "revision": about and about.revision,
        "underlyings": tuple(underlyings) or (about.underlyings if about else ()),
        "reason": reason,
        "detail": detail,
        "changes": changes or {},
    }
    seals.add(connection, events, [row])


def of_action(connection: Connection, action_id: str) -> list[Event]:
    return _where(connection, events.c.action_id == action_id)


def of_underlying(connection: Connection, ticker: str) -> list[Event]:
    """Return the events that name the ticker, and the events of its actions, which may use an earlier ticker."""
    action_ids = [
        registration.id for registration in registry.everything(connection) if ticker in registration.underlyings
    ]
    names = literal(" ") + type_coerce(events.c.underlyings, Text) + " "
    return _where(connection, or_(names.contains(f" {ticker} ", autoescape=True), events.c.action_id.in_(action_ids)))


def everything(connection: Connection) -> list[Event]:
    return _where(connection)


def version_of(connection: Connection, action_id: str) -> int:
    """Return a number that changes whenever someone adds, amends or ends the action. It is 0 for an unused id."""
    return max((event.id for event in of_action(connection, action_id) if event.decision in _DECISIVE), default=0)


def _where(connection: Connection, *where: ColumnElement[bool]) -> list[Event]:
    """Return the matching events, oldest first."""
    rows: Iterable[Mapping[Any, Any]] = connection.execute(
        select(events).where(*where).order_by(events.c.id)
    ).mappings()
    return [Event(**{**row, "decision": Decision(row["decision"])}) for row in rows]
