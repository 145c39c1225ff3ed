"""Who accepted which doubt, on which facts, and why."""

from dataclasses import asdict, dataclass, fields
from datetime import datetime

from sqlalchemy import Connection, select

from exdate.book import seals
from exdate.book.tables import acceptances


@dataclass(frozen=True)
class Acceptance:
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
    """All of the action's, or only those that were given under these terms."""
    query = select(*(acceptances.c[field.name] for field in fields(Acceptance))).where(
        acceptances.c.action_id == action_id
    )
    query = query.where(acceptances.c.terms_hash == terms_hash) if terms_hash else query
    return [Acceptance(*row) for row in connection.execute(query.order_by(acceptances.c.id))]
