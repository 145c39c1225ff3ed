"""Who loaded a book by hand, recorded a clearing or reverted an action."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, select

from exdate.book import seals
from exdate.book.tables import interventions
from exdate.home.settings import current_user, now


class Intervention(NamedTuple):
    person: str
    deed: str
    recorded_at: datetime


def record(connection: Connection, person: str | None, deed: str, action_id: str | None = None) -> None:
    """With no person, it is the user of this process."""
    facts = {"action_id": action_id, "person": person or current_user(), "deed": deed, "recorded_at": now()}
    seals.add(connection, interventions, [facts])


def latest(connection: Connection, action_id: str | None, most: int = 20) -> list[Intervention]:
    own = select(*(interventions.c[name] for name in Intervention._fields)).where(
        interventions.c.action_id == action_id
    )
    return [Intervention(*row) for row in connection.execute(own.order_by(interventions.c.id.desc()).limit(most))]
