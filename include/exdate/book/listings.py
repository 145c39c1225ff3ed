"""Reading and writing series."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, func, insert, or_, select, update

from exdate.book import journal
from exdate.book.tables import books, closes, positions, series
from exdate.domain.change import Listing
from exdate.domain.series import Origin, Product, Series, Status

FIELDS = tuple(field.name for field in fields(Series))


def listing_of(connection: Connection, underlying: str) -> Listing:
    held = select(positions.c.series_id).where(
        positions.c.underlying == underlying, or_(positions.c.long != 0, positions.c.short != 0)
    )
    others = select(series.c.symbol).where(series.c.underlying != underlying, ~series.c.retired)
    prices = select(closes.c.date, closes.c.close).where(closes.c.underlying == underlying)
    entries = journal.in_force(connection, underlying)
    return Listing(
        underlying=underlying,
        book_date=book_date(connection, underlying),
        series=tuple(live(connection, series.c.underlying == underlying)),
        held=frozenset(connection.scalars(held.distinct())),
        closes={day: close for day, close in connection.execute(prices)},  # noqa: C416
        accrued_until=journal.accrued_until(entries),
        suspended_by=frozenset(entry.action_id for entry in journal.suspensions(entries)),
        other_symbols=frozenset(connection.scalars(others)),
        next_id=next_id(connection),
    )


def book_date(connection: Connection, underlying: str) -> date | None:
    return connection.execute(select(books.c.date).where(books.c.underlying == underlying)).scalar()


def close_on(connection: Connection, underlying: str, day: date) -> Decimal | None:
    return connection.execute(select(closes.c.close).filter_by(underlying=underlying, date=day)).scalar()


def loaded_since(connection: Connection, entry: journal.Entry) -> bool:
    after_entry = connection.scalar(select(books.c.after_entry).where(books.c.underlying == entry.underlying))
    return after_entry is not None and after_entry >= entry.id


def live(connection: Connection, *where: ColumnElement[bool]) -> list[Series]:
    return find(connection, ~series.c.retired, *where)


def find(connection: Connection, *where: ColumnElement[bool]) -> list[Series]:
    rows = connection.execute(select(series).where(*where).order_by(series.c.symbol, series.c.id))
    return [from_row(row, row["underlying"]) for row in rows.mappings()]


def from_row(row: Mapping[Any, Any], underlying: str) -> Series:
    values = {name: row[name] for name in FIELDS if name != "underlying"}
    values.update(product=Product(row["product"]), status=Status(row["status"]), origin=Origin(row["origin"]))
    return Series(underlying=underlying, **values)


def next_id(connection: Connection) -> int:
    return (connection.scalar(select(func.max(series.c.id))) or 0) + 1


def add(connection: Connection, new: Iterable[Series]) -> None:
    if rows := [_row(one) for one in new]:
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
