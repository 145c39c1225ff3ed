"""Which sessions have been cleared."""

from datetime import date, datetime

from sqlalchemy import Connection, func, insert, select, update

from exdate.book.tables import clearings
from exdate.home.settings import now


def record(connection: Connection, session: date, delivery: str | None = None) -> None:
    if not is_cleared(connection, session):
        connection.execute(insert(clearings).values(date=session, recorded_at=now()))
    if delivery:
        connection.execute(update(clearings).where(clearings.c.date == session).values(delivery=delivery))


def is_cleared(connection: Connection, session: date) -> bool:
    return recorded_at(connection, session) is not None


def recorded_at(connection: Connection, session: date) -> datetime | None:
    return connection.execute(select(clearings.c.recorded_at).where(clearings.c.date == session)).scalar()


def delivery_of(connection: Connection, session: date) -> str | None:
    return connection.execute(select(clearings.c.delivery).where(clearings.c.date == session)).scalar()


def last(connection: Connection) -> date | None:
    latest: date | None = connection.scalar(select(func.max(clearings.c.date)))
    return latest
