"""The shares' closes. Earlier ones stay, since a day's file may hold only its own."""

from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal

from sqlalchemy import ColumnElement, Connection, insert, select

from exdate.book import tickers
from exdate.book.tables import closes

Closes = Mapping[tuple[str, date], Decimal]

_EARLIER = 60


def record(connection: Connection, new: Closes) -> None:
    if rows := [{"underlying": ticker, "date": day, "close": close} for (ticker, day), close in new.items()]:
        connection.execute(insert(closes), rows)


def among(connection: Connection, wanted: Collection[tuple[str, date]]) -> Closes:
    if not wanted:
        return {}
    names, days = zip(*wanted, strict=True)
    found = _latest(connection, closes.c.underlying.in_(set(names)), closes.c.date.between(min(days), max(days)))
    return {key: close for key, close in found.items() if key in wanted}


def everything(connection: Connection) -> Closes:
    return dict(sorted(_latest(connection).items()))


def has_any(connection: Connection, underlyings: Collection[str]) -> bool:
    return connection.scalar(select(closes.c.id).where(closes.c.underlying.in_(underlyings)).limit(1)) is not None


def of_share(connection: Connection, underlying: str, since: date) -> dict[date, Decimal]:
    """From that day on, and enough before it to tell an ordinary day's move. Also from under its former tickers."""
    found: dict[date, Decimal] = {}
    for name, last_day in tickers.last_days(connection, underlying).items():
        own = closes.c.underlying == name, closes.c.date <= last_day
        earlier = select(closes.c.date).where(*own, closes.c.date < since).distinct().order_by(closes.c.date.desc())
        first = min(connection.scalars(earlier.limit(_EARLIER)), default=since)
        found = {day: close for (_, day), close in _latest(connection, *own, closes.c.date >= first).items()} | found
    return found


def _latest(connection: Connection, *where: ColumnElement[bool]) -> dict[tuple[str, date], Decimal]:
    rows = connection.execute(select(closes).where(*where).order_by(closes.c.id))
    return {(row.underlying, row.date): row.close for row in rows}
