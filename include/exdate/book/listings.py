"""Reading and writing series."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import fields
from datetime import date
from decimal import Decimal
from functools import cache, partial
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, bindparam, func, insert, or_, select, text, update

from exdate.book import fixings, journal, registry, tickers
from exdate.book.series_ids import among
from exdate.book.tables import IMAGE_OF, books, closes, positions, series, series_ids
from exdate.domain.listing import Listing, Listings
from exdate.domain.series import LENDING, Origin, Product, Series, Status
from exdate.domain.symbols import renamed_symbol
from exdate.domain.timeline import Verb

FIELDS = tuple(field.name for field in fields(Series))
_EARLIER_CLOSES = 60
_REPRICING = (Verb.ADJUST_FUTURES_OPTIONS, Verb.RENAME)


def of_market(connection: Connection) -> Listings:
    """Each is read when it is first asked for."""
    return Listings(cache(partial(listing_of, connection)), partial(owners, connection))


def listing_of(connection: Connection, underlying: str) -> Listing:
    history, day = journal.history(connection, underlying), book_date(connection, underlying)
    entries = [entry for entry in history if entry.in_force]
    done = {(entry.action_id, entry.verb): entry for entry in entries}
    registered = registry.in_order(connection, underlying)
    actions = [one for one in registered if one.underlying == underlying]
    unfinished = [one for one in actions if any((one.id, step.verb) not in done for step in one.timeline.steps)]
    awaits = [one for one in unfinished if one.action.has_lending and (one.id, Verb.ADJUST_LENDING) not in done]
    # Those of actions that bring series here too, since a merger may be priced in this share.
    cum_days = (
        one.timeline.last_cum_day
        for one in registered
        if any((one.id, step.verb) not in done for step in one.timeline.steps)
    )
    kept = fixings.on(connection, underlying, {one.timeline.last_cum_day for one in unfinished} - {day})
    return Listing(
        underlying=underlying,
        book_date=day,
        series=tuple(live(connection, series.c.underlying == underlying)),
        first_book_date=connection.scalar(select(func.min(series.c.listed_on)).filter_by(underlying=underlying)),
        held=held(connection, underlying),
        closes=closes_of(connection, underlying, min([day or date.min, *cum_days])),
        earlier_fixings={on: _priced_by_steps(connection, entries, on) | prices for on, prices in kept.items()},
        accrued_until=journal.accrued_until(history),
        suspended_by=frozenset(entry.action_id for entry in journal.suspensions(entries)),
        lending_awaits=tuple(awaits),
        closed_by={
            one.id: _closed_by(connection, closing, entries)
            for one in unfinished
            if (closing := done.get((one.id, Verb.TRADING_SERIES)) or done.get((one.id, Verb.WIND_DOWN)))
        },
        next_id=next_id(connection),
    )


def _priced_by_steps(connection: Connection, entries: list[journal.Entry], since: date) -> dict[int, Decimal]:
    """The fixing prices that adjustments have given their new series, on that day's book or a later one."""
    prices: dict[int, Decimal] = {}
    for entry in (one for one in entries if one.verb in _REPRICING and one.book_date >= since):
        met, left = in_image(connection, entry), in_image(connection, entry, after=True)
        for new in (new for key, new in left.items() if key not in met):
            price = prices.get(new.source_id or 0) if entry.verb is Verb.RENAME else new.fixing_price
            if price is not None:
                prices[new.id] = price
    return prices


def _closed_by(connection: Connection, closing: journal.Entry, entries: list[journal.Entry]) -> frozenset[str]:
    """Under the symbols that they have now."""
    met = in_image(connection, closing)
    if closing.verb is Verb.WIND_DOWN:
        symbols = {met[key].symbol for key in met.keys() - in_image(connection, closing, after=True).keys()}
    else:
        symbols = {one.symbol for one in met.values() if one.product in LENDING}
    for later in (entry for entry in entries if entry.verb is Verb.RENAME and entry.id > closing.id):
        symbols = {renamed_symbol(symbol, *later.underlyings) for symbol in symbols}
    return frozenset(symbols)


def closes_of(connection: Connection, underlying: str, since: date) -> dict[date, Decimal]:
    """From that day on, and enough before it to tell an ordinary day's move."""
    found: dict[date, Decimal] = {}
    for name, last_day in tickers.last_days(connection, underlying).items():
        query = select(closes.c.date, closes.c.close).where(closes.c.underlying == name, closes.c.date <= last_day)
        earlier = query.where(closes.c.date < since).order_by(closes.c.date.desc()).limit(_EARLIER_CLOSES)
        for part in (query.where(closes.c.date >= since), earlier):
            found = {row.date: row.close for row in connection.execute(part)} | found
    return found


