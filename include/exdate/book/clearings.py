"""Which sessions have been cleared.

A person can record a session as cleared for the whole market. A folder taken from the inbox clears it for each
underlying in that folder.
"""

from datetime import date, datetime

from sqlalchemy import Connection, func, select

from exdate.book import seals, tickers
from exdate.book.deliveries import CLEARS
from exdate.book.tables import clearings, deliveries
from exdate.home.settings import now


def record(connection: Connection, session: date) -> None:
    """Record that the session is cleared for the whole market, unless that is known already."""
    if not of_market(connection, session):
        seals.add(connection, clearings, [{"date": session, "recorded_at": now()}])


def is_cleared(connection: Connection, underlying: str, session: date) -> bool:
    return recorded_at(connection, underlying, session) is not None


def recorded_at(connection: Connection, underlying: str, session: date) -> datetime | None:
    """Return when the session was recorded as cleared for this share, under any of its tickers, or None."""
    names = [name for name, last_day in tickers.last_days(connection, underlying).items() if session <= last_day]
    query = select(deliveries.c.recorded_at).where(CLEARS, deliveries.c.underlying.in_(names)).filter_by(date=session)
    return of_market(connection, session) or connection.scalar(query.order_by(deliveries.c.id).limit(1))


def of_market(connection: Connection, session: date) -> datetime | None:
    """Return when the session was recorded as cleared for the whole market, or None."""
    return connection.execute(select(clearings.c.recorded_at).where(clearings.c.date == session)).scalar()


def last(connection: Connection) -> date | None:
    """Return the latest session that is cleared for any underlying."""
    by_folder = select(deliveries.c.date).where(CLEARS).order_by(deliveries.c.date.desc()).limit(1)
    days: list[date | None] = [connection.scalar(select(func.max(clearings.c.date))), connection.scalar(by_folder)]
    return max(filter(None, days), default=None)
