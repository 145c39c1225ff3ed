"""The shares' closing prices. They accumulate, since a day's file may hold only that day's closes."""

from collections.abc import Collection, Mapping
from datetime import date
from decimal import Decimal

from sqlalchemy import ColumnElement, Connection, select

from exdate.book import seals, tickers
from exdate.book.tables import closes

Closes = Mapping[tuple[str, date], Decimal]

_EARLIER = 60


def record(connection: Connection, new: Closes) -> None:
    seals.add(
        connection, closes, [{"underlying": name, "date": day, "close": close} for (name, day), close in new.items()]
    )


def discard_damaged(connection: Connection, delivered: Closes) -> set[tuple[str, date]]:
    """Delete the damaged closes that are being delivered again, and return their tickers and days."""
    keys = {(ticker, str(day)): (ticker, day) for ticker, day in delivered}
    since = min((day for _, day in delivered), default=date.max)
    damaged = seals.damage_in(connection, closes, {ticker for ticker, _ in keys}, since)
    replaced = [damage for damage in damaged if (damage.owner, damage.day) in keys]
    for damage in replaced:
        seals.discard(connection, damage)
    return {keys[damage.owner, damage.day] for damage in replaced}


def among(connection: Connection, wanted: Collection[tuple[str, date]]) -> Closes:
    """Return the stored closes for these pairs of ticker and day."""
    if not wanted:
        return {}
    names, days = zip(*wanted, strict=True)
    stored = _latest(connection, closes.c.underlying.in_(set(names)), closes.c.date.between(min(days), max(days)))
    return {key: close for key, close in stored.items() if key in wanted}


def everything(connection: Connection) -> Closes:
    return dict(sorted(_latest(connection).items()))


def has_any(connection: Connection, underlyings: Collection[str]) -> bool:
    return connection.scalar(select(closes.c.id).where(closes.c.underlying.in_(underlyings)).limit(1)) is not None


def of_share(connection: Connection, underlying: str, since: date) -> dict[date, Decimal]:
    """Return a share's closes from `since` on, including those under its former tickers.

    Up to 60 earlier closes are included too, to show how far the price moves on an ordinary day.
    """
    by_day = of_ticker(connection, underlying, since)
    for renaming in tickers.of_share(connection, underlying):
        former = of_ticker(connection, renaming.old, min(since, renaming.last_close))
        # Before the change of ticker, the new ticker may have belonged to another company.
        by_day = {day: close for day, close in former.items() if day <= renaming.day} | by_day
        by_day |= {day: close for day, close in former.items() if day <= renaming.last_close}
    return by_day


def of_ticker(connection: Connection, ticker: str, since: date) -> dict[date, Decimal]:
    """Return the closes under this ticker from `since` on, and up to 60 earlier, whichever company had the ticker."""
    has_ticker = closes.c.underlying == ticker
    earlier = select(closes.c.date).where(has_ticker, closes.c.date < since).distinct().order_by(closes.c.date.desc())
    first = min(connection.scalars(earlier.limit(_EARLIER)), default=since)
    return {day: close for (_, day), close in _latest(connection, has_ticker, closes.c.date >= first).items()}


def _latest(connection: Connection, *where: ColumnElement[bool]) -> dict[tuple[str, date], Decimal]:
    """Return the matching closes. Where a close has been corrected, the last value counts."""
    rows = connection.execute(select(closes).where(*where).order_by(closes.c.id))
    return {(row.underlying, row.date): row.close for row in rows}
