"""Every series that the book has known, by id, as it was when it got that id."""

from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import (
    BigInteger,
    BindParameter,
    ColumnElement,
    Connection,
    and_,
    bindparam,
    func,
    select,
    type_coerce,
    update,
)

from exdate.book import seals
from exdate.book.tables import series, series_ids
from exdate.domain.numbers import SCALE
from exdate.domain.series import Origin, Product, Series, Status

_FIELDS = tuple(series.c.keys())


def add(connection: Connection, new: Iterable[Series]) -> None:
    seals.add(connection, series, [{name: getattr(listed, name) for name in _FIELDS} for listed in new])


def by_id(connection: Connection, ids: Iterable[int | None]) -> dict[int, Series]:
    wanted = set(filter(None, ids))
    return {listed.id: listed for listed in _where(connection, series.c.id.in_(_written_out(wanted)))} if wanted else {}


def get(connection: Connection, series_id: int) -> Series:
    return by_id(connection, [series_id])[series_id]


def with_symbol(connection: Connection, symbol: str) -> list[Series]:
    return _where(connection, series.c.symbol == symbol)


def starting_with(connection: Connection, text: str, most: int) -> list[tuple[str, str]]:
    """The first few symbols that start so, each with its underlying."""
    own = select(series.c.symbol, series.c.underlying).where(series.c.symbol.between(text, text + "\uffff")).distinct()
    return [(row.symbol, row.underlying) for row in connection.execute(own.order_by(series.c.symbol).limit(most))]


def last_with_symbols(connection: Connection, underlying: str, symbols: Collection[str]) -> dict[str, Series]:
    """For each of these symbols, the newest series that has had it on this underlying."""
    own = and_(series.c.underlying == underlying, series.c.symbol.in_(_written_out(symbols)))
    return {listed.symbol: listed for listed in _where(connection, own)} if symbols else {}


def symbols_of(connection: Connection, underlying: str) -> set[str]:
    """Every symbol that the underlying has ever had."""
    return set(connection.scalars(select(series.c.symbol).filter_by(underlying=underlying)))


def underlyings_with(connection: Connection, symbols: Collection[str]) -> list[str]:
    """Those that have ever had one of these symbols."""
    query = select(series.c.underlying).where(series.c.symbol.in_(_written_out(symbols))).distinct()
    return list(connection.scalars(query))


def fractional_sizes(connection: Connection) -> set[Decimal]:
    has_a_fraction = type_coerce(series.c.contract_size, BigInteger) % SCALE != 0
    return set(connection.scalars(select(series.c.contract_size).where(has_a_fraction).distinct()))


def first_book_date(connection: Connection, underlying: str) -> date | None:
    first: date | None = connection.scalar(select(func.min(series.c.listed_on)).filter_by(underlying=underlying))
    return first


def next_id(connection: Connection) -> int:
    return (connection.scalar(select(func.max(series.c.id))) or 0) + 1


def reserve_ids(connection: Connection, count: int) -> int:
    """The first of so many ids that no step on another underlying will take meanwhile."""
    if connection.dialect.name == "sqlite":
        return next_id(connection)
    # In a transaction of its own, or that step would wait for this one.
    with connection.engine.begin() as own:
        below = func.greatest(series_ids.c.reserved_below, next_id(connection)) + count
        reserving = update(series_ids).values(reserved_below=below).returning(series_ids)
        return int(own.execute(reserving).scalar_one()) - count


def _where(connection: Connection, condition: ColumnElement[bool]) -> list[Series]:
    found = []
    for row in connection.execute(select(series).where(condition).order_by(series.c.id)):
        words: dict[str, Any] = {
            "product": Product(row.product),
            "status": Status(row.status),
            "origin": Origin(row.origin),
        }
        found.append(Series(**row._asdict() | words))
    return found


def _written_out(values: Collection[int] | Collection[str]) -> BindParameter[object]:
    """Into the statement, since drivers limit the number of parameters."""
    return bindparam(None, sorted(values), expanding=True, literal_execute=True)