def held(connection: Connection, underlying: str, table: Table = positions) -> frozenset[int]:
    is_open = or_(table.c.long != 0, table.c.short != 0)
    return frozenset(
        connection.scalars(select(table.c.series_id).where(table.c.underlying == underlying, is_open).distinct())
    )


def in_image(connection: Connection, entry: journal.Entry, *, after: bool = False) -> dict[int, Series]:
    image = IMAGE_OF[series]
    query = select(image).where(image.c.entry_id == entry.id, image.c.after == after).order_by(image.c.symbol)
    return {row["id"]: _series(row) for row in connection.execute(query).mappings()}


def book_date(connection: Connection, underlying: str) -> date | None:
    return connection.execute(select(books.c.date).where(books.c.underlying == underlying)).scalar()


def close_on(connection: Connection, underlying: str, day: date) -> Decimal | None:
    return closes_of(connection, underlying, day).get(day)


def loaded_since(connection: Connection, entry: journal.Entry) -> bool:
    loads = select(books).where(books.c.underlying.in_(entry.underlyings), books.c.after_entry >= entry.id)
    return connection.execute(loads).first() is not None


def live(connection: Connection, *where: ColumnElement[bool]) -> list[Series]:
    return find(connection, ~series.c.retired, *where)


def is_listed(connection: Connection, underlying: str) -> bool:
    return connection.scalar(select(series.c.id).filter_by(underlying=underlying, retired=False).limit(1)) is not None


def owners(connection: Connection, symbols: Collection[str] | None = None) -> dict[str, str]:
    """Each live symbol's underlying, or only these symbols'."""
    # Word for word the condition of the index, or SQLite would not use it.
    query = select(series.c.symbol, series.c.underlying).where(text("NOT retired"))
    if symbols is not None:
        query = query.where(series.c.symbol.in_(bindparam(None, sorted(symbols), expanding=True, literal_execute=True)))
    return {row.symbol: row.underlying for row in connection.execute(query)}


def by_id(connection: Connection, ids: Iterable[int | None]) -> dict[int, Series]:
    return {one.id: one for one in find(connection, among(series.c.id, filter(None, ids)))}


def find(connection: Connection, *where: ColumnElement[bool]) -> list[Series]:
    rows = connection.execute(select(series).where(*where).order_by(series.c.symbol, series.c.id))
    return [_series(row) for row in rows.mappings()]


def _series(row: Mapping[Any, Any]) -> Series:
    values = {name: row[name] for name in FIELDS}
    values.update(product=Product(row["product"]), status=Status(row["status"]), origin=Origin(row["origin"]))
    return Series(**values)


def next_id(connection: Connection) -> int:
    return (connection.scalar(select(func.max(series.c.id))) or 0) + 1


def reserve_ids(connection: Connection, count: int) -> int:
    """The first of so many ids that no step on another underlying will take meanwhile."""
    if connection.dialect.name == "sqlite":
        return next_id(connection)
    # In a transaction of its own, or that step would wait for this one.
    with connection.engine.begin() as own:
        below = func.greatest(series_ids.c.reserved_below, next_id(connection)) + count
        return (
            int(own.execute(update(series_ids).values(reserved_below=below).returning(series_ids)).scalar_one()) - count
        )


def store_image(connection: Connection, entry: journal.Entry, these: Iterable[Series], *, after: bool) -> None:
    image = IMAGE_OF[series]
    rows = (_row(one) | {"entry_id": entry.id, "after": after} for one in these)
    connection.execute(insert(image), [{name: row[name] for name in image.c.keys()} for row in rows])  # noqa: SIM118


def add(connection: Connection, new: Iterable[Series], *, retired: bool = False) -> None:
    if rows := [_row(one) | {"retired": retired} for one in new]:
        connection.execute(insert(series), rows)


def restate(connection: Connection, changed: Iterable[Series]) -> None:
    """Overwrite these series, and make them live."""
    if rows := [_row(one) | {"same_id": one.id} for one in changed]:
        connection.execute(update(series).where(series.c.id == bindparam("same_id")), rows)


def retire(connection: Connection, old: Iterable[Series]) -> None:
    if rows := [{"old_id": one.id} for one in old]:
        connection.execute(update(series).where(series.c.id == bindparam("old_id")).values(retired=True), rows)


def _row(one: Series) -> dict[str, Any]:
    return {name: getattr(one, name) for name in FIELDS} | {"retired": False}
