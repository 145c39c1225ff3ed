"""The record of who accepted which doubt about an action, and why."""

from dataclasses import asdict, dataclass, fields
from datetime import datetime

from sqlalchemy import Connection, select

from exdate.book import seals
from exdate.book.tables import acceptances


@dataclass(frozen=True)
class Acceptance:
    """A person's acceptance of a doubt. `facts` is a digest of the terms and figures that the doubt rested on."""

    code: str
    facts: str
    # The doubt as the person saw it.
    message: str
    person: str
    reason: str
    recorded_at: datetime


def record(connection: Connection, action_id: str, terms_hash: str, acceptance: Acceptance) -> None:
    seals.add(connection, acceptances, [{"action_id": action_id, "terms_hash": terms_hash} | asdict(acceptance)])


def of_action(connection: Connection, action_id: str, terms_hash: str | None = None) -> list[Acceptance]:
    """Return the action's acceptances, oldest first. With `terms_hash`, return only those given under these terms."""
    query = select(*(acceptances.c[field.name] for field in fields(Acceptance))).where(
        acceptances.c.action_id == action_id
    )
    query = query.where(acceptances.c.terms_hash == terms_hash) if terms_hash else query
    return [Acceptance(*row) for row in connection.execute(query.order_by(acceptances.c.id))]
